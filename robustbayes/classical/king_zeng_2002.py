"""King and Zeng (2002): the risks of a cumulative case-control study at a known τ.

The intercept is corrected to τ, and the fitted risks are averaged over the cases and controls,
mixed in the population's proportions.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from robustbayes.arrays import Array
from robustbayes.classical.plug_in import PlugIn, middle
from robustbayes.designs.cumulative.study import CaseControl
from robustbayes.designs.sample import Sample
from robustbayes.errors import NotApplicable
from robustbayes.fitting.newton import Fit
from robustbayes.priors.base import PriorClass
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.strata import Strata
from robustbayes.records.percentages import percent


def prior_correction(study: CaseControl, fit: Fit, arms: list[Array], prior: Knowledge) -> PlugIn:
    """Each arm's risk in the source population, at the middle of a prior."""
    if isinstance(prior, PriorClass):
        point = middle(prior)
        risks, covariance, _ = _risks(study.sample, fit, arms, np.array([point.low]), np.ones(1))
        return PlugIn("prior_correction", risks, covariance, point, point.condition(), point.low)
    assert isinstance(prior, Strata)
    if prior.shares is None:
        raise NotApplicable("The risks need the strata's sizes in the population.")
    weights = np.zeros(len(prior.labels))
    weights[prior.chosen] = prior.shares[prior.chosen] / prior.shares[prior.chosen].sum()
    if prior.classes:
        return _with_own_taus(study, fit, arms, prior, weights)
    return _with_overall_tau(study, fit, arms, prior, weights)


def _with_own_taus(
    study: CaseControl, fit: Fit, arms: list[Array], prior: Strata, weights: Array
) -> PlugIn:
    points = tuple(map(middle, prior.parts))
    taus = np.full(len(weights), 0.5)  # of no effect in the strata that have no weight
    taus[prior.chosen] = [point.low for point in points]
    risks, covariance, _ = _risks(study.sample, fit, arms, taus, weights)
    known, tau = replace(prior, classes=points), float(weights @ taus)
    condition = known.condition()
    if len(points) > 1 and not prior.plain:
        condition = (
            "if the share who are cases in each stratum is near the median of its prior "
            f"({percent(tau, 3)} on average)"
        )
    return PlugIn("prior_correction", risks, covariance, known, condition, tau)


def _with_overall_tau(
    study: CaseControl, fit: Fit, arms: list[Array], prior: Strata, weights: Array
) -> PlugIn:
    """The strata's shares of the cases divide τ among them, and are estimates too."""
    point, sizes = middle(prior.parts[0]), np.asarray(prior.shares)
    cases = np.bincount(study.sample.strata.codes, study.sample.cases)
    of_cases = cases / study.completeness / np.sum(cases / study.completeness)
    taus = point.low * of_cases / (sizes / sizes.sum())
    if taus[prior.chosen].max() >= 1:
        raise NotApplicable("At the prior's median, everyone in one stratum would be a case.")
    risks, covariance, by_tau = _risks(
        study.sample, fit, arms, np.where(weights, taus, 0.5), weights
    )
    by_log_tau = by_tau * taus
    by_log_cases = by_log_tau - np.outer(by_log_tau.sum(axis=1), of_cases)
    covariance += by_log_cases / cases @ by_log_cases.T
    known = replace(prior, overall=point)
    return PlugIn("prior_correction", risks, covariance, known, known.condition(), point.low)


def _risks(
    sample: Sample, fit: Fit, arms: list[Array], taus: Array, weights: Array
) -> tuple[Array, Array, Array]:
    """The risks, their covariance, and their slopes in each stratum's τ as (arms, strata).

    `weights` are the strata's shares of the people averaged over.
    """
    x, people, stratum = sample.matrix, sample.people, sample.strata.codes
    tau, weight = taus[stratum], weights[stratum]
    cases = np.bincount(stratum, sample.cases)[stratum]
    controls = np.bincount(stratum, people - sample.cases)[stratum]
    fitted = expit(x @ fit.estimate)
    # The share of the population that one sampled person stands for.
    per_case, per_control = weight * tau / cases, weight * (1 - tau) / controls
    per_person = fitted * per_case + (1 - fitted) * per_control
    correction = logit(tau) - np.log(cases / controls)

    risks, of_a_case, of_a_control, by_tau = [], [], [], []
    for arm in arms:
        risk = expit(arm @ fit.estimate + correction)
        risks.append(people * per_person @ risk)
        through_risk = people * per_person * risk * (1 - risk)
        through_mix = people * risk * fitted * (1 - fitted) * (per_case - per_control)
        lever = x @ (fit.covariance @ (through_risk @ arm + through_mix @ x))
        of_a_case.append(per_person * risk + (1 - fitted) * lever)
        of_a_control.append(per_person * risk - fitted * lever)
        remixed = weight * people * risk * (fitted / cases - (1 - fitted) / controls)
        by_tau.append(np.bincount(stratum, remixed + through_risk / (tau * (1 - tau))))

    def spread(influences: list[Array], counts: Array) -> Array:
        """The covariance of sums over people whose number in each stratum the design fixed."""
        means = [np.bincount(stratum, counts * each) for each in influences]
        centred = np.array(influences) - (means / np.bincount(stratum, counts))[:, stratum]
        return centred * counts @ centred.T

    covariance = spread(of_a_case, people * fitted) + spread(of_a_control, people * (1 - fitted))
    return np.array(risks), covariance, np.array(by_tau)
