"""What a question adds with a registry's rates: a window of age, cut into spells."""

from dataclasses import dataclass

import numpy as np

from robustbayes.arrays import Array, Index, Mask
from robustbayes.errors import RobustBayesError, listing, quote
from robustbayes.formulas.contrast import Setting
from robustbayes.scenarios.question import Scope
from robustbayes.scenarios.scenario import Arms

FEWEST_AGES = 5


@dataclass(frozen=True, kw_only=True)
class AgeWindow(Scope):
    """Within a spell, neither the registry's rate nor a competing one changes.

    Attributes
    ----------
    cuts
        The ages at which the spells start and end.
    members
        (bands, units): the share of each unit's cases in each of the window's bands.
    disease, competing
        The cumulative rates within each spell; the latter for each set of competing rates.
    matched, free
        The columns that the design or the bands hold fixed, and the others that `at=` leaves.
    """

    cuts: Array
    members: Array
    band_of_spell: Index
    disease: Array
    competing: Array
    matched: set[str]
    free: list[str]

    @property
    def band_weights(self) -> Array:
        """The registry's cumulative rate within each band."""
        return np.bincount(self.band_of_spell, self.disease)

    def shown_ages(self, most: int) -> Array:
        """The ages of a curve: whole years where they fit, from the first with any risk."""
        start, stop = self.cuts[np.flatnonzero(self.disease)[0]], self.cuts[-1]
        if not FEWEST_AGES <= stop - start < most:
            return np.linspace(start, stop, min(most, 20) + 1)[1:]
        return np.r_[np.arange(np.floor(start) + 1, stop), stop]

    def spent(self, age: float) -> Array:
        """The share of each spell that lies before an age."""
        return np.clip((age - self.cuts[:-1]) / np.diff(self.cuts), 0, 1)

    def is_profile(self, arms: Arms, subgroup: Setting) -> bool:
        return set(self.free) <= set(subgroup)

    def check_subgroup(self, setting: Setting, rows: Mask, words: str) -> None:
        for name in self.matched & set(setting):
            raise RobustBayesError(
                f"With rb.Incidence, by= cannot be {quote(name)}, whose subgroups need registry "
                "rates of their own. Ask about one at a time; for ages, use window=."
            )
        if others := [name for name in self.free if name not in setting]:
            raise RobustBayesError(
                "With rb.Incidence, a subgroup or an E-value is that of one kind of person, so set "
                f"the other covariates in at=: {listing(map(quote, others))}."
            )
