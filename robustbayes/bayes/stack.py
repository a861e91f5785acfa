"""The one adapter between PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

import arviz as az
import numpy as np
import xarray as xr

from robustbayes.arrays import Array

InferenceData: TypeAlias = "az.InferenceData | xr.DataTree"

_OLD = az.__version__.startswith("0.")


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back PyMC's own chatter; the diagnostics here say what matters."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=RuntimeWarning)
            warnings.filterwarnings("ignore", ".*(could not link to a BLAS|samples per chain).*")
            yield
    finally:
        logger.setLevel(level)


def groups_of(idata: InferenceData) -> dict[str, xr.Dataset]:
    """ArviZ's object as plain xarray Datasets."""
    if _OLD:
        return {name: idata[name] for name in idata.groups()}
    return {name: child.to_dataset() for name, child in idata.children.items()}


def from_groups(groups: dict[str, xr.Dataset]) -> InferenceData:
    """ArviZ's own object, from xarray Datasets."""
    return az.InferenceData(**groups) if _OLD else xr.DataTree.from_dict(groups)


def add_quantities(
    idata: InferenceData, quantities: dict[str, dict[str, Array]], chains: int
) -> None:
    """Put each quantity in the posterior group, by contrast where it has several."""
    for name, by_contrast in quantities.items():
        values = np.column_stack(list(by_contrast.values())).reshape(chains, -1, len(by_contrast))
        array = xr.DataArray(values, {"contrast": list(by_contrast)}, ("chain", "draw", "contrast"))
        idata["posterior"][name] = (
            array if len(by_contrast) > 1 else array.squeeze("contrast", drop=True)
        )


def smooth_weights(log_weights: Array) -> tuple[Array, float]:
    """Pareto-smoothed weights that add up to 1, and the Pareto k."""
    if len(log_weights) < 100:  # too few to fit a tail
        smoothed, k = log_weights, np.inf
    elif _OLD:
        smoothed, k = az.psislw(log_weights.copy(), reff=1.0)
    else:
        from arviz_stats.base import array_stats

        smoothed, k = array_stats.psislw(-log_weights, r_eff=1.0, axis=-1)  # it negates its input
    weights = np.exp(smoothed - smoothed.max())
    return weights / weights.sum(), float(k)


def convergence(draws: Array) -> tuple[float, float, float]:
    """Rank-normalised R-hat, and bulk and tail effective sample sizes, of (chains, draws)."""
    chains = draws if len(draws) > 1 else draws[0, : draws.size // 2 * 2].reshape(2, -1)
    tail = az.ess(chains, method="tail", prob=(0.05, 0.95))
    return float(az.rhat(chains, method="rank")), float(az.ess(chains, method="bulk")), float(tail)
