"""The results of the three verbs."""

from abc import abstractmethod
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robustbayes.arrays import Array
from robustbayes.data.output import PathLike, check_report, check_saved, write
from robustbayes.envelope.derived import derive_extremes
from robustbayes.envelope.extremes import Extremes
from robustbayes.errors import RobustBayesError, finite
from robustbayes.results.about import About
from robustbayes.results.rows import Row, locate
from robustbayes.results.shown import Shown
from robustbayes.results.views import Views

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from robustbayes.display.page import Page

Key = tuple[str, str]  # contrast, quantity


class Reported(Shown):
    """A result that can be put in words, plotted, reported and saved."""

    @property
    @abstractmethod
    def _main(self) -> "Result":
        """The result that speaks for this one."""

    @property
    def _parts(self) -> list["Result"]:
        """The results to show side by side."""
        return [self._main]

    def _page(self) -> "Page":
        from robustbayes.display.pages import page_of

        return page_of(self)

    def __getitem__(self, key: Any) -> Row:
        about = self._main.about
        return Row(**locate(self._main.table, key, about.contrasts, about.lacks))

    @property
    def coefficients(self) -> pd.DataFrame:
        """`estimate` and `se` by term, on the log odds or log rate scale of the sample."""
        return self._main._coefficients.copy()

    def probability(self, quantity: str, level: Any = None, *, above: float) -> tuple[float, float]:
        """The lower and upper probability, over the prior class, that a quantity exceeds `above`.

        `level` names the exposed level where there are several.
        """
        threshold = finite("above", above)
        least, greatest = self._main._draws_of(self[quantity, level])
        return float(np.mean(least > threshold)), float(np.mean(greatest > threshold))

    def sentence(self, exposure: str | None = None) -> str:
        """The finding in words fit for a paper; `exposure` is what to call the exposure."""
        from robustbayes.display.sentences import sentences

        return " ".join(sentences(self._main, exposure))

    def over_time(self) -> pd.DataFrame:
        """A risk-set study's table at each event time, with the jump of the cumulative rate there.

        It uses up to 2,000 of the draws and up to 1,000 of the times. Its intervals are set
        intervals, each for its own time.
        """
        found = self._main._views.over_time
        if found is None:
            raise RobustBayesError(
                f"A {self._main.about.design} has no event times; see rb.RiskSet."
            )
        return found.copy()

    def plot(
        self,
        kind: str | None = None,
        *,
        quantity: str | None = None,
        level: Any = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the result on matplotlib axes, and return them.

        Parameters
        ----------
        kind : {"tau", "distribution", "forest", "time", "checks", "levels"}, optional
            The quantity against the unknown; its lower and upper distribution functions; the
            intervals under each assumption; risk over time; the classical checks; every
            level of the exposure, which is the default where there are several.
        quantity : str, optional
            By default the risk difference, or the nearest that the design gives.
        level : optional
            The exposed level, where there are several; by default the first. The "checks" plot
            shows every check, unless `quantity` or `level` picks some.
        ax : Axes, optional
        """
        from robustbayes.display.plots import plot

        return plot(self, kind, quantity, level, ax)

    def report(self, path: PathLike) -> Path:
        """Write one self-contained HTML file with the tables, plots, methods and checks."""
        from robustbayes.display.report import report

        check_report(path)
        return write(path, report(self))

    def save(self, path: PathLike) -> Path:
        """Write one netCDF file that `rb.load` opens."""
        from robustbayes.results.storage import encode

        check_saved(path)
        return write(path, encode(self))


@dataclass(frozen=True, repr=False, eq=False)
class Result(Reported):
    """The result of `rb.bounds`. Index it by quantity, or by (quantity, level), for a `Row`."""

    about: About
    _table: pd.DataFrame
    _coefficients: pd.DataFrame
    _extremes: dict[Key, Extremes]
    _floor: dict[Key, tuple[float, float]]  # the interval that infinite data would leave
    _views: Views

    @property
    def _main(self) -> "Result":
        return self

    @property
    def table(self) -> pd.DataFrame:
        return self._table.copy()

    def _draws_of(self, row: Row) -> Extremes:
        own = {name: found for (c, name), found in self._extremes.items() if c == row.contrast}
        return own.get(row.quantity) or derive_extremes(row.quantity, own)

    def _record(self) -> dict[str, Any]:
        return {
            "sentence": self.sentence(),
            "coefficients": self._coefficients.reset_index(),
            "about": asdict(self.about),
        }


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Result):
    """The result of `rb.posterior`.

    Attributes
    ----------
    idata
        ArviZ's own object, with `tau`, `coefficients` and each quantity in its posterior group.
    model
        The PyMC model; None in a result read from a file.
    """

    idata: Any
    model: Any
    _coefficient_draws: Array
    _priors: pd.DataFrame
    _diagnostics: dict[str, Any] = field(default_factory=dict)

    @property
    def priors(self) -> pd.DataFrame:
        """Each coefficient's normal prior, and the 95% range that it gives the term's ratio."""
        return self._priors.copy()

    @property
    def diagnostics(self) -> dict[str, Any]:
        """`method`, `r_hat`, `ess_bulk`, `ess_tail`, `divergences`, `pareto_k` and `ok`."""
        return dict(self._diagnostics)

    def _record(self) -> dict[str, Any]:
        more = {"priors": self._priors.reset_index(), "diagnostics": self._diagnostics}
        return super()._record() | more


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Reported):
    """The result of `rb.compare`. Indexing, `probability` and `sentence` speak for the bounds.

    Attributes
    ----------
    bounds, posterior
        The two results, on the same coefficient draws.
    """

    bounds: Result
    posterior: Posterior
    _checks: pd.DataFrame
    _not_applied: dict[str, str]
    _costs: dict[str, float]

    @property
    def _main(self) -> Result:
        return self.bounds

    @property
    def _parts(self) -> list[Result]:
        # With nothing unknown, as in a cohort, the two are one.
        same = self.bounds._table.equals(self.posterior._table)
        return [self.posterior] if same else [self.bounds, self.posterior]

    @property
    def table(self) -> pd.DataFrame:
        both = [
            part.table.assign(method=part.about.method) for part in (self.bounds, self.posterior)
        ]
        return pd.concat(both, ignore_index=True)

    @property
    def checks(self) -> pd.DataFrame:
        """A row for each classical estimate: its figures, `agrees`, and a likely `cause` if not."""
        return self._checks.copy()

    @property
    def agrees(self) -> bool | None:
        """Whether every check agrees; None if no estimator applied."""
        return bool(self._checks["agrees"].all()) if len(self._checks) else None

    @property
    def not_applied(self) -> dict[str, str]:
        """The estimators that did not apply, and why."""
        return dict(self._not_applied)

    @property
    def costs(self) -> dict[str, float]:
        """What the checks' assumptions leave out of the attributable fraction.

        ``"rare_disease"`` is the fraction at the stated τ minus its limit at τ = 0; with strata,
        ``"population_weights"`` is what weighting by the population changes in that limit.
        """
        return dict(self._costs)

    def _record(self) -> dict[str, Any]:
        return {
            "sentence": self.sentence(),
            "agrees": self.agrees,
            "checks": self._checks,
            "not_applied": self._not_applied,
            "costs": self._costs,
            "bounds": self.bounds._record(),
            "posterior": self.posterior._record(),
        }
