"""Classes of priors for a fraction: ranges, ignorance, quantiles and contamination."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from robustbayes.arrays import Array
from robustbayes.errors import RobustBayesError, finite, probability, quote, warn
from robustbayes.priors.base import (
    CASES,
    Interval,
    OnePrior,
    Pair,
    Piecewise,
    PriorClass,
    entries,
    fraction,
    is_pair,
    ordered,
    pair,
    support_around,
)
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.single import Distribution, Prior
from robustbayes.priors.spill import Spill
from robustbayes.records.percentages import percent, percent_range

# What `as_class` takes.
OneFraction: TypeAlias = float | Pair | PriorClass | Distribution | None

IDLE_SUPPORT = (
    "support= has no effect, as the range holds all the probability. To let some lie outside it, "
    "add mass=, such as mass=0.99."
)


@dataclass(frozen=True, repr=False)
class Range(Interval):
    """Every prior that puts `mass` between `low` and `high` (King and Zeng, 2002).

    Parameters
    ----------
    low, high : float
        Fractions strictly between 0 and 1.
    mass : float
        Below 1, the rest is uniform on the part of `support` outside the range.
    support : (float, float), optional
        Needed when `mass` is below 1. It may reach 0 and 1.
    source : str, optional
        Where the range comes from; reports repeat it.

    Examples
    --------
    >>> print(rb.Range(0.001, 0.005, source="the regional registry"))
    0.1% to 0.5% of the population are cases. Source: the regional registry
    """

    mass: float = 1.0
    support: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", fraction(self.low))
        object.__setattr__(self, "high", fraction(self.high))
        ordered(self.low, self.high)
        if self.support is not None:
            object.__setattr__(self, "support", support_around(self.support, self.low, self.high))
        if finite("mass", self.mass) != 1:
            object.__setattr__(self, "mass", probability("mass", self.mass, 0.99))
            if self.support in (None, (self.low, self.high)):
                raise RobustBayesError(
                    f"With mass={self.mass:g}, say where the other {percent(1 - self.mass)} may "
                    "lie, with a support wider than the range, such as "
                    f"support=(0, {min(2 * self.high, 1):g})."
                )
        elif self.support not in (None, (self.low, self.high)):
            warn(IDLE_SUPPORT)

    @property
    def plain(self) -> bool:
        return self.mass == 1

    @property
    def single(self) -> bool:
        return self.plain and self.low == self.high

    @property
    def central(self) -> tuple[float, float]:
        return (self.low, self.high) if self.mass >= 0.95 else self._equal_tailed()

    @property
    def spill(self) -> Spill:
        """The arithmetic of a mass below 1."""
        start, stop = self.support or (self.low, self.high)
        return Spill(self.low, self.high, start, stop, self.mass)

    def intervals(self, uniforms: Array) -> tuple[Array, Array]:
        return super().intervals(uniforms) if self.plain else self.spill.intervals(uniforms)

    def statement(self, subject: str) -> str:
        if self.plain or self.support is None:
            return super().statement(subject)
        return (
            f"{super().statement(subject)} (with probability {percent(self.mass)}, and otherwise "
            f"uniformly distributed over the rest of {percent_range(*self.support)})"
        )

    def member(self) -> PriorClass:
        return super().member() if self.plain else _Spilling(self, source=self.source)

    def __repr__(self) -> str:
        mass = "" if self.plain else f"mass={self.mass!r}"
        support = "" if self.support is None else f"support={self.support!r}"
        return self._code("Range", repr(self.low), repr(self.high), mass, support)


@dataclass(frozen=True, repr=False)
class _Spilling(OnePrior):
    """The member of a range with mass below 1 that is log-uniform inside the range."""

    of: Range

    def quantile(self, probabilities: Array) -> Array:
        return self.of.spill.quantile(probabilities)

    def statement(self, subject: str) -> str:
        return f"{self.of.statement(subject)}, with a log-uniform prior inside the range"


@dataclass(frozen=True, repr=False)
class Unknown(PriorClass):
    """Nothing is known: every prior on (0, 1) (Manski's ignorance).

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> row = rb.bounds(study, "alc80", tau=rb.Unknown())["risk_ratio"]
    >>> round(row.estimate_low, 2), round(row.estimate_high, 2)
    (1.0, 5.31)
    """

    @property
    def single(self) -> bool:
        return False

    @property
    def loose_ends(self) -> tuple[float, float]:
        return 0.0, 0.0

    def intervals(self, uniforms: Array) -> tuple[Array, Array]:
        return np.zeros(uniforms.shape), np.ones(uniforms.shape)

    def statement(self, subject: str) -> str:
        return f"any share {subject}"

    def condition(self, subject: str = CASES) -> str:
        return f"whatever share {subject}"

    def member(self) -> PriorClass:
        raise RobustBayesError(
            "A posterior needs a prior for tau, and no prior stands for Unknown(): a flat prior is "
            "not ignorance, it says that the fraction is probably above 10%. Use rb.bounds for "
            "ignorance, or say what you know, as in tau=(0.001, 0.005); with matching strata use "
            "rb.ByStratum or rb.Incidence, for risk sets rb.AtRisk, and for matched sets "
            "rb.BaselineRisk or rb.Incidence."
        )

    def __repr__(self) -> str:
        return self._code("Unknown")


@dataclass(frozen=True, repr=False)
class Quantiles(PriorClass):
    """Every prior with the given quantiles.

    Parameters
    ----------
    quantiles : mapping
        Probability to value, as in ``{0.05: 0.001, 0.5: 0.002, 0.95: 0.005}``.
    support : (float, float)
        The least and greatest possible values.
    source : str, optional
        Where the quantiles come from; reports repeat it.

    Examples
    --------
    >>> print(rb.Quantiles({0.05: 0.001, 0.95: 0.005}, support=(0.0005, 0.01)))
    0.05% to 1% of the population are cases (under 0.1% with probability 5%, under 0.5% with
    probability 95%).
    """

    quantiles: Mapping[float, float]
    support: tuple[float, float] = (0.0, 1.0)

    def __post_init__(self) -> None:
        given = entries(self.quantiles, "Quantiles")
        if not given:
            raise RobustBayesError(
                "Quantiles maps probabilities to values of tau, as in {0.05: 0.001, 0.95: 0.005}."
            )
        pairs = [
            (probability("A quantile's probability", share), fraction(value))
            for share, value in given
        ]
        object.__setattr__(self, "quantiles", dict(sorted(pairs)))
        values = list(self.quantiles.values())
        if values != sorted(values):
            raise RobustBayesError(
                f"The quantiles {quote(self.quantiles)} fall as the probability rises. Each key "
                "is the probability that tau lies below its value."
            )
        object.__setattr__(self, "support", support_around(self.support, values[0], values[-1]))

    @property
    def plain(self) -> bool:
        return False

    @property
    def single(self) -> bool:
        return False

    def _edges(self) -> tuple[float, ...]:
        return (self.support[0], *self.quantiles.values(), self.support[1])

    def intervals(self, uniforms: Array) -> tuple[Array, Array]:
        gap, edges = np.searchsorted(list(self.quantiles), uniforms), np.array(self._edges())
        return edges[gap], edges[gap + 1]

    def picked(self, uniforms: Array) -> tuple[Array, Array]:
        step = 1 / len(uniforms)
        return self.intervals(uniforms - step)[0], self.intervals(uniforms + step)[1]

    def statement(self, subject: str) -> str:
        below = ", ".join(
            f"under {percent(value)} with probability {percent(share)}"
            for share, value in self.quantiles.items()
        )
        return f"{percent_range(*self.support)} {subject} ({below})"

    def member(self) -> PriorClass:
        return Piecewise((0, *self.quantiles, 1), self._edges(), source=self.source)

    def __repr__(self) -> str:
        return self._code("Quantiles", repr(self.quantiles), f"support={self.support!r}")


@dataclass(frozen=True, repr=False)
class Contaminated(PriorClass):
    """A base prior, of which a share `epsilon` may be replaced by any prior on the support.

    Parameters
    ----------
    prior : Prior
        The base prior.
    epsilon : float
        The probability that the base prior is wrong.
    support : (float, float)
        Where τ may lie in that case.
    source : str, optional
        Where the class comes from; reports repeat it.

    Examples
    --------
    >>> print(rb.Contaminated(rb.Prior.beta(6, 2400), 0.1, support=(0.0005, 0.01)))
    0.0916% to 0.484% of the population are cases (the central 95% of a Beta(6, 2400) prior), or
    with probability 10% anything from 0.05% to 1%.
    """

    prior: PriorClass
    epsilon: float
    support: tuple[float, float] = (0.0, 1.0)

    def __post_init__(self) -> None:
        object.__setattr__(self, "prior", as_class(self.prior))
        if not self.prior.single:
            raise RobustBayesError(
                "Contaminated needs one base prior, such as rb.Prior.between(0.001, 0.005)."
            )
        if finite("epsilon", self.epsilon) not in (0, 1):
            probability("epsilon", self.epsilon, 0.1)
        middle = float(self.prior.intervals(np.array([0.5]))[0][0])
        object.__setattr__(self, "support", support_around(self.support, middle, middle))

    @property
    def sources(self) -> list[str]:
        return super().sources + self.prior.sources

    @property
    def plain(self) -> bool:
        return False

    @property
    def single(self) -> bool:
        return False

    def intervals(self, uniforms: Array) -> tuple[Array, Array]:
        kept = 1 - self.epsilon
        point = self.prior.intervals(np.minimum(uniforms / max(kept, 1e-12), 1 - 1e-12))[0]
        free = uniforms >= kept
        return np.where(free, self.support[0], point), np.where(free, self.support[1], point)

    def picked(self, uniforms: Array) -> tuple[Array, Array]:
        beside = (uniforms + 1 / len(uniforms) >= 1 - self.epsilon) & (self.epsilon > 0)
        return self.intervals(np.where(beside, 1, uniforms))

    def statement(self, subject: str) -> str:
        return (
            f"{self.prior.statement(subject)}, or with probability {percent(self.epsilon)} "
            f"anything from {percent_range(*self.support)}"
        )

    def member(self) -> PriorClass:
        base = copy(self.prior)
        object.__setattr__(base, "source", "; ".join(self.sources) or None)
        return base

    def __repr__(self) -> str:
        arguments = repr(self.prior), repr(self.epsilon), f"support={self.support!r}"
        return self._code("Contaminated", *arguments)


def as_class(tau: object) -> PriorClass:
    """The prior class that a number, a pair or a distribution stands for."""
    if isinstance(tau, PriorClass):
        return tau
    if tau is None:
        return Unknown()
    if is_pair(tau):
        low, high = pair(tau, "A range for tau")
        return Range(fraction(low), fraction(high))
    if hasattr(tau, "ppf") or hasattr(tau, "owner"):
        return Prior(tau)
    if isinstance(tau, Mapping | pd.Series):
        raise RobustBayesError(
            "For a value in each stratum, write tau=rb.ByStratum({...}); for quantiles, "
            "rb.Quantiles({...}); and for a range, (low, high)."
        )
    if hasattr(tau, "cumulative"):
        raise RobustBayesError(
            "rb.Rates alone is no tau. Give the disease's rates as tau=rb.Incidence(rates, "
            'age="age"), and those of competing events as competing=.'
        )
    if isinstance(tau, Knowledge) or hasattr(tau, "resolve"):
        raise RobustBayesError(
            f"rb.{type(tau).__name__} does not fit here: rb.AtRisk and rb.SamplingFraction are for "
            "rb.RiskSet, and rb.ByStratum for rb.CaseControl(strata=...). Give the fraction of the "
            "population who are cases, such as (0.001, 0.005)."
        )
    return Range(fraction(tau), fraction(tau))
