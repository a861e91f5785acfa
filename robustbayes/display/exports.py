"""Tables for manuscripts and spreadsheets. A user's text stays text in each."""

import json
import re
from collections.abc import Mapping
from itertools import groupby

import numpy as np
import pandas as pd

from robustbayes.display.page import Page, visible

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    # Common in the names of levels, and unknown to pdfLaTeX.
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "−": "$-$",
    "μ": r"$\mu$",
} | {character: "\\" + character for character in "&%$#_{}"}


def as_markdown(page: Page) -> str:
    tables = []
    for grid in page.grids:
        lines = [
            [
                re.sub(r"([\\`*_\[\]|$~!#])", r"\\\1", cell)
                .replace("&", "&amp;")
                .replace("<", "&lt;")
                for cell in line
            ]
            for line in grid.lines()
        ]
        lines.insert(1, [":--"] + ["--:"] * (len(grid.header) - 1))
        tables.append("".join(f"| {' | '.join(line)} |\n" for line in lines))
    return "\n".join(tables)


def as_latex(page: Page) -> str:
    """Grids of the same width share one tabular, so that their columns line up."""
    tables = []
    for width, grids in groupby(page.grids, lambda grid: len(grid.header)):
        lines = [r"\begin{tabular}{l" + "r" * (width - 1) + "}", r"\hline"]
        for grid in grids:
            head, *body = (" & ".join(map(_latex, line)) + r" \\" for line in grid.lines())
            lines += [head, r"\hline", *body, r"\hline"]
        tables.append("\n".join([*lines, "\\end{tabular}\n"]))
    return "\n".join(tables)


def _latex(cell: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in cell)
    return re.sub(r"(?<![^ (])-(?=\d|infinity)", "$-$", escaped)


def as_csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: object) -> object:
        if not isinstance(cell, str):
            return cell
        runs = cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{visible(cell)}" if runs else visible(cell)

    return table.map(inert).to_csv(index=False, lineterminator="\n")


def as_json(fields: Mapping[str, object]) -> str:
    """Strict JSON, in which a table is a list of rows and an infinite number is null."""
    return json.dumps(_plain(fields), indent=2, allow_nan=False) + "\n"


def _plain(value: object) -> object:
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not np.isfinite(value) else value
