"""The constructor of a cumulative case-control study."""

from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.special import logit

from robustbayes.arrays import Array
from robustbayes.data.groups import Strata
from robustbayes.data.imputations import Data
from robustbayes.data.table import TableLike, Value
from robustbayes.designs.checks.small_sets import warn_of_small_sets
from robustbayes.designs.crude import collapse
from robustbayes.designs.cumulative.checks import refuse_moves_between_strata, refuse_thin_strata
from robustbayes.designs.cumulative.matching import Intercepts, complete_share
from robustbayes.designs.cumulative.probe import probe_risks
from robustbayes.designs.cumulative.risks import CaseControlRisks
from robustbayes.designs.cumulative.unknown import resolve_tau
from robustbayes.designs.cumulative.weighting import WeightingRisks, middle_tau, weighted_at
from robustbayes.designs.cumulative.weights import at_sampled_totals
from robustbayes.designs.grouping import Grouping
from robustbayes.designs.imputed.constructing import FromTables
from robustbayes.designs.labelling import GivenLabels, with_exposure_named
from robustbayes.designs.protocol import Sizes, Study, Window, refuse_follow_up
from robustbayes.designs.registry.cases import cases_of_rows
from robustbayes.designs.registry.study import WithRegistry
from robustbayes.designs.sample import Sample
from robustbayes.designs.source import Names, Source, sample_in_words
from robustbayes.designs.survey.checks import warn_of_uneven_clusters
from robustbayes.designs.survey.reading import Drawn
from robustbayes.designs.survey.survey import Survey
from robustbayes.errors import RobustBayesError, collecting, whole
from robustbayes.fitting.draws import Draws
from robustbayes.fitting.glm import Logistic
from robustbayes.formulas.matrix import Predictors
from robustbayes.priors.base import PriorClass
from robustbayes.priors.classes import as_class
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.outside import Competing, Incidence
from robustbayes.priors.strata import ByStratum
from robustbayes.priors.tau import Tau
from robustbayes.scenarios.probe import Probe
from robustbayes.scenarios.question import Question, Scope
from robustbayes.scenarios.risks import Risks
from robustbayes.scenarios.scenario import Arms


class CaseControl(FromTables):
    """A cumulative case-control study: controls are drawn from those who did not become cases.

    Parameters
    ----------
    formula : str
        ``"case ~ exposure + age"``, or ``"cbind(cases, controls) ~ ..."``, as in R.
    data : DataFrame, or a list of imputed ones
        pandas or polars. Rows with a missing value are dropped, with a warning.
    counts : str, optional
        A column with the number of people behind each row.
    strata : str or list of str, optional
        The frequency-matching factor. Each stratum gets its own intercept.
    case : optional
        The outcome's value that means a case, where the coding is not plain.
    labels : dict, optional
        What to call the outcome, columns and levels in sentences, tables and figures, as in
        ``{"case": "lung cancer", "sex": ("sex at birth", {1: "male", 2: "female"})}``. Either
        part of such a pair may stand alone. By default, the data file's own.
    survey : Survey, optional
        The sampling weights, strata and clusters.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> round(rb.bounds(study, "alc80")["odds_ratio"].estimate_low, 2)
    5.31
    """

    grouping: Grouping
    completeness: Array  # the share of each stratum's cases that had no missing value
    stand_ins: Array  # see `Intercepts`

    def __init__(
        self,
        formula: str,
        data: Data,
        *,
        counts: str | None = None,
        strata: Names | None = None,
        case: Value | None = None,
        labels: GivenLabels | None = None,
        survey: Survey | None = None,
    ) -> None:
        with collecting() as notes:
            source = Source.read(formula, data, strata)
            outcome = source.outcome(counts, case)
            named = source.labels(labels, case)
            drawn = None if survey is None else Drawn.read(survey, source.table, outcome.people)
            outcome = drawn.represented(outcome) if drawn else outcome
            grouping = Grouping.of(source, outcome)
            cases, people = grouping.total(outcome.cases), grouping.total(outcome.people)
            source.require_both(cases.sum(), (people - cases).sum())
            predictors, matching = source.take(grouping.examples, people)
            if source.stratum_names:
                refuse_thin_strata(matching, cases, people)
            warn_of_small_sets(predictors, matching, cases, people)
            units = None
            if drawn:
                units = at_sampled_totals(drawn.units(grouping, outcome), matching)
                warn_of_uneven_clusters(units)
        kind = "frequency-matched" if source.stratum_names else "cumulative"
        sample, stand_ins = _sample(predictors, matching, cases, people)
        sample = replace(sample, table_rows=grouping.table_rows(outcome.cases, outcome.people))
        words = sample_in_words(cases, people, outcome.meaning)
        weighted_cases = outcome.cases * (drawn.weights if drawn else 1)
        super().__init__(
            sample.weighted(units),
            source.describe(
                f"{kind} case-control study",
                words,
                grouping.rows_used,
                grouping.missing,
                notes,
                named,
                survey=drawn.words if drawn else "",
            ),
            grouping=grouping,
            completeness=complete_share(source, weighted_cases, grouping, matching),
            stand_ins=stand_ins,
        )

    @classmethod
    def from_counts(
        cls,
        *,
        exposed_cases: int,
        unexposed_cases: int,
        exposed_controls: int,
        unexposed_controls: int,
        labels: GivenLabels | None = None,
    ) -> "CaseControl":
        """A study from its 2×2 table. Its columns are ``"case"`` and ``"exposed"``.

        Examples
        --------
        >>> study = rb.CaseControl.from_counts(
        ...     exposed_cases=96, unexposed_cases=104, exposed_controls=109, unexposed_controls=666
        ... )
        >>> round(rb.bounds(study, "exposed")["odds_ratio"].estimate_low, 2)
        5.64
        """
        cells = {
            "exposed_cases": exposed_cases,
            "unexposed_cases": unexposed_cases,
            "exposed_controls": exposed_controls,
            "unexposed_controls": unexposed_controls,
        }
        people = [whole(name, count, 0, 1e12) for name, count in cells.items()]
        data = {"case": [1, 1, 0, 0], "exposed": [1, 0, 1, 0], "people": people}
        return cls("case ~ exposed", data, counts="people", labels=with_exposure_named(labels))

    def scope(self, arms: Arms, window: Window | None, over: TableLike | None) -> Scope:
        refuse_follow_up(self, window, over)
        rows = self.sample.rows_in(arms.profile.strata)
        refuse_moves_between_strata(self.sample, self.stand_ins, arms.matrices, rows)
        return Scope(population="the source population")

    def given(self, tau: Tau, competing: Competing) -> Study:
        if isinstance(tau, Incidence):
            return WithRegistry(self, cases_of_rows(self.sample, tau.age), tau, competing)
        return super().given(tau, competing)

    def knowledge(self, tau: Tau, question: Question) -> Knowledge:
        if self.description.weighted_at is not None:
            middle_tau(as_class(tau))  # which refuses a class that reaches 0 or 1
        return resolve_tau(tau, self.sample, question.arms.profile.strata, self.completeness)

    def risks(self, question: Question, draws: Draws) -> Risks:
        draws = self.sample.with_shared_weights(draws)
        if self.description.weighted_at is not None:
            return WeightingRisks(question, draws, self.sample)
        return CaseControlRisks(question, draws, self.sample, self.completeness)

    def sampling_for(self, biases: list[str]) -> Literal["by outcome", "cohort"]:
        return super().sampling_for(biases) if self._matched else "by outcome"

    def by_weighting(self, tau: Tau) -> "CaseControl":
        if self._matched:
            raise RobustBayesError(
                'fit="weighting" is not for a frequency-matched study, whose weights would depend '
                "on every stratum's tau at once. Leave it out, and use prior correction."
            )
        middle = middle_tau(as_class(tau))
        description = replace(self.description, weighted_at=middle)
        return self._with(weighted_at(self.sample, logit(middle)), description=description)

    def probe(self, question: Question) -> Probe:
        return probe_risks(self.sample, question)

    def crude(self, names: list[str]) -> "CaseControl":
        rows = collapse(self.sample, names)
        sample, stand_ins = _sample(rows.predictors, rows.strata, rows.cases, rows.people)
        sample = sample.weighted(rows.units)
        grouping = self.grouping.merged(rows.groups, rows.first)
        return self._with(sample, grouping=grouping, stand_ins=stand_ins)

    def statement(self, prior: PriorClass, population: Sizes | None) -> Tau:
        return ByStratum(overall=prior, population=population) if self._matched else prior

    def coordinates(self) -> dict[str, list[str]]:
        return {"stratum": self.sample.strata.labels} if self._matched else {}

    def values_by_stratum(self, column: str) -> Array:
        return self.grouping.values_by_stratum(column, self.sample.strata)

    @property
    def _matched(self) -> bool:
        return bool(self.sample.strata.columns)


def _sample(
    predictors: Predictors, strata: Strata, cases: Array, people: Array
) -> tuple[Sample, Array]:
    """The model with an intercept for each stratum, and the terms that stand in for those."""
    terms, matrix = list(predictors.terms), predictors.matrix
    intercepts, stand_ins = None, np.empty((len(terms), 0))
    if strata.columns:
        added = Intercepts.of(predictors, strata, cases, people)
        terms, matrix = terms + added.terms, np.hstack([matrix, added.matrix])
        intercepts, stand_ins = added.matrix, added.stand_ins
    sample = Sample(
        predictors=predictors,
        strata=strata,
        cases=cases,
        people=people,
        terms=terms,
        matrix=matrix,
        likelihood=Logistic(matrix, cases, people),
        intercepts=intercepts,
    )
    return sample, stand_ins
