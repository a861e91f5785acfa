"""The distribution of which rows of a matched set are its cases.

Given d cases, a subset of d rows has probability proportional to the product of its relative
risks exp(xβ); the normaliser is e_d, their d-th elementary symmetric sum. Sets of like size are
stacked, so that the work is vectorised over sets and over draws.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustbayes.arrays import Array, Index, Mask
from robustbayes.fitting.fourier import large_sets

# The recursion costs a step for each case and a pass of Python's loop for each row. These are the
# costs of the Fourier form, and of that pass, in such steps.
FOURIER_CASES = 64
PASS_STEPS = 3_000
LEAST_FOURIER_ROWS = 64


@dataclass(frozen=True)
class Stack:
    """Sets with the same number of cases, padded to one size."""

    sets: Index
    rows: Index  # (size, sets)
    present: Mask  # False in the padding, which comes last
    cases: int


class Moments(NamedTuple):
    """For each set: log e_d, log(e_d / e_{d−1}), and moments of a sum over its cases."""

    log_total: Array
    log_ratio: Array
    mean: Array
    covariance: Array  # summed over the sets


def stacks(sizes: Index, cases: Index) -> list[Stack]:
    """Group consecutive sets of the given sizes, so that padding at most doubles the rows."""
    starts = np.cumsum(sizes) - sizes
    kinds = cases * 64 + np.ceil(np.log2(sizes)).astype(int)
    found = []
    for kind in np.unique(kinds):
        sets = np.flatnonzero(kinds == kind)
        place = np.arange(sizes[sets].max())[:, None]
        present = place < sizes[sets]
        rows = starts[sets] + np.where(present, place, 0)
        found.append(Stack(sets, rows, present, int(cases[sets[0]])))
    return found


def moments(
    stack: Stack, predictor: Array, values: Array | None = None, *, covariance: bool = False
) -> Moments:
    """Moments of the sum of `values` over the cases of each set.

    `predictor` is (rows, draws) and `values` is (rows, draws, k); what is returned has sets in
    place of rows.
    """
    stacked = predictor[stack.rows]
    top = stacked.max(axis=0)
    risks = np.exp(np.maximum(stacked - top, -300)) * stack.present[..., None]
    picked = np.empty((*risks.shape, 0)) if values is None else values[stack.rows]
    steps = stack.cases * (picked.shape[-1] if covariance else 1) + PASS_STEPS / top.size
    if stack.cases > 1 and len(risks) >= LEAST_FOURIER_ROWS and steps > FOURIER_CASES:
        log_total, log_ratio, mean, spread = large_sets(risks, picked, stack.cases, covariance)
        return Moments(log_total + stack.cases * top, log_ratio + top, mean, spread)
    walk = _one_case if stack.cases == 1 else _several_cases
    ratios, mean, spread = walk(risks, picked, stack.cases, covariance)
    logs = np.log(ratios) + top
    return Moments(logs.sum(axis=0), logs[-1], mean, spread)


def _one_case(risks: Array, values: Array, _: int, covariance: bool) -> tuple[Array, Array, Array]:
    total = risks.sum(axis=0)
    terms = values.shape[-1]
    mean = np.einsum("rsd,rsdk->sdk", risks, values) / total[..., None]
    if not covariance:
        return total[None], mean, np.empty((0, 0))
    scaled = ((values - mean) * np.sqrt(risks / total)[..., None]).reshape(-1, terms)
    return total[None], mean, scaled.T @ scaled


def _several_cases(
    risks: Array, values: Array, cases: int, covariance: bool
) -> tuple[Array, Array, Array]:
    terms = values.shape[-1]
    ratios = np.zeros((cases, *risks.shape[1:]))
    mean = np.zeros((cases + 1, *values.shape[1:]))
    spread = np.zeros((*mean.shape, terms) if covariance else (1, 0, 0, 0, 0))
    for row, included in enumerate(_inclusions(risks, ratios)):
        if not terms:
            continue
        # Subsets of k rows so far are a mixture: with this row and k − 1 others, or without it.
        k = len(included)
        chance = included[..., None]
        gap = mean[:k] + values[row] - mean[1 : k + 1]
        if covariance:
            between = (1 - chance[..., None]) * gap[..., :, None] * gap[..., None, :]
            spread[1 : k + 1] += chance[..., None] * (spread[:k] - spread[1 : k + 1] + between)
        mean[1 : k + 1] += chance * gap
    return ratios, mean[-1], spread[-1].sum(axis=(0, 1))


def _inclusions(risks: Array, ratios: Array) -> Iterator[Array]:
    """Add rows one at a time, updating `ratios[k − 1] = e_k / e_{k−1}` in place.

    Ratios cannot overflow as the sums themselves do, and need no logarithm in the loop. Yields
    the chance that the new row is in a subset of each size.
    """
    for row, risk in enumerate(risks):
        live = ratios[: row + 1]
        grown = live + risk
        yield risk / grown
        grown[1:] *= live[:-1] / grown[:-1]
        live[:] = grown
