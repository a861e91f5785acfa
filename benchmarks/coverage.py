"""How often the intervals hold the truth, beside what users do today."""

import numpy as np
import pandas as pd

import robustbayes as rb
from benchmarks.rivals import KingZeng
from robustbayes.simulate import Around, Design, Population

KINDS = ("cumulative", "frequency_matched", "risk_set", "matched", "cohort")
RARE, COMMON = 0.002, 0.15
# Cases, risk, ratio, and whether the confounder is continuous.
SCENARIOS = {
    "150 rare harmful": (150, RARE, 3.0, False),
    "150 common protective": (150, COMMON, 0.4, False),
    "150 common null": (150, COMMON, 1.0, False),
    "50 common harmful": (50, COMMON, 3.0, False),
    "50 rare protective": (50, RARE, 0.4, False),
    "500 common harmful": (500, COMMON, 3.0, False),
    "150 rare null": (150, RARE, 1.0, False),
}
RANGES = {
    "truth at low end": Around(1, 3),
    "inside": Around(0.6, 1.8),
    "at high end": Around(1 / 3, 1),
}


def scenarios():
    """Each design in each scenario, and the cumulative one with a continuous confounder too."""
    for name, (cases, risk, ratio, continuous) in SCENARIOS.items():
        for kind in KINDS:
            yield name, Design(kind, Population(risk, ratio, continuous=continuous), cases)
    yield (
        "150 common harmful, continuous",
        Design("cumulative", Population(COMMON, 3.0, continuous=True), 150),
    )


def measure(name, design, replicates, seed, workers):
    """The coverage table of one scenario."""
    assumptions = {"known": Around(1, 1)}
    if design.kind not in ("cohort", "matched"):
        assumptions |= RANGES | {"guess twice too high": Around(2, 2)}
    if design.kind in ("cumulative", "risk_set"):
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
