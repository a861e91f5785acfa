"""One prior for a fraction."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeAlias

import numpy as np
from scipy.special import betainc, betaincc, betaincinv

from robustbayes.arrays import Array
from robustbayes.errors import RobustBayesError, finite, probability, quote
from robustbayes.priors.base import OnePrior, Piecewise, fraction, ordered
from robustbayes.records.percentages import percent_range


class HasQuantiles(Protocol):
    """A PreliZ or frozen SciPy distribution."""

    def ppf(self, probabilities: Array, /) -> object: ...


class Symbolic(Protocol):
    """A PyMC distribution made with ``.dist()``."""

    @property
    def owner(self) -> object: ...


Distribution: TypeAlias = HasQuantiles | Symbolic


@dataclass(frozen=True)
class Beta:
    """The Beta distribution, without the cost of importing scipy.stats."""

    a: float
    b: float
    stated: tuple[float, float, float] | None = field(default=None, compare=False)  # ends, mass

    def ppf(self, probabilities: Array) -> Array:
        return betaincinv(self.a, self.b, probabilities)


@dataclass(frozen=True, repr=False)
class Prior(OnePrior):
    """One prior distribution for τ.

    Parameters
    ----------
    distribution
        A PyMC distribution made with ``.dist()``, or a PreliZ or frozen SciPy one, within (0, 1).
    source : str, optional
        Where the prior comes from; reports repeat it.

    Examples
    --------
    >>> from scipy import stats
    >>> print(rb.Prior(stats.beta(6, 2400)))
    0.0916% to 0.484% of the population are cases (the central 95% of the stated prior).
    """

    distribution: Any
    _sorted_draws: Array | None = field(default=None, init=False, compare=False)

    def __post_init__(self) -> None:
        if hasattr(self.distribution, "owner"):
            object.__setattr__(self, "_sorted_draws", np.sort(draws_of(self.distribution)))
        elif not hasattr(self.distribution, "ppf") and not isinstance(self.distribution, Piecewise):
            raise RobustBayesError(
                f"rb.Prior takes a PyMC, PreliZ or SciPy distribution, not "
                f"{quote(self.distribution)}. For a range, use rb.Prior.between(low, high)."
            )
        try:
            low, high = self.quantile(np.array([1e-6, 1 - 1e-6]))
        except (TypeError, ValueError):
            raise RobustBayesError(
                "rb.Prior needs one distribution with all its parameters given, such as "
                "pm.Beta.dist(6, 2400)."
            ) from None
        if not 0 <= low < high <= 1:
            raise RobustBayesError(
                f"This prior reaches from {low:.3g} to {high:.3g}, but tau is a fraction. Use a "
                "distribution on (0, 1), or truncate it. For a ratio in rb.Selection or "
                "rb.Confounding, pass the distribution itself."
            )

    @classmethod
    def beta(cls, a: float, b: float, *, source: str | None = None) -> "Prior":
        """The Beta(a, b) prior.

        Examples
        --------
        >>> print(rb.Prior.beta(6, 2400))
        0.0916% to 0.484% of the population are cases (the central 95% of a Beta(6, 2400) prior).
        """
        if min(finite("a", a), finite("b", b)) <= 0:
            raise RobustBayesError(f"Both Beta parameters must be positive, not ({a:g}, {b:g}).")
        return cls(Beta(float(a), float(b)), source=source)

    @classmethod
    def between(
        cls, low: float, high: float, mass: float = 0.95, *, source: str | None = None
    ) -> "Prior":
        """The Beta prior with `mass` between `low` and `high` and equal tails.

        With ``mass=1``, the log-uniform prior on the range.

        Examples
        --------
        >>> print(rb.Prior.between(0.001, 0.005))
        0.1% to 0.5% of the population are cases (the central 95% of a Beta(6.393, 2434.85) prior).
        """
        low, high = fraction(low), fraction(high)
        ordered(low, high)
        if high - low <= 1e-5 * min(high, 1 - low):
            raise RobustBayesError(
                f"A prior needs two different ends. For one value, write {low:g}."
            )
        if finite("mass", mass) == 1:
            return cls(Piecewise((0, 1), (low, high)), source=source)
        beta = _equal_tailed(low, high, (1 - probability("mass", mass)) / 2)
        return cls(replace(beta, stated=(low, high, float(mass))), source=source)

    def quantile(self, probabilities: Array) -> Array:
        if self._sorted_draws is not None:
            places = np.linspace(0, 1, len(self._sorted_draws))
            return np.interp(probabilities, places, self._sorted_draws)
        if isinstance(self.distribution, Piecewise):
            return self.distribution.quantile(probabilities)
        return np.asarray(self.distribution.ppf(probabilities), dtype=float)

    def statement(self, subject: str) -> str:
        shape = self.distribution
        if isinstance(shape, Piecewise):
            return shape.statement(subject)
        name = f"a Beta({shape.a:.4g}, {shape.b:.6g})" if isinstance(shape, Beta) else "the stated"
        return f"{percent_range(*self.central, 3)} {subject} (the central 95% of {name} prior)"

    def __repr__(self) -> str:
        shape = self.distribution
        if isinstance(shape, Beta) and shape.stated:
            low, high, mass = shape.stated
            return self._code("Prior.between", repr(low), repr(high), f"mass={mass!r}")
        if isinstance(shape, Beta):
            return self._code("Prior.beta", repr(shape.a), repr(shape.b))
        if isinstance(shape, Piecewise):
            return self._code("Prior.between", *map(repr, shape.values), "mass=1")
        return self._code("Prior", _as_code(shape))


def draws_of(distribution: Any) -> Array:
    """Enough draws of a PyMC distribution to stand for its quantile function."""
    import pymc as pm
    from pymc.distributions.shape_utils import change_dist_size

    if getattr(distribution, "ndim", None) != 0:
        raise RobustBayesError(
            "rb.Prior needs a scalar distribution, such as pm.Beta.dist(6, 2400)."
        )
    batches = pm.draw(change_dist_size(distribution, (50_000,)), draws=8, random_seed=0)
    # A random parameter is drawn once for a whole batch, which sets the batches apart.
    below = [np.mean(batches <= cut, axis=1) for cut in np.quantile(batches, [0.1, 0.5, 0.9])]
    if np.ptp(below, axis=1).max() > 0.02:  # nine standard errors
        raise RobustBayesError(
            "A parameter of this distribution is itself random, and rb.Prior needs fixed ones. "
            "Write it as a model of your own, with rb.likelihood and model=."
        )
    return np.asarray(batches, dtype=float).ravel()


def _as_code(distribution: object) -> str:
    """A frozen SciPy distribution as the call that makes it; its own repr shows nothing."""
    family = getattr(getattr(distribution, "dist", None), "name", None)
    if family is None:
        return repr(distribution)
    given = [str(value) for value in getattr(distribution, "args", ())]
    given += [f"{name}={value}" for name, value in getattr(distribution, "kwds", {}).items()]
    return f"stats.{family}({', '.join(given)})"


def _equal_tailed(low: float, high: float, tail: float) -> Beta:
    from scipy.optimize import brentq

    if low + high > 1:
        mirrored = _equal_tailed(1 - high, 1 - low, tail)
        return Beta(mirrored.b, mirrored.a)

    def b_for(log_a: float) -> float:
        return float(
            np.exp(brentq(lambda b: betaincc(np.exp(log_a), np.exp(b), high) - tail, -40, 120))
        )

    try:
        log_a = brentq(lambda a: betainc(np.exp(a), b_for(a), low) - tail, np.log(0.03), 28)
    except ValueError:
        raise RobustBayesError(
            f"No Beta prior has that mass between {low:g} and {high:g}. Use mass=1 for a "
            "log-uniform prior, or narrow the range."
        ) from None
    return Beta(float(np.exp(log_a)), b_for(log_a))
