"""Run the code in the manual's pages. As a script (`make pages`), store what it prints.

A `text` block straight after a `python` block shows what that block prints, with the package's
warnings and errors. A block with none after it must print nothing.
"""

import contextlib
import io
import re
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path

import robustbayes as rb

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCKS = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.S)


def printed_by(code, names):
    """What a reader sees on running a block, after those that made `names`."""

    def show(problem, *_):
        if isinstance(problem, rb.RobustBayesError | rb.RobustBayesWarning):
            print(f"{type(problem).__name__}: {problem}")

    with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.simplefilter("always", rb.RobustBayesWarning)
        warnings.showwarning = show
        try:
            exec(code, names)
        except rb.RobustBayesError as error:
            show(error)
    return printed.getvalue()


def refreshed(text):
    names = {}

    def with_output(block):
        printed = printed_by(block[1], names)
        if printed.split() == (block[2] or "").split():
            return block[0]
        shown = "\n".join(map(_folded, printed.strip("\n").splitlines()))
        return f"```python\n{block[1]}```" + (f"\n\n```text\n{shown}\n```" if shown else "")

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return BLOCKS.sub(with_output, text)


def _folded(line):
    in_table = "  " in line.strip()
    return line.rstrip() if in_table else textwrap.fill(line, 100, break_on_hyphens=False)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        page.write_text(refreshed(page.read_text("utf-8")), "utf-8")
