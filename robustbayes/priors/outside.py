"""A registry's rates of the disease, the rates of competing events, and their unknown scales."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from robustbayes.arrays import Array
from robustbayes.errors import RobustBayesError, quote
from robustbayes.fitting.draws import Draws
from robustbayes.priors.knowledge import Inner, Wrapped
from robustbayes.priors.rates import Rates
from robustbayes.priors.scales import RateScale

Competing: TypeAlias = Rates | Mapping[str, Rates] | None
NamedRates: TypeAlias = dict[str, Rates]  # by what a sentence calls them

REGISTRY, SHARED = "the registry's rates", "the competing rates"
BY_ARM = {"reference": f"{SHARED} without the exposure", "exposed": f"{SHARED} with the exposure"}
_BOTH_ARMS = f"{SHARED} with and without the exposure"
_FIRST_STREAM = 1_000_000  # beyond those of any study's strata


class Incidence:
    """For matched and frequency-matched studies: the population's rates of the disease, by age.

    Parameters
    ----------
    rates : Rates
        The rates among everyone, exposed or not, as a registry gives them.
    age : str
        The column of ages: numbers, or bands such as ``"45-49"``.

    Examples
    --------
    >>> import robustbayes as rb
    >>> data = rb.datasets.load("breast_cancer")
    >>> study = rb.CaseControl("cbind(cases, controls) ~ late_first_birth", data, strata="age")
    >>> tau = rb.Incidence(rb.Rates(data, rate="rate_per_100000", per=100_000), age="age")
    >>> result = rb.bounds(study, "late_first_birth", tau=tau, window=(45, 65), draws=500)
    >>> round(result["risk_exposed"].estimate_low, 3)
    0.045
    """

    def __init__(self, rates: Rates, *, age: str) -> None:
        if not isinstance(rates, Rates):
            raise RobustBayesError(
                "rb.Incidence takes rb.Rates, as in rb.Incidence(rb.Rates({(45, 50): 159}, "
                'per=100_000), age="age").'
            )
        if not isinstance(age, str):
            raise RobustBayesError(
                f"age names the column of ages, not {quote(age)}. The ages to ask about go in "
                "window=."
            )
        if not rates.scale.low:
            raise RobustBayesError("The study found cases, so the registry's scale cannot be 0.")
        self.rates, self.age = rates, age

    def __repr__(self) -> str:
        return f"rb.Incidence({self.rates!r}, age={self.age!r})"


def read_competing(competing: Competing) -> NamedRates:
    """None, the rates that all arms share, or the reference's and then the exposed's."""
    if competing is None:
        return {}
    if isinstance(competing, Rates):
        return {SHARED: competing}
    by_arm = isinstance(competing, Mapping) and set(competing) == set(BY_ARM)
    if not (by_arm and all(isinstance(rates, Rates) for rates in competing.values())):
        raise RobustBayesError(
            "competing= takes rb.Rates, as in rb.Rates({(0, 5): 0.06, (5, 20): 0.08}), or "
            '{"reference": rb.Rates(...), "exposed": rb.Rates(...)}.'
        )
    return {name: competing[arm] for arm, name in BY_ARM.items()}


@dataclass(frozen=True)
class WithRates(Wrapped[Inner]):
    """What is known of a design's own unknown, and of the scale of each of some rates."""

    scales: dict[str, RateScale]
    cited: tuple[str, ...]

    @classmethod
    def of(cls, inner: Inner, rates: NamedRates) -> Self:
        cited = tuple(str(own.source) for own in rates.values() if own.source)
        return cls(inner, {name: own.scale for name, own in rates.items()}, cited)

    @property
    def sources(self) -> list[str]:
        return list(dict.fromkeys([*self.inner.sources, *self.cited]))

    @property
    def plain(self) -> bool:
        return self.inner.plain and all(scale.plain for scale in self.scales.values())

    @property
    def single(self) -> bool:
        return self.inner.single and all(scale.single for scale in self.scales.values())

    def condition(self) -> str:
        alike: dict[str, list[str]] = {}
        for name, scale in self.scales.items():
            alike.setdefault(scale.statement(), []).append(name)
        clauses = []
        for words, names in alike.items():
            subject = " and ".join(names).replace(" and ".join(BY_ARM.values()), _BOTH_ARMS)
            separately = len(names) > 1 and self.scales[names[0]].low < self.scales[names[0]].high
            clauses.append(f"{subject} are {'each, separately, ' * separately}{words}")
        own = self.inner.condition()
        return (f"{own}, and " if own else "if ") + ", and ".join(clauses)

    def member(self) -> Self:
        return replace(super().member(), scales={k: s.member() for k, s in self.scales.items()})

    def widened(self) -> Self:
        return replace(super().widened(), scales={k: s.widened() for k, s in self.scales.items()})

    def drawn(self, tau: Array | None) -> Self:
        """The data say nothing of the scales, so each keeps its prior."""
        return replace(super().drawn(tau), scales={k: s.member() for k, s in self.scales.items()})

    def ends(self, draws: Draws, steps: Array | None = None) -> Array:
        """(2, coordinates, draws): the ends of any `steps` of that shape, then of each scale."""
        found = [] if steps is None else [steps]
        for place, scale in enumerate(self.scales.values(), start=_FIRST_STREAM):
            found.append(np.array(scale.intervals(draws.uniforms(place)))[:, None])
        count = max(len(draws), *(ends.shape[2] for ends in found))
        return np.hstack([np.broadcast_to(ends, (*ends.shape[:2], count)) for ends in found])
