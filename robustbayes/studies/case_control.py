"""The cumulative (classic) case-control design."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from robustbayes import limits
from robustbayes.arrays import Array, Mask
from robustbayes.curves.base import Curves, Question
from robustbayes.curves.case_control import CaseControlCurves
from robustbayes.data.columns import Column
from robustbayes.data.groups import group
from robustbayes.errors import RobustBayesError, collecting, listing, quote, whole
from robustbayes.fitting.draws import Draws
from robustbayes.fitting.glm import Logistic
from robustbayes.fitting.scaling import standardise
from robustbayes.priors.classes import Unknown, as_class
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.strata import NEEDS_SHARES, ByStratum, Strata
from robustbayes.studies import rows
from robustbayes.studies.checks_sets import warn_of_small_sets
from robustbayes.studies.grouped import Grouped


class CaseControl(Grouped):
    """A cumulative case-control study: controls are drawn from those who did not become cases.

    Parameters
    ----------
    formula : str
        ``"case ~ exposure + age"``, or ``"cbind(cases, controls) ~ ..."``. A formula is code.
    data : DataFrame
        pandas or polars. Rows with a missing value are dropped, with a warning.
    counts : str, optional
        A column with the number of people behind each row.
    strata : str or list of str, optional
        The frequency-matching factor. Each stratum gets its own intercept.
    case : optional
        The outcome's value that means a case, where the coding is not plain.
    """

    _kind = "cumulative case-control study"

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        counts: str | None = None,
        strata: str | Sequence[str] | None = None,
        case: Any = None,
    ) -> None:
        with collecting() as self._notes:
            columns = self._read(formula, data, strata)
            outcome = rows.read_outcome(self._formula, self._table, counts, case)
            self._collapse(columns, outcome)
        self._completeness = self._complete_share(columns, outcome.cases)
        self._terms, self._intercepts = list(self._design.terms), np.empty((len(self._people), 0))
        self._sampling_terms = np.empty((len(self._terms), 0))
        if self._stratum_names:
            self._kind = "frequency-matched case-control study"
            self._add_intercepts()
        with collecting() as notes:
            warn_of_small_sets(self._design, self._strata, self._cases, self._people)
        self._notes += notes
        self._matrix = self._complete(self._design.matrix)
        self._likelihood = Logistic(self._matrix, self._cases, self._people)

    @classmethod
    def from_counts(
        cls,
        *,
        exposed_cases: int,
        unexposed_cases: int,
        exposed_controls: int,
        unexposed_controls: int,
    ) -> "CaseControl":
        """A study from its 2×2 table. The exposure is named ``"exposed"``."""
        cells = {
            "exposed_cases": exposed_cases,
            "unexposed_cases": unexposed_cases,
            "exposed_controls": exposed_controls,
            "unexposed_controls": unexposed_controls,
        }
        people = [whole(name, count, 0, 1e12) for name, count in cells.items()]
        data = {"case": [1, 1, 0, 0], "exposed": [1, 0, 1, 0], "people": people}
        study = cls("case ~ exposed", data, counts="people")
        study._table.labels["exposed"] = "Exposure"
        return study

    def _complete_share(self, columns: dict[str, Column], cases: Array) -> Array:
        """The share of each stratum's cases that no missing covariate took out."""
        if not (self._stratum_names and self._missing):
            return np.ones(len(self._strata))
        cells, _ = group((columns[name].values for name in self._stratum_names), len(cases))
        cell_of = np.empty(len(self._strata), dtype=int)
        cell_of[self._strata.codes[self._groups]] = cells[self._source_rows]
        found = np.bincount(cells, np.nan_to_num(cases))[cell_of]
        return np.bincount(self._strata.codes, self._cases) / np.maximum(found, 1)

    def _add_intercepts(self) -> None:
        """Give each stratum an intercept, where the formula has not."""
        strata = self._strata
        remedy = "For individually matched sets, use rb.Matched."
        limits.check("matching strata", len(strata), limits.TERMS, remedy)
        cells = len(self._people) * (len(strata) + len(self._terms))
        limits.check("distinct rows × terms", cells, limits.MATRIX_CELLS, remedy)
        cases, people = (np.bincount(strata.codes, n) for n in (self._cases, self._people))
        if len(thin := np.flatnonzero((cases == 0) | (cases == people))):
            raise RobustBayesError(
                "Each matching stratum needs cases and controls, and these lack one of them: "
                f"{listing(f'({strata.describe(k)})' for k in thin)}. Merge them with their "
                f"neighbours, or leave their rows out. {remedy}"
            )
        if len(strata) > 20 and people.mean() < 10:
            raise RobustBayesError(
                f"{len(strata):,} strata of about {people.mean():.0f} people each are too small "
                f"for an intercept each, which would exaggerate the odds ratio. {remedy}"
            )
        indicators = (strata.codes[:, None] == np.arange(1, len(strata))).astype(float)
        both = Logistic(np.hstack([self._design.matrix, indicators]), self._cases, self._people)
        scaled = standardise(both)
        new = scaled.identified[len(self._terms) :]
        # Where the formula's terms stand in for an intercept, they take up its sampling ratio.
        unseen = scaled.transform @ scaled.null_space
        self._sampling_terms = unseen[: len(self._terms), unseen.shape[1] - (~new).sum() :]
        self._intercepts = indicators[:, new]
        name, labels = ", ".join(strata.names), strata.labels
        self._terms += [f"{name}[T.{labels[k + 1]}]" for k in np.flatnonzero(new)]

    def _check_matching(self, arms: list[Array], inside: Mask | slice) -> None:
        terms = self._sampling_terms
        for arm in arms if terms.size else ():
            change = (arm - self._matrix)[inside, : len(terms)]
            if (crossed := np.abs(change @ terms).max(axis=0) > 1e-5).any():
                moved = change.any(axis=0) & (np.abs(terms[:, crossed]).max(axis=1) > 1e-6)
                names = listing(quote(self._terms[j]) for j in np.flatnonzero(moved))
                raise RobustBayesError(
                    f"The question changes {names}, and so moves people between the strata of "
                    f"{listing(self._stratum_names)}. The matching hides the effect of that. Name "
                    "one stratum in at=, and keep to the values that it has."
                )

    def _complete(self, built: Array) -> Array:
        return np.hstack([built, self._intercepts]) if self._intercepts.size else built

    def _population(self) -> str:
        return "the source population"

    def _knowledge(self, tau: Any, question: Question) -> Knowledge:
        if not self._stratum_names:
            return as_class(tau)
        if isinstance(tau, ByStratum):
            cases = np.bincount(self._strata.codes, self._cases) / self._completeness
            found = tau.resolve(self._strata, question.strata)
            return found.within(cases / cases.sum())
        if not isinstance(as_class(tau), Unknown):
            raise RobustBayesError(NEEDS_SHARES)
        ignorance = (Unknown(),) * len(question.strata)
        return Strata(self._strata.labels, question.strata, ignorance, None, None)

    def _curves(self, question: Question, draws: Draws) -> Curves:
        members = [self._in([k]) for k in range(len(self._strata))]
        return CaseControlCurves(
            question, draws, self._matrix, self._cases, self._people, members, self._completeness
        )
