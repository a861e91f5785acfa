"""How often the intervals from imputed tables hold the truth.

python -m benchmarks.coverage_imputed [WORD ...] [--replicates N] [--workers N]

The exposure is missing at random: in half of the people at the covariate's upper values, and in a
fifth of the others, with controls missing more often than cases. Each table draws it anew from a
logistic model on the outcome and the covariate, whose coefficients are drawn too.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import robustbayes as rb
from benchmarks import replicates
from benchmarks.coverage_surveys import FORMULA, RARE, Drawn


def completed(random, data, missing, count):
    """Proper imputations of `x`, from the normal approximation to the imputation model."""
    matrix = np.column_stack([np.ones(len(data)), data["y"], data["z"]])
    seen, exposed, estimate = matrix[~missing], data["x"].to_numpy()[~missing], np.zeros(3)
    for _ in range(8):
        chance = expit(seen @ estimate)
        covariance = np.linalg.inv((seen.T * chance * (1 - chance)) @ seen)
        estimate += covariance @ seen.T @ (exposed - chance)
    return [
        data.assign(x=np.where(missing, random.random(len(data)) < expit(matrix @ own), data["x"]))
        for own in random.multivariate_normal(estimate, covariance, count)
    ]


def case_control(count, random):
    data = pd.concat([RARE.by_outcome(random, 1, 300), RARE.by_outcome(random, 0, 600)])
    chance = np.where(data["z"] > 0, 0.5, 0.2) + np.where(data["y"], -0.1, 0.05)
    tables = completed(random, data, random.random(len(data)) < chance, count)
    return Drawn(rb.CaseControl(FORMULA, tables), RARE.truth, {"tau": RARE.tau})


def analyse(drawn, seed):
    return rb.bounds(drawn.study, "x", draws=1000, seed=seed, **drawn.options)


SCENARIOS = {f"{count} imputed tables": partial(case_control, count) for count in (20, 5)}

if __name__ == "__main__":
    replicates.main(__doc__, SCENARIOS, analyse)
