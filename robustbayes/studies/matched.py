"""Sets matched on other things than time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from robustbayes import limits
from robustbayes.curves.base import Curves, Question
from robustbayes.curves.matched import MatchedCurves
from robustbayes.errors import RobustBayesError, collecting, note, whole
from robustbayes.fitting.draws import Draws
from robustbayes.priors.classes import Unknown
from robustbayes.priors.knowledge import Knowledge, UnknownBaseline
from robustbayes.studies.checks_sets import check_set_work
from robustbayes.studies.sets import InSets

NO_ABSOLUTE_RISK = (
    "matched sets give no absolute risk, because each set has a baseline of its own that the "
    "matching hides, and one tau cannot restore them all. Sets drawn from a cohort at each event "
    "time give risks with rb.RiskSet; matching on a few strata whose tau you know gives them with "
    "rb.CaseControl(strata=...)"
)


class Matched(InSets):
    """A case-control study of individually matched sets.

    It gives the odds ratio, ignorance bounds on the risk ratio and difference, and the
    attributable fraction of a rare disease.

    Parameters
    ----------
    formula : str
        ``"case ~ exposure + smoking"``. A formula is code.
    data : DataFrame
        One row for each person.
    sets : str or list of str
        The column or columns that say which rows form a set.
    case : optional
        The outcome's value that means a case, where the coding is not plain.
    """

    _kind = "matched case-control study"

    def __init__(
        self, formula: str, data: Any, *, sets: str | Sequence[str], case: Any = None
    ) -> None:
        with collecting() as self._notes:
            columns = self._read(formula, data, None)
            outcome = self._find_sets(sets, case)
            self._keep_sets(columns, outcome, {}, np.zeros(len(self._set_rows)))

    @classmethod
    def from_pairs(
        cls, *, both_exposed: int, case_only: int, control_only: int, neither: int
    ) -> "Matched":
        """A study from its counts of pairs. The exposure is named ``"exposed"``."""
        cells = {
            "both_exposed": both_exposed,
            "case_only": case_only,
            "control_only": control_only,
            "neither": neither,
        }
        pairs = [whole(name, count, 0, limits.ROWS / 8) for name, count in cells.items()]
        if not sum(pairs):
            raise RobustBayesError("All four counts of pairs are zero.")
        data = {
            "exposed": np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], pairs, axis=0).ravel(),
            "case": np.tile([1, 0], sum(pairs)),
            "pair": np.repeat(np.arange(sum(pairs)) + 1, 2),
        }
        study = cls("case ~ exposed", data, sets="pair")
        study._table.labels["exposed"] = "Exposure"
        return study

    def _population(self) -> str:
        return "the cases, for the attributable fraction"

    def _ask(
        self,
        exposure: object,
        reference: object,
        at: object,
        window: object = None,
        over: object = None,
    ) -> Question:
        question = super()._ask(exposure, reference, at, window, over)
        if question.sets_covariates:  # there is no attributable fraction, so nothing is averaged
            return replace(question, averaging=question.averaging.partition(" Averaged over")[0])
        return question

    def _knowledge(self, tau: Any, question: Question) -> Knowledge:
        if tau is not None and not isinstance(tau, Unknown):
            raise RobustBayesError(f"Leave out tau: {NO_ABSOLUTE_RISK}.")
        if question.sets_covariates and any(d is None for d in question.directions):
            raise RobustBayesError(
                "The odds ratio varies with covariates that at= leaves free. Set every covariate "
                "that interacts with the exposure."
            )
        if any(direction is None for direction in question.directions):
            note(
                "The odds ratio varies with the covariates in an interaction. Set them in at= to "
                "get it, with the bounds on the risk ratio and difference."
            )
        return UnknownBaseline()

    def _lacks(self, question: Question) -> dict[str, str]:
        reasons = super()._lacks(question)
        bounded = reasons.get("odds_ratio") or (
            "matched sets only bound it, since no prior can stand for the unknown baseline risks; "
            "use rb.bounds or rb.compare"
        )
        reasons |= dict.fromkeys(["risk_ratio", "risk_difference", "number_needed"], bounded)
        return reasons | dict.fromkeys(["risk_reference", "risk_exposed"], NO_ABSOLUTE_RISK)

    def _curves(self, question: Question, draws: Draws) -> Curves:
        check_set_work(self._likelihood.sizes, self._likelihood.cases, len(draws))
        return MatchedCurves(question, draws, self._matrix, self._likelihood)
