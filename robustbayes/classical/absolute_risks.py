"""Choose the classical estimator of a design's absolute risks."""

from robustbayes.classical.inputs import fit_for, require
from robustbayes.classical.king_zeng_2002 import prior_correction
from robustbayes.classical.langholz_borgan_1997 import langholz_borgan
from robustbayes.classical.plug_in import PlugIn
from robustbayes.classical.standardisation import standardisation
from robustbayes.designs.cohort.study import Cohort
from robustbayes.designs.cumulative.study import CaseControl
from robustbayes.designs.protocol import Study
from robustbayes.designs.risk_set.follow_up import FollowUp
from robustbayes.designs.risk_set.study import RiskSet
from robustbayes.formulas.contrast import Setting
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.set_fractions import Fractions


def absolute_risks(
    study: Study, settings: list[Setting], strata: list[int], scope: object, prior: Knowledge
) -> PlugIn:
    """The risk under each setting in some strata, at the middle of one prior.

    `scope` is the question's, from which risk sets take their window and standard population.
    """
    require(study, (CaseControl, RiskSet, Cohort), "a cumulative study, risk sets or a cohort")
    arms = [study.sample.matrix_under(setting) for setting in settings]
    fit = fit_for(study, arms, study.sample.rows_in(strata))
    if isinstance(study, CaseControl):
        return prior_correction(study, fit, arms, prior)
    if isinstance(study, Cohort):
        return standardisation(study.regression, fit, arms)
    assert isinstance(scope, FollowUp)
    assert isinstance(prior, Fractions)
    return langholz_borgan(study.sample, fit, scope, prior)
