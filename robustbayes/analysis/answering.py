"""The one way from questions to records, which `bounds` and the results section share."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from robustbayes.analysis.arguments import FitName, IntervalKind, Settings, check_settings
from robustbayes.analysis.biased import BiasedQuestion, basis_for
from robustbayes.analysis.by_table import from_fits, from_posteriors
from robustbayes.analysis.coefficients import FITS, Coefficients
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.analysis.pooled import pooled
from robustbayes.analysis.recording import record_result
from robustbayes.analysis.results import Comparison, Posterior
from robustbayes.analysis.weighted import WEIGHTING, by_weighting
from robustbayes.biases.box import Biases
from robustbayes.designs.imputed.each import each_table
from robustbayes.designs.imputed.questions import Asked
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError, one_of
from robustbayes.priors.by_table import of_tables
from robustbayes.priors.tau import Tau
from robustbayes.records.results import ResultRecord
from robustbayes.scenarios.question import Question

DRAWS = 10_000

FitChoice = FitName | Literal["weighting"] | Posterior | Comparison


class Answer(NamedTuple):
    """A question's record, and the fit behind it."""

    record: ResultRecord
    fitted: FittedQuestion


@dataclass(frozen=True)
class Request:
    """How to answer: the options that say nothing of what is asked.

    `draws` and `seed` are None where the user left them out, so that a posterior keeps its own.
    """

    tau: Tau
    fit: FitChoice
    interval: IntervalKind
    settings: Settings
    draws: int | None
    seed: int | None

    @classmethod
    def checked(
        cls,
        study: Study,
        tau: Tau,
        level: float,
        draws: int | None,
        seed: int | None,
        fit: FitChoice,
        interval: IntervalKind,
    ) -> "Request":
        settings = check_settings(study, level, DRAWS if draws is None else draws, seed)
        one_of("interval", interval, get_args(IntervalKind))
        return cls(tau, fit, interval, settings, draws and settings.draws, seed and settings.seed)


def answers(
    study: Study,
    questions: list[Asked],
    request: Request,
    notes: list[str],
    biases: Biases | None = None,
) -> Iterator[Answer]:
    """Each question's record, all from one fit and one set of draws."""
    study = _under_fit(study, request)
    tables, level = study.tables, request.settings.level
    known = [
        of_tables(each_table(lambda table, own: table.knowledge(request.tau, own), tables, asked))
        for asked in questions
    ]
    if biases:
        _check_with_biases(request, biases)
        basis = basis_for(study, questions[0][0], biases)
    seed, by_table = _coefficients(study, list(map(list, zip(*questions, strict=True))), request)
    for asked, knowledge, *each in zip(questions, known, *by_table, strict=True):
        parts = [FittedQuestion(*own, level) for own in zip(tables, asked, each, strict=True)]
        fitted = pooled(study, parts, seed)
        if biases:
            fitted = BiasedQuestion.of(fitted, basis, biases)
        yield Answer(record_result(fitted, knowledge, notes, interval=request.interval), fitted)


def _check_with_biases(request: Request, biases: Biases) -> None:
    if request.interval == "pointwise":
        raise RobustBayesError(
            'A pointwise interval is for tau alone, and not for bias=. Use interval="set".'
        )
    if biases.misclassification and request.fit not in ("auto", "ml", WEIGHTING):
        raise RobustBayesError(
            "rb.Misclassification has an estimating equation of its own, so it takes neither "
            'fit="firth" nor a posterior as fit=. Leave fit= out, or use rb.posterior(bias=...).'
        )


def _under_fit(study: Study, request: Request) -> Study:
    """The weighting estimator is a fit of the study with other weights."""
    fit = request.fit
    if isinstance(fit, Posterior | Comparison):
        weighted_at = fit.record.main.about.weighted_at
        return study if weighted_at is None else by_weighting(study, weighted_at)
    if one_of("fit", fit, [*FITS, WEIGHTING]) == WEIGHTING:
        return by_weighting(study, request.tau)
    return study


def _coefficients(
    study: Study, questions: list[list[Question]], request: Request
) -> tuple[int, list[list[Coefficients]]]:
    """The seed, and the draws by table and then by question."""
    fit, (_, draws, seed) = request.fit, request.settings
    if isinstance(fit, Posterior | Comparison):
        earlier = (fit.posterior if isinstance(fit, Comparison) else fit).record
        seed = earlier.about.seed if request.seed is None else seed
        return seed, from_posteriors(study, questions, earlier, request.draws, seed)
    name = "auto" if fit == "weighting" else fit
    return seed, from_fits(study, questions, name, draws, seed)
