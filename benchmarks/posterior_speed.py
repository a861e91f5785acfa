"""The default posterior's processor time, against an earlier commit and for a second question.

    python -m benchmarks.posterior_speed [--earlier FOLDER]

The earlier code is taken from git, unless a folder that holds it is named.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd

import robustbayes as rb

ROOT = Path(__file__).resolve().parents[1]
EARLIER = "6923a9b"


def wide(folder):
    data = pd.read_csv(Path(folder) / "wide.csv")
    study = rb.CaseControl("case ~ " + " + ".join(data.columns.drop("case")), data)
    return study, ("x", (0.001, 0.005)), ("x", (0.01, 0.05))


def tied(_):
    data = pd.read_csv(ROOT / "tests" / "fixtures" / "reference" / "nwtco_ncc_tied.csv")
    study = rb.RiskSet("case ~ unfav + stage34 + age_y", data, sets="set", time="time")
    return study, ("unfav", rb.AtRisk("n_at_risk")), ("stage34", rb.AtRisk("n_at_risk"))


STUDIES = {"5,000 × 33": wide, "Wilms risk sets with tied cases": tied}


def ask(study, question, **options):
    """The seconds that a posterior takes, and its least effective size."""
    exposure, tau = question
    start = time.process_time()
    result = rb.posterior(study, exposure, tau=tau, progress=False, **options)
    return time.process_time() - start, result.diagnostics["ess_bulk"]


def measure(folder):
    """Time whichever version of the package this process has imported."""
    found = {}
    for name, build in STUDIES.items():
        study, first, second = build(folder)
        ask(study, first, chains=1, draws=100)  # fills the compiler's cache
        study = build(folder)[0]
        found[name] = [ask(study, first)]
        if Path(rb.__file__).is_relative_to(ROOT):
            found[name].append(ask(study, second))
    return found


def measure_in(package, folder):
    command = [sys.executable, "-P", __file__, "--measure", folder]
    settings = os.environ | {"PYTHONPATH": str(package), "OMP_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output(command, env=settings))


def main(earlier):
    from benchmarks.speed import row, sample  # it needs more than the earlier package has

    with tempfile.TemporaryDirectory() as folder:
        sample(5_000, 31)[1].to_csv(f"{folder}/wide.csv", index=False)
        if earlier is None:
            archive = subprocess.check_output(["git", "archive", EARLIER, "robustbayes"], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        before, now = measure_in(earlier or folder, folder), measure_in(ROOT, folder)
    print("| Work | Ours | Peer | Ratio | Target | |\n|---|---|---|---|---|---|")
    for name, ((first, size), (second, _)) in now.items():
        then, size_then = before[name][0]
        work = f"Default `posterior`, {name} (effective size {size:,.0f}; was {size_then:,.0f})"
        row(work, first, f"commit {EARLIER}", then, 2)
        row("A second question of that study", second, "the first", first, 10)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--earlier", metavar="FOLDER")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.measure:
        print(json.dumps(measure(options.measure)))
    else:
        main(options.earlier)
