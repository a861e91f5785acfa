"""What a result shows, as plain text in a neutral form. Each medium escapes it for itself."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from string import ascii_lowercase
from typing import Literal, NamedTuple

PlotKind = Literal[
    "tau", "distribution", "forest", "time", "checks", "levels", "subgroups", "bias", "bias_contour"
]
RowStyle = Literal["plain", "heading", "indented"]
_UNSEEN = ("Cc", "Cf", "Cs", "Zl", "Zp")


class Marked(NamedTuple):
    """A column's heading or a footnote, and the letter that joins them, if any."""

    text: str
    letter: str


@dataclass(frozen=True)
class Grid:
    """A table of text whose first column names the rows.

    Attributes
    ----------
    title, header
        The title stands in the corner, in place of the header's first cell.
    headings, indented
        The places in `rows` of the groups' headings, and of the rows under them.
    footnotes
        Printed under the table in every medium.
    marks
        For a column's place in the header, the place of the footnote that concerns it. Each
        medium sets the same letter on both.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    headings: frozenset[int] = frozenset()
    indented: frozenset[int] = frozenset()
    footnotes: list[str] = field(default_factory=list)
    marks: dict[int, int] = field(default_factory=dict)

    @classmethod
    def grouped(
        cls,
        title: str,
        header: list[str],
        groups: Iterable[tuple[str, list[list[str]]]],
        footnotes: Iterable[str] = (),
        marks: dict[int, int] | None = None,
    ) -> "Grid":
        """Each group's rows indented under its heading. Those of an empty heading stand alone."""
        rows: list[list[str]] = []
        headings: set[int] = set()
        indented: set[int] = set()
        for heading, members in groups:
            if heading:
                headings.add(len(rows))
                rows.append([heading] + [""] * (len(header) - 1))
                indented.update(range(len(rows), len(rows) + len(members)))
            rows += members
        styles = frozenset(headings), frozenset(indented)
        return cls(title, header, rows, *styles, list(footnotes), marks or {})

    @classmethod
    def of_contrasts(cls, header: list[str], groups: list[tuple[str, list[list[str]]]]) -> "Grid":
        """One table for any number of contrasts. A lone one has its name in the corner."""
        if len(groups) == 1:
            return cls(groups[0][0], header, groups[0][1])
        return cls.grouped("", header, groups)

    def head(self) -> list[Marked]:
        """The header, with the title in its corner."""
        cells = [self.title, *self.header[1:]]
        return [
            Marked(visible(cell), self._letter(self.marks.get(place)))
            for place, cell in enumerate(cells)
        ]

    def body(self) -> list[tuple[RowStyle, list[str]]]:
        """Each row with its style."""
        styles: dict[int, RowStyle] = dict.fromkeys(self.indented, "indented")
        styles.update(dict.fromkeys(self.headings, "heading"))
        return [
            (styles.get(place, "plain"), list(map(visible, row)))
            for place, row in enumerate(self.rows)
        ]

    def foot(self) -> list[Marked]:
        """The footnotes."""
        return [
            Marked(visible(text), self._letter(place)) for place, text in enumerate(self.footnotes)
        ]

    def _letter(self, footnote: int | None) -> str:
        lettered = sorted(set(self.marks.values()))
        return ascii_lowercase[lettered.index(footnote)] if footnote in lettered else ""


@dataclass(frozen=True)
class Page:
    """A result's tables and the words around them.

    `footnotes` are for tables that are exported, and so leave the facts and notes behind. By
    default they are those facts and notes, unless the last grid has footnotes of its own.
    """

    title: str
    facts: list[tuple[str, str]]
    grids: list[Grid]
    findings: list[str] = field(default_factory=list)
    checks: Grid | None = None
    verdicts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    footnotes: list[str] = field(default_factory=list)
    caption: str = ""  # over an exported table, if not the title

    def exported(self) -> list[Grid]:
        """The grids, the last of which carries what the numbers assume."""
        *others, last = self.grids
        footnotes = self.footnotes
        if not footnotes and not last.footnotes:
            facts = (f"{name}: {text}" if name else text for name, text in self.facts if text)
            footnotes = [*(fact.rstrip(".") + "." for fact in facts), *self.notes]
        return [*others, replace(last, footnotes=[*last.footnotes, *footnotes])]


def visible(text: str) -> str:
    """Spell out control characters, which could move a cursor or reorder a line."""
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in _UNSEEN or c in "\ufffe\uffff" else c
        for c in text
    )
