"""What is known of τ in a frequency-matched study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robustbayes.arrays import Array
from robustbayes.data import groups, words
from robustbayes.errors import RobustBayesError, finite, listing, quote, warn
from robustbayes.priors.base import Drawn, Piecewise, PriorClass
from robustbayes.priors.classes import Unknown, as_class
from robustbayes.priors.knowledge import Knowledge, percent, percent_range


class ByStratum:
    """τ for a frequency-matched study: one for each stratum, or an overall one.

    Parameters
    ----------
    values : mapping, optional
        Stratum to a value, range, prior or prior class. With several stratum columns, the keys
        are tuples. Priors of different strata are independent.
    overall : optional
        Instead of `values`: one τ for the whole population, shared out by the strata's shares of
        the cases. The cases must then be a random sample of all cases.
    population : mapping, optional
        Stratum to its size or share in the population. Not needed for a single stratum in `at`.
    source : str, optional
        Where the figures come from; reports repeat it.
    """

    def __init__(
        self,
        values: Mapping[Any, Any] | None = None,
        *,
        overall: Any = None,
        population: Mapping[Any, float] | None = None,
        source: str | None = None,
    ) -> None:
        if values is not None and overall is not None:
            raise RobustBayesError("Give ByStratum a tau for each stratum or overall=, not both.")
        if overall is not None and population is None:
            raise RobustBayesError(NEEDS_SHARES)
        self._values = None if values is None else _checked(values, "values", as_class)
        self._overall = None if overall is None else as_class(overall)
        self._population = None if population is None else _checked(population, "population", _size)
        self._source = source

    def resolve(self, strata: groups.Strata, chosen: list[int]) -> "Strata":
        """Put the figures in the order of a study's strata, of which `chosen` are asked about."""
        keys, labels, classes = strata.keys, strata.labels, None
        if self._values is not None:
            classes = tuple(align(self._values, keys, labels, chosen, "tau"))
        shares = np.full(len(keys), np.nan)
        if self._population is not None:
            needed = chosen if classes else list(range(len(keys)))
            shares[needed] = align(self._population, keys, labels, needed, "population")
            if self._overall is not None and len(self._population) > len(keys):
                raise RobustBayesError(
                    "population has strata that the study lacks, so their share of the cases is "
                    "unknown. Leave them out, and give tau for the remaining population."
                )
        elif len(chosen) == 1:
            shares[chosen] = 1
        else:
            raise RobustBayesError(
                "To average over the strata, ByStratum needs their sizes in the population: add "
                "population={stratum: size, ...}, or name one stratum in at=."
            )
        return Strata(labels, chosen, classes, self._overall, shares, self._source)

    def __repr__(self) -> str:
        stated = f"overall={self._overall!r}" if self._values is None else repr(self._values)
        return f"rb.ByStratum({stated}, population={self._population!r})"


NEEDS_SHARES = (
    "One tau does not give absolute risks in a frequency-matched study: the controls were drawn "
    "stratum by stratum, so they do not show how the population divides among the strata. Write "
    "tau=rb.ByStratum(overall=..., population={stratum: size, ...}), or give each stratum its own "
    "tau with rb.ByStratum({stratum: ..., ...}), which may list just the stratum named in at=."
)


@dataclass(frozen=True)
class Strata(Knowledge):
    """`ByStratum` in a study's order. `classes` go with `chosen`; `shares` with all strata."""

    labels: list[str]
    chosen: list[int]
    classes: tuple[PriorClass, ...] | None
    overall: PriorClass | None
    shares: Array | None  # None: nothing is known of them either
    source: str | None = None
    ceiling: float = 1.0  # the overall τ at which some stratum would be all cases

    def within(self, case_shares: Array) -> "Strata":
        """Check an overall τ against the strata's shares of the cases."""
        if self.shares is None or np.isnan(self.shares).any() or self.classes:
            return self
        room = self.shares / self.shares.sum() / case_shares
        if self.overall is not None and room.min() < self.overall.central[1] < 1:
            raise RobustBayesError(
                f"An overall tau of {percent(self.overall.central[1])} would make more than all "
                f"of stratum {quote(self.labels[int(room.argmin())])} cases, given its shares of "
                f"the cases and of the population. Keep tau under {room.min():.3g}, or check "
                "population=."
            )
        return replace(self, ceiling=float(room.min()))

    @property
    def complete(self) -> bool:
        return self.classes is not None or self.overall is not None

    @property
    def parts(self) -> tuple[PriorClass, ...]:
        if not self.complete:
            raise RobustBayesError(
                "ByStratum has only population=. Add a tau for each stratum or overall=, or pass "
                "a model that defines tau."
            )
        return self.classes or (self.overall or Unknown(),)

    @property
    def sources(self) -> list[str]:
        found = [self.source] if self.source else []
        return list(dict.fromkeys(found + [text for part in self.parts for text in part.sources]))

    @property
    def plain(self) -> bool:
        return all(part.plain for part in self.parts)

    @property
    def single(self) -> bool:
        return all(part.single for part in self.parts)

    @property
    def loose_mass(self) -> float:
        return max(part.loose_mass for part in self.parts)

    def condition(self) -> str:
        if all(isinstance(part, Unknown) for part in self.parts):
            return Unknown().condition("of each stratum are cases")
        if self.overall is not None:
            return self.overall.condition()
        if len(self.parts) == 1:
            return self.parts[0].condition("of that stratum are cases")
        ends = np.array([part.central for part in self.parts])
        span = f"{percent_range(ends.min(), ends.max(), 3)} across the {len(ends)} strata"
        if not self.single or self.plain:
            return f"if the share who are cases in each stratum is as stated ({span})"
        if all(isinstance(part, Drawn) for part in self.parts):
            return f"if the share who are cases in each stratum follows the model ({span})"
        chosen = all(isinstance(part, Piecewise) for part in self.parts)
        kind = "log-uniform priors within the stated limits" if chosen else "priors"
        return f"if the shares who are cases in the strata have independent {kind} ({span})"

    def details(self) -> list[str]:
        if len(self.parts) == 1 or all(isinstance(part, Unknown) for part in self.parts):
            return []
        return [
            f"{self.labels[k]}: {part.statement('are cases')}"
            for k, part in zip(self.chosen, self.parts, strict=True)
        ]

    def _map(self, change: Callable[[PriorClass], PriorClass]) -> "Strata":
        parts = tuple(map(change, self.parts))
        return replace(self, classes=parts) if self.classes else replace(self, overall=parts[0])

    def member(self) -> "Strata":
        return self._map(lambda part: part.member())

    def widened(self) -> "Strata":
        return self._map(lambda part: part.widened())

    def sample(self, random: np.random.Generator, size: int) -> Array:
        found = [part.sample(random, size) for part in self.parts]
        return np.column_stack(found) if self.classes else found[0]

    def coordinates(self) -> dict[str, list[str]]:
        return {"stratum": [self.labels[k] for k in self.chosen]} if self.classes else {}

    def drawn(self, tau: Array | None) -> "Strata":
        if self.shares is None:
            raise RobustBayesError(
                "With a model of your own for a frequency-matched study, give the strata's sizes: "
                "tau=rb.ByStratum(population={stratum: size, ...})."
            )
        if tau is not None and tau.ndim == 1:
            if np.isnan(self.shares).any():
                raise RobustBayesError(NEEDS_SHARES)
            return replace(self, classes=None, overall=Drawn(tau))
        if tau is None or tau.shape[1:] not in {(len(self.labels),), (len(self.chosen),)}:
            raise RobustBayesError(
                "The model must define 'tau', as a scalar or with dims=\"stratum\" "
                f"({len(self.labels)} values)."
            )
        columns = tau[:, self.chosen] if tau.shape[1] == len(self.labels) else tau
        return replace(self, classes=tuple(map(Drawn, columns.T)), overall=None)


def align(
    given: Mapping[Any, Any],
    keys: list[tuple[Any, ...]],
    labels: list[str],
    needed: list[int],
    what: str,
) -> list[Any]:
    """The values of a user's mapping for the needed strata."""

    def lookup(stratum: Any) -> tuple[Any, ...]:
        return tuple(map(words.key, stratum if isinstance(stratum, tuple) else (stratum,)))

    table = {lookup(stratum): value for stratum, value in given.items()}
    if len(table) < len(given):
        raise RobustBayesError(f"{what} names one stratum twice, in different spellings.")
    if absent := [labels[k] for k in needed if lookup(keys[k]) not in table]:
        raise RobustBayesError(
            f"{what} has no value for {listing(map(quote, absent))}. It has "
            f"{listing(map(quote, given))}; add the rest, or correct the spelling."
        )
    known = set(map(lookup, keys))
    if extra := [stratum for stratum in given if lookup(stratum) not in known]:
        warn(f"{what} names {listing(map(quote, extra))}, which the study lacks; it is left out.")
    return [table[lookup(keys[k])] for k in needed]


def _size(value: Any) -> float:
    if finite("A population", value) <= 0:
        raise RobustBayesError(f"A population must be positive, not {quote(value)}.")
    return float(value)


def _checked(given: Any, name: str, check: Callable[[Any], Any]) -> dict[Any, Any]:
    if not hasattr(given, "items") or not len(given):
        raise RobustBayesError(f"ByStratum's {name} must map each stratum to its figure.")
    found: dict[Any, Any] = {}
    for stratum, value in given.items():
        try:
            checked = check(value)
        except RobustBayesError as error:
            parts = stratum if isinstance(stratum, tuple) else (stratum,)
            raise RobustBayesError(f"Stratum {listing(map(quote, parts))}: {error}") from None
        if found.setdefault(stratum, checked) != checked:
            raise RobustBayesError(f"Stratum {quote(stratum)} has two different {name}.")
    return found
