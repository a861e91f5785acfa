"""Errors and warnings, and helpers for wording them."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from numbers import Integral, Real
from typing import TypeVar

import numpy as np

Word = TypeVar("Word", bound=str)


class RobustBayesError(ValueError):
    """Input that cannot give a right answer. The message names the cause and the remedy.

    Examples
    --------
    >>> try:
    ...     rb.Range(0.005, 0.001)
    ... except rb.RobustBayesError as error:
    ...     print(error)
    The range (0.005, 0.001) is reversed. Write the lower end first: (0.001, 0.005).
    """


class RobustBayesWarning(UserWarning):
    """Something that the reader of a result should know. Results repeat these in their notes.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", rb.RobustBayesWarning)  # stop at any warning
    ...     study = rb.Cohort("rel ~ unfav", rb.datasets.load("wilms"))
    """


class SeparationError(RobustBayesError):
    """The maximum-likelihood estimate is infinite."""


class NotApplicable(RobustBayesError):
    """A classical estimator is not made for this study."""


class UnknownKeyword(RobustBayesError, TypeError):
    """A function was given a keyword that it does not take."""


class NoSuchQuantity(RobustBayesError, KeyError):
    """A result was asked for a row that it does not have."""

    __str__ = Exception.__str__


class Notes(list[str]):
    """The messages of a piece of work, of which some were `warned` and the rest only noted."""

    def __init__(self, messages: Iterable[str] = ()) -> None:
        super().__init__(messages)
        self.warned: set[str] = set()


_collector: ContextVar[tuple[Notes, bool] | None] = ContextVar("collector", default=None)


@contextmanager
def collecting(*, quiet: bool = False) -> Iterator[Notes]:
    """Gather the warnings of a piece of work, so that its result can repeat them."""
    outer = _collector.get()
    notes = Notes()
    token = _collector.set((notes, quiet or (outer is not None and outer[1])))
    try:
        yield notes
    finally:
        _collector.reset(token)


def note(message: str) -> None:
    """Record something for the result's notes, without a warning."""
    collector = _collector.get()
    if collector is not None and message not in collector[0]:
        collector[0].append(message)


def withdraw_note(message: str) -> None:
    """Take back a note that a later step has made untrue."""
    collector = _collector.get()
    if collector is not None and message in collector[0]:
        collector[0].remove(message)


def warn(message: str) -> None:
    """Warn once, from the caller's own line, and record the message for the result's notes."""
    notes, quiet = _collector.get() or (Notes(), False)
    if message in notes:
        return
    notes.append(message)
    notes.warned.add(message)
    if quiet:
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("robustbayes"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RobustBayesWarning, stacklevel=level)


def quote(value: object) -> str:
    """Show a user's value in a message: short, and with control characters escaped."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return f"{value:.12g}"
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def listing(items: Iterable[str], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    names = list(items)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: float, noun: str) -> str:
    """'1 row', '2 rows'."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def suggestion(name: object, choices: Iterable[object]) -> str:
    """A sentence with the nearest of the choices, or else with all of them."""
    folded = {str(choice).casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    if close:
        return f"Did you mean {quote(folded[close[0]])}?"
    return f"Choose from {listing(map(quote, folded.values()), 20)}."


def one_of(name: str, value: object, choices: Iterable[Word]) -> Word:
    """Check an option that takes one of a few words."""
    words = list(choices)
    if not isinstance(value, str) or value not in words:
        raise RobustBayesError(f"{name} cannot be {quote(value)}. {suggestion(value, words)}")
    return next(word for word in words if word == value)


def finite(name: str, value: object) -> float:
    """Check that an argument is one finite number."""
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            if abs(float(value)) < 1e300:
                return float(value)
    raise RobustBayesError(f"{name} must be a finite number, not {quote(value)}.")


def whole(name: str, value: object, least: int, most: float) -> int:
    """Check that an argument is a whole number within limits."""
    number = finite(name, value)
    if number != int(number) or not least <= number <= most:
        raise RobustBayesError(
            f"{name} must be a whole number from {least:,} to {most:,.0f}, not {quote(value)}."
        )
    return int(value) if isinstance(value, Integral) else int(number)


def probability(name: str, value: object, example: float = 0.95) -> float:
    """Check that an argument lies strictly between 0 and 1."""
    number = finite(name, value)
    if not 0 < number < 1:
        raise RobustBayesError(
            f"{name} must lie between 0 and 1, not {quote(value)}: "
            f"write {example:g} for {100 * example:g}%."
        )
    return number


def missing_extra(package: str, extra: str, purpose: str) -> RobustBayesError:
    """The error for an optional dependency that is not installed."""
    return RobustBayesError(
        f"{purpose} needs {package}, which comes with the '{extra}' extra. "
        f"Run: pip install {package}"
    )
