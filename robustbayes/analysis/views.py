"""The tables behind a result's plots, worked out when first asked for."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np
import pandas as pd

from robustbayes.analysis import tables
from robustbayes.analysis.bias_views import bias_views, widths
from robustbayes.analysis.biased import BiasedQuestion
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.analysis.null_factors import null_factors
from robustbayes.errors import RobustBayesError, collecting
from robustbayes.priors.by_table import in_tables
from robustbayes.priors.knowledge import Knowledge
from robustbayes.records.rows import COLUMNS
from robustbayes.records.views import BiasViews, Sensitivity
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
    drawn: bool = False  # whether the knowledge is a posterior's draws

    @cached_property
    def axis(self) -> Axis | None:
        return self.fitted.axis(self.knowledge)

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
            nothing = self.fitted.knowledge(None)
        return pd.DataFrame(self.fitted.rows(nothing), columns=COLUMNS)

    @cached_property
    def null_factors(self) -> pd.DataFrame | str:
        try:
            return null_factors(self.fitted, self.knowledge)
        except RobustBayesError as refusal:
            return str(refusal)

    @cached_property
    def biases(self) -> BiasViews | None:
        if not isinstance(self.fitted, BiasedQuestion):
            return None
        with collecting(quiet=True):
            return bias_views(self.fitted, self.knowledge)

    @cached_property
    def widths(self) -> pd.DataFrame | None:
        if not isinstance(self.fitted, BiasedQuestion) or self.drawn:
            return None
        with collecting(quiet=True):
            return widths(self.fitted, self.knowledge)

    @cached_property
    def over_time(self) -> pd.DataFrame | None:
        return self._table_over(self._timeline)

    @cached_property
    def outline(self) -> pd.DataFrame | None:
        return self._table_over(self._risks_alone)

    def _table_over(self, timeline: Callable[[Risks, Knowledge], Timeline]) -> pd.DataFrame | None:
        fitted, known = self.fitted, in_tables(self.knowledge)
        most = -(-TIMELINE_DRAWS // len(known))

        def with_fewer_draws(own: FittedQuestion) -> Risks:
            draws = own.coefficients.draws
            return own.study.risks(own.question, replace(draws, values=draws.values[:most]))

        drawn = map(timeline, map(with_fewer_draws, fitted.tables), known)
        at_estimate = map(timeline, (own.estimated_risks for own in fitted.tables), known)
        estimated = _together(at_estimate, fitted.pool_estimates)
        rows = []
        for time, solved in _together(drawn, fitted.pool):
            estimates = tables.medians(
                solved if fitted.coefficients.sampled else next(estimated)[1]
            )
            limits = tables.set_limits(solved, fitted.level)
            rows += [(time, *row) for row in tables.rows(estimates, limits)]
        return pd.DataFrame(rows, columns=["time", *COLUMNS]) if rows else None

    def _risks_alone(self, risks: Risks, knowledge: Knowledge) -> Timeline:
        wanted = {
            label: {name: measure for name, measure in group.items() if name in _RISKS}
            for label, group in risks.question.quantities.items()
        }
        for moment in risks.timeline(knowledge, OUTLINE_TIMES):
            yield moment.time, tables.solve(risks.posed(wanted, moment.so_far))

    def _timeline(self, risks: Risks, knowledge: Knowledge) -> Timeline:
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
        for moment in risks.timeline(knowledge):
            yield moment.time, tables.solve(risks.posed(so_far, moment.so_far))
            yield moment.time, tables.solve(risks.posed(jumps, moment.jump))


def _together(
    by_table: Iterable[Timeline], pool: Callable[[list[tables.Solved]], tables.Solved]
) -> Timeline:
    """One timeline from those of a study's tables."""
    for moments in zip_longest(*by_table, fillvalue=(None, {})):
        if len({time for time, _ in moments}) > 1:
            raise RobustBayesError(
                "The event times differ between the imputed tables, so there is no one curve over "
                "time. Give each set the same time in all."
            )
        yield moments[0][0], pool([solved for _, solved in moments])
