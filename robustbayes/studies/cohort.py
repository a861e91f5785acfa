"""The cohort design."""

from dataclasses import replace
from typing import Any

import numpy as np

from robustbayes.arrays import Array
from robustbayes.curves.base import Curves, Question
from robustbayes.curves.cohort import CohortCurves
from robustbayes.data import columns as cleaning
from robustbayes.errors import RobustBayesError, collecting, counted, note, quote, warn
from robustbayes.fitting.draws import Draws
from robustbayes.fitting.glm import Glm, Logistic, Poisson
from robustbayes.priors.classes import Unknown
from robustbayes.priors.knowledge import Knowledge, Nothing, percent
from robustbayes.studies import rows
from robustbayes.studies.checks_codes import flag_codes_in_amounts, warn_of_status_codes
from robustbayes.studies.checks_sets import warn_of_small_sets
from robustbayes.studies.grouped import Grouped


class Cohort(Grouped):
    """A cohort study: logistic, or Poisson with person-time.

    Parameters
    ----------
    formula : str
        ``"case ~ exposure + age"``, or ``"cbind(cases, noncases) ~ ..."``. A formula is code.
    data : DataFrame
        pandas or polars. Rows with a missing value are dropped, with a warning.
    counts : str, optional
        A column with the number of people behind each row.
    person_time : str, optional
        A column with each row's time at risk (with `counts`, each person's). The outcome may then
        be a number of events, and results are rates per unit of this column.
    case : optional
        The outcome's value that means a case, where the coding is not plain. With `person_time`,
        ``"count"`` says that the outcome counts events.
    """

    _kind = "cohort study"
    _non_cases = "non-case"
    _likelihood: Glm

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        counts: str | None = None,
        person_time: str | None = None,
        case: Any = None,
    ) -> None:
        with collecting() as self._notes:
            columns = self._read(formula, data, None)
            self._time_name = "" if person_time is None else self._table.name(person_time)
            if person_time is None:
                outcome = rows.read_outcome(self._formula, self._table, counts, case)
                self._collapse(columns, outcome)
                warn_of_small_sets(self._design, self._strata, self._cases, self._people)
            else:
                self._time_unit = f"units of {self._time_name}"
                outcome, time = self._read_events(counts, case)
                self._collapse(columns, outcome)
                self._person_time = self._total(time)
            self._warn_of_selection(outcome.cases, outcome.people if person_time is None else time)
        self._terms, self._matrix = self._design.terms, self._design.matrix
        if self._person_time is None:
            self._likelihood = Logistic(self._matrix, self._cases, self._people)
        else:
            self._likelihood = Poisson(self._matrix, self._cases, self._person_time, self._people)

    def _warn_of_selection(self, cases: Array, sizes: Array) -> None:
        """A cohort's risks, unlike a case-control study's, move if rows are lost by outcome."""
        known = np.flatnonzero(~np.isnan(cases + sizes))
        events, size = cases[known].sum(), sizes[known].sum()
        kept = cases[self._source_rows].sum()
        share = sizes[self._source_rows].sum() / size
        gap = abs(kept - share * events)
        # Chance is reckoned by events and not by rows: in a table of counts, one row can hold
        # everyone with a missing value.
        if gap > 0.05 * share * events and gap**2 > 9 * events * share * (1 - share):
            warn(
                f"Missing values took out {percent(1 - kept / events, 2)} of the cases, but "
                f"{percent(1 - share, 2)} of {self._population()}. Unless the covariates explain "
                f"that, the absolute {'rates' if self._time_name else 'risks'} "
                f"come out too {'high' if kept > share * events else 'low'}. Leave "
                "out or fill in the incomplete columns."
            )

    def _read_events(self, counts: str | None, case: Any) -> tuple[rows.Outcome, Array]:
        """The outcome, which may count events, and each row's whole person-time."""
        table, name, first = self._table, self._time_name, self._formula.outcome[0]
        if len(self._formula.outcome) > 1:
            raise RobustBayesError(
                "With person_time=, put the number of events on the left, without cbind()."
            )
        column = cleaning.clean(table[first], first, factor=True)
        seen = set(column.values[~column.missing])
        # Values of only 1 and 2 are more likely a coding than counts, so case= is asked for.
        coded = column.levels is not None or seen <= {0, 1} or seen <= {1, 2}
        if case is None and seen == {1, 2} and column.levels is None:
            raise RobustBayesError(
                f"The outcome {quote(first)} holds 1 and 2. Say which means a case with case=, or "
                'write case="count" if these are numbers of events.'
            )
        if case == "count" or (case is None and not coded):
            events = cleaning.counts(table[first], first)
            people = (
                np.ones(len(table)) if counts is None else cleaning.counts(table[counts], counts)
            )
            if case is None:
                warn_of_status_codes(first, events, people)
            flag_codes_in_amounts(first, events)
            if counts is not None:
                flag_codes_in_amounts(counts, people)
            missing = {first: np.isnan(events)} | ({counts: np.isnan(people)} if counts else {})
            outcome = rows.Outcome(events * people, people, missing, f"counted in {first}")
        else:
            outcome = rows.read_outcome(self._formula, table, counts, case)
        time = cleaning.numbers(table[name], name, "person-time")
        if counts is not None:
            say = warn if (outcome.cases > outcome.people).any() else note
            say(
                f"With counts=, {quote(first)} and {quote(name)} are each person's, and are "
                f"multiplied by {quote(counts)}. If they are a row's totals, leave out counts=."
            )
        if (wrong := (time < 0) | ((time == 0) & (outcome.cases > 0))).any():
            row = int(wrong.argmax())
            raise RobustBayesError(
                f"Column {quote(name)} is {time[row]:g} in row {row + 1:,}. Person-time cannot be "
                "negative, and must be positive where there is an event."
            )
        flag_codes_in_amounts(name, time)
        people = np.where(time == 0, 0, outcome.people)
        missing = outcome.missing | {name: np.isnan(time)}
        return replace(outcome, people=people, missing=missing), time * people

    def _check_outcome(self, cases: Array, people: Array) -> None:
        self._need_both(cases.sum(), 1 if self._time_name else (people - cases).sum())

    def _sample(self) -> str:
        if self._person_time is None:
            return super()._sample()
        return (
            f"{counted(self._cases.sum(), 'event')} ({self._meaning}) in "
            f"{self._person_time.sum():,.10g} units of {self._time_name}"
        )

    def _fewer_outcomes(self) -> float:
        return self._cases.sum() if self._time_name else super()._fewer_outcomes()

    def _for_risks(self, penalised: Array) -> Array:
        # The penalty adds about half an event for each term, which would raise every risk.
        return self._likelihood.matching_total(penalised)

    def _complete(self, built: Array) -> Array:
        return built

    def _population(self) -> str:
        return "the cohort's person-time" if self._time_name else "the cohort"

    def _knowledge(self, tau: Any, question: Question) -> Knowledge:
        if tau is not None and not isinstance(tau, Unknown):
            raise RobustBayesError(
                "Leave out tau: a cohort shows for itself how common the disease is. If people "
                "were sampled by their outcome, use rb.CaseControl."
            )
        return Nothing()

    def _lacks(self, question: Question) -> dict[str, str]:
        sides = ("reference", "exposed", "difference", "ratio")
        if self._time_name:
            names = [*(f"risk_{side}" for side in sides), "number_needed", "odds_ratio"]
            return super()._lacks(question) | dict.fromkeys(names, "person-time gives rates")
        names = [f"rate_{side}" for side in sides]
        return super()._lacks(question) | dict.fromkeys(names, "rates need person_time=")

    def _curves(self, question: Question, draws: Draws) -> Curves:
        groups = [self._at_setting(setting) for setting in question.settings]
        # Sobel's quantities need the exposure's levels to divide the whole cohort among them.
        divided = not question.sets_covariates and np.any(groups, axis=0).all()
        usable = divided and all(group.any() for group in groups)
        return CohortCurves(question, draws, self._likelihood, groups if usable else [])
