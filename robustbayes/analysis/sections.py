"""The rest of a paper's results: Table 2, doses, interactions and shares of the cases."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import stdtr

from robustbayes import limits
from robustbayes.analysis.answering import Answer, FitChoice, Request, answers
from robustbayes.analysis.arguments import IntervalKind
from robustbayes.analysis.section_results import Section
from robustbayes.data.table import TableLike, Value
from robustbayes.designs.arms import At
from robustbayes.designs.imputed.questions import ask
from robustbayes.designs.outside import check_several, refuse_stated_risks
from robustbayes.designs.protocol import Study, Window
from robustbayes.designs.sections.attribution import (
    Removals,
    attribution_assumptions,
    attribution_question,
    warn_of_idle_tau,
)
from robustbayes.designs.sections.interaction import interaction_assumptions, interaction_question
from robustbayes.designs.sections.levels import (
    References,
    Whom,
    crude_question,
    dose_question,
    exposure_levels,
    listed_doses,
    refuse_repeats,
    table_question,
)
from robustbayes.errors import RobustBayesError, collecting, note, quote, warn
from robustbayes.formulas.contrast import Contrast, Exposure
from robustbayes.priors.classes import Unknown
from robustbayes.priors.outside import Competing
from robustbayes.priors.tau import Tau
from robustbayes.records.results import ResultRecord
from robustbayes.records.sections import ModelKind, Part, SectionKind, SectionRecord
from robustbayes.records.views import StoredViews
from robustbayes.scenarios.question import Question


def table(
    study: Study,
    exposures: Exposure | Iterable[Exposure],
    *,
    tau: Tau = None,
    crude: bool = True,
    reference: References | None = None,
    at: At | None = None,
    window: Window | None = None,
    over: TableLike | None = None,
    competing: Competing = None,
    level: float = 0.95,
    draws: int | None = None,
    seed: int | None = None,
    fit: FitChoice = "auto",
    interval: IntervalKind = "set",
) -> Section:
    """A paper's Table 2: counts, odds ratios, risks and differences at each exposure's levels.

    Index it as ``["risk_difference", exposure, level]``, and add ``"crude"`` for that model. The
    other arguments are those of `bounds`; a posterior as `fit` with one prior as `tau` makes the
    adjusted figures fully Bayesian.

    Parameters
    ----------
    exposures : list of str or Contrast
        Columns of the formula. A continuous one needs a `Contrast` of two doses.
    crude : bool
        Whether to fit each exposure alone as well, in the same rows and with the same matching.
    reference : dict, optional
        The unexposed level of each column where it is not plain.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
    >>> table = rb.table(study, ["alc80", "tob10"], tau=(0.001, 0.005))
    >>> round(table["odds_ratio", "tob10", 1].estimate_low, 2)
    2.03
    >>> round(table["odds_ratio", "tob10", 1, "crude"].estimate_low, 2)
    2.13
    """
    request = Request.checked(study, tau, level, draws, seed, fit, interval)
    if not isinstance(crude, bool | np.bool_):
        raise RobustBayesError(f"crude must be True or False, not {quote(crude)}.")
    listed, whom = _listed(exposures), Whom(at, window, over)
    with collecting() as notes:
        study = study.given(tau, competing)
        levels = exposure_levels(study.sample, listed, reference)
        columns = [list(own[0]) for own in levels]
        names = list(map(", ".join, columns))
        refuse_repeats(names)
        check_several(tau, competing, names)
        questions = [
            ask(study, partial(table_question, exposure=exposure, levels=own, whom=whom))
            for exposure, own in zip(listed, levels, strict=True)
        ]
        parts = list(map(_part, answers(study, questions, request, notes), names))
        for exposure, own, question in (
            zip(listed, columns, questions, strict=True) if crude else ()
        ):
            parts.append(_crude_part(study, exposure, own, question[0], whom, request, notes))
    return _section("table", parts, notes)


def dose_response(
    study: Study,
    exposure: str,
    *,
    reference: Value | None = None,
    values: Iterable[Value] | None = None,
    tau: Tau = None,
    at: At | None = None,
    window: Window | None = None,
    over: TableLike | None = None,
    competing: Competing = None,
    level: float = 0.95,
    draws: int | None = None,
    seed: int | None = None,
    fit: FitChoice = "auto",
    interval: IntervalKind = "set",
) -> Section:
    """The risk at each dose, and its difference and ratio to that at a reference dose.

    Index it as ``["risk_difference", dose]``; ``.plot()`` draws the banded curve. The formula
    sets the curve's shape, so give the dose a spline to let the data choose it. The other
    arguments are those of `bounds`.

    Parameters
    ----------
    exposure : str
    reference : optional
        The dose that the others are compared with; by default 0.
    values : list, optional
        By default every level, or up to 21 round doses that span the central 98% of the study.

    Examples
    --------
    >>> study = rb.Cohort("rel ~ ns(age_y, df=3) + unfav", rb.datasets.load("wilms"))
    >>> curve = rb.dose_response(study, "age_y", reference=2, values=[4, 6, 8])
    >>> round(curve["risk_difference", 8].estimate_low, 2)
    0.13
    """
    request = Request.checked(study, tau, level, draws, seed, fit, interval)
    with collecting() as notes:
        study = study.given(tau, competing)
        whom = Whom(at, window, over)
        doses = listed_doses(study, exposure, values)
        asked = ask(study, lambda own: dose_question(own, exposure, reference, doses, whom))
        (answer,) = answers(study, [asked], request, notes)
    return _section("dose_response", [_part(answer, next(iter(asked[0].arms.settings[0])))], notes)


def interaction(
    study: Study,
    first: Exposure,
    second: Exposure,
    *,
    tau: Tau = None,
    reference: References | None = None,
    at: At | None = None,
    window: Window | None = None,
    over: TableLike | None = None,
    competing: Competing = None,
    level: float = 0.95,
    draws: int | None = None,
    seed: int | None = None,
    fit: FitChoice = "auto",
    interval: IntervalKind = "set",
) -> Section:
    """Whether two exposures together add more risk than the sum of their separate effects.

    It gives ``risk_00``, ``risk_10`` (the first exposure alone), ``risk_01`` and ``risk_11``; the
    ``interaction_contrast``, R₁₁ − R₁₀ − R₀₁ + R₀₀; ``reri``, which is that over R₀₀; and the
    ``attributable_proportion``, which is that over R₁₁. The other arguments are those of `bounds`.

    Parameters
    ----------
    first, second : str or Contrast
        Columns of two levels, or two values of any column. The formula needs their product.
    reference : dict, optional
        The unexposed level of each column where it is not plain.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 * tob10 + agegp", rb.datasets.load("esoph"))
    >>> round(rb.interaction(study, "alc80", "tob10", tau=0.002)["reri"].estimate_low, 1)
    2.6
    """
    request = Request.checked(study, tau, level, draws, seed, fit, interval)
    with collecting() as notes:
        study = study.given(tau, competing)
        whom = Whom(at, window, over)
        asked = ask(study, lambda own: interaction_question(own, first, second, reference, whom))
        (answer,) = answers(study, [asked], request, notes)
    assumptions = interaction_assumptions(study, asked[0])
    return _section("interaction", [_part(answer)], notes, assumptions)


def attribution(
    study: Study,
    exposures: Removals,
    *,
    tau: Tau = None,
    reference: References | None = None,
    at: At | None = None,
    window: Window | None = None,
    level: float = 0.95,
    draws: int | None = None,
    seed: int | None = None,
    fit: FitChoice = "auto",
    interval: IntervalKind = "set",
) -> Section:
    """The share of the cases that would not occur without some exposures, and each one's part.

    It gives the ``joint_fraction`` and the ``risk_removed``. Each exposure has its
    ``attributable_fraction`` alone, its ``sequential_fraction`` once those before it are gone,
    and its ``average_fraction`` over every order. The other arguments are those of `bounds`,
    except that `at` can only name a matching stratum.

    Parameters
    ----------
    exposures : list of str, or dict
        Columns to set to their reference levels. Or, by column, the value to set, or a function
        from the column (a pandas Series) to its new values, which gives an impact fraction.
    reference : dict, optional
        The unexposed level of each column where it is not plain.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
    >>> shares = rb.attribution(study, ["alc80", "tob10"], tau=0.002)
    >>> round(shares["joint_fraction"].estimate_low, 2)
    0.56
    >>> round(shares["average_fraction", "alc80"].estimate_low, 2)
    0.32
    """
    request = Request.checked(study, tau, level, draws, seed, fit, interval)
    with collecting() as notes:
        refuse_stated_risks(tau)
        if isinstance(exposures, Iterator):
            exposures = list(exposures)
        asked = ask(study, lambda own: attribution_question(own, exposures, reference, at, window))
        if asked[0].scope.fraction_scale == "cases" and not isinstance(tau, Unknown | None):
            warn_of_idle_tau(study)
            request = replace(request, tau=None)
        (answer,) = answers(study, [asked], request, notes)
    return _section("attribution", [_part(answer)], notes, attribution_assumptions(asked[0]))


def _listed(exposures: Exposure | Iterable[Exposure]) -> list[Exposure]:
    if isinstance(exposures, str | Contrast):
        return [exposures]
    if isinstance(exposures, dict) or not isinstance(exposures, Iterable):
        exposures = []
    if not (listed := list(exposures)):
        raise RobustBayesError('List the exposures, as in ["alcohol", "smoking"].')
    limits.check("exposures", len(listed), limits.CONTRASTS, "Make several tables.")
    return listed


def _crude_part(
    study: Study,
    exposure: Exposure,
    columns: list[str],
    adjusted: Question,
    whom: Whom,
    request: Request,
    notes: list[str],
) -> Part:
    """A posterior is of the adjusted model alone, so a crude one always has a fit of its own."""
    name = ", ".join(columns)
    if not isinstance(request.fit, str):
        unweighted = request.fit.record.main.about.weighted_at is None
        request = replace(request, fit="auto" if unweighted else "weighting")
    with collecting(quiet=True) as own_notes:
        crude = study.crude(columns)
        asked = ask(crude, lambda own: crude_question(own, exposure, adjusted, whom))
        (answer,) = answers(crude, [asked], request, own_notes)
    for message in own_notes:
        if message not in notes:
            say = warn if message in own_notes.warned else note
            say(f"In the crude model of {quote(name)}: {message}")
    return _part(answer, name, "crude")


def _part(answer: Answer, exposure: str = "", model: ModelKind = "adjusted") -> Part:
    record = replace(_described(answer), views=StoredViews())
    no_effect = (record.table["quantity"] == "number_needed") & (
        record.table["contrast"] == record.about.contrasts[0]["label"]
    )
    record = replace(record, table=record.table[~no_effect].reset_index(drop=True))
    return Part(record, exposure, model, dict(_p_values(answer)))


def _described(answer: Answer) -> ResultRecord:
    """The record, silent on an unknown that it does not need, and marked if it is Bayesian."""
    about, fitted = answer.record.about, answer.fitted
    scales = {frequency.scale for frequency in fitted.question.frequencies}
    if scales <= {"cases", "conditional_ratio"}:
        about = replace(about, condition="", details=[], single=True)
    if fitted.coefficients.sampled and about.single and about.interval == "set":
        about = replace(about, method="posterior")
    return replace(answer.record, about=about)


def _p_values(answer: Answer) -> Iterator[tuple[str, float]]:
    """Wald's two-sided test of each contrast's odds or rate ratio. A posterior has none."""
    question, coefficients = answer.fitted.question, answer.fitted.coefficients
    if coefficients.root is None:
        return
    for labels, direction in zip(question.contrasts, question.arms.directions, strict=False):
        if direction is not None and (error := np.linalg.norm(direction @ coefficients.root)):
            score = direction @ coefficients.estimate.values[0] / error
            yield labels.label, float(2 * stdtr(answer.fitted.degrees(direction), -abs(score)))


def _section(
    kind: SectionKind, parts: list[Part], notes: list[str], assumptions: Iterable[str] = ()
) -> Section:
    """The first part speaks for the whole, so it gets every note."""
    first = parts[0].record
    own = [text for part in parts if part.model == "adjusted" for text in part.record.about.notes]
    about = replace(first.about, notes=list(dict.fromkeys(own + notes)))
    about = replace(about, assumptions=[*about.assumptions, *assumptions])
    return Section(
        SectionRecord(kind, [replace(parts[0], record=replace(first, about=about)), *parts[1:]])
    )
