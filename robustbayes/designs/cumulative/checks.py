"""Checks of the matching strata."""

import numpy as np

from robustbayes import limits
from robustbayes.arrays import Array, Mask
from robustbayes.data.groups import Strata
from robustbayes.designs.cumulative.matching import USE_SETS
from robustbayes.designs.sample import Sample
from robustbayes.errors import RobustBayesError, listing, quote


def refuse_thin_strata(strata: Strata, cases: Array, people: Array) -> None:
    """Refuse strata that cannot each have an intercept."""
    limits.check("matching strata", len(strata), limits.TERMS, USE_SETS)
    cases, people = (np.bincount(strata.codes, count) for count in (cases, people))
    if len(thin := np.flatnonzero((cases == 0) | (cases == people))):
        raise RobustBayesError(
            "Each matching stratum needs cases and controls, and these lack one of them: "
            f"{listing(f'({strata.describe(k)})' for k in thin)}. Merge them with their "
            f"neighbours, or leave their rows out. {USE_SETS}"
        )
    if len(strata) > 20 and people.mean() < 10:
        raise RobustBayesError(
            f"{len(strata):,} strata of about {people.mean():.0f} people each are too small "
            f"for an intercept each, which would exaggerate the odds ratio. {USE_SETS}"
        )


def refuse_moves_between_strata(
    sample: Sample, stand_ins: Array, arms: list[Array], rows: Mask | slice
) -> None:
    """Refuse arms that change a term which stands in for a stratum's intercept."""
    for arm in arms if stand_ins.size else ():
        change = (arm - sample.matrix)[rows, : len(stand_ins)]
        if (crossed := np.abs(change @ stand_ins).max(axis=0) > 1e-5).any():
            moved = change.any(axis=0) & (np.abs(stand_ins[:, crossed]).max(axis=1) > 1e-6)
            names = listing(quote(sample.terms[j]) for j in np.flatnonzero(moved))
            raise RobustBayesError(
                f"The question changes {names}, and so moves people between the strata of "
                f"{listing(sample.strata.names)}. The matching hides the effect of that. Name "
                "one stratum in at=, and keep to the values that it has."
            )
