"""What a question adds with a registry's rates: a window of age, cut into spells."""

from dataclasses import dataclass

import numpy as np

from robustbayes.arrays import Array, Index, Mask
from robustbayes.errors import RobustBayesError, listing, quote
from robustbayes.formulas.contrast import Setting
from robustbayes.scenarios.question import Scope


@dataclass(frozen=True, kw_only=True)
class AgeWindow(Scope):
    """Within a spell, neither the registry's rate nor a competing one changes.

    Attributes
    ----------
    members
        (bands, units): the share of each unit's cases in each of the window's bands.
    disease, competing
        The cumulative rates within each spell; the latter for each set of competing rates.
    matched, free
        The columns that the design or the bands hold fixed, and the others that `at=` leaves.
    """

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

    def check_subgroup(self, setting: Setting, rows: Mask, words: str) -> None:
        for name in self.matched & set(setting):
            raise RobustBayesError(
                f"With rb.Incidence, by= cannot be {quote(name)}, whose subgroups need registry "
                "rates of their own. Ask about one at a time; for ages, use window=."
            )
        if others := [name for name in self.free if name not in setting]:
            raise RobustBayesError(
                "With rb.Incidence, each subgroup of by= is one profile, so set the other "
                f"covariates in at=: {listing(map(quote, others))}."
            )
