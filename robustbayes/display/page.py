"""What a result shows, as plain text in a neutral form. Each medium escapes it for itself."""

import unicodedata
from dataclasses import dataclass, field
from typing import Literal

PlotKind = Literal["tau", "distribution", "forest", "time", "checks", "levels"]


@dataclass(frozen=True)
class Grid:
    """A table of text whose first column names the rows."""

    title: str
    header: list[str]
    rows: list[list[str]]

    def lines(self) -> list[list[str]]:
        """The header, with the title in its corner, and the rows."""
        return [list(map(visible, line)) for line in [[self.title, *self.header[1:]], *self.rows]]


@dataclass(frozen=True)
class Page:
    title: str
    facts: list[tuple[str, str]]
    grids: list[Grid]
    findings: list[str] = field(default_factory=list)
    checks: Grid | None = None
    verdicts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def visible(text: str) -> str:
    """Spell out control characters, which could move a cursor or reorder a line."""
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cf", "Cs", "Zl", "Zp") else c
        for c in text
    )
