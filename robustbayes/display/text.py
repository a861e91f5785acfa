"""A page as plain text, with no markup for a terminal to act on."""

import textwrap

from robustbayes.display.page import Grid, Page, visible

WIDTH = 100


def as_text(page: Page) -> str:
    facts = [wrap(text, f"  {label:<12}") for label, text in page.facts]
    blocks = ["\n".join([visible(page.title), *facts]), *map(grid_text, page.grids)]
    blocks.append("\n".join(wrap(text) for text in page.findings))
    if page.checks is not None:
        blocks.append(grid_text(page.checks))
    blocks.append("\n".join(wrap(text, hang=2) for text in page.verdicts))
    blocks.append("\n".join(wrap(text, "Note: ") for text in page.notes))
    return "\n\n".join(filter(None, blocks))


def wrap(text: str, lead: str = "", hang: int = 0) -> str:
    indent = " " * (len(lead) + hang)
    return textwrap.fill(
        visible(text), WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )


def grid_text(grid: Grid) -> str:
    head = [f"{text} [{letter}]" if letter else text for text, letter in grid.head()]
    body = [
        (style, ["  " + row[0], *row[1:]] if style == "indented" else row)
        for style, row in grid.body()
    ]
    # A heading with nothing beside it may run across the columns.
    measured = [row for style, row in body if style != "heading" or any(row[1:])]
    heads = [head]
    if sum(max(map(len, column)) + 2 for column in zip(head, *measured, strict=True)) > WIDTH:
        split = [("", head[0]), *map(_in_two_lines, head[1:])]
        heads = [list(line) for line in zip(*split, strict=True)]
    widths = [max(map(len, column)) for column in zip(*heads, *measured, strict=True)]
    lines = [
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]).rstrip()
        for line in [*heads, ["-" * width for width in widths], *(row for _, row in body)]
    ]
    footnotes = [wrap(text, f"[{letter}] " if letter else "") for text, letter in grid.foot()]
    return "\n".join([*lines, *footnotes])


def _in_two_lines(text: str) -> tuple[str, str]:
    """Broken at the space that leaves the narrowest column."""
    breaks = [(text[:place], text[place + 1 :]) for place, c in enumerate(text) if c == " "]
    return min(breaks, key=lambda lines: max(map(len, lines)), default=("", text))
