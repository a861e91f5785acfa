"""What to call a study's outcome, columns and levels. Tables of numbers keep the data's names."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from robustbayes.data import words
from robustbayes.records.rows import Fields


@dataclass(frozen=True)
class Labels:
    """Names for display. Whatever has no label keeps the name or value that it has in the data.

    Attributes
    ----------
    outcome
        The disease, such as "oesophageal cancer"; empty if it has no name.
    columns
        A label by the column's name.
    levels
        By the column's name, a label for each value as `words.spelling` writes it.
    time, time_unit
        What to call the study's column of times, and its unit, such as "years", if that is known.
    """

    outcome: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    levels: dict[str, dict[str, str]] = field(default_factory=dict)
    time: str = ""
    time_unit: str = ""

    def column(self, name: str) -> str:
        """A column's label, as it would stand inside a sentence."""
        return self.columns.get(name, name)

    def heading(self, name: str) -> str:
        """The same at the start of a line. A column's own name keeps its letter case."""
        return capitalised(self.columns[name]) if name in self.columns else name

    def level(self, name: str, value: object) -> str:
        """The label of one value of a column."""
        return self.levels.get(name, {}).get(words.spelling(value), str(value))

    def setting(self, values: Mapping[str, object]) -> str:
        """'heavy drinking = yes and age = 50', from the data's own names and values."""
        return " and ".join(
            f"{self.column(name)} = {self.level(name, value)}" for name, value in values.items()
        )

    def of_outcome(self, noun: str) -> str:
        """'risk of oesophageal cancer', or 'risk' if the outcome has no name."""
        return f"{noun} of {self.outcome}" if self.outcome else noun


def contrast_title(contrasts: list[Fields], label: str) -> str:
    """'Heavy drinking: yes vs no' for the contrast that a table of numbers calls 'x: 1 vs 0'."""
    named = [contrast for contrast in contrasts if contrast.get("heading")]
    for contrast in named:
        if contrast["label"] == label:
            return "{heading}: {exposed_level} vs {reference_level}".format_map(contrast)
    # A quantity of all the exposed levels at once.
    columns, overall, reference = label.partition(": any other vs ")
    for contrast in named if overall else []:
        if contrast["label"].startswith(columns) and contrast["label"].endswith(reference):
            return "{heading}: any other vs {reference_level}".format_map(contrast)
    return label


def joined(names: Iterable[str]) -> str:
    """'age, sex and smoking'."""
    *others, last = [*names] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def capitalised(text: str) -> str:
    """With a capital first letter, unless the first word is one such as 'pH', 'p53' or 'β-HCG'."""
    first = text.partition(" ")[0]
    plain = first.islower() and not any(map(str.isdigit, first)) and text[0] < "\u0370"
    return text[0].upper() + text[1:] if plain else text
