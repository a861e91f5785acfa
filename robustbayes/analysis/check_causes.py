"""Find the likely cause of a check that disagrees, by ruling the causes out in turn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from scipy.special import chdtrc

from robustbayes.analysis.coefficients import from_fit
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.arrays import Array
from robustbayes.classical.estimates import Estimate
from robustbayes.classical.strata import misfit
from robustbayes.envelope.intervals import percentile
from robustbayes.errors import RobustBayesError, collecting
from robustbayes.records.rows import Key

MODEL_FREE = {"whittemore", "lui", "sobel"}
CAUSES = {
    "fault": "a fault in robustbayes: its two computations differ at the same coefficients; do "
    "not use these risks, and please report it",
    "sampling": "poor sampling: the sampler's diagnostics are bad; rerun with more draws",
    "prior": "the coefficient prior: it moves the posterior away from what the data alone give",
    "modification": "effect modification that the model lacks: try adding interactions",
    "sparse": "sparse strata: the classical estimate rests on very few people in some cells",
    "mild": "mild effect modification, or chance: this estimator assumes less than the model",
    "small": "a small sample, in which the classical normal approximation is rough, or a "
    "model that fits poorly",
}


@dataclass(frozen=True)
class Summary:
    """The median of some draws, and their central interval."""

    centre: float
    lower: float
    upper: float

    @classmethod
    def of(cls, draws: Array, level: float) -> "Summary":
        return cls(*(percentile(draws, p) for p in (0.5, (1 - level) / 2, (1 + level) / 2)))

    @property
    def width(self) -> float:
        return self.upper - self.lower


@dataclass(frozen=True)
class Check:
    """One estimator's estimates, and the way to the engine's draws of the same quantities.

    Attributes
    ----------
    fitted
        The question that the estimator answers, with the posterior's coefficients.
    draws_of
        The draws of each estimate's quantity, for any coefficients.
    sparse
        Whether the estimator warned of sparse strata.
    plug_in
        Whether it aims at the engine's own value at the maximum-likelihood coefficients.
    tau, condition
        The one value of the unknown that it took, if any, as a number and as a clause.
    """

    estimator: str
    estimates: list[Estimate]
    fitted: FittedQuestion
    draws_of: Callable[[FittedQuestion], dict[Key, Array]]
    sparse: bool = False
    plug_in: bool = False
    tau: float = float("nan")
    condition: str = ""


class Diagnosis:
    """The causes of one check's disagreements. It refits nothing until it is asked."""

    def __init__(self, check: Check, *, sampled_well: bool) -> None:
        self._check, self._sampled_well = check, sampled_well

    def cause(self, estimate: Estimate, posterior: Summary) -> str:
        """The first cause whose sign is there, in words."""
        if self._check.plug_in and self._engine_differs(estimate):
            return CAUSES["fault"]
        if not self._sampled_well:
            return CAUSES["sampling"]
        if self._without_prior is None:
            return CAUSES["sparse"]
        if self._prior_matters(estimate, posterior):
            return CAUSES["prior"]
        if self._check.estimator not in MODEL_FREE:
            return CAUSES["small"]
        coefficients = self._without_prior.coefficients.estimate.values[0]
        deviance, freedom = misfit(self._check.fitted.study, coefficients)
        if freedom and chdtrc(freedom, deviance) < 0.01:
            return CAUSES["modification"]
        if self._check.sparse:
            return CAUSES["sparse"]
        return CAUSES["mild" if freedom else "small"]

    def _engine_differs(self, estimate: Estimate) -> bool:
        if (plain := self._without_prior) is None:
            return False
        at_estimate = replace(plain.coefficients, draws=plain.coefficients.estimate)
        values = self._check.draws_of(replace(plain, coefficients=at_estimate))
        value = values[estimate.contrast, estimate.quantity][0]
        return bool(abs(value - estimate.estimate) > 0.5 * estimate.se)

    def _prior_matters(self, estimate: Estimate, posterior: Summary) -> bool:
        draws = self._draws_without_prior[estimate.contrast, estimate.quantity]
        plain = Summary.of(draws, self._check.fitted.level)
        moved = abs(posterior.centre - plain.centre) > 0.5 * draws.std()
        return bool(moved or not 0.75 < posterior.width / plain.width < 1 / 0.75)

    @cached_property
    def _draws_without_prior(self) -> dict[Key, Array]:
        assert self._without_prior is not None
        return self._check.draws_of(self._without_prior)

    @cached_property
    def _without_prior(self) -> FittedQuestion | None:
        """The same model by maximum likelihood; None under separation."""
        fitted = self._check.fitted
        seed = fitted.coefficients.draws.seed or 0
        try:
            with collecting(quiet=True):
                coefficients = from_fit(fitted.study, fitted.question, "ml", 4_000, seed)
        except RobustBayesError:
            return None
        return replace(fitted, coefficients=coefficients)
