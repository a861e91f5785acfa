"""Draw a study of each design from a population."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from robustbayes import limits
from robustbayes.designs.cohort.simulation import CohortSimulation
from robustbayes.designs.cumulative.simulation import (
    CumulativeSimulation,
    FrequencyMatchedSimulation,
)
from robustbayes.designs.matched.simulation import MatchedSimulation
from robustbayes.designs.population import Population
from robustbayes.designs.protocol import Study
from robustbayes.designs.risk_set.simulation import RiskSetSimulation
from robustbayes.designs.simulation import Simulation
from robustbayes.errors import RobustBayesError, one_of, warn, whole

Kind = Literal["cohort", "cumulative", "frequency_matched", "matched", "risk_set"]
Seed = int | Sequence[int] | np.random.Generator | None
KINDS: dict[Kind, type[Simulation]] = {
    "cohort": CohortSimulation,
    "cumulative": CumulativeSimulation,
    "frequency_matched": FrequencyMatchedSimulation,
    "matched": MatchedSimulation,
    "risk_set": RiskSetSimulation,
}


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

    Examples
    --------
    >>> population = rb.simulate.Population(risk=0.002, ratio=2.5, exposed=0.2)
    >>> design = rb.simulate.Design("cumulative", population, cases=200, controls_per_case=1)
    >>> design.draw(seed=1)
    <cumulative case-control study: case ~ exposed + z, 200 cases (case = 1) and 200 controls>
    """

    kind: Kind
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
    def simulation(self) -> Simulation:
        """The design's own way of drawing a study."""
        return KINDS[self.kind](self.population, self.cases, self.controls_per_case)

    def truth(self) -> dict[str, float]:
        """The true quantities, averaged over the population."""
        return self.simulation.truth()

    def data(self, seed: Seed = 0) -> pd.DataFrame:
        """The rows of one study, with a count `n` where the design has no sets."""
        return pd.DataFrame(self.simulation.columns(np.random.default_rng(seed)))

    def draw(self, seed: Seed = 0) -> Study:
        """One study, whose exposure is ``"exposed"``."""
        return self.simulation.study(self.simulation.columns(np.random.default_rng(seed)))
