"""How often the intervals hold the truth under selection, misclassification and confounding.

python -m benchmarks.coverage_biases [WORD ...] [--replicates N] [--workers N]

Each study has 300 cases and 600 controls, from a population with a covariate of five levels, and τ
is known. Under confounding, the truth is put at an end of what the caps allow, which is the hardest
place to cover. The posterior's scenario is slow, so it is run only when it is named.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import robustbayes as rb
from benchmarks import replicates
from benchmarks.many_terms import Drawn

Z = np.arange(5)
EXPOSED = expit(-1.4 + 0.25 * Z)
SHARES = np.stack([1 - EXPOSED, EXPOSED]) / 5  # by exposure and covariate
RISKS = expit(-3.8 + 0.25 * Z + np.log(2.5) * np.array([[0], [1]]))
TAU = np.sum(SHARES * RISKS)
CAPS, FACTOR = rb.Confounding(exposure_ratio=2, outcome_ratio=3), 1.5
FORMULA = "cbind(cases, controls) ~ x + C(z)"


def truth(factor):
    """The unexposed would have `factor` times the exposed's risk, and the reverse."""
    reference = np.sum(SHARES * [RISKS[0], RISKS[0] / factor])
    exposed = np.sum(SHARES * [RISKS[1] * factor, RISKS[1]])
    found = {"risk_reference": reference, "risk_exposed": exposed}
    found |= {"risk_difference": exposed - reference, "risk_ratio": exposed / reference}
    return found | {"attributable_fraction": 1 - reference / TAU}


def table(cases, controls):
    cells = {"cases": cases.ravel(), "controls": controls.ravel()}
    return pd.DataFrame(cells).assign(x=np.repeat([0, 1], 5), z=np.tile(Z, 2))


def sampled(random, people, count, entry, sensitivity, specificity):
    errors = np.array([[specificity, 1 - sensitivity], [1 - specificity, sensitivity]])
    recorded = errors @ (people * [[1], [entry]])
    return random.multinomial(count, (recorded / recorded.sum()).ravel())


def case_control(random, cases, controls):
    """`cases` and `controls` are each group's true ratio of entry, sensitivity and specificity."""
    return table(
        sampled(random, SHARES * RISKS, 300, *cases),
        sampled(random, SHARES * (1 - RISKS), 600, *controls),
    )


def scenario(bias, random, *, cases=(1, 1, 1), controls=(1, 1, 1), factor=1):
    study = rb.CaseControl(FORMULA, case_control(random, cases, controls))
    return Drawn(study, {"tau": TAU, "bias": bias}, truth(factor))


def cohort(random):
    cells = random.multinomial(5000, np.ravel([SHARES * RISKS, SHARES * (1 - RISKS)]))
    return Drawn(rb.Cohort(FORMULA, table(*cells.reshape(2, -1))), {"bias": CAPS}, truth(FACTOR))


def recorded_with_error(random):
    """A posterior promises an average over its priors, so each study has its own error rates."""
    rates = (1, random.uniform(0.8, 0.95), random.uniform(0.92, 0.99))
    return case_control(random, rates, rates)


def from_the_priors(random):
    study = rb.CaseControl(FORMULA, recorded_with_error(random))
    return Drawn(study, {"tau": TAU, "bias": BOX, "chains": 1}, truth(1))


def analyse(drawn, seed):
    verb = rb.posterior if "chains" in drawn.options else rb.bounds
    return verb(drawn.study, "x", draws=500, seed=seed, **drawn.options)


KNOWN = rb.Misclassification(sensitivity=0.8, specificity=0.92)
BOX = rb.Misclassification(sensitivity=(0.8, 0.95), specificity=(0.92, 0.99))
RECALL = rb.Misclassification(sensitivity={"cases": 0.95, "controls": 0.8}, specificity=0.95)
ALIKE = {"cases": (1, 0.8, 0.92), "controls": (1, 0.8, 0.92)}
ALL = {"cases": (1, 0.8, 0.92), "controls": (0.6, 0.8, 0.92)}
SCENARIOS = {
    "selection, known": partial(
        scenario, rb.Selection(cases=1.2, controls=0.6), cases=(1.2, 1, 1), controls=(0.6, 1, 1)
    ),
    "selection, at a corner": partial(
        scenario, rb.Selection(controls=(0.6, 1)), controls=(0.6, 1, 1)
    ),
    "misclassification, known": partial(scenario, KNOWN, **ALIKE),
    "differential misclassification, known": partial(
        scenario, RECALL, cases=(1, 0.95, 0.95), controls=(1, 0.8, 0.95)
    ),
    "misclassification, at a corner": partial(scenario, BOX, **ALIKE),
    "confounding, at the low end": partial(scenario, CAPS, factor=1 / FACTOR),
    "confounding in a cohort, at the high end": cohort,
    "all three, known or at the low end": partial(
        scenario, [KNOWN, rb.Selection(controls=0.6), CAPS], **ALL, factor=1 / FACTOR
    ),
    "all three, at a corner": partial(
        scenario, [BOX, rb.Selection(controls=(0.6, 1)), CAPS], **ALL, factor=FACTOR
    ),
}

if __name__ == "__main__":
    if "posterior" in sys.argv:
        replicates.main(__doc__, {"posterior": from_the_priors}, analyse, 200)
    else:
        replicates.main(__doc__, SCENARIOS, analyse)
