"""The parts of a result that was asked `by=` a column."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations

import pandas as pd

from robustbayes.data import words
from robustbayes.envelope.extremes import Extremes
from robustbayes.errors import NoSuchQuantity, quote, suggestion
from robustbayes.records.labels import Labels
from robustbayes.records.rows import Key
from robustbayes.records.views import Views

MOST_WITH_EVERY_PAIR = 4

Pair = tuple[int, int]  # places among the levels


@dataclass(frozen=True, eq=False)
class Findings:
    """What a subgroup, or a comparison of two, has of its own. All else is the whole result's."""

    subgroup: str  # in words, as is the one that it is compared with
    versus: str
    lacks: dict[str, str]
    table: pd.DataFrame
    extremes: dict[Key, Extremes]
    floor: dict[Key, tuple[float, float]]
    views: Views


@dataclass(frozen=True, eq=False)
class Subgroups:
    """The findings `within` each of a column's `levels`, and `between` two of them."""

    column: str
    levels: list[object]
    within: list[Findings]
    between: Mapping[Pair, Findings]
    codes: list[tuple[object, object]]  # a labelled file's, and the level of each

    def place(self, level: object, labels: Labels) -> int:
        """Where a user's value, or else its label or its file's code, is among the levels."""
        coded = {words.spelling(label): code for code, label in self.codes}
        for names in (
            self.levels,
            [labels.level(self.column, own) for own in self.levels],
            [coded.get(words.spelling(own), own) for own in self.levels],
        ):
            if (found := words.find(level, names)) is not None:
                return found
        raise NoSuchQuantity(
            f"{quote(level)} is no subgroup of {quote(self.column)}. "
            + suggestion(level, self.levels)
        )

    @property
    def saved_pairs(self) -> list[Pair]:
        """A file holds every comparison of a few subgroups, and of many those with the first."""
        pairs = permutations(range(len(self.levels)), 2)
        return [pair for pair in pairs if len(self.levels) <= MOST_WITH_EVERY_PAIR or 0 in pair]
