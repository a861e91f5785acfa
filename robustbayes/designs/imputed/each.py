"""Do one thing in every imputed table, and say what came up in any of them just once."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from robustbayes.errors import Notes, RobustBayesError, collecting, note, warn

Found = TypeVar("Found")


def each_table(function: Callable[..., Found], *by_table: Iterable[object]) -> list[Found]:
    """Like `map`. An error names its table, unless that is the first."""
    arguments = list(zip(*by_table, strict=True))
    if len(arguments) == 1:
        return [function(*arguments[0])]
    found, said = [], []
    for number, own in enumerate(arguments, start=1):
        with collecting(quiet=True) as notes:
            try:
                found.append(function(*own))
            except RobustBayesError as error:
                if number == 1:
                    raise
                raise type(error)(f"In imputed table {number}: {error}") from None
        said.append(notes)
    _say_once(said)
    return found


def repeat(notes: Sequence[str]) -> None:
    """Say again what some finished work said, as loudly as it did."""
    for message in notes:
        (warn if isinstance(notes, Notes) and message in notes.warned else note)(message)


def _say_once(said: list[Notes]) -> None:
    """Messages that differ between tables only in their figures count as one."""
    alike: dict[tuple[str, int], dict[int, str]] = {}
    for number, notes in enumerate(said, start=1):
        forms = [re.sub(r"(?<![\w'])\d[\d,.]*", "#", message) for message in notes]
        for place, (form, message) in enumerate(zip(forms, notes, strict=True)):
            alike.setdefault((form, forms[:place].count(form)), {})[number] = message
    for by_table in alike.values():
        number, message = next(iter(by_table.items()))
        say = warn if message in said[number - 1].warned else note
        if len(by_table) == 1:
            say(f"In imputed table {number}: {message}")
        elif len(by_table) < len(said) or len(set(by_table.values())) > 1:
            share = f"{len(by_table)} of the {len(said)} imputed tables"
            say(f"In {share}, such as table {number}: {message}")
        else:
            say(message)
