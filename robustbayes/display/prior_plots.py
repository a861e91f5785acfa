"""Plots of what a user has stated."""

import numpy as np
from matplotlib.axes import Axes

from robustbayes.display.axes import BLUE, VERMILION, axes_or_new, label, legend, percent_axis
from robustbayes.records.priors import ClassRecord, CohortSizeRecord


def plot_class(prior: ClassRecord, ax: Axes | None) -> Axes:
    """The band in which every distribution function of the class lies."""
    ax = axes_or_new(ax)
    low, high = np.sort(prior.low), np.sort(prior.high)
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
        "Share of the population who are cases, τ",
        "Probability that τ is smaller",
    )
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
