"""Draw a cohort with constant rates over one unit of time, and sample its risk sets."""

import numpy as np

from robustbayes.arrays import Index
from robustbayes.data.table import TableLike
from robustbayes.designs.population import Cells, cells_of
from robustbayes.designs.protocol import Study
from robustbayes.designs.risk_set.study import RiskSet
from robustbayes.designs.simulation import Around, Columns, Simulation
from robustbayes.errors import RobustBayesError
from robustbayes.priors.risk_sets import AtRisk
from robustbayes.priors.tau import Tau


class RiskSetSimulation(Simulation):
    @property
    def cells(self) -> Cells:
        return cells_of(self.population, hazards=True)

    def columns(self, random: np.random.Generator) -> Columns:
        """Line the cohort up, the cases first in the order of time: later ones are at risk."""
        cases, others = self.whole_cohort(random)
        cells = np.repeat(np.arange(len(cases)), cases)
        if not len(cells) or others.sum() < 2 * self.controls_per_case:
            raise RobustBayesError("The simulated cohort has no case, or too few controls.")
        risk = self.cells.risk[cells]
        times = np.log1p(-random.random(len(cells)) * risk) / np.log1p(-risk)
        order, people = np.argsort(times), len(cells) + int(others.sum())
        places = self._places_of_controls(random, len(cells), people)
        later_cases = cells[order][np.minimum(places, len(cells) - 1)]
        never_cases = np.searchsorted(np.cumsum(others), places - len(cells), side="right")
        controls = np.where(places < len(cells), later_cases, never_cases)
        size = 1 + self.controls_per_case
        return self.as_sets(np.column_stack([cells[order], controls])) | {
            "time": np.repeat(times[order], size),
            "at_risk": np.repeat(people - np.arange(len(cells)), size),
        }

    def study(self, columns: Columns) -> Study:
        return RiskSet(self.formula(), columns, sets="set", time="time")

    def stated(self, tau: Tau | Around, columns: Columns, name: str) -> Tau:
        if not isinstance(tau, Around):
            return tau
        for end, multiple in (("fewest", tau.high), ("most", tau.low)):
            at_risk = columns["at_risk"] / multiple
            columns[f"{end} {name}"] = np.maximum(at_risk, 1 + self.controls_per_case)
        return AtRisk(f"fewest {name}", f"most {name}")

    def standard_population(self) -> TableLike:
        return {"z": np.unique(self.cells.z)}

    def truth(self) -> dict[str, float]:
        found = {name: value for name, value in super().truth().items() if name.startswith("risk")}
        exposed_cases = np.average(self.cells.exposed, weights=self.cells.ill)
        ratio = self.population.ratio
        return found | {
            "rate_ratio": ratio,
            "attributable_fraction": float(exposed_cases * (1 - 1 / ratio)),
        }

    def _places_of_controls(self, random: np.random.Generator, cases: int, people: int) -> Index:
        """For each case, distinct places further down the line."""
        after = np.arange(1, cases + 1)[:, None]
        places = np.sort(random.integers(after, people, (cases, self.controls_per_case)))
        while len(twice := np.argwhere(np.diff(places) == 0)):
            places[twice[:, 0], twice[:, 1]] = random.integers(after[twice[:, 0], 0], people)
            places.sort()
        return places
