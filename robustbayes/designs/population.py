"""A population whose true quantities are sums over its cells. It uses none of the engine."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from scipy.special import expit, ndtri

from robustbayes.arrays import Array, Index
from robustbayes.errors import RobustBayesError, finite, probability

STRATA = 3
_CONTINUOUS_VALUES = 600


@dataclass(frozen=True)
class Population:
    """People with a binary `exposed` and a confounder `z`.

    Parameters
    ----------
    risk : float
        The share who become cases: τ.
    ratio : float
        The exposure's odds ratio given `z`; for risk sets, its rate ratio.
    exposed : float
        The share who are exposed.
    confounder_ratio : float
        The ratio of disease for one unit of `z`.
    confounding : float
        The odds ratio of exposure for one unit of `z`.
    continuous : bool
        Whether `z` is standard normal, and not −1, 0 or 1 with equal shares. Matching is on its
        thirds.

    Examples
    --------
    >>> population = rb.simulate.Population(risk=0.002, ratio=2.5, exposed=0.2)
    >>> round(rb.simulate.Design("cumulative", population, cases=200).truth()["risk_difference"], 4)
    0.0022
    """

    risk: float
    ratio: float
    exposed: float = 0.3
    confounder_ratio: float = 2.0
    confounding: float = 1.5
    continuous: bool = False

    def __post_init__(self) -> None:
        probability("risk", self.risk, 0.002)
        probability("exposed", self.exposed, 0.3)
        for name in ("ratio", "confounder_ratio", "confounding"):
            if not 1e-3 <= finite(name, getattr(self, name)) <= 1e3:
                raise RobustBayesError(f"{name} is a ratio, and must lie from 0.001 to 1,000.")


@dataclass(frozen=True)
class Cells:
    """Every kind of person: their share, and their risk as they are, unexposed and exposed."""

    z: Array
    exposed: Index
    stratum: Index
    share: Array
    risk: Array
    risks: tuple[Array, Array]

    @property
    def ill(self) -> Array:
        """Each cell's cases, as a share of the population."""
        return self.share * self.risk

    @property
    def well(self) -> Array:
        return self.share * (1 - self.risk)


@cache
def cells_of(population: Population, hazards: bool) -> Cells:
    """The cells under a logistic model, or with `hazards` a constant rate over one unit of time."""
    brentq = scipy.optimize.brentq
    count = _CONTINUOUS_VALUES if population.continuous else STRATA
    values = (
        ndtri((np.arange(count) + 0.5) / count) if population.continuous else np.arange(-1.0, 2)
    )
    z, exposed = np.tile(values, 2), np.repeat([0, 1], count)
    pull = np.log(population.confounding) * values
    chance = expit(pull + brentq(lambda a: expit(a + pull).mean() - population.exposed, -80, 80))
    share = np.r_[1 - chance, chance] / count

    def risk(intercept: float, x: Index | int) -> Array:
        predictor = (
            intercept + np.log(population.ratio) * x + np.log(population.confounder_ratio) * z
        )
        return -np.expm1(-np.exp(predictor)) if hazards else expit(predictor)

    intercept = brentq(
        lambda a: share @ risk(a, exposed) / population.risk - 1, -200, 60, xtol=1e-13
    )
    stratum = np.tile(np.arange(count) * STRATA // count, 2)
    both = risk(intercept, 0), risk(intercept, 1)
    return Cells(z, exposed, stratum, share, risk(intercept, exposed), both)
