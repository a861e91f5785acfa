"""What a design provides so that its studies can be drawn from a population with known truths."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.data.table import TableLike
from robustbayes.designs.population import Cells, Population, cells_of
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError, finite
from robustbayes.priors.base import ordered
from robustbayes.priors.tau import Tau

Columns = dict[str, Array | Index]


@dataclass(frozen=True)
class Around:
    """A range from `low` to `high` times the true τ, stratum τ or sampling fraction.

    ``Around(1, 1)`` is exact knowledge, and ``Around(1, 3)`` has the truth at its lower end.

    Examples
    --------
    >>> design = rb.simulate.Design("cumulative", rb.simulate.Population(0.002, 2.5), cases=200)
    >>> half_to_double = rb.simulate.Around(0.5, 2)
    >>> found = rb.simulate.coverage(design, tau=half_to_double, replicates=10, workers=1)
    >>> float(found.table.set_index("quantity").loc["risk_reference", "coverage"])
    1.0
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        if finite("low", self.low) <= 0:
            raise RobustBayesError(
                "Around takes positive multiples of the truth, such as (0.5, 2)."
            )
        ordered(self.low, finite("high", self.high))

    def of(self, truth: float) -> tuple[float, float]:
        """The range around a true fraction."""
        return min(self.low * truth, 0.999), min(self.high * truth, 0.999)


@dataclass(frozen=True)
class Simulation(ABC):
    """One way to sample a population. It uses none of the engine."""

    population: Population
    cases: int
    controls_per_case: int

    @property
    def cells(self) -> Cells:
        return cells_of(self.population, hazards=False)

    @abstractmethod
    def columns(self, random: np.random.Generator) -> Columns:
        """The rows of one study."""

    @abstractmethod
    def study(self, columns: Columns) -> Study:
        """The study of those rows, whose exposure is ``"exposed"``."""

    def stated(self, tau: Tau | Around, columns: Columns, name: str) -> Tau:
        """The `tau` for `bounds`. Any column that it refers to is added, marked with `name`."""
        return None if isinstance(tau, Around) else tau

    def standard_population(self) -> TableLike | None:
        """The `over` that makes `bounds` aim at `truth`."""
        return None

    def truth(self) -> dict[str, float]:
        """The true quantities, averaged over the population."""
        cells = self.cells
        reference, exposed = (float(cells.share @ risk) for risk in cells.risks)
        return {
            "risk_reference": reference,
            "risk_exposed": exposed,
            "risk_difference": exposed - reference,
            "risk_ratio": exposed / reference,
            "odds_ratio": self.population.ratio,
            "attributable_fraction": 1 - reference / float(cells.share @ cells.risk),
        }

    def formula(self, *, matched: bool = False) -> str:
        """The right model. Matching takes care of a confounder with three levels."""
        adjusted = self.population.continuous or not matched
        return "case ~ exposed + z" if adjusted else "case ~ exposed"

    def whole_cohort(self, random: np.random.Generator) -> tuple[Index, Index]:
        """Cases and non-cases by cell, in a cohort with the expected number of cases."""
        people = round(self.cases / self.population.risk)
        cases, others = draw(random, people, np.r_[self.cells.ill, self.cells.well]).reshape(2, -1)
        return cases, others

    def matched_on_strata(self, random: np.random.Generator) -> tuple[Index, Index]:
        """Cases and controls by cell, with the controls drawn in the cases' strata."""
        cells = self.cells
        cases = draw(random, self.cases, cells.ill)
        wanted = np.bincount(cells.stratum, cases).astype(int) * self.controls_per_case
        controls = [
            draw(random, n, cells.well * (cells.stratum == k)) for k, n in enumerate(wanted)
        ]
        return cases, np.sum(controls, axis=0)

    def as_counts(self, cases: Index, others: Index) -> Columns:
        """A row with a count `n` for each cell and outcome that occurs."""
        side, cell = np.argwhere([others, cases]).T
        return {"case": side, "n": np.array([others, cases])[side, cell]} | self._covariates(cell)

    def as_sets(self, members: Index) -> Columns:
        """A row for each person. `members` are (sets, rows) cells, with the case first."""
        sets, place = np.indices(members.shape).reshape(2, -1)
        return {"set": sets + 1, "case": (place == 0).astype(int)} | self._covariates(
            members.ravel()
        )

    def _covariates(self, cell: Index) -> Columns:
        cells = self.cells
        return {"exposed": cells.exposed[cell], "z": cells.z[cell], "stratum": cells.stratum[cell]}


def draw(random: np.random.Generator, people: int, mass: Array) -> Index:
    """How many of some people fall in each cell."""
    return random.multinomial(people, mass / mass.sum())
