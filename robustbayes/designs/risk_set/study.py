"""The constructor of a risk-set study."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from robustbayes.arrays import Array
from robustbayes.data.columns import Column
from robustbayes.data.imputations import Data
from robustbayes.data.table import Table, TableLike, Value
from robustbayes.data.times import event_times
from robustbayes.designs.checks.codes import flag_codes_in_amounts, flag_codes_in_dates
from robustbayes.designs.imputed.constructing import FromTables
from robustbayes.designs.labelling import GivenLabels, person_time_in_words, with_time
from robustbayes.designs.outside import IGNORES_COMPETING
from robustbayes.designs.protocol import Sizes, Study, Window
from robustbayes.designs.risk_set import checks, periods, standard
from robustbayes.designs.risk_set.competing import WithCompeting
from robustbayes.designs.risk_set.events import Events, show_time, strata_of_sets
from robustbayes.designs.risk_set.follow_up import FollowUp
from robustbayes.designs.risk_set.probe import probe_risks
from robustbayes.designs.risk_set.risks import RiskSetRisks
from robustbayes.designs.risk_set.unknown import resolve_fractions, set_table
from robustbayes.designs.risk_set.window import describe_period, read_window
from robustbayes.designs.sets.checks import refuse_matched_changes
from robustbayes.designs.sets.sample import crude_sets, find_sets, keep_usable_sets
from robustbayes.designs.source import Names, Source
from robustbayes.designs.survey.survey import refuse_survey
from robustbayes.errors import RobustBayesError, collecting, finite, note
from robustbayes.fitting.draws import Draws
from robustbayes.priors.base import PriorClass
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.outside import Competing
from robustbayes.priors.risk_sets import SamplingFraction
from robustbayes.priors.set_fractions import SetTable
from robustbayes.priors.tau import Tau
from robustbayes.records.percentages import percent
from robustbayes.scenarios.probe import Probe
from robustbayes.scenarios.question import Question, Scope
from robustbayes.scenarios.risks import Risks
from robustbayes.scenarios.scenario import Arms, Scale

KIND = "risk-set case-control study"
_EXPECTED_CONTROLS = (
    "Under this fit, the sampled controls are represented by all members of their sets, each by "
    "its fitted chance of being a control."
)
_UNAVAILABLE = {
    "odds_ratio": "risk-set sampling estimates the rate_ratio instead",
    "rate_reference": "a mean rate needs window=(start, end)",
    "rate_exposed": "a mean rate needs window=(start, end)",
    "rate_difference": "a mean rate needs window=(start, end)",
}


class RiskSet(FromTables):
    """A nested case-control study: at each event time, controls are drawn from those at risk.

    Parameters
    ----------
    formula : str
        ``"case ~ exposure + age"``, as in R.
    data : DataFrame, or a list of imputed ones
        One row for each person in each set.
    sets : str or list of str
        The column or columns that say which rows form a set.
    time : str
        The set's event time: numbers, durations or dates.
    strata : str or list of str, optional
        What the controls were matched on besides time. Each stratum has its own baseline.
    case : optional
        The outcome's value that means a case, where the coding is not plain.
    share_of_cases : float
        The share of the cohort's cases that were sampled, at random.
    labels : dict, optional
        What to call the outcome, columns and levels in sentences, tables and figures, as in
        ``{"case": "lung cancer", "sex": ("sex at birth", {1: "male", 2: "female"})}``. Either
        part of such a pair may stand alone. By default, the data file's own.
    time_unit : str, optional
        The unit of `time`, such as ``"years"``. It names the unit, and converts nothing.
    survey : None
        Refused, since a conditional likelihood takes no weights or clusters.

    Examples
    --------
    >>> data = rb.datasets.load("wilms_nested")
    >>> study = rb.RiskSet("case ~ unfav", data, sets="set", time="time")
    >>> result = rb.bounds(study, "unfav", tau=rb.AtRisk("n_at_risk"), window=(0, 1826))
    >>> round(result["risk_exposed"].estimate_low, 2)
    0.45
    """

    events: Events
    _table: Table
    _periods: set[str]

    def __init__(
        self,
        formula: str,
        data: Data,
        *,
        sets: Names,
        time: str,
        strata: Names | None = None,
        case: Value | None = None,
        share_of_cases: float = 1.0,
        labels: GivenLabels | None = None,
        time_unit: str | None = None,
        survey: None = None,
    ) -> None:
        refuse_survey(survey, "risk sets")
        share = finite("share_of_cases", share_of_cases)
        if not 0 < share <= 1:
            raise RobustBayesError(
                f"share_of_cases must be above 0 and at most 1, not {share:g}: write 0.5 if half "
                "of the cohort's cases were sampled."
            )
        with collecting() as notes:
            source = Source.read(formula, data, strata)
            events = _read_events(source, sets, time, case, share)
            usable, time = events.usable, events.time_name
            named = source.labels(labels, case)
            period_columns = periods.find_periods(usable.sample, usable.likelihood.sizes, time)
            periods.warn_of_baselines(usable.sample, period_columns, time)
            if share < 1:
                note(f"{percent(share)} of the cases were sampled; events are scaled up to all.")
        in_days = events.dated or source.table[time].dtype.kind == "m"
        named = with_time(named, time, time_unit, in_days=in_days)
        description = source.describe(
            KIND,
            usable.words,
            len(usable.sample.people),
            usable.missing,
            notes,
            named,
            time_unit=person_time_in_words(named),
        )
        super().__init__(
            usable.sample, description, events=events, _table=source.table, _periods=period_columns
        )

    def scope(self, arms: Arms, window: Window | None, over: TableLike | None) -> Scope:
        sample, events, strata = self.sample, self.events, arms.profile.strata
        periods.refuse_settings(sample, self._periods, arms)
        refuse_matched_changes(sample, arms, for_risks=True)
        start, stop = ends = self._read_window(window)
        tally = events.tally(start, stop, strata)
        some_strata = len(strata) < len(sample.strata)
        checks.refuse_empty_window(events, ends, tally.weights, some_strata=some_strata)
        checks.warn_of_lost_events(tally)
        checks.warn_outside_follow_up(
            ends, events.times, events.strata, sample.strata, strata, events.show
        )
        in_window = np.repeat(tally.weights > 0, events.usable.likelihood.sizes)
        held = periods.held_periods(sample, self._periods, arms, in_window)
        if over is None:
            people = standard.sampled_controls(sample, arms, in_window)
            expected = partial(
                standard.expected_controls, sample, arms, in_window, events.usable.likelihood
            )
        else:
            people, expected = standard.given_people(sample, arms, Table(over, "over"), held), None
        averaged = expected is not None and len(arms.settings[0]) < len(sample.columns)
        note(IGNORES_COMPETING)
        scales: tuple[Scale, ...] = ("risk", "cumulative_rate", "rate")
        times = events.usable_times
        return FollowUp(
            population=people.words,
            period=describe_period(
                self.description.labels.time, ends, times[tally.weights > 0], self._with_unit
            ),
            scales=scales if np.isfinite(stop - start) else scales[:2],
            ratio="rate_ratio",
            fraction_scale="cases",
            fraction_note="The attributable fraction is that of rates, among the window's events.",
            firth_note=_EXPECTED_CONTROLS if averaged else "",
            unavailable=_UNAVAILABLE,
            times=times,
            dated=events.dated,
            strata=events.strata[events.usable.numbers],
            drawn=events.index.drawn_sizes[events.usable.numbers],
            event_weights=tally.weights,
            start=start,
            stop=stop,
            standards=standard.by_stratum(sample, arms, people, in_window),
            tally_until=partial(events.tally, start, strata=strata),
            expected_controls=expected,
            in_window=in_window,
            constant_in_sets=set(filter(sample.matched_on, sample.columns))
            - set(sample.stratum_columns),
        )

    def given(self, tau: Tau, competing: Competing) -> Study:
        study = super().given(tau, None)
        if competing is None:
            return study
        return WithCompeting(study, self.events.usable.likelihood, competing)

    def knowledge(self, tau: Tau, question: Question) -> Knowledge:
        without_id = len(self.events.index.rows) < len(self._table)
        return resolve_fractions(tau, self.sets, rows_without_id=without_id)

    def risks(self, question: Question, draws: Draws) -> Risks:
        return RiskSetRisks(question, draws, self.sample, self.events.usable.likelihood)

    def probe(self, question: Question) -> Probe:
        return probe_risks(question, self.sample, self.events.usable.likelihood)

    def crude(self, names: list[str]) -> "RiskSet":
        sample, likelihood = crude_sets(self.sample, names)
        usable = replace(self.events.usable, sample=sample, likelihood=likelihood)
        kept = self._periods & {*sample.all_columns}
        return self._with(sample, events=replace(self.events, usable=usable), _periods=kept)

    def averaged_over(self, question: Question) -> tuple[list[Array], Array]:
        assert isinstance(question.scope, FollowUp)
        standards = question.scope.standards.values()
        arms = zip(*(people.arms for people in standards), strict=True)
        return list(map(np.vstack, arms)), np.concatenate([people.shares for people in standards])

    def statement(self, prior: PriorClass, population: Sizes | None) -> Tau:
        return SamplingFraction(prior)

    def coordinates(self) -> dict[str, list[str]]:
        return {"set": self.sets.labels}

    @cached_property
    def sets(self) -> SetTable:
        """The usable sets, in the order of time."""
        return set_table(self.events, self._table)

    def _with_unit(self, time: float) -> str:
        unit = "" if self.events.dated else self.description.labels.time_unit
        if time == 1 and self.description.time_unit.startswith("person-"):
            unit = unit.removesuffix("s")
        return f"{self.events.show(time)} {unit}".rstrip()

    def _read_window(self, window: Window | None) -> tuple[float, float]:
        if window is None:
            return -np.inf, np.inf
        times = Column(self.events.time_name, self.events.times)
        return read_window(window, self._table[times.name], times, dated=self.events.dated)


def _read_events(
    source: Source, sets: Names, time: str, case: Value | None, share_of_cases: float
) -> Events:
    """Find the sets, with the one time and stratum of each, and keep the usable ones."""
    outcome, index = find_sets(source, sets, case, KIND, tied_times=True)
    name = source.table.name(time)
    by_row, dated = event_times(source.table[name], name)
    times = index.per_set(by_row, name, partial(show_time, dated=dated))
    (flag_codes_in_dates if dated else flag_codes_in_amounts)(name, times)
    # A set's stratum, too, need be written on only one of its rows.
    matching = [source.columns[stratum] for stratum in source.stratum_names]
    by_set = [index.per_set(column.values, column.name, column.label) for column in matching]
    filled_in = {
        column.name: replace(column, values=index.per_row(values))
        for column, values in zip(matching, by_set, strict=True)
    }
    source = replace(source, columns=source.columns | filled_in)
    without_time = index.per_row(np.isnan(times) * 1.0) == 1
    usable = keep_usable_sets(source, outcome, index, times, {name: without_time})
    strata = strata_of_sets(by_set, len(index), usable)
    return Events(index, usable, name, times, dated, strata, share_of_cases)
