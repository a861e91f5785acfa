"""The normalising sums of the conditional likelihood, as PyTensor graphs for NUTS."""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy.optimize import brentq
from scipy.special import expit

from robustbayes import limits
from robustbayes.arrays import Array, Index
from robustbayes.fitting.conditional import Conditional

# Up to these sizes, a set's sum is built a case at a time.
RECURSION_ROWS, RECURSION_CASES = 64, 12

Totals = list[tuple[Index, TensorVariable]]  # some sets, and the log of each one's sum


def log_totals(likelihood: Conditional, mode: Array, change: TensorVariable) -> Totals:
    """log e_d of every set, at the coefficients `mode + change`.

    e_d is the sum, over every choice of d cases, of the product of their relative risks.
    """
    start, matrix = likelihood.matrix @ mode, likelihood.matrix
    totals = []
    for stack in likelihood.stacks:
        if stack.cases == 1:
            top = start[stack.rows].max(axis=0)
            offsets = np.where(stack.present, start[stack.rows] - top, -1e4)
            predictor = offsets + _moved(matrix, stack.rows, change)
            totals.append((stack.sets, top + pt.log(pt.exp(predictor).sum(axis=0))))
    several = likelihood.cases > 1
    small = (likelihood.sizes <= RECURSION_ROWS) & (likelihood.cases <= RECURSION_CASES)
    if (several & small).any():
        totals += _by_recursion(likelihood, np.flatnonzero(several & small), start, change)
    if (several & ~small).any():
        sets = np.flatnonzero(several & ~small)
        totals.append((sets, _by_transform(likelihood, sets, start, change)))
    return totals


def _moved(matrix: Array, rows: Index, change: TensorVariable) -> TensorVariable:
    """The change in the linear predictor of a table of rows."""
    return pt.dot(change, np.ascontiguousarray(matrix[rows.ravel()].T)).reshape(rows.shape)


def _by_recursion(
    likelihood: Conditional, sets: Index, start: Array, change: TensorVariable
) -> Totals:
    """The subsets of k rows that end at a row are that row with any earlier subset of k − 1."""
    sets = sets[np.argsort(-likelihood.cases[sets], kind="stable")]
    cases, sizes = likelihood.cases[sets], likelihood.sizes[sets]
    place = np.arange(sizes.max())
    present = place < sizes[:, None]
    rows = (np.cumsum(likelihood.sizes) - likelihood.sizes)[sets, None] + place * present
    offsets = np.where(present, start[rows], -1e4)
    top = np.cumsum(-np.sort(-offsets), axis=1)[np.arange(len(sets)), cases - 1]
    moved = _moved(likelihood.matrix, rows, change)
    risks = pt.exp(offsets - (top / cases)[:, None] + moved)  # the largest product starts at 1
    earlier = np.triu(np.ones((len(place), len(place))), 1)
    ending, totals = risks, []
    for k in range(2, cases.max() + 1):
        live, going_on = int(np.sum(cases >= k)), int(np.sum(cases > k))
        ending = risks[:live] * pt.dot(ending[:live], earlier)
        if going_on < live:
            done = slice(going_on, live)
            totals.append((sets[done], top[done] + pt.log(ending[done].sum(axis=1))))
    return totals


def _by_transform(
    likelihood: Conditional, sets: Index, start: Array, change: TensorVariable
) -> TensorVariable:
    """For large sets, in a graph whose size does not grow with theirs.

    If row k were a case with chance expit(ηₖ), independently, the chance of exactly d cases would
    be e_d / Π(1 + exp ηₖ). That chance is an inverse Fourier transform of the count's
    characteristic function. A shift of η cancels, so each set's is chosen to make d its likeliest
    count, where the transform loses no digits.
    """
    matrix, ends = likelihood.matrix, np.cumsum(likelihood.sizes)
    counts, sizes = likelihood.cases[sets], likelihood.sizes[sets]
    offsets, slopes, shifts, centres = [], [], [], []
    for end, size, cases in zip(ends[sets], sizes, counts, strict=True):
        rows = np.arange(end - size, end)
        own = start[rows]
        reach = np.abs(own).max() + np.log(len(rows)) + 1
        shifts.append(brentq(_surplus, -reach, reach, args=(own, cases)))
        offsets.append(own + shifts[-1])
        weights = expit(offsets[-1]) * expit(-offsets[-1]) + 1e-12
        centre = np.average(matrix[rows], axis=0, weights=weights)
        slopes.append(matrix[rows] - centre)
        centres.append(centre)
    # Counts a period away from d fold onto it: none exist, or they are over 8 SD away.
    periods = np.minimum(np.maximum(counts, sizes - counts), 8 * np.sqrt(counts) + 8).astype(int)
    halves = (periods + 1) // 2  # an odd period has this many pairs of conjugate terms
    remedy = 'Use method="importance", or rb.CaseControl with strata=.'
    limits.check("terms in the sets' exact likelihood", sizes @ halves, limits.SET_TERMS, remedy)
    term_set = np.repeat(np.arange(len(sizes)), halves)
    angles = np.concatenate([2 * np.pi * np.arange(1, h + 1) / (2 * h + 1) for h in halves])
    starts = np.cumsum(sizes) - sizes
    rows = np.concatenate([starts[j] + np.arange(sizes[j]) for j in term_set])
    turned = np.repeat(angles, sizes[term_set])
    predictor = np.concatenate(offsets) + pt.dot(np.vstack(slopes), change)
    chance = pt.sigmoid(predictor)[rows]
    real, imaginary = 1 + chance * (np.cos(turned) - 1), chance * np.sin(turned)
    modulus = pt.exp(0.5 * _run_sums(pt.log(real**2 + imaginary**2), sizes[term_set]))
    phase = _run_sums(pt.arctan2(imaginary, real), sizes[term_set]) - counts[term_set] * angles
    exactly = 1 + 2 * _run_sums(modulus * pt.cos(phase), halves)
    shifted = counts * (pt.dot(np.array(centres), change) - np.array(shifts))
    return pt.log(exactly / (2 * halves + 1)) + _run_sums(pt.softplus(predictor), sizes) + shifted


def _run_sums(values: TensorVariable, lengths: Index) -> TensorVariable:
    """Sums over consecutive runs."""
    return pt.zeros(len(lengths))[np.repeat(np.arange(len(lengths)), lengths)].inc(values)


def _surplus(shift: float, predictor: Array, cases: int) -> float:
    return float(expit(predictor + shift).sum() - cases)
