"""What is known of the one factor by which all of some stated rates may be wrong."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from robustbayes.arrays import Array
from robustbayes.errors import RobustBayesError, finite
from robustbayes.priors.base import OnePrior, Pair, PriorClass, between, is_pair, ordered, pair
from robustbayes.priors.single import Distribution, draws_of

GivenScale: TypeAlias = float | Pair | PriorClass | Distribution
_ADVICE = "Write a range such as (0.8, 1.25), or a prior such as scipy.stats.lognorm(0.1)."


@dataclass(frozen=True)
class RateScale:
    """A range, the log-uniform prior on it, or a prior with this `quantile` and central 95%."""

    low: float
    high: float
    quantile: Callable[[Array], Array] | None = None
    log_uniform: bool = False

    @classmethod
    def of(cls, given: object) -> "RateScale":
        if (quantile := _quantile_function(given)) is not None:
            try:
                least, low, high = map(float, quantile(np.array([1e-6, 0.025, 0.975])))
            except (TypeError, ValueError):
                least = low = high = np.nan
            if not 0 <= least <= high < np.inf:
                raise RobustBayesError(
                    f"A prior for scale must be one distribution of positive numbers. {_ADVICE}"
                )
            return cls(low, high, quantile)
        if isinstance(given, PriorClass):
            raise RobustBayesError(f"scale cannot be {given!r}. {_ADVICE}")
        ends = pair(given, "scale") if is_pair(given) else (given, given)
        low, high = (finite("scale", end) for end in ends)
        ordered(low, high, "scale")
        if low < 0:
            raise RobustBayesError(f"scale multiplies rates, so it cannot be {low:g}. {_ADVICE}")
        return cls(low, high)

    @property
    def plain(self) -> bool:
        return self.quantile is None and not self.log_uniform

    @property
    def single(self) -> bool:
        return not self.plain or self.low == self.high

    def intervals(self, uniforms: Array) -> tuple[Array, Array]:
        """The interval that each probability picks; just one where they are all the same."""
        low, high = np.array([self.low]), np.array([self.high])
        if self.plain:
            return low, high
        if self.quantile is None:
            points = between(low, high, uniforms)
        else:
            points = np.asarray(self.quantile(uniforms), dtype=float)
        return points, points

    def member(self) -> "RateScale":
        return self if self.single else replace(self, log_uniform=True)

    def widened(self) -> "RateScale":
        return RateScale(self.low, self.high)

    def statement(self) -> str:
        """What follows 'the rates are'."""
        if self.low == self.high:
            return "as stated" if self.low == 1 else f"{self.low:.4g} times those stated"
        words = f"{self.low:.3g} to {self.high:.3g} times those stated"
        if self.log_uniform:
            return f"{words} (with a {'log-' * (self.low > 0)}uniform prior on that range)"
        return words if self.plain else f"{words} (the central 95% of the stated prior)"


def _quantile_function(given: object) -> Callable[[Array], Array] | None:
    if isinstance(given, OnePrior):
        return given.quantile
    if hasattr(given, "owner"):
        return partial(np.quantile, draws_of(given))
    return getattr(given, "ppf", None)
