"""Plots of what a user has stated."""

import numpy as np
from matplotlib.axes import Axes

from robustbayes.arrays import Array
from robustbayes.display.axes import BLUE, VERMILION, axes_or_new, label, legend, percent_axis
from robustbayes.fitting.draws import midpoints
from robustbayes.priors.base import PriorClass


def plot_class(prior: PriorClass, ax: Axes | None) -> Axes:
    """The band in which every distribution function of the class lies."""
    ax = axes_or_new(ax)
    low, high = (np.sort(end) for end in prior.intervals(midpoints(2000)))
    positive = np.r_[low[low > 0], high]
    edges = positive.min() / 2 if positive.min() < 1 else 1e-4, min(2 * high.max(), 1)
    low, high = (np.r_[edges[0], np.maximum(end, edges[0]), edges[1]] for end in (low, high))
    shares = np.r_[0, np.arange(1, 2001) / 2000, 1]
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
        "Share of the population who are cases, τ",
        "Probability that τ is smaller",
    )
    legend(ax)
    return ax


def plot_cohort(years: Array, fewest: Array, most: Array, ax: Axes | None) -> Axes:
    """The range of a cohort's size over time."""
    ax = axes_or_new(ax)
    ax.fill_between(years, fewest, most, color=BLUE, alpha=0.15, lw=0)
    ax.plot(years, most, color=BLUE, label="Least loss")
    ax.plot(years, fewest, color=BLUE, ls="--", label="Most loss")
    ax.set_ylim(bottom=0)
    label(ax, "The cohort, before its cases are taken off", "Years since entry", "People at risk")
    legend(ax)
    return ax
