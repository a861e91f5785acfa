"""Langholz and Borgan (1997): absolute risks from sampled risk sets of known sizes."""

from dataclasses import replace

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.classical.plug_in import PlugIn, middle
from robustbayes.designs.risk_set.follow_up import FollowUp
from robustbayes.designs.sample import Sample
from robustbayes.fitting.newton import Fit
from robustbayes.priors.set_fractions import Fractions
from robustbayes.records.percentages import percent


def langholz_borgan(sample: Sample, fit: Fit, follow_up: FollowUp, prior: Fractions) -> PlugIn:
    """Each arm's risk over the window, for its standard population, at the middle of a prior."""
    point = _one_fraction_each(prior)
    fractions = point.central[0]
    origin = sample.matrix.mean(axis=0)  # keeps exp(xβ) in range
    steps, means, sets = _steps(sample, fit, origin, follow_up, fractions)

    risks, by_coefficient, from_events = [], [], []
    for k, people in follow_up.standards.items():
        own = follow_up.strata[sets] == k
        hazard, hazard_slope = steps[own].sum(), -steps[own] @ means[own]
        arms = np.array(people.arms) - origin  # (arms, people, terms)
        rates = np.exp(arms @ fit.estimate)
        risks.append(-np.expm1(-hazard * rates) @ people.shares)
        densities = people.shares * rates * np.exp(-hazard * rates)
        by_hazard = densities.sum(axis=1)
        by_coefficient.append(
            hazard * np.einsum("ap,apt->at", densities, arms) + np.outer(by_hazard, hazard_slope)
        )
        from_events.append(np.outer(by_hazard, by_hazard) * np.sum(steps[own] ** 2))
    slopes = np.sum(by_coefficient, axis=0)
    covariance = slopes @ fit.covariance @ slopes.T + np.sum(from_events, axis=0)

    mean = float(np.average(fractions[sets], weights=follow_up.event_weights[sets]))
    condition = point.condition()
    if point.common is None and not prior.known:
        condition = (
            "if the sampled share of each risk set is the median of its prior "
            f"({percent(mean, 3)} on average)"
        )
    return PlugIn("langholz_borgan", np.sum(risks, axis=0), covariance, point, condition, mean)


def _one_fraction_each(prior: Fractions) -> Fractions:
    if prior.common is not None:
        return Fractions(prior.sets, middle(prior.common), None)
    if prior.spill is not None:
        medians = prior.spill.quantile(np.array(0.5))
        return replace(prior, ends=(medians, medians), chosen=False, spill=None)
    assert prior.ends is not None
    if prior.known:
        return prior
    low, high = prior.ends
    medians = np.sqrt(low * high) if low.ndim == 1 else np.median(low, axis=0)
    return replace(prior, ends=(medians, medians), chosen=False)


def _steps(
    sample: Sample, fit: Fit, origin: Array, follow_up: FollowUp, fractions: Array
) -> tuple[Array, Array, Index]:
    """For each case: its step in the baseline hazard, its set's mean covariates, and its set.

    The paper has one case a set. Of several, each is taken with the set's controls alone, and the
    other cases leave the number at risk. Keeping them in would overstate the cohort's rates.
    """
    set_of = np.repeat(np.arange(len(fractions)), np.asarray(sample.set_sizes))
    x, is_case = sample.matrix - origin, sample.cases == 1
    rates, sets = np.exp(x @ fit.estimate), set_of[is_case]

    def with_controls(values: Array) -> Array:
        """Each case's value, plus those of its set's controls."""
        return values[is_case] + np.bincount(set_of, values * ~is_case)[sets]

    sampled, totals = with_controls(np.ones(len(x))), with_controls(rates)
    other_cases = np.bincount(sets)[sets] - 1
    at_risk = (follow_up.drawn / fractions)[sets] - other_cases
    steps = follow_up.event_weights[sets] * sampled / (at_risk * totals)
    means = np.column_stack([with_controls(rates * column) / totals for column in x.T])
    return steps, means, sets
