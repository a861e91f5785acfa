"""Rates from outside the study, by band of age or time."""

import os
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from robustbayes.arrays import Array, Mask
from robustbayes.data import columns as cleaning
from robustbayes.data.bands import band_in_words, read_bands
from robustbayes.data.output import PathLike
from robustbayes.data.read import read
from robustbayes.data.table import Table, TableLike
from robustbayes.errors import RobustBayesError, finite, listing, quote
from robustbayes.priors.base import entries
from robustbayes.priors.scales import GivenScale, RateScale

GivenRates: TypeAlias = Mapping[object, float] | pd.Series | TableLike | PathLike
_STATE_UNIT = "If the rates are per 100,000, write per=100_000; if they are right, per=1."


class Rates:
    """Rates by band of age or time, from a registry or a life table.

    Parameters
    ----------
    bands : dict, DataFrame or path
        Band to rate, as in ``{(45, 50): 0.002, (50, 55): 0.003}``, or a table with a row a band.
        A band may also be a label such as ``"45-49"`` or ``"85+"``, or just its start; the last
        of those is as wide as the one before it.
    per : float, optional
        The person-time that the rates are per, such as ``100_000``. By default 1.
    scale : float, (low, high) or distribution
        One factor by which all the rates may be wrong.
    band, rate : str, optional
        A table's columns; by default ``"age"`` and ``"rate"``.
    risk : str, optional
        In place of `rate`, a column with the probability of the event within each band, such as a
        life table's ``qx``.
    source : str, optional
        Where the rates come from; reports repeat it.

    Examples
    --------
    >>> import robustbayes as rb
    >>> rb.Rates({"45-49": 159, "50-54": 172}, per=100_000, scale=(0.9, 1.2))
    rb.Rates({(45, 50): 0.00159, (50, 55): 0.00172}, scale=(0.9, 1.2))
    """

    def __init__(
        self,
        bands: GivenRates,
        *,
        per: float | None = None,
        scale: GivenScale = 1.0,
        band: str | None = None,
        rate: str | None = None,
        risk: str | None = None,
        source: str | None = None,
    ) -> None:
        if per is not None and finite("per", per) <= 0:
            raise RobustBayesError(f"per must be positive, such as 100_000, not {per:g}.")
        labels, figures = _labels_and_figures(bands, band, rate, risk)
        self.edges, figures = _in_order(read_bands(labels, "rb.Rates"), figures / (per or 1))
        self._refuse(figures < 0, figures, "which is negative.")
        if risk is not None:
            whole = (figures >= 1) | np.isinf(self.edges[1:])
            if whole[-1] and len(figures) > 1 and figures[-1] <= 1:  # a life table's closing row
                self.edges, figures, whole = self.edges[:-1], figures[:-1], whole[:-1]
            self._refuse(whole, figures, "but risk= needs a closed band's probability, below 1.")
            figures = -np.log1p(-figures) / np.diff(self.edges)
        elif per is None:
            self._refuse(figures >= 1, figures, f"or more than one event each. {_STATE_UNIT}")
        self.rates, self.scale, self.source = figures, RateScale.of(scale), source
        self._unit_stated = per is not None

    def cumulative(self, start: float, times: Array) -> Array:
        """The rates added up from `start` to each time."""
        spent = np.minimum(times[:, None], self.edges[1:]) - np.maximum(self.edges[:-1], start)
        return np.maximum(spent, 0) @ self.rates

    def check_window(self, start: float, stop: float, name: str, most: float) -> None:
        """Refuse bands that miss a window, or whose sum there is over `most` in no stated unit."""
        if start < self.edges[0] or stop > self.edges[-1]:
            raise RobustBayesError(
                f"The bands of {name} run from {band_in_words(self.edges[0], self.edges[-1])}, "
                f"and so miss some of the window, {band_in_words(start, stop)}. Add bands or "
                "narrow window=, and check that the two are in one unit, with one origin."
            )
        total = float(self.cumulative(start, np.array([stop]))[0])
        if total > most and not self._unit_stated:
            raise RobustBayesError(
                f"Over the window, {name} add up to {total:.3g}, so {-np.expm1(-total):.1%} of "
                f"people would have the event. {_STATE_UNIT}"
            )

    def in_words(self, start: float, stop: float) -> str:
        """'159 from 45 to 50, 172 from 50 to 55', per 100,000, for the bands of a window."""
        used = np.flatnonzero((self.edges[:-1] < stop) & (self.edges[1:] > start)).tolist()
        shown = (f"{float(f'{1e5 * self.rates[k]:.4g}'):,.10g} from {self._band(k)}" for k in used)
        return listing(shown, 12)

    def _band(self, place: int) -> str:
        return band_in_words(*self.edges[place : place + 2])

    def _refuse(self, wrong: Mask, figures: Array, reason: str) -> None:
        if wrong.any():
            k = int(wrong.argmax())
            raise RobustBayesError(f"The band from {self._band(k)} has {figures[k]:g}, {reason}")

    def __repr__(self) -> str:
        bands = zip(self.edges, self.edges[1:], self.rates, strict=False)
        shown = ["{" + listing((f"({a:g}, {b:g}): {rate:.6g}" for a, b, rate in bands), 12) + "}"]
        if not self.scale.plain:
            shown.append("scale=<a prior>")
        elif (self.scale.low, self.scale.high) != (1, 1):
            shown.append(f"scale=({self.scale.low:g}, {self.scale.high:g})")
        if self.source:
            shown.append(f"source={self.source!r}")
        return f"rb.Rates({', '.join(shown)})"


def _labels_and_figures(
    given: object, band: str | None, rate: str | None, risk: str | None
) -> tuple[list[object], Array]:
    if isinstance(given, pd.Series | Mapping) and not any(np.ndim(v) for _, v in given.items()):
        if (band, rate, risk) != (None, None, None):
            raise RobustBayesError("band=, rate= and risk= name a table's columns. Leave them out.")
        if not (pairs := entries(given, "rb.Rates")):
            raise RobustBayesError("rb.Rates needs a band, as in {(0, 5): 0.06, (5, 20): 0.08}.")
        figures = [finite(f"The rate of {quote(label)}", figure) for label, figure in pairs]
        return [label for label, _ in pairs], np.array(figures)
    if rate is not None and risk is not None:
        raise RobustBayesError("Give rate= or risk=, not both.")
    if isinstance(given, int | float):
        raise RobustBayesError(f"rb.Rates needs bands, as in {{(0, 20): {given:g}}}.")
    frame: TableLike = read(given) if isinstance(given, str | os.PathLike) else given
    table = Table(frame, "The table of rates")
    try:
        band, rate = table.name(band or "age"), table.name(risk or rate or "rate")
    except RobustBayesError as error:
        raise RobustBayesError(
            f"In rb.Rates, name the columns in band= and rate=. {error}"
        ) from None
    values = cleaning.numbers(table[rate], rate, "rates")
    if (blank := np.isnan(values) | table[band].isna().to_numpy()).any():
        raise RobustBayesError(
            f"Row {int(blank.argmax()) + 1:,} of the table of rates lacks its {quote(band)} or "
            f"its {quote(rate)}. Fill it in, or take the row out."
        )
    return table[band].tolist(), values


def _in_order(bands: Array, figures: Array) -> tuple[Array, Array]:
    """The edges of bands that follow one another, and their figures. Repeated rows count once."""
    starts, ends, figures = np.unique(np.column_stack([bands, figures]), axis=0).T.copy()
    if len(twice := np.flatnonzero(np.diff(starts) == 0)):
        raise RobustBayesError(
            f"The bands overlap: two of them start at {starts[twice[0]]:g}. Keep one population's "
            "rows, such as those of one sex and one year."
        )
    for k in np.flatnonzero(starts == ends):
        if len(starts) == 1:
            raise RobustBayesError("A lone band needs both its ends, as in {(0, 20): 0.06}.")
        ends[k] = starts[k + 1] if k + 1 < len(starts) else 2 * starts[k] - starts[k - 1]
    if len(broken := np.flatnonzero(~np.isclose(ends[:-1], starts[1:], rtol=1e-12, atol=0))):
        k = broken[0]
        fault = "leave a gap" if ends[k] < starts[k + 1] else "overlap"
        raise RobustBayesError(
            f"The bands from {band_in_words(starts[k], ends[k])} and from "
            f"{band_in_words(starts[k + 1], ends[k + 1])} {fault}. Each must end where the next "
            "starts: ages 45 to 49 are (45, 50), or '45-49'."
        )
    return np.r_[starts, ends[-1]], figures
