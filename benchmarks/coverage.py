"""How often the intervals hold the truth, beside what users do today.

    python -m benchmarks.coverage [WORD ...] [--replicates N] [--workers N] [--known]

It prints the tables of docs/calibration.md, and leaves every figure in build/coverage.csv, which
grows as each scenario ends. With --known it measures only the first table.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import robustbayes as rb
from benchmarks.rivals import KingZeng
from robustbayes.simulate import Around, Design, Population

KINDS = ("cumulative", "frequency_matched", "risk_set", "matched", "cohort")
RARE, COMMON = 0.002, 0.15
# Cases, risk and ratio.
SCENARIOS = {
    "150 rare harmful": (150, RARE, 3.0),
    "150 common protective": (150, COMMON, 0.4),
    "150 common null": (150, COMMON, 1.0),
    "50 common harmful": (50, COMMON, 3.0),
    "50 rare protective": (50, RARE, 0.4),
    "500 common harmful": (500, COMMON, 3.0),
    "150 rare null": (150, RARE, 1.0),
}
RANGES = {
    "truth at low end": Around(1, 3),
    "inside": Around(0.6, 1.8),
    "at high end": Around(1 / 3, 1),
}


def scenarios():
    """Each design in each scenario, and the cumulative one with a continuous confounder too."""
    for name, (cases, risk, ratio) in SCENARIOS.items():
        for kind in KINDS:
            yield name, Design(kind, Population(risk, ratio), cases)
    yield (
        "150 common harmful, continuous",
        Design("cumulative", Population(COMMON, 3.0, continuous=True), 150),
    )


def measure(name, design, replicates, seed, workers, only_known=False):
    """The coverage table of one scenario."""
    assumptions = {"known": Around(1, 1)}
    if not only_known and design.kind not in ("cohort", "matched"):
        assumptions |= RANGES | {"guess twice too high": Around(2, 2)}
    if not only_known and design.kind in ("cumulative", "risk_set"):
        assumptions["King-Zeng recipe"] = KingZeng(design)
    study = rb.simulate.coverage(
        design, assumptions, replicates=replicates, draws=1000, seed=seed, workers=workers
    )
    ratio = study.intervals.query(
        "assumption == 'known' and quantity in ('odds_ratio', 'rate_ratio')"
    )
    truth = design.truth()["risk_ratio"]
    held = ((ratio["lower"] <= truth) & (truth <= ratio["upper"])).sum() / replicates
    misread = {
        "assumption": "odds ratio as risk ratio",
        "quantity": "risk_ratio",
        "truth": truth,
        "coverage": held,
        "mc_error": np.sqrt(held * (1 - held) / replicates),
        "median_width": (ratio["upper"] - ratio["lower"]).median(),
        "replicates": replicates,
        "failed": replicates - len(ratio),
    }
    table = pd.concat([study.table, pd.DataFrame([misread])], ignore_index=True)
    return table.assign(design=design.kind, scenario=name, cases=design.cases, seed=seed)


def markdown(table):
    lines = [[table.index.name or "", *table.columns], ["---"] * (table.shape[1] + 1)]
    lines += [[name, *row] for name, row in table.fillna("").iterrows()]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def spread(values):
    low, high = (f"{100 * end:.1f}" for end in (values.min(), values.max()))
    return low if low == high else f"{low}–{high}"


def summarise(found):
    """The least and greatest coverage over the quantities, and every miss of a target."""

    def grid(rows, index, columns):
        return markdown(
            rows.groupby([index, columns], sort=False)["coverage"].agg(spread).unstack(sort=False)
        )

    known, ranged = found.query("assumption == 'known'"), found[found["assumption"].isin(RANGES)]
    # Matched sets only bound these two, so they are held to the target of a range.
    bounded = (known["design"] == "matched") & known["quantity"].str.startswith("risk_")
    ranged = pd.concat([ranged, known[bounded].assign(assumption="ignorance")])
    known = known[~bounded]
    print("Truth known\n", grid(known, "scenario", "design"), sep="\n")
    print("Truth within a range\n", grid(ranged, "design", "assumption"), sep="\n")
    rivals = found[~found["assumption"].isin(RANGES) & found["quantity"].str.startswith("risk_")]
    rivals = rivals.query("design in ('cumulative', 'risk_set')")
    labelled = rivals.assign(method=rivals["assumption"] + ", " + rivals["design"])
    print(
        "Beside other methods\n",
        grid(labelled.sort_values("design", kind="stable"), "method", "quantity"),
        sep="\n",
    )
    misses = pd.concat(
        [known[~known["coverage"].between(0.935, 0.965)], ranged[ranged["coverage"] < 0.94]]
    )
    columns = ["scenario", "design", "assumption", "quantity", "coverage"]
    print(
        "Misses at 150 cases or more\n",
        misses.query("cases >= 150")[columns].to_string(index=False),
        sep="\n",
    )
    failed = found.groupby(["scenario", "design"])["failed"].max()
    print(f"\nFailed fits: {failed.sum()} of {len(failed) * found['replicates'].max():,}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="Words in the scenarios' names.")
    parser.add_argument("--replicates", type=int, default=2000)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--known", action="store_true", help="Only with the true tau.")
    options = parser.parse_args()
    Path("build").mkdir(exist_ok=True)
    tables = []
    for seed, (name, design) in enumerate(scenarios(), start=2002):
        if options.words and not any(word in name for word in options.words):
            continue
        tables += [measure(name, design, options.replicates, seed, options.workers, options.known)]
        everything = pd.concat(tables, ignore_index=True)
        everything.to_csv("build/coverage.csv", index=False)
    summarise(everything)
