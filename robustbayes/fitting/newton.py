"""Newton's method, for maximum likelihood, Firth's penalty and the mode of a posterior."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robustbayes.arrays import Array, Mask
from robustbayes.errors import RobustBayesError
from robustbayes.fitting.likelihood import Evaluation, Likelihood
from robustbayes.fitting.scaling import Scaled


class Diverging(Exception):
    """The objective rises for ever as the marked coefficients go to infinity."""

    def __init__(self, terms: Mask, direction: Array) -> None:
        self.terms = terms
        self.direction = direction  # in which they go, so far as to move some row's predictor by 1


@dataclass(frozen=True)
class Fit:
    """Coefficients on the user's scale, with covariance `root @ root.T`.

    An aliased term has coefficient 0 and no variance.
    """

    estimate: Array
    root: Array

    @property
    def covariance(self) -> Array:
        return self.root @ self.root.T


def maximise(scaled: Scaled, *, firth: bool = False) -> Fit:
    """Fit by maximum likelihood, or with the penalty of Firth (1993)."""
    likelihood, transform = scaled.likelihood, scaled.transform[:, scaled.identified]
    if not scaled.identified.all():
        likelihood = likelihood.on(likelihood.matrix[:, scaled.identified])

    def watch(step: Array) -> None:
        # Under separation the objective levels off while each step still moves some row's
        # linear predictor by about 1; at a real maximum the two shrink together.
        if (moves := np.abs(likelihood.matrix @ step).max()) > 0.1:
            reach = np.abs(transform @ step) * np.ptp(scaled.likelihood.matrix, axis=0)
            reach /= np.diag(scaled.transform)
            raise Diverging(reach > 0.01 * reach.max(), transform @ step / moves)

    if firth:
        estimate, _ = _newton(lambda point: _penalised(likelihood, point), likelihood.start())
        information = likelihood.evaluate(estimate).information
    else:
        estimate, information = _newton(likelihood.evaluate, likelihood.start(), watch)
    return Fit(transform @ estimate, transform @ _inverse_root(information))


def bias_corrected(scaled: Scaled, fit: Fit) -> Array:
    """One step from the maximum towards Firth's fit. It takes off the first-order bias."""
    point, root = (np.linalg.solve(scaled.transform, part) for part in (fit.estimate, fit.root))
    gradient, _ = scaled.likelihood.firth_terms(point, root @ root.T)
    return fit.estimate + fit.root @ (gradient @ root)


def posterior_mode(likelihood: Likelihood, mean: Array, sd: Array) -> Fit:
    """The Laplace approximation under independent normal priors, on the likelihood's own scale."""

    def objective(point: Array) -> Evaluation:
        value, score, information = likelihood.evaluate(point)
        z = (point - mean) / sd
        return Evaluation(value - 0.5 * float(z @ z), score - z / sd, information + np.diag(sd**-2))

    estimate, information = _newton(objective, likelihood.start())
    return Fit(estimate, _inverse_root(information))


def _inverse_root(information: Array) -> Array:
    return np.linalg.inv(np.linalg.cholesky(information)).T


def _penalised(likelihood: Likelihood, point: Array) -> Evaluation:
    value, score, information = likelihood.evaluate(point)
    sign, log_determinant = np.linalg.slogdet(information)
    if sign <= 0:
        return Evaluation(-np.inf, score, information)
    gradient, curvature = likelihood.firth_terms(point, np.linalg.inv(information))
    return Evaluation(value + 0.5 * log_determinant, score + gradient, information + curvature)


def _newton(
    objective: Callable[[Array], Evaluation],
    point: Array,
    watch: Callable[[Array], None] = lambda step: None,
) -> tuple[Array, Array]:
    """Maximise with step halving; `watch` sees the steps taken once the objective is level."""
    here = objective(point)
    step = np.zeros_like(point)
    for _ in range(1000):
        try:
            root = _inverse_root(here.information)
        except np.linalg.LinAlgError:
            break
        step = root @ (here.score @ root)
        gain = float(here.score @ step)
        if gain < 1e-9:
            watch(step)
        if gain < 1e-16:
            return point + step, here.information
        for length in 0.5 ** np.arange(60):
            there = objective(point + length * step)
            # Once rounding hides the gain, the slope still tells whether the step overshot.
            level = gain < 1e-11 * (1 + abs(here.value))
            rose = there.value - here.value >= 0.25 * length * gain
            if there.score @ step > -0.5 * gain if level else rose:
                break
        point, here = point + length * step, there
    watch(step)
    raise RobustBayesError(
        "The fit did not converge. Look for terms that are nearly collinear or have extreme "
        "values, and simplify the formula."
    )
