"""What the verbs do apart for a survey, or for the weighting estimator."""

from robustbayes.analysis.choice import choose
from robustbayes.designs.checks.clusters import (
    warn_of_biased_weighted_fit,
    warn_of_few_informative_clusters,
)
from robustbayes.designs.checks.sparse import check_identified
from robustbayes.designs.fits import fit_design
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError, note, quote
from robustbayes.fitting.multipliers import DesignFit
from robustbayes.priors.tau import Tau
from robustbayes.records.percentages import percent
from robustbayes.scenarios.question import Question

WEIGHTING = "weighting"


def by_weighting(study: Study, tau: Tau) -> Study:
    """The study under the weighting estimator."""
    weighted = study.by_weighting(tau)
    note(
        "Under weighting the coefficients and the odds ratio depend on tau. The table of "
        f"coefficients is for {percent(weighted.description.weighted_at or 0, 3)}."
    )
    return weighted


def study_to_sample(study: Study, tau: Tau, fit: object, model: object) -> Study:
    """The study under a posterior's `fit`."""
    if fit is None:
        return study
    if not (isinstance(fit, str) and fit == WEIGHTING):
        raise RobustBayesError(
            f'A posterior takes only fit="weighting", not {quote(fit)}. The others belong to '
            "rb.bounds. For bounds on a posterior's draws, write rb.bounds(..., fit=posterior)."
        )
    if model is not None:
        raise RobustBayesError(
            'fit="weighting" needs tau before the data can be weighted, so it cannot take it from '
            "model=. Give one of them."
        )
    return by_weighting(study, tau)


def checked_fit(study: Study, questions: list[Question]) -> DesignFit:
    """The weighted fit, with warnings of what its intervals leave out."""
    found = fit_design(study)
    choice = choose(study, questions)
    if not choice.safe:
        warn_of_biased_weighted_fit(choice.gap)
    for question in questions:
        warn_of_few_informative_clusters(study.sample, question)
    return found


def check_for_posterior(study: Study, question: Question) -> None:
    """A posterior that is given the estimate needs the data to settle it without any prior."""
    if study.sample.units is not None:
        rows = study.sample.rows_in(question.arms.profile.strata)
        check_identified(study, question.arms.matrices, rows, priors=False)
        checked_fit(study, [question])


def method_in_words(study: Study) -> str:
    if study.description.weighted_at is None:
        return "maximum pseudo-likelihood"
    return "the weighting estimator"
