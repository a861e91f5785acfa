"""The constructor of a cohort study."""

from dataclasses import replace
from typing import Literal

import numpy as np

from robustbayes.data.groups import Strata
from robustbayes.data.imputations import Data
from robustbayes.data.table import TableLike, Value
from robustbayes.designs.checks.small_sets import warn_of_small_sets
from robustbayes.designs.cohort.checks import warn_of_selection
from robustbayes.designs.cohort.events import read_events
from robustbayes.designs.cohort.risks import CohortRisks, average_risks
from robustbayes.designs.crude import collapse
from robustbayes.designs.grouping import Grouping
from robustbayes.designs.imputed.constructing import FromTables
from robustbayes.designs.labelling import GivenLabels, person_time_in_words, with_time
from robustbayes.designs.protocol import Window, refuse_follow_up
from robustbayes.designs.sample import Sample
from robustbayes.designs.source import Source, sample_in_words
from robustbayes.designs.survey.checks import warn_of_uneven_clusters
from robustbayes.designs.survey.reading import Drawn
from robustbayes.designs.survey.survey import Survey
from robustbayes.errors import RobustBayesError, collecting, counted
from robustbayes.fitting.draws import Draws
from robustbayes.fitting.glm import Glm, Logistic, Poisson
from robustbayes.formulas.matrix import Predictors
from robustbayes.priors.classes import Unknown
from robustbayes.priors.knowledge import Knowledge, Nothing
from robustbayes.priors.tau import Tau
from robustbayes.scenarios.probe import Probe
from robustbayes.scenarios.question import Question, Scope
from robustbayes.scenarios.risks import Risks
from robustbayes.scenarios.scenario import Arms

_SIDES = ("reference", "exposed", "difference", "ratio")
_RISKS = Scope(
    population="the cohort",
    standardised=True,
    unavailable={f"rate_{side}": "rates need person_time=" for side in _SIDES},
)
_RATES = Scope(
    population="the cohort's person-time",
    scales=("rate",),
    ratio="rate_ratio",
    fraction_scale="rate",
    standardised=True,
    unavailable=dict.fromkeys(
        [*(f"risk_{side}" for side in _SIDES), "number_needed", "odds_ratio"],
        "person-time gives rates",
    ),
)


class Cohort(FromTables):
    """A cohort study: logistic, or Poisson with person-time.

    Parameters
    ----------
    formula : str
        ``"case ~ exposure + age"``, or ``"cbind(cases, noncases) ~ ..."``, as in R.
    data : DataFrame, or a list of imputed ones
        pandas or polars. Rows with a missing value are dropped, with a warning.
    counts : str, optional
        A column with the number of people behind each row.
    person_time : str, optional
        A column with each row's time at risk (with `counts`, each person's). The outcome may then
        be a number of events, and results are rates per unit of this column.
    case : optional
        The outcome's value that means a case, where the coding is not plain. With `person_time`,
        ``"count"`` says that the outcome counts events.
    labels : dict, optional
        What to call the outcome, columns and levels in sentences, tables and figures, as in
        ``{"case": "lung cancer", "sex": ("sex at birth", {1: "male", 2: "female"})}``. Either
        part of such a pair may stand alone. By default, the data file's own.
    time_unit : str, optional
        The unit of `person_time`, such as ``"years"``. It names the unit, and converts nothing.
    survey : Survey, optional
        The sampling weights, strata and clusters.

    Examples
    --------
    >>> study = rb.Cohort("rel ~ unfav + stage34", rb.datasets.load("wilms"))
    >>> round(rb.bounds(study, "unfav")["risk_difference"].estimate_low, 2)
    0.3
    """

    regression: Glm  # without a survey's weights

    def __init__(
        self,
        formula: str,
        data: Data,
        *,
        counts: str | None = None,
        person_time: str | None = None,
        case: Value | None = None,
        labels: GivenLabels | None = None,
        time_unit: str | None = None,
        survey: Survey | None = None,
    ) -> None:
        if time_unit is not None and person_time is None:
            raise RobustBayesError("time_unit= is the unit of person_time=. Give both or neither.")
        with collecting() as notes:
            source = Source.read(formula, data)
            if person_time is None:
                outcome, time_unit = source.outcome(counts, case), ""
                named = source.labels(labels, case)
                sizes = outcome.people
            else:
                person_time = source.table.name(person_time)
                outcome, sizes = read_events(source, person_time, counts, case)
                named = source.labels(labels, None if case == "count" else case)
                named = with_time(named, person_time, time_unit)
                time_unit = person_time_in_words(named)
            drawn = None
            if survey is not None:
                heads = outcome.people
                if time_unit:  # those with no time at risk were drawn too
                    heads = np.where(heads == 0, counts is None, heads)
                drawn = Drawn.read(survey, source.table, heads)
                outcome, sizes = drawn.represented(outcome), sizes * (drawn.weights > 0)
            grouping = Grouping.of(source, outcome)
            cases, people = grouping.total(outcome.cases), grouping.total(outcome.people)
            source.require_both(cases.sum(), 1 if time_unit else (people - cases).sum(), "non-case")
            predictors, strata = source.take(grouping.examples, people)
            if not time_unit:
                warn_of_small_sets(predictors, strata, cases, people)
            warn_of_selection(outcome.cases, sizes, grouping.used, rates=bool(time_unit))
            units = None
            if drawn:
                units = drawn.units(grouping, outcome, sizes if time_unit else None)
                warn_of_uneven_clusters(units)
        regression: Glm
        if time_unit:
            regression = Poisson(predictors.matrix, cases, grouping.total(sizes), people)
            events = f"{counted(cases.sum(), 'event')} ({outcome.meaning})"
            words = f"{events} in {regression.sizes.sum():,.10g} {time_unit}"
        else:
            regression = Logistic(predictors.matrix, cases, people)
            words = sample_in_words(cases, people, outcome.meaning, "non-case")
        rows = grouping.table_rows(outcome.cases, sizes)
        sample = replace(_sample(predictors, strata, regression), table_rows=rows)
        description = source.describe(
            "cohort study",
            words,
            grouping.rows_used,
            grouping.missing,
            notes,
            named,
            time_unit=time_unit,
            non_cases="non-case",
            survey=drawn.words if drawn else "",
        )
        super().__init__(sample.weighted(units), description, regression=regression)

    def scope(self, arms: Arms, window: Window | None, over: TableLike | None) -> Scope:
        refuse_follow_up(self, window, over)
        scope = _RATES if isinstance(self.regression, Poisson) else _RISKS
        if self.sample.units is None:
            return scope
        population = scope.population.replace("cohort", "surveyed population")
        return replace(scope, population=population)

    def knowledge(self, tau: Tau, question: Question) -> Knowledge:
        if tau is not None and not isinstance(tau, Unknown):
            raise RobustBayesError(
                "Leave out tau: a cohort shows for itself how common the disease is. If people "
                "were sampled by their outcome, use rb.CaseControl."
            )
        return Nothing()

    def risks(self, question: Question, draws: Draws) -> Risks:
        return CohortRisks(
            question, self.sample.with_shared_weights(draws), average_risks(question, self.sample)
        )

    def sampling_for(self, biases: list[str]) -> Literal["by outcome", "cohort"]:
        if isinstance(self.regression, Poisson):
            raise RobustBayesError(
                "bias= bounds risks, and person_time= gives rates. For confounding, see "
                "result.e_value()."
            )
        if others := [kind for kind in biases if kind != "confounding"]:
            raise RobustBayesError(
                f"rb.{others[0].capitalize()} is for rb.CaseControl, not a cohort study, which "
                "takes only rb.Confounding."
            )
        return "cohort"

    def probe(self, question: Question) -> Probe:
        return average_risks(question, self.sample).probe()

    def crude(self, names: list[str]) -> "Cohort":
        predictors, strata, cases, people, groups, _, units = collapse(self.sample, names)
        sizes = np.bincount(groups, self.regression.sizes)
        regression: Glm = Logistic(predictors.matrix, cases, people)
        if isinstance(self.regression, Poisson):
            regression = Poisson(predictors.matrix, cases, sizes, people)
        return self._with(
            _sample(predictors, strata, regression).weighted(units), regression=regression
        )


def _sample(predictors: Predictors, strata: Strata, regression: Glm) -> Sample:
    return Sample(
        predictors=predictors,
        strata=strata,
        cases=regression.events,
        people=regression.weights,
        terms=predictors.terms,
        matrix=predictors.matrix,
        likelihood=regression,
    )
