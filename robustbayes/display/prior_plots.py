"""Plots of what a user has stated."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from robustbayes.arrays import Array
from robustbayes.display.axes import BLUE, GREY, VERMILION, axes_or_new, label, legend, percent_axis
from robustbayes.records.percentages import percent, percent_range
from robustbayes.records.priors import ClassRecord, CohortSizeRecord

_TAU = "Share of the population who are cases, τ"


def plot_class(prior: ClassRecord, ax: Axes | None) -> Axes:
    """One prior's density, or the band in which every distribution function of a class lies."""
    ax = axes_or_new(ax)
    low, high = np.sort(prior.low), np.sort(prior.high)
    if prior.single and low[0] > 0 and (np.diff(low) > 0).all():
        return _plot_density(low, ax)
    positive = np.r_[low[low > 0], high]
    edges = positive.min() / 2 if positive.min() < 1 else 1e-4, min(2 * high.max(), 1)
    low, high = (np.r_[edges[0], np.maximum(end, edges[0]), edges[1]] for end in (low, high))
    shares = np.r_[0, np.arange(1, len(prior.low) + 1) / len(prior.low), 1]
    if prior.single:
        ax.step(low, shares, where="post", color=VERMILION, label="The prior")
    else:
        ax.fill_betweenx(
            shares[1:-1],
            low[1:-1],
            high[1:-1],
            color=BLUE,
            alpha=0.15,
            lw=0,
            label="Every prior in the class",
        )
        ax.step(low, shares, where="post", color=BLUE, ls="--", label="Highest")
        ax.step(high, shares, where="post", color=BLUE, label="Lowest")
    ax.set_xlim(*edges)
    percent_axis(ax)
    label(
        ax,
        "What is assumed",
        _TAU,
        "Probability that τ is smaller",
    )
    legend(ax)
    return ax


def _plot_density(quantiles: Array, ax: Axes) -> Axes:
    """From quantiles at evenly spread probabilities. A prior over decades gets a log axis."""
    shares = (np.arange(len(quantiles)) + 0.5) / len(quantiles)
    lower, median, upper = np.interp([0.025, 0.5, 0.975], shares, quantiles)
    log = upper > 50 * lower
    density = np.gradient(shares, np.log10(quantiles) if log else quantiles)
    central = (quantiles >= lower) & (quantiles <= upper)
    ax.plot(quantiles, density, color=VERMILION, label="The prior")
    held = f"Central 95%: {percent_range(lower, upper, 2)}"
    ax.fill_between(quantiles, density, where=central, color=VERMILION, alpha=0.2, lw=0, label=held)
    ax.axvline(median, color=GREY, ls=":", label=f"Median: {percent(median, 2)}")
    ax.set_ylim(bottom=0)
    if log:
        ax.set_xlim(quantiles[0], quantiles[-1])
        percent_axis(ax)
    else:
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: percent(value)))
        ax.locator_params("x", nbins=6)
    label(ax, "What is assumed", _TAU, "Density of log₁₀ τ" if log else "Density")
    legend(ax)
    return ax


def plot_cohort(sizes: CohortSizeRecord, ax: Axes | None) -> Axes:
    """The range of a cohort's size over time."""
    ax = axes_or_new(ax)
    ax.fill_between(sizes.years, sizes.fewest, sizes.most, color=BLUE, alpha=0.15, lw=0)
    ax.plot(sizes.years, sizes.most, color=BLUE, label="Least loss")
    ax.plot(sizes.years, sizes.fewest, color=BLUE, ls="--", label="Most loss")
    ax.set_ylim(bottom=0)
    label(ax, "The cohort, before its cases are taken off", "Years since entry", "People at risk")
    legend(ax)
    return ax
