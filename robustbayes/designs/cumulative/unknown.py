"""The design's unknown: τ, or with frequency matching a τ for each stratum."""

from dataclasses import replace
from functools import partial

import numpy as np

from robustbayes.arrays import Array
from robustbayes.designs.sample import Sample
from robustbayes.errors import RobustBayesError
from robustbayes.priors.base import Interval
from robustbayes.priors.classes import Unknown, as_class
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.strata import NEEDS_SHARES, ByStratum, Strata
from robustbayes.priors.tau import Tau
from robustbayes.scenarios.risks import Axis

AXIS_LABEL = "Share of the population who are cases, τ"


def resolve_tau(tau: Tau, sample: Sample, chosen: list[int], completeness: Array) -> Knowledge:
    """Check what the user says of τ against the study's strata, of which `chosen` are asked of."""
    if not sample.strata.columns:
        return as_class(tau)
    if isinstance(tau, ByStratum):
        cases = np.bincount(sample.strata.codes, sample.weighted_cases) / completeness
        return tau.resolve(sample.strata, chosen).within(cases / cases.sum())
    if not isinstance(as_class(tau), Unknown):
        raise RobustBayesError(NEEDS_SHARES)
    return Strata(sample.strata.labels, chosen, (Unknown(),) * len(chosen), None, None)


def tau_axis(strata: Strata) -> Axis | None:
    """The overall τ. The strata's own keep their proportions as it moves."""
    if strata.shares is None:
        return None
    ends = np.array([part.central for part in strata.parts])
    if strata.overall is not None:
        stated, pattern, top = ends[0], np.ones(1), strata.ceiling
    else:
        shares = strata.shares[strata.chosen] / strata.shares[strata.chosen].sum()
        middles = ends.mean(axis=1)
        stated, pattern = shares @ ends, middles / (shares @ middles)
        top = float(1 / pattern.max())
    known = not all(isinstance(part, Unknown) for part in strata.parts)
    return Axis(AXIS_LABEL, tuple(stated) if known else None, top, partial(_at, strata, pattern))


def _at(strata: Strata, pattern: Array, tau: float) -> Strata:
    points = tuple(Interval(value, value) for value in np.minimum(tau * pattern, 1))
    return replace(strata, classes=points) if strata.classes else replace(strata, overall=points[0])
