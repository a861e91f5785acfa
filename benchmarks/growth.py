"""How time and memory grow from a study of usual size to one ten times as large.

python -m benchmarks.growth
"""

import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd

import robustbayes as rb
from benchmarks.speed import RANGE, sample

SIZES = 2_000, 20_000
ALL_BIASES = [
    rb.Misclassification(sensitivity=(0.85, 0.95), specificity=0.98),
    rb.Selection(controls=0.8),
    rb.Confounding(exposure_ratio=2, outcome_ratio=2),
]


def jobs(rows):
    formula, data = sample(rows, 6)
    data[["z1", "z2"]] = (data[["z1", "z2"]] > 0) * 1
    data["weight"], data["cluster"] = 1 + np.arange(rows) % 3, np.arange(rows) // 20
    study = rb.CaseControl(formula, data)
    survey = rb.Survey(weights="weight", clusters="cluster")
    tables = [data.assign(z3=np.roll(data.z3, k)) for k in range(5)]
    cases, controls = (data[data.case == y][: rows // 5] for y in (1, 0))
    sets = pd.concat(own.assign(set=np.arange(len(own))) for own in (cases, controls))
    sets["time"] = 10 * (sets.set + 1) / len(cases)
    deaths = {
        "tau": rb.AtRisk(10 * rows),
        "window": (0, 10),
        "competing": rb.Rates({(0, 10): 0.05}),
    }
    return {
        "`by=`": lambda: rb.bounds(study, "x", tau=RANGE, by="z1"),
        "`table`": lambda: rb.table(study, ["x", "z1", "z2"], tau=RANGE),
        "`attribution`": lambda: rb.attribution(study, ["x", "z1", "z2"], tau=RANGE),
        "all three biases": lambda: rb.bounds(study, "x", tau=RANGE, bias=ALL_BIASES),
        "a survey": lambda: rb.bounds(rb.CaseControl(formula, data, survey=survey), "x", tau=RANGE),
        "5 imputed tables": lambda: rb.bounds(rb.CaseControl(formula, tables), "x", tau=RANGE),
        "`competing=`": lambda: rb.bounds(
            rb.RiskSet("case ~ x + z1", sets, sets="set", time="time"), "x", **deaths
        ),
    }


def cost(job):
    """Processor seconds, and the peak in MiB."""
    tracemalloc.start()
    start = time.process_time()
    job()
    seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    usual, large = map(jobs, SIZES)
    print("| Work | Seconds | Peak MiB |\n|---|---|---|")
    for name in usual:
        times, peaks = zip(cost(usual[name]), cost(large[name]), strict=True)
        print(
            "| {} | {:.2g} to {:.2g} | {:.0f} to {:.0f} |".format(name, *times, *peaks), flush=True
        )
