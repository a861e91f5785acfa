"""Checks of a study's sets, and of what a question asks of them."""

import numpy as np

from robustbayes import limits
from robustbayes.arrays import Array, Index, Mask
from robustbayes.designs.sample import Sample
from robustbayes.designs.sets.index import SetIndex
from robustbayes.errors import RobustBayesError, counted, listing, quote, warn
from robustbayes.scenarios.propagate import LEAST_EFFECTIVE_ROWS
from robustbayes.scenarios.scenario import Arms

SLOW_SET_WORK = 50_000_000  # about half a minute


def report_lost_sets(index: SetIndex, cases: Array, sizes: Array, usable: Mask) -> None:
    """Count the useless sets aloud. `cases` and `sizes` are of each set's complete rows."""
    kinds = {
        "lost the case to missing values": (cases == 0) & (index.drawn_cases > 0),
        "had no case": index.drawn_cases == 0,
        "had no control left": (cases > 0) & (cases == sizes),
    }
    reasons = "; ".join(
        f"{lost.sum():,} {reason} ({listing(map(index.label, np.flatnonzero(lost)), 5)})"
        for reason, lost in kinds.items()
        if lost.any()
    )
    if not usable.any():
        raise RobustBayesError(
            f"No set has both a case and a control: {reasons}. Check that sets= names the "
            "matched set, and not a person's id."
        )
    if reasons:
        warn(
            f"Dropped {(~usable).sum():,} of {counted(len(usable), 'set')}, with "
            f"{counted(sizes[~usable].sum(), 'complete row')}: {reasons}."
        )


def report_matched_terms(terms: list[str], varies: Mask) -> None:
    """Name the terms, but for the intercept, that are constant within every set."""
    names = listing(quote(terms[j]) for j in np.flatnonzero(~varies)[1:])
    if not varies.any():
        raise RobustBayesError(
            f"Every term is constant within every set ({names}), so the sets hold no information "
            "on any effect."
        )
    if names:
        warn(
            f"Dropped {names}: constant within every set, so the matching already adjusts for it "
            "and its effect cannot be estimated."
        )


def refuse_matched_changes(sample: Sample, arms: Arms, *, for_risks: bool) -> None:
    """Refuse arms that move a term whose effect the sets cannot show."""
    if sample.kept_terms is None or sample.kept_terms[1:].all():
        return
    rows = sample.rows_in(arms.profile.strata)
    built = [sample.formula_matrix(setting)[rows] for setting in arms.settings]
    # A ratio compares the arms; a risk also needs each arm against the people as they are.
    start = sample.predictors.matrix[rows] if for_risks else built[0]
    moved = np.any([~np.isclose(arm, start).all(axis=0) for arm in built], axis=0)
    if (hidden := moved & ~sample.kept_terms).any():
        raise RobustBayesError(
            f"The question changes {quote(sample.predictors.terms[int(hidden.argmax())])}, which "
            "is constant within every set, so its effect is unknown. Merge that level with "
            "another, take the term out, or name a matching stratum in at=."
        )


def check_set_work(sizes: Index, cases: Index, draws: int) -> None:
    """Announce or refuse the work of a few huge sets, which every draw must go through."""
    several = cases > 1
    if not several.any() or len(sizes) >= LEAST_EFFECTIVE_ROWS:
        return  # many sets have a fast form, which warns for itself where it fails
    work = draws * float(sizes[several].sum())
    remedy = (
        "Use fewer draws=, or give the sets to rb.CaseControl as strata=, which for sets this "
        "large has practically the same odds ratio."
    )
    limits.check("people × draws in sets of several cases", work, limits.SET_WORK, remedy)
    if work > SLOW_SET_WORK:
        warn(f"Sets of up to {sizes.max():,} people can take minutes for {draws:,} draws. {remedy}")
