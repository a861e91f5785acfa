"""The classes that the widget offers, and the statement that it starts from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from robustbayes.designs.protocol import Sizes, Study
from robustbayes.priors.base import Interval, Piecewise, PriorClass
from robustbayes.priors.baseline_risk import StatedBaseline
from robustbayes.priors.classes import Contaminated, Quantiles, Range, Unknown
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.risk_sets import AtRisk, SamplingFraction
from robustbayes.priors.set_fractions import Fractions
from robustbayes.priors.single import Beta, Prior
from robustbayes.priors.strata import Strata
from robustbayes.priors.tau import Tau
from robustbayes.records.percentages import percent

OnRange: TypeAlias = Callable[[float, float], PriorClass]

USUAL_RANGE = (0.001, 0.005)
UNKNOWN, PERCENTILES = "Nothing known", "Percentiles, typed"
AT_RISK, AS_GIVEN = "Numbers at risk, typed", "As given"


def _support(low: float, high: float) -> tuple[float, float]:
    return float(f"{low / 3:.3g}"), float(f"{min(3 * high, (1 + high) / 2):.3g}")


def outer_percentiles(low: float, high: float) -> Quantiles:
    return Quantiles({0.05: low, 0.95: high}, _support(low, high))


CLASSES: dict[str, OnRange] = {
    "Certainly in the range": Range,
    "In the range with probability 95%": lambda a, b: Range(a, b, 0.95, _support(a, b)),
    "5th and 95th percentiles": outer_percentiles,
    "One prior, 10% contaminated": lambda a, b: Contaminated(
        Prior.between(a, b), 0.1, _support(a, b)
    ),
    "One prior, 95% in the range": Prior.between,
    UNKNOWN: lambda a, b: Unknown(),
}


@dataclass(frozen=True)
class Start:
    """The `tau` that the widget was given, and the `knowledge` that the study made of it."""

    study: Study
    tau: Tau
    knowledge: Knowledge
    population: Sizes | None
    stated: tuple[float, float] | None  # its range on the axis of the plots

    @property
    def prior(self) -> PriorClass | None:
        """Its one class; None if each stratum or set has figures of its own."""
        inner: Knowledge | None = self.knowledge
        if isinstance(inner, Fractions):
            inner = inner.common
        elif isinstance(inner, Strata):
            inner = inner.overall
        elif isinstance(inner, StatedBaseline):
            inner = inner.inner
        if isinstance(inner, Interval) and inner.plain and inner.high < 1:
            return Range(inner.low, inner.high)
        return inner if isinstance(inner, PriorClass) else None

    @property
    def source(self) -> str | None:
        return "; ".join(self.knowledge.sources) or None

    @property
    def ends(self) -> tuple[float, float]:
        """Where the slider starts."""
        prior = self.prior
        if isinstance(prior, Range):
            return prior.low, prior.high
        if isinstance(prior, Quantiles):
            return min(prior.quantiles.values()), max(prior.quantiles.values())
        if between := _between(prior):
            return between[:2]
        low, high = (float(f"{end:.3g}") for end in self.stated or USUAL_RANGE)
        return (low, high) if 1e-30 <= low <= high < 1 else USUAL_RANGE

    @property
    def people(self) -> tuple[float, float] | None:
        """The fewest and most at risk that it allows in any set, where it limits them."""
        if not isinstance(self.knowledge, Fractions):
            return None
        (low, high), sizes = self.knowledge.central, self.knowledge.sets.sizes
        if low.min() <= 0:
            return None
        return float(np.min(sizes / high)), float(np.max(sizes / low))

    def own_class(self) -> dict[str, OnRange]:
        """Its class with all else kept, where two ends are enough to move it."""
        prior = self.prior
        if isinstance(prior, Range) and not prior.plain:
            name = f"In the range with probability {percent(prior.mass)}, as given"
            return {name: lambda a, b: Range(a, b, prior.mass, prior.support)}
        if (between := _between(prior)) is None:
            return {}
        mass = between[2]
        if isinstance(prior, Contaminated):
            name = f"One prior, {percent(prior.epsilon)} contaminated, as given"
            return {name: lambda a, b: replace(prior, prior=Prior.between(a, b, mass), source=None)}
        name = f"One prior, {percent(mass)} in the range, as given"
        return {name: lambda a, b: Prior.between(a, b, mass)}

    def with_class(self, prior: PriorClass) -> Tau:
        """The `tau` that puts a class on this design's unknown, keeping all else that was given."""
        known, sizes = self.knowledge, self.population
        if prior == self.prior:
            return self.tau
        if isinstance(known, Fractions):
            return SamplingFraction(prior, dependence=known.dependence)
        return self.study.statement(prior, _sizes_in(known) if sizes is None else sizes)

    def with_people(self, fewest: float, most: float) -> Tau:
        """The `tau` for these numbers at risk. A source vouches only for those that it gave."""
        assert isinstance(self.knowledge, Fractions)
        dependence = self.knowledge.dependence
        if repr(AtRisk(fewest, most, dependence=dependence, source=self.source)) == repr(self.tau):
            return self.tau
        return AtRisk(fewest, most, dependence=dependence)


def _between(prior: PriorClass | None) -> tuple[float, float, float] | None:
    """The ends and the mass of a prior, or of a base prior, that `Prior.between` made."""
    base = prior.prior if isinstance(prior, Contaminated) else prior
    shape = base.distribution if isinstance(base, Prior) else None
    if isinstance(shape, Piecewise):
        return shape.values[0], shape.values[-1], 1.0
    return shape.stated if isinstance(shape, Beta) else None


def _sizes_in(known: Knowledge) -> Sizes | None:
    """The strata's sizes, where a statement gave them all."""
    if not isinstance(known, Strata) or known.shares is None or np.isnan(known.shares).any():
        return None
    return dict(zip(known.labels, known.shares.tolist(), strict=True))
