"""The parts of a result that was asked `by=` a column."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import permutations
from typing import Generic, TypeVar

from robustbayes.data import words
from robustbayes.errors import NoSuchQuantity, quote, suggestion
from robustbayes.records.labels import Labels

Record = TypeVar("Record")
MOST_WITH_EVERY_PAIR = 4


@dataclass(frozen=True, eq=False)
class Subgroups(Generic[Record]):
    """A record for each of a column's `levels`, and for a pair of places among them on demand."""

    column: str
    levels: list[object]
    records: list[Record]
    between: Callable[[int, int], Record]
    codes: tuple[tuple[object, object], ...] = ()  # a labelled file's, and the level of each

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
    def saved_pairs(self) -> list[tuple[int, int]]:
        """A file holds every comparison of a few subgroups, and of many those with the first."""
        pairs = permutations(range(len(self.levels)), 2)
        return [pair for pair in pairs if len(self.levels) <= MOST_WITH_EVERY_PAIR or 0 in pair]
