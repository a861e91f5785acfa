"""Errors and warnings, as a terminal shows them."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import fields

import typer

from robustbayes.cli.options import (
    Classical,
    Design,
    Exposure,
    Known,
    Published,
    Question,
    Reading,
    Sampler,
    flag,
)
from robustbayes.display.page import visible
from robustbayes.display.text import wrap
from robustbayes.errors import RobustBayesError, RobustBayesWarning

_NAMED_AS_KEYWORDS = (Design, Exposure, Reading, Question, Known, Sampler, Classical, Published)
_FLAGS = {f"{f.name}=": flag(f.name) for group in _NAMED_AS_KEYWORDS for f in fields(group)} | {
    "priors=": "--prior",
    "rb.ByStratum": "--stratum-tau, or --tau with --population",
    "rb.AtRisk": "--at-risk",
    "rb.SamplingFraction": "--fraction",
    "rb.BaselineRisk": "--baseline-risk",
    "rb.Incidence": "--incidence with --age",
    "competing=": "--competing",
    "per=": "--incidence-per or --competing-per",
    "band=": "--incidence-columns or --competing-columns",
    "rb.Unknown": "--tau unknown",
    "rb.Contrast": "--exposed with --reference",
    "rb.RiskSet": "--time with --sets",
    "rb.Matched": "--sets",
    "rb.Cohort": "--cohort",
}


@contextmanager
def reported() -> Iterator[None]:
    """Keep standard output for the result, and turn bad input into a message and exit 2."""
    with warnings.catch_warnings(), redirect_stdout(sys.stderr):
        warnings.simplefilter("always", RobustBayesWarning)
        warnings.showwarning = _show_warning
        try:
            yield
        except RobustBayesError as error:
            print(f"Error: {visible(str(error))}{flags_for(str(error))}")
            raise typer.Exit(2) from None
        except MemoryError:
            print("Error: The machine ran out of memory.")
            raise typer.Exit(2) from None
        except KeyboardInterrupt:
            print("Interrupted.")
            raise typer.Exit(130) from None


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(wrap(str(message), "Warning: ") + flags_for(str(message)), file=sys.stderr)


def flags_for(message: str) -> str:
    """A line that gives the flags for the Python words of a message; empty if there are none."""
    found = [
        f"{word} is {own}"
        for word, own in _FLAGS.items()
        if re.search(rf"(?<![\w-]){re.escape(word)}", message) and own.split()[0] not in message
    ]
    if re.search(r"\([\d.e-]+, [\d.e-]+\)", message):
        found.append("a range is LOW:HIGH")
    return f"\nOn the command line, {'; '.join(found)}." if found else ""
