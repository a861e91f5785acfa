"""A corner's averaged risks against τ, in the form that the engine takes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import expit, log_expit

from robustbayes.arrays import Array, Index, blocks
from robustbayes.biases.confounding import Confounding
from robustbayes.biases.people import Average
from robustbayes.envelope.measures import Components, Lazy
from robustbayes.envelope.problem import Pair
from robustbayes.scenarios.lattice import Lattice
from robustbayes.scenarios.scenario import AS_OBSERVED, EVERYONE, OBSERVED, REFERENCE, Frequency

_ROUNDING = 1e-6


class Averages(Protocol):
    """Some averages as functions of logit τ."""

    @property
    def span(self) -> tuple[float, float]: ...

    def at(self, u: Array, draws: Index) -> Components: ...


@dataclass(frozen=True)
class Exact:
    """Worked out wherever it is asked. `compute` gives (wanted, pairs) for pairs of u and draw."""

    wanted: list[Average]
    compute: Callable[[Array, Index], Array]
    width: int  # the numbers behind one pair
    span: tuple[float, float]

    def at(self, u: Array, draws: Index) -> Components:
        shape = np.broadcast_shapes(u.shape, draws.shape)
        us, places = np.broadcast_to(u, shape).ravel(), np.broadcast_to(draws, shape).ravel()
        back: Index | slice = slice(None)
        if not places.any():  # an estimate, which is asked for the same values many times
            us, back = np.unique(us, return_inverse=True)
        parts = [self.compute(us[own], places[own]) for own in blocks(len(us), self.width)]
        found = np.concatenate(parts, axis=1)[:, back]
        return dict(zip(self.wanted, found.reshape(-1, *shape), strict=True))


@dataclass(frozen=True)
class Tabulated:
    """Interpolated as log(risk / τ), or as the log of a risk that does not vanish with τ."""

    tables: dict[Average, Array]  # (nodes, draws)
    vanishing: dict[Average, bool]
    lattice: Lattice

    @classmethod
    def of(
        cls, risks: dict[Average, Array], lattice: Lattice, confounding: Confounding | None
    ) -> "Tabulated":
        """From each average's risks at the lattice's first nodes."""
        tables, vanishing = {}, {}
        for average, own in risks.items():
            certain = confounding and confounding.reaches_certainty(average.arm, average.side)
            vanishing[average] = not certain
            log_tau = log_expit(lattice.nodes(len(own)))[:, None]
            tables[average] = np.log(np.maximum(own, 1e-300)) - (0 if certain else log_tau)
        return cls(tables, vanishing, lattice)

    @property
    def span(self) -> tuple[float, float]:
        return self.lattice.span

    def reaches(self, u: float) -> bool:
        return self.lattice.needed(u) <= len(next(iter(self.tables.values())))

    def at(self, u: Array, draws: Index) -> Components:
        read = self.lattice.interpolator(u, draws, next(iter(self.tables.values())).shape[1])

        def risk(average: Average) -> Array:
            scale = expit(u) if self.vanishing[average] else 1
            return np.minimum(scale * np.exp(np.minimum(read(self.tables[average]), 300)), 1)

        return Lazy(risk)


@dataclass(frozen=True)
class Constant:
    """A cohort's, which depend on no τ."""

    risks: dict[Average, Array]
    span: tuple[float, float] = (0, 0)

    def at(self, u: Array, draws: Index) -> Components:
        shape = np.broadcast_shapes(u.shape, draws.shape)
        return Lazy(lambda average: np.broadcast_to(self.risks[average][draws], shape))


@dataclass(frozen=True)
class CornerCurve:
    """The frequencies at one corner, and under `confounding`, on one `side` of the effect.

    The low side pairs the lowest exposed risk with the highest reference risk, and the high side
    the reverse. Between them they hold the extremes of every quantity.
    """

    averages: Averages
    odds_ratio: Array | None
    shrink: Array
    confounding: Confounding | None
    side: int
    at_profile: bool  # where confounding bounds only the ratio

    @property
    def size(self) -> int:
        return len(self.shrink)

    @property
    def span(self) -> tuple[float, float]:
        return self.averages.span

    def turns(self, pairs: list[Pair]) -> None:
        return None

    def __call__(self, u: Array, draws: Index) -> Components:
        found, shape = self.averages.at(u, draws), np.broadcast_shapes(u.shape, draws.shape)

        def component(frequency: Frequency) -> Array:
            arm = frequency.scenario.arm
            if frequency.scale == "conditional_ratio":
                assert self.odds_ratio is not None
                return np.broadcast_to(self.odds_ratio[draws] if arm else 1.0, shape)
            if frequency.scenario == AS_OBSERVED:
                return np.broadcast_to(observed(), shape)
            risk = found[average_of(frequency, 0 if self.at_profile else self.side)]
            if self.confounding is None:
                return risk
            if self.at_profile:
                reference = found[Average(REFERENCE)]
                limit = self.confounding.ratio_limit(
                    self.side, risk / reference, self.shrink[draws]
                )
                return limit if arm else np.ones(shape)
            if self.confounding.never_protects:  # no effect must come out as exactly none
                excess = (risk - observed()) * (1 if arm else -1)
                return np.where(excess > _ROUNDING * risk, risk, observed())
            return risk

        def observed() -> Array:
            return found[Average(OBSERVED)] if isinstance(self.averages, Constant) else expit(u)

        return Lazy(component)


def average_of(frequency: Frequency, side: int) -> Average:
    """A question under biases has no subgroups but, after everyone, those of true exposure."""
    arm, subgroup = frequency.scenario
    among = None if subgroup == EVERYONE else subgroup - 1
    return Average(arm, among, side if arm != REFERENCE else -side)
