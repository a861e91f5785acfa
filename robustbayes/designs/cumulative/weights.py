"""The weights of a case-control study, whose totals of cases and of controls are not random."""

import numpy as np

from robustbayes.data.groups import Strata
from robustbayes.designs.sample import Sample
from robustbayes.errors import RobustBayesError
from robustbayes.fitting.units import Clusters, Units

CASES, CONTROLS = 0, 1


def at_sampled_totals(units: Units, matching: Strata) -> Units:
    """For prior correction: the cases total their number, as do each matching stratum's controls.

    How the cases divide among the matching strata is left to the data, which estimate it.
    """
    groups = np.where(units.events > 0, CASES, CONTROLS + matching.codes[units.rows])
    return units.with_totals(groups, np.bincount(groups, units.people))


def at_population_totals(sample: Sample, logit_tau: float) -> Sample:
    """For the weighting estimator: the cases have a share τ of the weight, in an unmatched study.

    The lighter side totals the smaller number of people, which keeps the likelihood on its usual
    scale however rare the disease.
    """
    units = sample.units or _unweighted(sample)
    groups = np.where(units.events > 0, CASES, CONTROLS)
    ratios = np.exp([max(logit_tau, 0), max(-logit_tau, 0)])
    return sample.weighted(
        units.with_totals(groups, np.bincount(groups, units.people).min() * ratios)
    )


def _unweighted(sample: Sample) -> Units:
    """Cases and controls are two strata, from which people were drawn one by one."""
    both = np.array([sample.cases, sample.people - sample.cases])
    if both.sum(axis=1).min() < 2:
        raise RobustBayesError('fit="weighting" needs at least two cases and two controls.')
    strata, rows = np.nonzero(both)
    people = both[strata, rows]
    design = Clusters(strata, people, np.zeros(2))
    return Units(design, rows, np.arange(len(rows)), people, people * (strata == CASES), people)
