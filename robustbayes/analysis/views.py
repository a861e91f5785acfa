"""The tables behind a result's plots, worked out when first asked for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from robustbayes.analysis import tables
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.errors import collecting
from robustbayes.priors.knowledge import Knowledge
from robustbayes.records.rows import COLUMNS
from robustbayes.records.views import Sensitivity
from robustbayes.scenarios.risks import Axis, Risks

TIMELINE_DRAWS = 2_000
OUTLINE_TIMES = 60
_RISKS = ("risk_reference", "risk_exposed", "risk_difference")

Timeline = Iterator[tuple[object, tables.Solved]]


@dataclass
class LiveViews:
    """The views of a result that still has its study."""

    fitted: FittedQuestion
    knowledge: Knowledge

    @cached_property
    def axis(self) -> Axis | None:
        return self.fitted.risks.axis(self.knowledge)

    @cached_property
    def sensitivity(self) -> Sensitivity | None:
        if self.axis is None:
            return None
        top = self.axis.top * (1 - 1e-3)
        low, high = self.axis.stated or (0, 1)
        grid = np.geomspace(low / 4 or min(1e-4, high / 100), min(4 * high, top), 40)
        if grid[-1] > 0.5:  # the log scale is too coarse where the curves bend
            grid = np.union1d(grid, np.linspace(max(0.3, grid[0]), grid[-1], 15))
        # From the top down, so that the curves are tabulated once.
        rows = [(tau, *row) for tau in grid[::-1] for row in self.fitted.rows(self.axis.point(tau))]
        table = pd.DataFrame(rows, columns=["tau", *COLUMNS]).sort_values("tau", kind="stable")
        return Sensitivity(
            self.axis.label, self.axis.stated, table.reset_index(drop=True), self.knowledge.plain
        )

    @cached_property
    def ignorance(self) -> pd.DataFrame | None:
        if self.axis is None or self.fitted.study.description.weighted_at is not None:
            return None  # the weighting estimator needs some knowledge of τ
        with collecting(quiet=True):
            nothing = self.fitted.study.knowledge(None, self.fitted.question)
        return pd.DataFrame(self.fitted.rows(nothing), columns=COLUMNS)

    @cached_property
    def over_time(self) -> pd.DataFrame | None:
        return self._table_over(self._timeline)

    @cached_property
    def outline(self) -> pd.DataFrame | None:
        return self._table_over(self._risks_alone)

    def _table_over(self, timeline: Callable[[Risks], Timeline]) -> pd.DataFrame | None:
        fitted, draws = self.fitted, self.fitted.coefficients.draws
        fewer = replace(draws, values=draws.values[:TIMELINE_DRAWS])
        estimated = None if fitted.coefficients.sampled else timeline(fitted.estimated_risks)
        rows = []
        for time, solved in timeline(fitted.study.risks(fitted.question, fewer)):
            estimates = tables.medians(solved if estimated is None else next(estimated)[1])
            limits = tables.set_limits(solved, fitted.level)
            rows += [(time, *row) for row in tables.rows(estimates, limits)]
        return pd.DataFrame(rows, columns=["time", *COLUMNS]) if rows else None

    def _risks_alone(self, risks: Risks) -> Timeline:
        wanted = {
            label: {name: measure for name, measure in group.items() if name in _RISKS}
            for label, group in risks.question.quantities.items()
        }
        for moment in risks.timeline(self.knowledge, OUTLINE_TIMES):
            yield moment.time, tables.solve(risks.posed(wanted, moment.so_far))

    def _timeline(self, risks: Risks) -> Timeline:
        """At each event time, the risks and cumulative rates so far, and then the latter's jump."""
        so_far, jumps = {}, {}
        for label, group in risks.question.quantities.items():
            so_far[label] = {
                name: measure
                for name, measure in group.items()
                if name.startswith(("risk_", "cumulative_rate_"))
            }
            jumps[label] = {
                name.replace("cumulative_rate", "jump"): measure
                for name, measure in group.items()
                if name.startswith("cumulative_rate_")
            }
        for moment in risks.timeline(self.knowledge):
            yield moment.time, tables.solve(risks.posed(so_far, moment.so_far))
            yield moment.time, tables.solve(risks.posed(jumps, moment.jump))
