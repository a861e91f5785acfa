"""A scenario is a changed design matrix, averaged over some of the rows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from robustbayes.arrays import Array, same_rows
from robustbayes.formulas.contrast import Setting
from robustbayes.formulas.matrix import Frame

REFERENCE = 0  # the arm that the others are compared with
OBSERVED = -1  # in place of an arm: people as they are
EVERYONE = 0  # the subgroup that leaves nobody out

# "cases" is the number of cases on any common scale, which designs without risks still give.
# "conditional_ratio" is an arm's odds or rate over the reference's, for given covariates.
# "people" is the size of a subgroup, by which its frequencies on the other scales are divided.
Scale = Literal["risk", "rate", "cumulative_rate", "cases", "conditional_ratio", "people"]

Shift = Callable[[Array], Array]  # from a column's numbers or codes to new ones
Change = Mapping[str, float | Shift]  # a setting in which a value may depend on the old one


class Scenario(NamedTuple):
    """The people of one subgroup under one arm. Both are places in a question's lists."""

    arm: int
    subgroup: int = EVERYONE


AS_OBSERVED = Scenario(OBSERVED)


class Frequency(NamedTuple):
    """How common the disease is in a scenario. Every quantity is a function of these."""

    scale: Scale
    scenario: Scenario


@dataclass(frozen=True)
class Profile:
    """What `at=` says: the covariates that it sets for everyone, and the strata that it selects."""

    covariates: Setting
    selection: Setting
    strata: list[int]
    words: str


@dataclass(frozen=True)
class Arms:
    """The ways in which a question changes people, the reference first.

    Attributes
    ----------
    settings
        The columns that each arm sets, those of the profile included.
    matrices
        The study's model matrix under each arm.
    directions
        The change from the reference that an arm makes to every row alike; None under an
        interaction. The reference's own is zero.
    effect
        The combination of coefficients that the question is about: all the arms' change.
    contrasted
        False where each arm is compared with people as they are, and not with the reference. Such
        arms may set different columns, and their settings may hold a `Shift`.
    """

    settings: list[Setting]
    matrices: list[Array]
    directions: list[Array | None]
    effect: Array
    profile: Profile
    contrasted: bool = True

    def __len__(self) -> int:
        return len(self.settings)

    @property
    def exposures(self) -> list[Setting]:
        """What each arm sets, apart from the profile."""
        fixed = self.profile.covariates
        return [{name: own[name] for name in own if name not in fixed} for own in self.settings]

    @property
    def at_profile(self) -> bool:
        """Whether each arm leaves nothing to average over."""
        return all(map(same_rows, self.matrices))

    @property
    def interact(self) -> bool:
        """Whether some arm's odds or rate ratio varies with the covariates."""
        return self.contrasted and any(direction is None for direction in self.directions)


def changed(frame: Frame, setting: Change, rows: int) -> Frame:
    """Some people's columns under an arm."""
    return frame | {
        name: new(frame[name]) if callable(new) else np.full(rows, new)
        for name, new in setting.items()
    }


def constant_change(reference: Array, exposed: Array) -> Array | None:
    """The change that an arm makes to every row alike; None under an interaction."""
    change = exposed - reference
    return change[0] if same_rows(change) else None
