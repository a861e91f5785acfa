"""One question and one set of coefficient draws, ready for any knowledge of the unknown."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from robustbayes import limits
from robustbayes.analysis import tables
from robustbayes.analysis.results import Result
from robustbayes.arrays import Array
from robustbayes.curves.base import Axis, Curves, Question
from robustbayes.envelope.extremes import Extremes
from robustbayes.errors import RobustBayesError, collecting, note, probability, warn, whole
from robustbayes.fitting.draws import Draws
from robustbayes.priors.knowledge import Knowledge
from robustbayes.records.about import About, versions
from robustbayes.records.percentages import percent
from robustbayes.records.results import ResultRecord
from robustbayes.records.rows import COLUMNS, Key
from robustbayes.records.views import Sensitivity
from robustbayes.studies.base import Study
from robustbayes.studies.thin import interaction_lift, warn_of_thin_interaction

DEFAULT_SEED = 2002
TIMELINE_DRAWS = 2_000


def check_arguments(study: Any, level: Any, draws: Any, seed: Any) -> tuple[float, int, int]:
    """Check what the three verbs share; returns the level, the draws and the seed."""
    if not isinstance(study, Study):
        raise RobustBayesError(
            f"The first argument must be a study, such as rb.CaseControl(formula, data), not a "
            f"{type(study).__name__}."
        )
    count = whole("draws", draws, 10, limits.DRAWS)
    limits.check(
        "draws × terms", count * len(study._terms), limits.STORED_DRAWS, "Use fewer draws."
    )
    seed = DEFAULT_SEED if seed is None else whole("seed", seed, 0, 2**63)
    return probability("level", level), count, seed


@dataclass
class Session:
    """Coefficient draws for a question. Curves are kept, so another prior class needs no refit."""

    study: Study
    question: Question
    draws: Draws
    estimate: Array | None  # None for posterior draws, whose estimates are medians
    coefficients: pd.DataFrame
    fit: str
    level: float

    @cached_property
    def curves(self) -> Curves:
        return self.study._curves(self.question, self.draws)

    @cached_property
    def fitted(self) -> Curves:
        centre = self.draws.values.mean(axis=0) if self.estimate is None else self.estimate
        return self.study._curves(self.question, Draws(centre[None], None))

    @cached_property
    def _lift(self) -> float:
        if not self.curves.thin_cells_bias:
            return 0.0
        return interaction_lift(self.study, self.question, self.draws.values)

    def estimates(self, knowledge: Knowledge, solved: dict[Key, Extremes]) -> tables.Limits:
        if self.estimate is None:
            return tables.medians(solved)
        return tables.medians(tables.solve(self.fitted.problems(knowledge)))

    def rows(self, knowledge: Knowledge) -> list[tuple[Any, ...]]:
        solved = tables.solve(self.curves.problems(knowledge))
        return tables.rows(self.estimates(knowledge, solved), tables.set_limits(solved, self.level))

    def result(
        self,
        knowledge: Knowledge,
        notes: list[str],
        *,
        interval: str = "set",
        drawn: Knowledge | None = None,
    ) -> Result:
        """The envelope over a class; or, given the `drawn` values of a prior, the posterior."""
        self._check(knowledge, interval)
        problems = self.curves.problems(drawn or knowledge)
        solved = tables.solve(problems)
        ends = tables.set_limits(solved, self.level)
        if interval == "pointwise":
            if not any(problem.measures for problem in problems.values()):
                note("Nothing here depends on an unknown, so pointwise and set intervals are one.")
            ends |= tables.pointwise_limits(problems, self.level)
        at_estimate = {} if drawn else tables.solve(self.fitted.problems(knowledge))
        estimates = tables.medians(solved if self.estimate is None else at_estimate)
        if not ends:
            raise RobustBayesError("This design has no quantity for that question; leave out at=.")
        record = ResultRecord(
            self._about(knowledge, notes, interval, "posterior" if drawn else "bounds"),
            pd.DataFrame(tables.rows(estimates, ends), columns=COLUMNS),
            self.coefficients,
            solved,
            tables.set_limits(at_estimate, self.level),
            LiveViews(self, drawn or knowledge),
        )
        return Result(record)

    def _check(self, knowledge: Knowledge, interval: str) -> None:
        tail = (1 - self.level) / 2
        if interval == "pointwise" and not knowledge.plain:
            raise RobustBayesError(
                'A pointwise interval is defined for a plain range only. Use interval="set".'
            )
        if knowledge.loose_mass > tail - 1e-9:
            warn(
                f"This class leaves {percent(knowledge.loose_mass, 3)} of the prior free to sit at "
                f"0 or 1, which fills the interval's tail of {percent(tail)}, so a limit is nearly "
                "vacuous. That is correct for the class; if you can rule the extremes out, say so "
                "with support=."
            )
        warn_of_thin_interaction(self._lift)
        if len(self.draws) * tail < 2:
            warn(
                f"{len(self.draws):,} draws are too few for a {percent(self.level)} interval, "
                f"which will be too short. Use at least {20 / tail:,.0f}."
            )

    def _about(self, knowledge: Knowledge, notes: list[str], interval: str, method: str) -> About:
        study, question = self.study, self.question
        return About(
            method=method,
            design=study._kind,
            formula=study._formula.text,
            sample=study._sample(),
            contrasts=[asdict(contrast) for contrast in question.contrasts],
            at=question.at,
            averaging=question.averaging,
            period=question.period,
            time_unit=study._time_unit,
            condition=knowledge.condition(),
            details=knowledge.details(),
            sources=knowledge.sources,
            single=knowledge.single,
            fit=self.fit,
            interval=interval,
            level=self.level,
            draws=len(self.draws),
            seed=self.draws.seed or 0,
            computation="expanded" if self.curves.expanded else "direct",
            rows_used=study._rows_used,
            rows_dropped=len(study._table) - study._rows_used,
            missing=dict(study._missing),
            lacks=study._lacks(question),
            notes=list(dict.fromkeys(study._notes + notes)),
            fingerprint=study._fingerprint,
            versions=dict(versions("pymc", "arviz") if self.estimate is None else versions()),
        )


@dataclass
class LiveViews:
    """The tables behind a result's plots, worked out when first asked for."""

    session: Session
    knowledge: Knowledge

    @cached_property
    def axis(self) -> Axis | None:
        return self.session.curves.axis(self.knowledge)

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
        found = [
            (tau, *row) for tau in grid[::-1] for row in self.session.rows(self.axis.point(tau))
        ]
        table = pd.DataFrame(found, columns=["tau", *COLUMNS]).sort_values("tau", kind="stable")
        return Sensitivity(
            self.axis.label, self.axis.stated, table.reset_index(drop=True), self.knowledge.plain
        )

    @cached_property
    def ignorance(self) -> pd.DataFrame | None:
        if self.axis is None:
            return None
        session = self.session
        with collecting(quiet=True):
            nothing = session.study._knowledge(None, session.question)
        return pd.DataFrame(session.rows(nothing), columns=COLUMNS)

    @cached_property
    def over_time(self) -> pd.DataFrame | None:
        session, found = self.session, []
        fewer = replace(session.draws, values=session.draws.values[:TIMELINE_DRAWS])
        drawn = session.study._curves(session.question, fewer).timeline(self.knowledge)
        fitted = None if session.estimate is None else session.fitted.timeline(self.knowledge)
        for time, problems in drawn:
            solved = tables.solve(problems)
            estimates = tables.medians(tables.solve(next(fitted)[1]) if fitted else solved)
            ends = tables.set_limits(solved, session.level)
            found += [(time, *row) for row in tables.rows(estimates, ends)]
        return pd.DataFrame(found, columns=["time", *COLUMNS]) if found else None
