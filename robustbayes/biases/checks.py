"""Refuse a bias that a question cannot take, and warn of one that the data strain against."""

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.biases.box import Accuracy, Biases
from robustbayes.biases.misclassification import GROUPS, MEASURES, Misclassification
from robustbayes.designs.sample import Sample
from robustbayes.errors import RobustBayesError, quote, warn
from robustbayes.records.percentages import percent
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.scenario import Arms

# A corrected count, in its standard errors. Below the first, most draws have risks outside (0, 1).
REFUSED_MARGIN, DOUBTED_MARGIN = 1, 3


def require_binary_exposure(sample: Sample, arms: Arms, what: str) -> None:
    members = [sample.rows_with(exposure) for exposure in arms.exposures]
    if len(members) != 2 or not np.logical_xor(*members).all():
        raise RobustBayesError(
            f"{what} needs an exposure of two levels, with everyone at one of them, and "
            f"{quote(', '.join(arms.exposures[0]))} has more. Make a column of two levels."
        )


def check_question(sample: Sample, question: Question, biases: Biases) -> None:
    if question.breakdown is not None or question.within:
        raise RobustBayesError("bias= cannot be used with by=. Ask for each in a call of its own.")
    require_binary_exposure(sample, question.arms, "bias=")
    if biases.confounding and question.arms.profile.covariates and not question.arms.at_profile:
        raise RobustBayesError(
            "With rb.Confounding, at= must set every covariate or none. An average at other "
            "covariates would need the share who are exposed there, which the model does not give."
        )


def check_recorded_shares(
    bias: Misclassification, corners: list[Accuracy], sample: Sample, recorded: Array, table: bool
) -> None:
    """The recorded exposure sets a least sensitivity and specificity.

    A `table` can be worked out up to those limits, and a regression cannot.
    """
    by_outcome = np.stack([sample.people - sample.cases, sample.cases])
    sizes = by_outcome.sum(axis=1)
    exposed = by_outcome @ recorded / sizes
    errors = np.sqrt(np.maximum(exposed * (1 - exposed), 1 / sizes) / sizes)
    for measure, shares in (("sensitivity", exposed), ("specificity", 1 - exposed)):
        values = np.hstack([getattr(corner, measure) for corner in corners])
        least, most = values.min(axis=1), values.max(axis=1)
        margins = np.where(least < 1, (least - shares) / errors, np.inf)
        group = int(margins.argmin())
        stated = f"a {measure} of {least[group]:.3g}"
        limit = _limit_in_words(measure, group, shares[group])
        if (most <= shares).any() and least[group] < 1:
            raise RobustBayesError(f"The data rule out {stated}: {limit}. Raise it.")
        if margins[group] < REFUSED_MARGIN and not table:
            raise RobustBayesError(
                f"The corner with {stated} leaves too few people to fit: {limit}, and at "
                f"{shares[group] + REFUSED_MARGIN * errors[group]:.3f} or more to be clear of "
                "that. Raise its lower end, leave out the covariates, or use rb.posterior."
            )
        if margins[group] <= 0:
            warn(
                f"The data rule out {stated}: {limit}. The bounds go up to that limit, where the "
                "odds ratio reaches 0 or infinity."
            )
        elif margins[group] < DOUBTED_MARGIN:
            warn(
                f"The correction is steep near {stated}: {limit}. A little less would change the "
                "result a lot."
            )


def _limit_in_words(measure: str, group: int, share: float) -> str:
    state = "exposed" if measure == "sensitivity" else "unexposed"
    return (
        f"{percent(share, 3)} of the {GROUPS[group]} were recorded as {state}, so it must be "
        f"above {share:.3f}"
    )


def accuracy_in_words(accuracy: Accuracy) -> str:
    """'sensitivity 0.8 and specificity 0.96', from one value for each outcome."""
    return " and ".join(
        f"{measure} {controls:.3g}"
        if controls == cases
        else f"{measure} {cases:.3g} in cases and {controls:.3g} in controls"
        for measure, (controls, cases) in zip(MEASURES, accuracy, strict=True)
    )


def no_root(accuracy: Accuracy, outcome: Index, recorded: Array, counts: Array) -> RobustBayesError:
    """The error for a corner at which the corrected score has no solution."""
    corner = accuracy_in_words(accuracy)
    exposed = np.bincount(outcome, counts * recorded) / np.bincount(outcome, counts)
    return RobustBayesError(
        f"At {corner}, the corrected model has no finite fit: at some covariates, the errors would "
        "explain all of the exposed or all of the unexposed, or there are no cases or no controls. "
        f"Even without covariates, the data need a sensitivity above {exposed.max():.3f} and a "
        f"specificity above {1 - exposed.min():.3f}. Raise the lower ends, merge sparse levels, or "
        "use rb.posterior."
    )


def warn_of_protection(biases: Biases, least_odds_ratio: float) -> None:
    """`least_odds_ratio` is the least estimate, over the patterns and the other biases' corners."""
    confounding = biases.confounding
    if confounding is None or not confounding.never_protects:
        return
    room = 1 if confounding.exposed_no_healthier else biases.shrink(100, 0).min()
    if least_odds_ratio < room:
        warn(
            f"The estimated odds ratio is as low as {least_odds_ratio:.3g}, which speaks against "
            "never_protects=True together with the other limits on confounding. Where they cannot "
            "all hold, exposure is given no effect."
        )
