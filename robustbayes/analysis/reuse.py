"""Which questions the draws of a shrunk posterior can serve."""

from collections.abc import Collection

from robustbayes.errors import RobustBayesError, listing, quote
from robustbayes.scenarios.question import Question


def exposure_columns(question: Question) -> tuple[str, ...]:
    """The columns that a question contrasts."""
    arms = question.arms
    return tuple(name for name in arms.settings[0] if name not in arms.profile.covariates)


def check_not_shrunk(shrunk_for: Collection[str], question: Question) -> None:
    """Refuse a question about a column that a posterior's prior treated as a nuisance."""
    others = [name for name in exposure_columns(question) if name not in shrunk_for]
    if shrunk_for and others:
        raise RobustBayesError(
            f"The shrinkage prior of these draws was made for {listing(map(quote, shrunk_for))}, "
            f"so it would bias the effect of {listing(map(quote, others))}. Sample again for this "
            "exposure, or with shrink=False."
        )
