"""Draw sets that are matched on the confounder's thirds."""

import numpy as np

from robustbayes.designs.matched.study import Matched
from robustbayes.designs.protocol import Study
from robustbayes.designs.simulation import Columns, Simulation


class MatchedSimulation(Simulation):
    def columns(self, random: np.random.Generator) -> Columns:
        members = []
        for counts in self.matched_on_strata(random):
            shuffled = random.permutation(np.repeat(np.arange(len(counts)), counts))
            by_stratum = shuffled[np.argsort(self.cells.stratum[shuffled], kind="stable")]
            members.append(by_stratum.reshape(self.cases, -1))
        return self.as_sets(np.hstack(members))

    def study(self, columns: Columns) -> Study:
        return Matched(self.formula(matched=True), columns, sets="set")
