"""A study's likelihood, for a PyMC model that the user builds."""

from typing import TYPE_CHECKING

from robustbayes.analysis import shrinking
from robustbayes.designs.imputed.study import refuse_imputed
from robustbayes.designs.protocol import Study, require_study
from robustbayes.formulas.contrast import Exposure

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable


def likelihood(
    study: Study,
    priors: dict[str, tuple[float, float]] | None = None,
    *,
    shrink: bool | None = None,
    exposure: Exposure | None = None,
) -> "TensorVariable":
    """Add a study's likelihood and coefficient priors to the PyMC model being built.

    Call it inside ``with pm.Model() as model:``, define a variable named ``tau``, and pass
    ``model=model`` to `posterior` or `compare`. It adds the coordinates ``"term"`` and, where the
    study has them, ``"stratum"`` or ``"set"``. A ``tau`` with dimensions of any name is matched to
    the strata or sets by its labels. The observed variable, ``"study_outcome"``, has one
    observation for each person, or for each matched set. In a survey it is the weighted
    estimate.

    Parameters
    ----------
    study : CaseControl, RiskSet, Matched or Cohort
    priors : dict, optional
        As in `posterior`.
    shrink : bool, optional
        As in `posterior`. Without an `exposure`, nothing is shrunk.
    exposure : str or Contrast, optional
        The effect that the shrinkage prior leaves alone.

    Returns
    -------
    TensorVariable
        The model's ``coefficients``. The intercept is the sample's, not the population's.

    Examples
    --------
    >>> import pymc as pm
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> with pm.Model() as model:
    ...     coefficients = rb.likelihood(study)
    ...     tau = pm.Beta("tau", 6, 2400)
    >>> [variable.name for variable in model.observed_RVs]
    ['study_outcome']
    """
    require_study(study)
    refuse_imputed(study, "rb.likelihood", "Use rb.posterior without model=.")
    shrinking.check_shrink(shrink)
    from robustbayes.bayes.coefficients import coefficient_priors
    from robustbayes.bayes.model import add_likelihood

    spared = shrinking.columns_to_spare_in_model(study, exposure, shrink)
    chosen = coefficient_priors(study, priors, spared)
    shrinking.warn_of_nothing_shrunk(shrink, chosen.shrunk_for)
    return add_likelihood(study, chosen).coefficients
