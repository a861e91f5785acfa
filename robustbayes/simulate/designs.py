"""Draw a study of each design from a population."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from robustbayes import limits
from robustbayes.arrays import Array, Index
from robustbayes.errors import RobustBayesError, finite, one_of, warn, whole
from robustbayes.priors.base import ordered
from robustbayes.priors.risk_sets import AtRisk
from robustbayes.priors.strata import ByStratum
from robustbayes.simulate.population import STRATA, Cells, Population, cells_of
from robustbayes.studies.base import Study
from robustbayes.studies.case_control import CaseControl
from robustbayes.studies.cohort import Cohort
from robustbayes.studies.matched import Matched
from robustbayes.studies.risk_set import RiskSet

KINDS = ("cohort", "cumulative", "frequency_matched", "matched", "risk_set")


@dataclass(frozen=True)
class Around:
    """A range from `low` to `high` times the true τ, stratum τ or sampling fraction.

    ``Around(1, 1)`` is exact knowledge, and ``Around(1, 3)`` has the truth at its lower end.
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        if finite("low", self.low) <= 0:
            raise RobustBayesError(
                "Around takes positive multiples of the truth, such as (0.5, 2)."
            )
        ordered(self.low, finite("high", self.high))


@dataclass(frozen=True)
class Design:
    """A way to sample a population.

    Parameters
    ----------
    kind : {"cohort", "cumulative", "frequency_matched", "matched", "risk_set"}
    population : Population
    cases : int
        Their number; in cohorts and risk sets, their expected number.
    controls_per_case : int
    """

    kind: str
    population: Population
    cases: int = 200
    controls_per_case: int = 2

    def __post_init__(self) -> None:
        one_of("kind", self.kind, KINDS)
        if not isinstance(self.population, Population):
            raise RobustBayesError("population must be an rb.simulate.Population.")
        object.__setattr__(self, "cases", whole("cases", self.cases, 2, limits.ROWS))
        object.__setattr__(
            self, "controls_per_case", whole("controls_per_case", self.controls_per_case, 1, 1000)
        )
        limits.check(
            "rows", self.cases * (1 + self.controls_per_case), limits.ROWS, "Use fewer cases."
        )
        if self.kind == "cohort" and self.controls_per_case != Design.controls_per_case:
            warn("A cohort keeps all its non-cases, so controls_per_case has no effect on it.")

    @property
    def _cells(self) -> Cells:
        return cells_of(self.population, self.kind == "risk_set")

    def truth(self) -> dict[str, float]:
        """The true quantities, averaged over the population."""
        cells, ratio = self._cells, self.population.ratio
        reference, exposed = (float(cells.share @ risk) for risk in cells.risks)
        found = {
            "risk_reference": reference,
            "risk_exposed": exposed,
            "risk_difference": exposed - reference,
            "risk_ratio": exposed / reference,
        }
        if self.kind != "risk_set":
            fraction = 1 - reference / float(cells.share @ cells.risk)
            return found | {"odds_ratio": ratio, "attributable_fraction": fraction}
        among_cases = np.average(cells.exposed, weights=cells.share * cells.risk)
        return found | {
            "rate_ratio": ratio,
            "attributable_fraction": float(among_cases * (1 - 1 / ratio)),
        }

    def data(self, seed: Any = 0) -> pd.DataFrame:
        """The rows of one study, with a count `n` where the design has no sets."""
        return pd.DataFrame(self._columns(np.random.default_rng(seed)))

    def draw(self, seed: Any = 0) -> Study:
        """One study, whose exposure is ``"exposed"``."""
        return self._study(self._columns(np.random.default_rng(seed)))

    def _study(self, data: dict[str, Any]) -> Study:
        matched = self.kind in ("frequency_matched", "matched")
        formula = "case ~ exposed" + " + z" * (self.population.continuous or not matched)
        if self.kind == "risk_set":
            return RiskSet(formula, data, sets="set", time="time")
        if self.kind == "matched":
            return Matched(formula, data, sets="set")
        if self.kind == "cohort":
            return Cohort(formula, data, counts="n")
        return CaseControl(formula, data, counts="n", strata="stratum" if matched else None)

    def _options(self) -> dict[str, Any]:
        """The arguments of `bounds` that make it aim at `truth`."""
        if self.kind != "risk_set":
            return {}
        return {"over": {"z": np.unique(self._cells.z)}}

    def _stated(self, tau: Any, data: dict[str, Any], name: str) -> Any:
        """The `tau` for `bounds`. For risk sets, this adds the columns that it names to `data`."""
        cells, population = self._cells, dict.fromkeys(range(STRATA), 1)
        if self.kind in ("cohort", "matched"):
            return None if isinstance(tau, Around) else tau
        if not isinstance(tau, Around):
            overall = self.kind == "frequency_matched" and not isinstance(tau, ByStratum)
            return ByStratum(overall=tau, population=population) if overall and tau else tau
        if self.kind == "risk_set":
            for end, multiple in (("fewest", tau.high), ("most", tau.low)):
                data[f"{end} {name}"] = np.maximum(
                    data["at_risk"] / multiple, 1 + self.controls_per_case
                )
            return AtRisk(f"fewest {name}", f"most {name}")
        by_stratum = np.bincount(cells.stratum, cells.share * cells.risk) * STRATA
        truths = [self.population.risk] if self.kind == "cumulative" else by_stratum
        ranges = [(min(tau.low * t, 0.999), min(tau.high * t, 0.999)) for t in truths]
        return (
            ranges[0]
            if self.kind == "cumulative"
            else ByStratum(dict(enumerate(ranges)), population=population)
        )

    def _columns(self, random: np.random.Generator) -> dict[str, Any]:
        cells = self._cells
        ill, well = cells.share * cells.risk, cells.share * (1 - cells.risk)
        if self.kind in ("cohort", "risk_set"):
            people = round(self.cases / self.population.risk)
            cases, others = random.multinomial(people, _shares(np.r_[ill, well])).reshape(2, -1)
            return (
                self._counted(cases, others)
                if self.kind == "cohort"
                else self._nested(cases, others, random)
            )
        cases = random.multinomial(self.cases, _shares(ill))
        if self.kind == "cumulative":
            return self._counted(
                cases, random.multinomial(self.cases * self.controls_per_case, _shares(well))
            )
        wanted = np.bincount(cells.stratum, cases).astype(int) * self.controls_per_case
        controls = np.sum(
            [
                random.multinomial(n, _shares(well * (cells.stratum == k)))
                for k, n in enumerate(wanted)
            ],
            0,
        )
        if self.kind == "frequency_matched":
            return self._counted(cases, controls)
        members = []
        for counts in (cases, controls):
            mixed = random.permutation(np.repeat(np.arange(len(counts)), counts))
            members.append(
                mixed[np.argsort(cells.stratum[mixed], kind="stable")].reshape(self.cases, -1)
            )
        return self._in_sets(np.hstack(members))

    def _described(self, cell: Index) -> dict[str, Any]:
        cells = self._cells
        return {"exposed": cells.exposed[cell], "z": cells.z[cell], "stratum": cells.stratum[cell]}

    def _counted(self, cases: Index, others: Index) -> dict[str, Any]:
        side, cell = np.argwhere([others, cases]).T
        return {"case": side, "n": np.array([others, cases])[side, cell]} | self._described(cell)

    def _in_sets(self, members: Index) -> dict[str, Any]:
        """`members` are (sets, rows) cells, with the case first."""
        sets, place = np.indices(members.shape).reshape(2, -1)
        return {"set": sets + 1, "case": (place == 0).astype(int)} | self._described(
            members.ravel()
        )

    def _nested(self, cases: Index, others: Index, random: np.random.Generator) -> dict[str, Any]:
        """Line the cohort up, the cases first in the order of time: later ones are at risk."""
        cell = np.repeat(np.arange(len(cases)), cases)
        risk = self._cells.risk[cell]
        times = np.log1p(-random.random(len(cell)) * risk) / np.log1p(-risk)
        order, size, people = np.argsort(times), self.controls_per_case, len(cell) + others.sum()
        if not len(cell) or others.sum() < 2 * size:
            raise RobustBayesError("The simulated cohort has no case, or too few controls.")
        after = np.arange(1, len(cell) + 1)[:, None]
        picks = np.sort(random.integers(after, people, (len(cell), size)))
        while len(twice := np.argwhere(np.diff(picks) == 0)):
            picks[twice[:, 0], twice[:, 1]] = random.integers(after[twice[:, 0], 0], people)
            picks.sort()
        never = np.searchsorted(np.cumsum(others), picks - len(cell), side="right")
        controls = np.where(picks < len(cell), cell[order][np.minimum(picks, len(cell) - 1)], never)
        by_set = {"time": times[order], "at_risk": people + 1 - after[:, 0]}
        columns = self._in_sets(np.column_stack([cell[order], controls]))
        return columns | {name: np.repeat(values, size + 1) for name, values in by_set.items()}


def _shares(mass: Array) -> Array:
    return mass / mass.sum()
