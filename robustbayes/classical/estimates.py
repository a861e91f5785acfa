"""What the classical estimators return."""

from dataclasses import asdict, dataclass, field, replace

import numpy as np
import pandas as pd

from robustbayes.arrays import Array
from robustbayes.classical.intervals import METHODS, critical, fieller, fraction_limits
from robustbayes.display.classical_pages import (
    fraction_methods,
    fraction_page,
    ratios_methods,
    ratios_page,
)
from robustbayes.display.page import Page
from robustbayes.display.shown import Shown
from robustbayes.errors import RobustBayesError, one_of
from robustbayes.records.classical import ClassicalRecord, Described, FractionRecord
from robustbayes.records.rows import locate


@dataclass(frozen=True)
class Estimate:
    """One classical quantity. With shape ``"two_rays"`` the set lies outside the two limits."""

    contrast: str
    quantity: str
    estimate: float
    se: float
    lower: float
    upper: float
    shape: str = "interval"


@dataclass(frozen=True, repr=False, eq=False)
class Fraction(Shown):
    """An attributable fraction.

    Attributes
    ----------
    estimate, se : float
    method : str
        The interval that the estimator's paper advises.
    strata : DataFrame or None
        For Whittemore's estimator, each stratum's fraction and weight.
    """

    estimate: float
    se: float
    method: str
    _described: Described
    strata: pd.DataFrame | None = None
    _pairs: int = 0
    _sparse: bool = False
    _level: float = 0.95
    _sampled_se: float | None = None  # where `se` takes a cohort's people as fixed

    def interval(self, method: str | None = None, level: float = 0.95) -> tuple[float, float]:
        """The limits by a method: "wald", "log1m", "log", "logit" or Lui's "quadratic"."""
        method = one_of("method", method or self.method, self._methods)
        lower, upper = fraction_limits(method, self.estimate, self.se, critical(level), self._pairs)
        if np.isnan(lower) or np.isnan(upper):
            raise RobustBayesError(
                f'The "{method}" interval does not exist for a fraction of {self.estimate:.3g}. '
                f'Use "{"log1m" if self.estimate < 1 else "wald"}".'
            )
        return float(lower), float(upper)

    @property
    def preventable_fraction(self) -> float | None:
        """For a negative fraction, the share of cases that the exposure prevents; else None."""
        return _prevented(self.estimate) if self.estimate < 0 else None

    @property
    def _methods(self) -> tuple[str, ...]:
        return METHODS if self._pairs else METHODS[:-1]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each interval that exists, the advised one first."""
        rows = []
        for method in dict.fromkeys([self.method, *self._methods]):
            ends = fraction_limits(
                method, self.estimate, self.se, critical(self._level), self._pairs
            )
            if not np.isnan(ends).any():
                rows.append(
                    ["attributable_fraction", method, self.estimate, self.se, *map(float, ends)]
                )
        if self.estimate < 0:
            lower, upper = self.interval(level=self._level)
            se = self.se / (1 - self.estimate) ** 2
            figures = _prevented(self.estimate), se, _prevented(upper), _prevented(lower)
            rows.append(["preventable_fraction", self.method, *figures])
        return pd.DataFrame(
            rows, columns=["quantity", "interval", "estimate", "se", "lower", "upper"]
        )

    def at_level(self, level: float) -> "Fraction":
        """The same estimate, showing its intervals at another level."""
        return replace(self, _level=level)

    def comparable(self, level: float) -> list[Estimate]:
        """The estimate as the posterior sees it, which takes a cohort's people as a sample."""
        se = self.se if self._sampled_se is None else self._sampled_se
        ends = replace(self, se=se).interval(level=level)
        return [Estimate("", "attributable_fraction", self.estimate, se, *ends)]

    @property
    def record(self) -> FractionRecord:
        return FractionRecord(
            self._described, self.table, self._level, self._sparse, self.method, self.strata
        )

    def _page(self) -> Page:
        return fraction_page(self.record)

    def methods(self) -> str:
        """A methods paragraph, with its references."""
        return fraction_methods(self.record)

    def _json_fields(self) -> dict[str, object]:
        return {"level": self._level, "strata": self.strata} | asdict(self._described)


@dataclass(frozen=True)
class Ratio:
    """Jointly normal estimates of a numerator and a denominator."""

    contrast: str
    quantity: str
    top: float
    bottom: float
    covariance: Array

    def at(self, level: float) -> Estimate:
        value = self.top / self.bottom
        variance = np.array([1, -value]) @ self.covariance @ np.array([1, -value])
        ends = fieller(self.top, self.bottom, self.covariance, critical(level))
        se = float(np.sqrt(max(variance, 0)) / self.bottom)
        return Estimate(self.contrast, self.quantity, value, se, *ends)


@dataclass(frozen=True, repr=False, eq=False)
class Ratios(Shown):
    """Sobel's estimates. Index it like a result; rows have `estimate, se, lower, upper, shape`."""

    _ratios: list[Ratio]
    _contrasts: list[dict[str, object]]
    _described: Described
    _level: float
    _sparse: bool
    _lacks: dict[str, str] = field(default_factory=dict)

    @property
    def table(self) -> pd.DataFrame:
        rows = self.comparable(self._level)
        last = rows[-1]
        if last.quantity == "etiologic_fraction" and last.estimate < 0:
            # One minus the inverse of 1 − fraction: a ratio of the same two estimates.
            ratio, mix = self._ratios[-1], np.array([[-1, 0], [-1, 1]])
            top, bottom = mix @ [ratio.top, ratio.bottom]
            turned = Ratio(
                last.contrast, "preventable_fraction", top, bottom, mix @ ratio.covariance @ mix.T
            )
            rows.append(turned.at(self._level))
        return pd.DataFrame(map(asdict, rows))

    def at_level(self, level: float) -> "Ratios":
        """The same estimates, with their sets at another level."""
        return replace(self, _level=level)

    def __getitem__(self, key: str | tuple[str, object]) -> Estimate:
        return Estimate(**locate(self.table, key, self._contrasts, self._lacks))

    def comparable(self, level: float) -> list[Estimate]:
        return [ratio.at(level) for ratio in self._ratios]

    @property
    def record(self) -> ClassicalRecord:
        return ClassicalRecord(self._described, self.table, self._level, self._sparse)

    def _page(self) -> Page:
        return ratios_page(self.record, self._contrasts)

    def methods(self) -> str:
        """A methods paragraph, with its references."""
        return ratios_methods(self.record)

    def _json_fields(self) -> dict[str, object]:
        return {"level": self._level} | asdict(self._described)


def _prevented(fraction: float) -> float:
    return 1 - 1 / (1 - fraction) if fraction < 1 else -np.inf
