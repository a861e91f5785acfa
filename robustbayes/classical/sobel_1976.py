"""Sobel (1976): standardised ratios and the etiologic fraction of a cohort, by Fieller's method."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Literal, TypeVar

import numpy as np
import pandas as pd

from robustbayes.arrays import Array
from robustbayes.classical.estimates import Ratio, Ratios
from robustbayes.classical.inputs import described, require
from robustbayes.classical.strata import SPARSE, cross_table
from robustbayes.data.columns import Column
from robustbayes.data.groups import Strata
from robustbayes.data.table import Value
from robustbayes.designs.cohort.study import Cohort
from robustbayes.designs.questions import build_question
from robustbayes.errors import (
    NotApplicable,
    RobustBayesError,
    finite,
    listing,
    one_of,
    probability,
    warn,
)
from robustbayes.fitting.glm import Poisson
from robustbayes.priors.labels import by_stratum, labelled

Label = TypeVar("Label")


@dataclass(frozen=True)
class _Cells:
    """Population shares as (non-case or case, level, stratum), and the sample behind them."""

    shares: Array
    level_sizes: Array
    by_exposure: bool

    def observed(self, levels: list[int]) -> Array:
        """The gradient, in the shares, of the share who are cases at some levels."""
        gradient = np.zeros_like(self.shares)
        gradient[1, levels] = 1
        return gradient

    def expected(self, levels: list[int], like: int) -> Array:
        """The same, had those levels the stratum risks of level `like`."""
        people = self.shares.sum(axis=0)
        risk, weight = self.shares[1, like] / people[like], people[levels].sum(axis=0)
        gradient = np.zeros_like(self.shares)
        gradient[:, levels] = risk
        gradient[:, like] += weight / people[like] * (np.array([[0], [1]]) - risk)
        return gradient

    def ratio(self, contrast: str, quantity: str, top: Array, bottom: Array) -> Ratio:
        """Both sums are homogeneous in the shares, so each is its gradient times the shares."""
        both = np.array([top, bottom])
        means = np.einsum("aykc,ykc->ak", both, self.shares)
        seconds = np.einsum("aykc,bykc,ykc->abk", both, both, self.shares)
        values = means.sum(axis=1)
        if self.by_exposure:  # one multinomial for each level
            level = self.shares.sum(axis=(0, 2))
            covariance = np.sum(
                (seconds * level - means[:, None] * means) / self.level_sizes, axis=2
            )
        else:
            covariance = (seconds.sum(axis=2) - np.outer(values, values)) / self.level_sizes.sum()
        if values[1] <= 0:
            raise NotApplicable("No unexposed person is a case, so the ratios have no denominator.")
        return Ratio(contrast, quantity, float(values[0]), float(values[1]), covariance)


def sobel(
    study: Cohort,
    exposure: str,
    *,
    reference: Value | None = None,
    levels: Iterable[object] | None = None,
    sampling: Literal["simple", "by_exposure"] = "simple",
    population: Mapping[Label, float] | pd.Series | None = None,
    level: float = 0.95,
) -> Ratios:
    """Standardised risk and morbidity ratios for each level, and the etiologic fraction.

    The strata are those of the formula's other columns. A set that is not a finite interval is
    reported with its shape.

    Parameters
    ----------
    study : Cohort
    exposure : str
    reference : optional
        The unexposed level, where it is not plain.
    levels : sequence, optional
        The levels whose removal the etiologic fraction describes; by default all the exposed.
    sampling : {"simple", "by_exposure"}
        Whether the cohort is a simple random sample, or its size was fixed at each level.
    population : mapping, optional
        With ``"by_exposure"``, each level's size in the population, which the fraction needs.
    level : float
        The sets' probability.

    Examples
    --------
    >>> study = rb.Cohort("rel ~ unfav + stage34", rb.datasets.load("wilms"))
    >>> round(rb.classical.sobel(study, "unfav")["etiologic_fraction"].estimate, 3)
    0.25
    """
    require(study, Cohort, "a cohort")
    if isinstance(study.regression, Poisson) or not isinstance(exposure, str):
        raise NotApplicable(
            "This estimator needs risks at the levels of one column, without person-time."
        )
    by_exposure = one_of("sampling", sampling, ["simple", "by_exposure"]) == "by_exposure"
    if levels is not None and by_exposure and population is None:
        warn("levels= has no effect: with sampling by exposure, the fraction needs population=.")
    table, question = (
        cross_table(study, exposure, reference),
        build_question(study, exposure, reference),
    )
    counts = np.array([table.counts(setting)[::-1] for setting in question.arms.settings]).swapaxes(
        0, 1
    )
    column = study.sample.columns[next(iter(table.base))]
    codes, people = [setting[column.name] for setting in question.arms.settings], counts.sum(axis=0)
    if (people == 0).any():
        empty = (
            f"({column.describe(codes[k])}, {table.strata.describe(c)})"
            for k, c in np.argwhere(people == 0)
        )
        raise NotApplicable(f"Nobody is in these cells: {listing(empty)}. Merge levels or strata.")
    sizes = weights = people.sum(axis=1)
    if population is not None:
        weights = _level_sizes(population, column, codes, by_exposure)
    cells = _Cells(counts * (weights / weights.sum() / sizes)[:, None], sizes, by_exposure)
    ratios = []
    for k, contrast in enumerate(question.contrasts, start=1):
        ratios += [
            cells.ratio(
                contrast.label,
                "standardized_risk_ratio",
                cells.expected([0], k),
                cells.observed([0]),
            ),
            cells.ratio(
                contrast.label,
                "standardized_morbidity_ratio",
                cells.observed([k]),
                cells.expected([k], 0),
            ),
        ]
    removed, label = list(range(1, len(codes))), question.overall
    if levels is not None:
        wanted = {column.code(value) for value in _listed(levels)}
        if not wanted or not wanted <= set(codes[1:]):
            exposed = listing(repr(column.label(code)) for code in codes[1:])
            raise RobustBayesError(f"levels must list some of the exposed levels: {exposed}.")
        removed = [k for k in removed if codes[k] in wanted]
        names = ", ".join(str(column.label(codes[k])) for k in removed)
        label = f"{column.name}: {names} vs {column.label(codes[0])}"
    if population is not None or not by_exposure:
        excess = cells.observed(removed) - cells.expected(removed, 0)
        ratios.append(
            cells.ratio(label, "etiologic_fraction", excess, cells.observed([*range(len(codes))]))
        )
    return Ratios(
        ratios,
        [asdict(contrast) for contrast in question.contrasts],
        described("Sobel's standardised ratios", study, table.base, []),
        probability("level", level),
        bool(people.min() < SPARSE or counts[1].sum(axis=1).min() < SPARSE),
        {"etiologic_fraction": "with sampling by exposure it needs population=, each level's size"},
    )


def _listed(levels: object) -> list[object]:
    """One level or several. Flags by level are refused, as their values would pass for levels."""
    flags = isinstance(levels, pd.Series) and levels.dtype == bool and len(levels) > 1
    if flags or isinstance(levels, Mapping):
        raise RobustBayesError("levels must list the levels themselves, as in levels=[2, 3].")
    if isinstance(levels, np.ndarray):
        return list(levels.ravel())
    return (
        list(levels) if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
    )


def _level_sizes(
    population: object, column: Column, codes: list[float], by_exposure: bool
) -> Array:
    if not by_exposure or not hasattr(population, "items"):
        raise RobustBayesError(
            'population maps exposure levels to sizes, for sampling="by_exposure".'
        )
    given = labelled(population, "population", lambda value: finite("population", value))
    levels = Strata.of([column], len(column.values))
    places = np.searchsorted(column.values[levels.first], codes).tolist()
    sizes = np.array(by_stratum(given, levels, places, "population")[0])
    if (sizes <= 0).any():
        raise RobustBayesError("Every level's population must be positive.")
    return sizes
