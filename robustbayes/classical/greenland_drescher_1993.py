"""Greenland and Drescher (1993): the maximum-likelihood attributable fraction of a model."""

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.classical.estimates import Fraction
from robustbayes.classical.inputs import Target, described, fit_and_target, require
from robustbayes.data.table import Value
from robustbayes.designs.cohort.study import Cohort
from robustbayes.designs.cumulative.study import CaseControl
from robustbayes.errors import collecting, note, warn
from robustbayes.fitting.glm import Glm, Logistic
from robustbayes.fitting.newton import Fit
from robustbayes.formulas.contrast import Contrast


def greenland_drescher(
    study: CaseControl | Cohort,
    exposure: str | Contrast,
    *,
    reference: Value | None = None,
    target: Target | None = None,
) -> Fraction:
    """The attributable fraction under the study's logistic or Poisson model.

    For a case-control study the disease is assumed rare. The default interval is ``"log1m"``.

    Parameters
    ----------
    study : CaseControl or Cohort
    exposure : str or Contrast
        It may be continuous.
    reference : optional
        The level that everyone is moved to; by default the unexposed one.
    target : callable, optional
        Instead, a function from a person's exposure to their new one, for the generalised impact
        fraction: ``lambda dose: min(dose, 10)``.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> found = rb.classical.greenland_drescher(study, "alc80")
    >>> print(f"{found.estimate:.3f} (SE {found.se:.3f})")
    0.390 (SE 0.043)
    """
    require(study, (CaseControl, Cohort), "a cohort, or a case-control study without matched sets")
    with collecting() as notes:
        fit, moved, base = fit_and_target(study, exposure, reference, target)
        model = study.sample.likelihood
        assert isinstance(model, Glm)
        sampled_se = None
        if isinstance(study, Cohort):
            remaining, variance = cohort_fraction(model, moved, fit)
            if isinstance(model, Logistic):
                added = _variance_from_sampling(model, moved, fit, remaining)
                _note_fixed_exposure(variance, added)
                sampled_se = float(np.sqrt(variance + added))
        else:
            remaining, variance = case_control_fraction(
                model, moved, fit, study.sample.strata.codes
            )
    about = described("Greenland and Drescher's attributable fraction", study, base, notes)
    se = float(np.sqrt(max(variance, 0)))
    return Fraction(1 - remaining, se, "log1m", about, _sampled_se=sampled_se)


def cohort_fraction(model: Glm, moved: Array, fit: Fit) -> tuple[float, float]:
    """Section 3: one minus the fraction, and its variance."""
    totals, slopes = [], []
    for matrix in (moved, model.matrix):
        mean, variance, _ = model.moments(matrix @ fit.estimate)
        totals.append(model.sizes @ mean)
        slopes.append((model.sizes * variance) @ matrix / totals[-1])
    remaining = float(totals[0] / totals[1])
    return remaining, float(np.sum((remaining * (slopes[0] - slopes[1]) @ fit.root) ** 2))


def _variance_from_sampling(model: Logistic, moved: Array, fit: Fit, remaining: float) -> float:
    """What section 3 leaves out, by conditioning on the cohort's exposures and covariates."""
    after, before = (model.mean(matrix @ fit.estimate) for matrix in (moved, model.matrix))
    return float(model.sizes @ (after - remaining * before) ** 2 / (model.sizes @ before) ** 2)


def _note_fixed_exposure(variance: float, added: float) -> None:
    """The conditioning matters when the outcome is common."""
    if added > 0.1 * variance:
        (warn if added > 0.5 * variance else note)(
            "The standard error takes the cohort's exposures and covariates as fixed. If the "
            f"cohort is a sample of a population, it is {np.sqrt(variance + added):.3g} and not "
            f"{np.sqrt(variance):.3g}; rb.bounds allows for that."
        )


def case_control_fraction(model: Glm, moved: Array, fit: Fit, strata: Index) -> tuple[float, float]:
    """Section 4, equations 3 to 5, with each rows × rows matrix applied and never formed."""
    x, n = model.matrix, model.sizes
    r, variance, _ = model.moments(x @ fit.estimate)
    s, w = np.exp((moved - x) @ fit.estimate), n * variance
    cases, controls, all_cases = n * r, n * (1 - r), model.events.sum()
    d_theta = ((s * cases) @ (moved - x) + (s * w) @ x) / all_cases
    d_n = s * r / all_cases

    def multinomial(expected: Array) -> Array:
        """The covariance of counts that are multinomial within strata, times d_n."""
        means = np.bincount(strata, expected * d_n) / np.bincount(strata, expected)
        return expected * (d_n - means[strata])

    v_a = multinomial(cases)
    v_n = v_a + multinomial(controls)
    moves = x @ (fit.root @ (d_theta @ fit.root))  # X C* D_θ
    # The design fixed each stratum's totals, which takes 1/m₁ + 1/m₀ off its intercept's variance.
    fixed = 1 / np.bincount(strata, cases) + 1 / np.bincount(strata, controls)
    coefficients = np.sum((d_theta @ fit.root) ** 2) - fixed @ np.bincount(strata, w * moves) ** 2
    total = coefficients + 2 * moves @ (v_a - r * v_n) + d_n @ v_n
    return float(cases @ s / all_cases), float(total)
