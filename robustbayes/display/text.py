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
    head, *body = grid.lines()
    heads = [head]
    if sum(max(map(len, column)) + 2 for column in zip(head, *body, strict=True)) > WIDTH:
        split = [("", "", head[0])] + [cell.rpartition(" ") for cell in head[1:]]
        heads = [[parts[0] for parts in split], [parts[2] for parts in split]]
    widths = [max(map(len, column)) for column in zip(*heads, *body, strict=True)]
    lines = [*heads, ["-" * width for width in widths], *body]
    return "\n".join(
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]).rstrip()
        for line in lines
    )
