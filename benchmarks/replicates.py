"""Measure the coverage of any analysis on any scenario, and print it as a row of Markdown."""

import argparse
import warnings
import zlib

import joblib
import numpy as np
import pandas as pd

import robustbayes as rb


def replicate(scenario, analyse, seed):
    """Whether each quantity was covered, and what else `analyse` reports. A refusal is a miss."""
    random = np.random.default_rng(seed)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        try:
            drawn = scenario(random)
            result = analyse(drawn, int(random.integers(2**32)))
        except rb.RobustBayesError:
            return {"refused": True}
    rows = {key: result[key] for key in drawn.truth}
    covered = {str(key): row.lower <= drawn.truth[key] <= row.upper for key, row in rows.items()}
    warned = any(w.category is rb.RobustBayesWarning for w in seen)
    return covered | {"refused": False, "Firth": "Firth" in result.about.fit, "warned": warned}


def measure(name, scenario, analyse, replicates, workers):
    """The share of the studies in which each thing held. The seeds go by the scenario's name."""
    seeds = ([zlib.crc32(name.encode()), number] for number in range(replicates))
    jobs = (joblib.delayed(replicate)(scenario, analyse, seed) for seed in seeds)
    return 100 * pd.DataFrame(joblib.Parallel(workers)(jobs)).eq(True).mean()


def main(description, scenarios, analyse, replicates=1000):
    """Run the scenarios that the command line names, by default all."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", help="Words in the scenarios' names.")
    parser.add_argument("--replicates", type=int, default=replicates)
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    print("| Scenario | Coverage | Lowest | Firth's fit | Warned | Refused |\n" + "|---" * 6 + "|")
    for name, scenario in scenarios.items():
        if not options.names or any(word in name for word in options.names):
            shares = measure(name, scenario, analyse, options.replicates, options.workers)
            others = shares.reindex(["Firth", "warned", "refused"], fill_value=0)
            covered = shares.drop(others.index, errors="ignore")
            cells = [f"{covered.min():.1f}–{covered.max():.1f}", covered.idxmin().replace("_", " ")]
            print(f"| {' | '.join([name, *cells, *others.map('{:.1f}'.format)])} |", flush=True)
