"""Further tables behind a result's plots: worked out on demand, or read from a file."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import pandas as pd

NO_E_VALUE = (
    "This result has no E-value. It takes one contrast of rb.bounds or rb.posterior; a result that "
    "an earlier release saved must be run again."
)


@dataclass(frozen=True)
class Sensitivity:
    """Each quantity at single values of the unknown, and the range that the user stated."""

    label: str
    stated: tuple[float, float] | None
    table: pd.DataFrame  # `tau`, then a result's columns
    certain: bool = True  # whether `stated` holds all of the prior, and not just 95% or more


class BiasAxis(NamedTuple):
    """A parameter of a bias, and the range that was stated for it."""

    label: str
    kind: str
    low: float
    high: float


@dataclass(frozen=True)
class BiasViews:
    """The rows as each bias is `added`, and their limits over two parameters, `x` and `y`."""

    steps: pd.DataFrame
    axes: list[BiasAxis]
    surface: pd.DataFrame | None


class Views(Protocol):
    """Each is None where the design has no such thing."""

    @property
    def sensitivity(self) -> Sensitivity | None: ...

    @property
    def ignorance(self) -> pd.DataFrame | None: ...

    @property
    def over_time(self) -> pd.DataFrame | None: ...

    @property
    def outline(self) -> pd.DataFrame | None:
        """At least the risks of `over_time`, at enough of its times for a picture."""

    @property
    def null_factors(self) -> pd.DataFrame | str:
        """The confounding that would explain each contrast away; or why that cannot be told."""

    @property
    def biases(self) -> BiasViews | None: ...

    @property
    def widths(self) -> pd.DataFrame | None:
        """Under biases, each unknown's part of the width that is not sampling error."""


@dataclass(frozen=True)
class StoredViews:
    sensitivity: Sensitivity | None = None
    ignorance: pd.DataFrame | None = None
    over_time: pd.DataFrame | None = None
    null_factors: pd.DataFrame | str = NO_E_VALUE
    biases: BiasViews | None = None
    widths: pd.DataFrame | None = None

    @property
    def outline(self) -> pd.DataFrame | None:
        return self.over_time
