"""Bruzzi et al. (1985): the attributable fraction from the cases and their odds ratios."""

import numpy as np

from robustbayes.classical.estimates import Fraction
from robustbayes.classical.inputs import Target, described, fit_and_target, require
from robustbayes.data.table import Value
from robustbayes.designs.cumulative.study import CaseControl
from robustbayes.designs.matched.study import Matched
from robustbayes.designs.risk_set.study import RiskSet
from robustbayes.errors import NotApplicable, collecting
from robustbayes.fitting.conditional import Conditional
from robustbayes.fitting.glm import Glm
from robustbayes.fitting.subsets import moments
from robustbayes.formulas.contrast import Contrast


def bruzzi(
    study: CaseControl | Matched | RiskSet,
    exposure: str | Contrast,
    *,
    reference: Value | None = None,
    target: Target | None = None,
) -> Fraction:
    """The attributable fraction of a rare disease, for unmatched or matched data.

    The variance is a sandwich over people, or over matched sets. The arguments and the default
    interval are those of `greenland_drescher`.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> found = rb.classical.bruzzi(study, "alc80")
    >>> print(f"{found.estimate:.3f} (SE {found.se:.3f})")
    0.390 (SE 0.043)
    """
    require(study, (CaseControl, Matched, RiskSet), "a case-control study")
    with collecting() as notes:
        fit, moved, base = fit_and_target(study, exposure, reference, target)
    model, cases, change = study.sample.likelihood, study.sample.cases, moved - study.sample.matrix
    inverse_ratio = np.exp(change @ fit.estimate)
    remaining = cases @ inverse_ratio / cases.sum()
    # How each row's residual reaches the estimate through the coefficients.
    lever = model.matrix @ (fit.covariance @ ((cases * inverse_ratio) @ change))
    predictor, own = model.matrix @ fit.estimate, inverse_ratio - remaining
    if isinstance(model, Conditional):
        influence = np.add.reduceat(cases * (own + lever), np.cumsum(model.sizes) - model.sizes)
        for stack in model.stacks:
            expected = moments(stack, predictor[:, None], lever[:, None, None]).mean
            influence[stack.sets] -= expected[:, 0, 0]
        total, units = influence @ influence, len(influence)
    else:
        assert isinstance(model, Glm)
        risk, units = model.mean(predictor), int(model.sizes.sum())
        total = (
            cases @ (own + lever * (1 - risk)) ** 2 + (model.sizes - cases) @ (lever * risk) ** 2
        )
    if units < 2:
        raise NotApplicable("A sandwich variance needs more than one matched set.")
    se = float(np.sqrt(total * units / (units - 1)) / cases.sum())
    about = described("Bruzzi's attributable fraction", study, base, notes)
    return Fraction(float(1 - remaining), se, "log1m", about)
