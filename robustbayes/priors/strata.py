"""What is known of τ in a frequency-matched study."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from robustbayes.arrays import Array
from robustbayes.data import groups
from robustbayes.errors import RobustBayesError, finite, quote
from robustbayes.priors.base import Drawn, Piecewise, PriorClass
from robustbayes.priors.classes import OneFraction, Unknown, as_class
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.labels import Labelled, by_stratum, labelled
from robustbayes.records.percentages import percent, percent_range

Label = TypeVar("Label")
SizeLabel = TypeVar("SizeLabel")


class ByStratum:
    """τ for a frequency-matched study: one for each stratum, or an overall one.

    Parameters
    ----------
    values : mapping or Series, optional
        Stratum to a value, range, prior or prior class. With several stratum columns, the keys
        are tuples in the order of ``strata=``, or an index whose levels have the columns' names.
        Priors of different strata are independent.
    overall : optional
        Instead of `values`: one τ for the whole population, shared out by the strata's shares of
        the cases. The cases must then be a random sample of all cases.
    population : mapping or Series, optional
        Stratum to its size or share in the population. Not needed for a single stratum in `at`.
    source : str, optional
        Where the figures come from; reports repeat it.

    Examples
    --------
    >>> data = rb.datasets.load("bladder_cancer")
    >>> study = rb.CaseControl("cbind(cases, controls) ~ smoker", data, strata="age")
    >>> sizes = data.groupby("age")["population_thousands"].first()
    >>> tau = rb.ByStratum(overall=(0.0005, 0.001), population=sizes)
    >>> row = rb.bounds(study, "smoker", tau=tau)["risk_difference"]
    >>> round(row.estimate_low, 5), round(row.estimate_high, 5)
    (0.00028, 0.00057)
    """

    def __init__(
        self,
        values: Mapping[Label, OneFraction] | pd.Series | None = None,
        *,
        overall: OneFraction = None,
        population: Mapping[SizeLabel, float] | pd.Series | None = None,
        source: str | None = None,
    ) -> None:
        if values is not None and overall is not None:
            raise RobustBayesError("Give ByStratum a tau for each stratum or overall=, not both.")
        if overall is not None and population is None:
            raise RobustBayesError(NEEDS_SHARES)
        self._values = None if values is None else labelled(values, "ByStratum", as_class)
        self._overall = None if overall is None else as_class(overall)
        self._population = None if population is None else labelled(population, "population", _size)
        self._source = source

    def resolve(self, strata: groups.Strata, chosen: list[int]) -> "Strata":
        """Put the figures in the order of a study's strata, of which `chosen` are asked about."""
        classes = None
        if self._values is not None:
            classes = tuple(by_stratum(self._values, strata, chosen, "tau")[0])
        shares = np.full(len(strata), np.nan)
        if self._population is not None:
            needed = chosen if classes else list(range(len(strata)))
            shares[needed], lacking = by_stratum(self._population, strata, needed, "population")
            if self._overall is not None and lacking:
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
        return Strata(
            strata.labels, chosen, classes, self._overall, shares, self._source, cells=strata
        )

    def __repr__(self) -> str:
        named = {"overall": self._overall, "population": self._population, "source": self._source}
        shown = [] if self._values is None else [repr(self._values)]
        shown += [f"{name}={value!r}" for name, value in named.items() if value is not None]
        return f"rb.ByStratum({', '.join(shown)})"


NEEDS_SHARES = (
    "One tau does not give absolute risks in a frequency-matched study: the controls were drawn "
    "stratum by stratum, so they do not show how the population divides among the strata. Write "
    "tau=rb.ByStratum(overall=..., population={stratum: size, ...}), or give each stratum its own "
    "tau with rb.ByStratum({stratum: ..., ...}), which may list just the stratum named in at=. "
    "With a registry's rates by age, use rb.Incidence."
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
    cells: groups.Strata | None = None  # the study's own, in which labels are looked up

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
        found = [str(self.source)] if self.source else []
        return list(dict.fromkeys(found + [text for part in self.parts for text in part.sources]))

    @property
    def plain(self) -> bool:
        return all(part.plain for part in self.parts)

    @property
    def single(self) -> bool:
        return all(part.single for part in self.parts)

    @property
    def loose_mass(self) -> float:
        """One stratum at 1 is enough to swamp the average, but it takes all to bring it to 0."""
        at_zero, at_one = np.array([part.loose_ends for part in self.parts]).T
        return float(max(np.prod(at_zero), 1 - np.prod(1 - at_one)))

    def condition(self) -> str:
        if self.overall is not None:
            return self.overall.condition()
        if all(isinstance(part, Unknown) for part in self.parts):
            return Unknown().condition("of each stratum are cases")
        if len(self.parts) == 1:
            return self.parts[0].condition("of that stratum are cases")
        each = "if the share who are cases in each stratum"
        span, strata = _span([part.central for part in self.parts]), f"the {len(self.parts)} strata"
        if self.plain:
            return f"{each} is as stated ({span} across {strata})"
        central = f"in each of {strata}, {span} with at least 95% probability"
        if all(isinstance(part, Drawn) for part in self.parts):
            return f"{each} follows the model ({central})"
        if not self.single:
            return f"{each} is as stated, and the strata are independent ({central})"
        independent = "if the shares who are cases in the strata have independent"
        knots = [part.values for part in self.parts if isinstance(part, Piecewise)]
        if len(knots) == len(self.parts) and all(len(ends) == 2 for ends in knots):
            limits = f"{_span(knots)} across {strata}"
            return f"{independent} log-uniform priors within the stated limits ({limits})"
        return f"{independent} priors ({central})"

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

    def places(self, labels: Labelled[int]) -> list[int] | None:
        if self.cells is None:
            return None
        # PyMC drops the names of a MultiIndex, so the user may believe that they were kept.
        what = "The model's tau"
        return by_stratum(labels, self.cells, self.chosen, what, doubtful_order=True)[0]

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


def _span(ranges: Sequence[tuple[float, ...]]) -> str:
    return percent_range(np.min(ranges), np.max(ranges), 3)


def _size(value: object) -> float:
    size = finite("A population", value)
    if size <= 0:
        raise RobustBayesError(f"A population must be positive, not {quote(value)}.")
    return size


def as_strata(knowledge: Knowledge) -> Strata:
    """An unmatched study is one stratum."""
    if isinstance(knowledge, PriorClass):
        return Strata(["all"], [0], (knowledge,), None, np.ones(1))
    assert isinstance(knowledge, Strata)
    return knowledge
