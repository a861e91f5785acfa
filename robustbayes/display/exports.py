"""Tables for manuscripts and spreadsheets. A user's text stays text in each."""

import json
import re
from collections.abc import Mapping
from itertools import groupby

import numpy as np
import pandas as pd

from robustbayes.display.page import Grid, Page, visible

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
    "τ": r"$\tau$",
    "×": r"$\times$",
    "μ": r"$\mu$",
} | {character: "\\" + character for character in "&%$#_{}"}


def as_markdown(page: Page) -> str:
    blocks = []
    for grid in page.exported():
        lines = [
            [_markdown(text) + _superscript(letter) for text, letter in grid.head()],
            [":--"] + ["--:"] * (len(grid.header) - 1),
        ]
        for style, row in grid.body():
            first, *rest = map(_markdown, row)
            styled = {"plain": first, "heading": f"**{first}**", "indented": f"&emsp;{first}"}
            lines.append([styled[style], *rest])
        blocks.append("".join(f"| {' | '.join(line)} |\n" for line in lines))
        for text, letter in grid.foot():
            # At the start of a paragraph, these would begin a list.
            note = re.sub(r"^(\d*)([-+.)])(?= )", r"\1\\\2", _markdown(text))
            blocks.append(f"{_superscript(letter)}{note}\n")
    return "\n".join(blocks)


def _markdown(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]|$~!#^])", r"\\\1", text)
    return escaped.replace("&", "&amp;").replace("<", "&lt;")


def _superscript(letter: str) -> str:
    return f"<sup>{letter}</sup>" if letter else ""


def as_latex(page: Page) -> str:
    """Grids of the same width share one tabular, so that their columns line up."""
    tables = []
    for width, grids in groupby(page.exported(), lambda grid: len(grid.header)):
        lines = [r"\begin{tabular}{l" + "r" * (width - 1) + "}", r"\hline"]
        for grid in grids:
            lines += _latex_rows(grid)
        tables.append("\n".join([*lines, "\\end{tabular}\n"]))
    return "\n".join(tables)


def _latex_rows(grid: Grid) -> list[str]:
    def raised(letter: str) -> str:
        return rf"\textsuperscript{{{letter}}}" if letter else ""

    head = " & ".join(_latex(text) + raised(letter) for text, letter in grid.head())
    lines = [head + r" \\", r"\hline"]
    for style, row in grid.body():
        first, *rest = map(_latex, row)
        styled = {"plain": first, "heading": rf"\textbf{{{first}}}", "indented": rf"\quad {first}"}
        lines.append(" & ".join([styled[style], *rest]) + r" \\")
    lines.append(r"\hline")
    across = rf"\multicolumn{{{len(grid.header)}}}{{p{{0.9\linewidth}}}}"
    for text, letter in grid.foot():
        lines.append(rf"{across}{{\footnotesize {raised(letter)}{_latex(text)}}} \\")
    return lines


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
