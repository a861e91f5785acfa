"""The likelihoods as PyTensor graphs, which NUTS needs for their gradients."""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy.optimize import brentq
from scipy.special import expit

from robustbayes import limits
from robustbayes.arrays import Array, Index
from robustbayes.fitting.conditional import Conditional
from robustbayes.fitting.glm import Glm, Poisson
from robustbayes.fitting.likelihood import Likelihood
from robustbayes.fitting.subsets import Stack


def log_likelihood(
    likelihood: Likelihood, mode: Array, root: Array, z: TensorVariable
) -> TensorVariable:
    """Up to a constant, with the mode and root folded into the data beforehand."""
    start, matrix = likelihood.matrix @ mode, likelihood.matrix @ root
    if isinstance(likelihood, Glm):
        predictor = start + pt.dot(matrix, z)
        cumulant = pt.exp(predictor) if isinstance(likelihood, Poisson) else pt.softplus(predictor)
        return pt.dot(likelihood.events @ matrix, z) - pt.sum(likelihood.sizes * cumulant)
    assert isinstance(likelihood, Conditional)
    total = pt.dot(likelihood.is_case @ matrix, z)
    single = [stack for stack in likelihood.stacks if stack.cases == 1]
    several = [stack for stack in likelihood.stacks if stack.cases > 1]
    for stack in single:
        predictor = _stacked(stack.rows, start, matrix, z) + np.where(stack.present, 0, -1e4)
        total -= pt.sum(pt.log(pt.exp(predictor).sum(axis=0)))
    return total - _log_totals(several, start, matrix, z) if several else total


def _stacked(rows: Index, start: Array, matrix: Array, z: TensorVariable) -> TensorVariable:
    """Linear predictors as (size, sets), shifted so that each set's largest starts at 0."""
    offsets = start[rows] - start[rows].max(axis=0)
    return offsets + pt.dot(matrix[rows.ravel()], z).reshape(rows.shape)


def _log_totals(
    stacks: list[Stack], start: Array, matrix: Array, z: TensorVariable
) -> TensorVariable:
    """Σ log e_d over sets with several cases, in a graph with no loop to compile.

    If row k were a case with chance expit(ηₖ), independently, the chance of exactly d cases would
    be e_d / Π(1 + exp ηₖ). That chance is an inverse Fourier transform of the count's
    characteristic function. A shift of η cancels, so each set's is chosen to make d its likeliest
    count, where the transform loses no digits.
    """
    members = [
        (rows[present], s.cases)
        for s in stacks
        for rows, present in zip(s.rows.T, s.present.T, strict=True)
    ]
    offsets, slopes, shifts = [], [], []
    for rows, cases in members:
        own = start[rows]
        reach = np.abs(own).max() + np.log(len(rows)) + 1
        offsets.append(own + brentq(_surplus, -reach, reach, args=(own, cases)))
        weights = expit(offsets[-1]) * expit(-offsets[-1]) + 1e-12
        centre = np.average(matrix[rows], axis=0, weights=weights)
        slopes.append(matrix[rows] - centre)
        shifts.append(cases * centre)
    counts = np.array([cases for _, cases in members])
    sizes = np.array([len(rows) for rows, _ in members])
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
    predictor = np.concatenate(offsets) + pt.dot(np.vstack(slopes), z)
    chance = pt.sigmoid(predictor)[rows]
    real, imaginary = 1 + chance * (np.cos(turned) - 1), chance * np.sin(turned)
    modulus = pt.exp(0.5 * _run_sums(pt.log(real**2 + imaginary**2), sizes[term_set]))
    phase = _run_sums(pt.arctan2(imaginary, real), sizes[term_set]) - counts[term_set] * angles
    exactly = 1 + 2 * _run_sums(modulus * pt.cos(phase), halves)
    shifted = pt.dot(np.sum(shifts, axis=0), z)
    return pt.sum(pt.log(exactly)) + pt.sum(pt.softplus(predictor)) + shifted


def _run_sums(values: TensorVariable, lengths: Index) -> TensorVariable:
    """Sums over consecutive runs."""
    return pt.zeros(len(lengths))[np.repeat(np.arange(len(lengths)), lengths)].inc(values)


def _surplus(shift: float, predictor: Array, cases: int) -> float:
    return float(expit(predictor + shift).sum() - cases)
