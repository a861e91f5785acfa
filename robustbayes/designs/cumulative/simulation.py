"""Draw cumulative studies, with or without frequency matching."""

import numpy as np

from robustbayes.designs.cumulative.study import CaseControl
from robustbayes.designs.population import STRATA
from robustbayes.designs.protocol import Study
from robustbayes.designs.simulation import Around, Columns, Simulation, draw
from robustbayes.priors.strata import ByStratum
from robustbayes.priors.tau import Tau


class CumulativeSimulation(Simulation):
    def columns(self, random: np.random.Generator) -> Columns:
        cases = draw(random, self.cases, self.cells.ill)
        controls = draw(random, self.cases * self.controls_per_case, self.cells.well)
        return self.as_counts(cases, controls)

    def study(self, columns: Columns) -> Study:
        return CaseControl(self.formula(), columns, counts="n")

    def stated(self, tau: Tau | Around, columns: Columns, name: str) -> Tau:
        return tau.of(self.population.risk) if isinstance(tau, Around) else tau


class FrequencyMatchedSimulation(Simulation):
    def columns(self, random: np.random.Generator) -> Columns:
        return self.as_counts(*self.matched_on_strata(random))

    def study(self, columns: Columns) -> Study:
        return CaseControl(self.formula(matched=True), columns, counts="n", strata="stratum")

    def stated(self, tau: Tau | Around, columns: Columns, name: str) -> Tau:
        equal_sizes = dict.fromkeys(range(STRATA), 1.0)
        if isinstance(tau, Around):
            truths = np.bincount(self.cells.stratum, self.cells.ill) * STRATA
            return ByStratum(dict(enumerate(map(tau.of, truths))), population=equal_sizes)
        if tau is None or isinstance(tau, ByStratum):
            return tau
        return ByStratum(overall=tau, population=equal_sizes)
