"""The risk-set (density, or nested) case-control design."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from robustbayes.arrays import Array, Index, Mask
from robustbayes.curves.base import Curves, Question
from robustbayes.curves.risk_set import FollowUp, RiskSetCurves
from robustbayes.data import columns as cleaning
from robustbayes.data.groups import group
from robustbayes.data.times import as_date, event_times
from robustbayes.errors import RobustBayesError, collecting, finite, note, quote, warn
from robustbayes.fitting.draws import Draws
from robustbayes.priors.base import PriorClass
from robustbayes.priors.classes import Unknown
from robustbayes.priors.knowledge import Knowledge, percent
from robustbayes.priors.risk_sets import Fractions, SamplingFraction, SetKnowledge, SetTable
from robustbayes.studies import baselines
from robustbayes.studies.checks_codes import flag_codes_in_amounts, flag_codes_in_dates
from robustbayes.studies.checks_sets import check_set_work
from robustbayes.studies.checks_window import describe_period, read_window, warn_outside_follow_up
from robustbayes.studies.sets import InSets
from robustbayes.studies.standard import standard_population


class RiskSet(InSets):
    """A nested case-control study: at each event time, controls are drawn from those at risk.

    Parameters
    ----------
    formula : str
        ``"case ~ exposure + age"``. A formula is code.
    data : DataFrame
        One row for each person in each set.
    sets : str or list of str
        The column or columns that say which rows form a set.
    time : str
        The set's event time: numbers, or dates.
    strata : str or list of str, optional
        What the controls were matched on besides time. Each stratum has its own baseline.
    case : optional
        The outcome's value that means a case, where the coding is not plain.
    share_of_cases : float
        The share of the cohort's cases that were sampled, at random.
    """

    _kind = "risk-set case-control study"
    _gives_risks = True

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        sets: str | Sequence[str],
        time: str,
        strata: str | Sequence[str] | None = None,
        case: Any = None,
        share_of_cases: float = 1.0,
    ) -> None:
        self._share = finite("share_of_cases", share_of_cases)
        if not 0 < self._share <= 1:
            raise RobustBayesError(
                f"share_of_cases must be above 0 and at most 1, not {self._share:g}: write 0.5 if "
                "half of the cohort's cases were sampled."
            )
        with collecting() as self._notes:
            columns = self._read(formula, data, strata)
            outcome = self._find_sets(sets, case)
            self._time_name = name = self._table.name(time)
            times, self._dated = event_times(self._table[name], name)
            in_days = self._dated or self._table[name].dtype.kind == "m"
            self._time_unit = "person-days" if in_days else f"units of {name}"
            self._times = self._per_set(times, name, self._show_time)
            (flag_codes_in_dates if self._dated else flag_codes_in_amounts)(name, self._times)
            by_set = []
            for column in (columns[stratum] for stratum in self._stratum_names):
                values = self._per_set(column.values, column.name, column.label)
                columns[column.name] = replace(column, values=self._spread(values))
                by_set.append(values)
            self._keep_sets(
                columns,
                outcome,
                {name: self._spread(np.isnan(self._times) * 1.0) == 1},
                self._times,
            )
            self._place_sets(by_set)
            self._periods = baselines.find_periods(self, name)
            baselines.warn_of_baselines(self, self._periods, name)
            if self._share < 1:
                sampled = percent(self._share)
                note(f"{sampled} of the cases were sampled; events are scaled up to all.")

    def _show_time(self, time: float) -> str:
        return as_date(time) if self._dated and np.isfinite(time) else f"{time:,.10g}"

    def _place_sets(self, by_set: list[Array]) -> None:
        """Give every set of the table, dropped ones too, its stratum: −1 unknown, −2 unused."""
        sizes = self._likelihood.sizes
        usable = self._strata.codes[np.cumsum(sizes) - sizes]
        cells, _ = group(by_set, len(self._times))
        lookup = np.full(cells.max() + 1, -2)
        lookup[cells[self._usable]] = usable
        unknown = np.isnan([*by_set, np.zeros(len(cells))]).any(axis=0)
        self._set_strata: Index = np.where(unknown, -1, lookup[cells])

    def _check_settings(self, question: Question) -> None:
        baselines.refuse_settings(self, self._periods, question)
        super()._check_settings(question)

    def _population(self) -> str:
        return "{population}"

    def _ask(
        self, exposure: Any, reference: Any, at: Any, window: Any = None, over: Any = None
    ) -> Question:
        question = super()._ask(exposure, reference, at)
        start, stop = self._window(window)
        in_window = (self._times > start) & (self._times <= stop)
        scale = self._event_scale(in_window, question.strata)
        if not scale.any():
            times = self._times[self._usable]
            where = " in the strata of at=" if len(question.strata) < len(self._strata) else ""
            raise RobustBayesError(
                f"The window ({self._show_time(start)}, {self._show_time(stop)}] holds no usable "
                f"event{where}. The usable event times run from "
                f"{self._show_time(times[0])} to {self._show_time(times[-1])}."
            )
        ends, show = (start, stop), self._show_time
        warn_outside_follow_up(
            ends, self._times, self._set_strata, self._strata, question.strata, show
        )
        held = baselines.held_periods(self, self._periods, question, scale > 0)
        standards, population = standard_population(self, question, scale, over, held)
        period = describe_period(self._time_name, ends, self._times[self._usable][scale > 0], show)
        note("Risks ignore competing events: they hold for people who stay at risk throughout.")
        follow_up = FollowUp(
            self._times[self._usable],
            self._dated,
            self._set_strata[self._usable],
            self._drawn_sizes[self._usable],
            scale,
            stop - start,
            standards,
            partial(self._scale_until, in_window, question.strata),
        )
        averaging = question.averaging.replace("{population}", population)
        return replace(question, averaging=averaging, period=period, follow_up=follow_up)

    def _averaged_over(self, question: Question) -> tuple[list[Array], Array]:
        standards = question.follow_up.standards.values()
        arms = zip(*(people.arms for people in standards), strict=True)
        return list(map(np.vstack, arms)), np.concatenate([people.shares for people in standards])

    def _window(self, window: Any) -> tuple[float, float]:
        if window is None:
            return -np.inf, np.inf
        times = cleaning.Column(self._time_name, self._times)
        start, stop = read_window(window, self._table[times.name], times, dated=self._dated)
        if start >= stop:
            raise RobustBayesError(
                f"The window ({self._show_time(start)}, {self._show_time(stop)}] is empty. It "
                f"means start < time <= end, so the start must come first."
            )
        return float(start), float(stop)

    def _event_scale(self, in_window: Mask, strata: list[int]) -> Array:
        """Events of the cohort for each usable event; 0 outside the window and the strata.

        The baseline needs every event, so those of dropped sets are made up by the usable sets of
        the same stratum and window. Every set stands for at least one event.
        """
        stray = (self._drawn_sizes == 1) & np.isnan(self._times)  # such as a closing remark
        events = np.maximum(self._drawn_cases, ~stray)
        placed = (self._set_strata != -1) & ~np.isnan(self._times)
        counted = placed & in_window & np.isin(self._set_strata, strata)
        own, size = self._set_strata[self._usable], len(self._strata)
        seen = np.bincount(self._set_strata[counted], events[counted], size)
        usable = np.bincount(own, self._likelihood.cases * counted[self._usable], size)
        lost = events[in_window & (self._set_strata == -2)].sum() + seen[usable == 0].sum()
        if lost and usable.any():
            warn(
                f"{lost:,.0f} of the window's events are in strata with no usable set. Those "
                "strata are left out, and the result describes the others."
            )
        # A case without a set id is an event too, unless it is the one that some set lacks.
        everywhere = events.sum() + max(0, self._cases_in_no_set - np.sum(self._drawn_cases == 0))
        factors = seen / np.maximum(usable, 1) * (everywhere / events[placed].sum())
        scale = factors[own] * counted[self._usable]
        if (scale > 1).any():
            warn(
                f"Only {usable.sum():,.0f} of about {scale @ self._likelihood.cases:,.0f} events "
                f"in the window are in usable sets. The baseline is scaled up to stand for them "
                f"all, which is right if the sets were lost at random."
            )
        return scale / self._share

    def _scale_until(self, in_window: Mask, strata: list[int], time: float) -> Array:
        with collecting(quiet=True):
            return self._event_scale(in_window & (self._times <= time), strata)

    def _set_column(self, name: str) -> Array:
        values = cleaning.numbers(self._table[name], name, "a figure for each set")
        found = self._per_set(values, name)[self._usable]
        self._set_table.refuse(
            np.isnan(found), lambda _: f"column {quote(name)} has no value for it."
        )
        flag_codes_in_amounts(name, found)
        return found

    @cached_property
    def _set_table(self) -> SetTable:
        with collecting(quiet=True):
            scale = self._event_scale(np.isfinite(self._times), list(range(len(self._strata))))
        return SetTable(
            [self._set_label(j) for j in self._usable],
            self._drawn_sizes[self._usable],
            self._times[self._usable],
            scale * self._likelihood.cases,
            self._dated,
            bool(self._stratum_names),
            self._set_column,
        )

    def _statement(self, prior: PriorClass, population: Any) -> Any:
        return SamplingFraction(prior)

    def _model_coordinates(self) -> dict[str, list[str]]:
        return {"set": self._set_table.labels}

    def _knowledge(self, tau: Any, question: Question) -> Knowledge:
        if tau is None or isinstance(tau, Unknown):
            return Fractions(self._set_table, Unknown(), None)
        if not isinstance(tau, SetKnowledge):
            raise RobustBayesError(
                "A risk-set study needs to know how much of each risk set was sampled, and not how "
                "common the disease is; mistaking one for the other gives absurd risks. Write "
                "tau=rb.AtRisk(1500, 4100) for the number at risk, tau=rb.SamplingFraction(0.001, "
                "0.003) for the sampled share, or rb.Unknown() (on the command line: --at-risk or "
                "--fraction)."
            )
        if isinstance(tau, SamplingFraction) and len(self._in_a_set) < len(self._table):
            warn(
                "Some rows have no set id, so the fractions are taken to describe the rows that "
                "have one. If those rows belong to usable sets, the risks come out too high; give "
                "rb.AtRisk instead."
            )
        return tau.resolve(self._set_table)

    def _lacks(self, question: Question) -> dict[str, str]:
        names = ("rate_reference", "rate_exposed", "rate_difference")
        reasons = dict.fromkeys(names, "a mean rate needs window=(start, end)") | super()._lacks(
            question
        )
        return reasons | {"odds_ratio": "risk-set sampling estimates the rate_ratio instead"}

    def _curves(self, question: Question, draws: Draws) -> Curves:
        check_set_work(self._likelihood.sizes, self._likelihood.cases, len(draws))
        return RiskSetCurves(question, draws, self._matrix, self._likelihood)
