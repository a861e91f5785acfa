"""The moments of `subsets` for large sets, at a cost that grows only with their rows.

If each row were a case independently, with odds in proportion to its relative risk, then given d
cases in all the subsets would have the distribution that the conditional likelihood needs. The
chance of d cases is an inverse Fourier transform of the count's characteristic function. With the
odds scaled so that d cases are expected, a few dozen of its terms give it to rounding error.
"""

import numpy as np

from robustbayes.arrays import Array

NEGLIGIBLE = 40  # a term below exp(−40) is left out


def large_sets(
    risks: Array, values: Array, cases: int, covariance: bool
) -> tuple[Array, Array, Array, Array]:
    """log e_d, log(e_d / e_{d−1}), and the mean and covariance of the sum over the cases.

    `risks` is (rows, sets, draws), and `values` has one more axis.
    """
    log_scale = _log_scale(risks, cases)
    odds = risks * np.exp(log_scale)
    chance = odds / (1 + odds)
    terms = values.shape[-1]
    expected = np.einsum("rsd,rsdk->sdk", chance, values)
    exactly, one_fewer = np.zeros((2, *log_scale.shape))
    mean, between = np.zeros(expected.shape), np.zeros((*expected.shape, terms * covariance))
    within = np.zeros(risks.shape)
    for angle, weight in zip(*_angles(np.sum(chance / (1 + odds), axis=0)), strict=True):
        turn = np.exp(1j * angle)
        factors = 1 + chance * (turn - 1)
        term = weight * factors.prod(axis=0) * np.exp(-1j * angle * cases)
        exactly += term.real
        one_fewer += (term * turn).real
        if not terms:
            continue
        included = chance * turn / factors
        gap = np.einsum("rsd,rsdk->sdk", included, values) - expected
        mean += (term[..., None] * gap).real
        if covariance:
            between += (term[..., None, None] * gap[..., :, None] * gap[..., None, :]).real
            within += (term * included * (1 - included)).real
    mean /= exactly[..., None]
    spread = np.empty((0, 0))
    if covariance:
        flat, means = values.reshape(-1, terms), mean.reshape(-1, terms)
        spread = (flat.T * (within / exactly).ravel()) @ flat - means.T @ means
        spread += (between / exactly[..., None, None]).sum(axis=(0, 1))
    log_total = np.log(exactly) + np.log1p(odds).sum(axis=0) - cases * log_scale
    return log_total, np.log(exactly / one_fewer) - log_scale, mean + expected, spread


def _log_scale(risks: Array, cases: int) -> Array:
    """The log of the factor that turns risks into odds under which d − ½ cases are expected.

    Both d and d − 1 cases are then likely. Newton's steps are kept inside a bracket.
    """
    wanted = cases - 0.5
    low = np.log(wanted / risks.sum(axis=0))
    high, point = np.full(low.shape, 330.0), low  # no risk is below exp(−300)
    for _ in range(100):
        odds = risks * np.exp(point)
        chance = odds / (1 + odds)
        surplus = chance.sum(axis=0) - wanted
        settled = np.abs(surplus) < 0.1
        if settled.all():
            break
        low, high = np.where(surplus < 0, point, low), np.where(surplus > 0, point, high)
        step = point - surplus / np.maximum(np.sum(chance / (1 + odds), axis=0), 1e-9)
        step = np.where((low < step) & (step < high), step, (low + high) / 2)
        point = np.where(settled, point, step)
    return point


def _angles(variance: Array) -> tuple[Array, Array]:
    """The angles that matter for counts of these variances, and each one's weight."""
    # Counts a period away fold onto d; by Bernstein's inequality they have no chance to speak of.
    half = int(4.5 * np.sqrt(variance.max())) + 13
    period = 2 * half + 1
    angles = 2 * np.pi * np.arange(half + 1) / period
    angles = angles[variance.min() * (1 - np.cos(angles)) < NEGLIGIBLE]
    return angles, np.where(angles > 0, 2, 1) / period
