"""Draw cohorts."""

import numpy as np

from robustbayes.designs.cohort.study import Cohort
from robustbayes.designs.protocol import Study
from robustbayes.designs.simulation import Columns, Simulation


class CohortSimulation(Simulation):
    def columns(self, random: np.random.Generator) -> Columns:
        return self.as_counts(*self.whole_cohort(random))

    def study(self, columns: Columns) -> Study:
        return Cohort(self.formula(), columns, counts="n")
