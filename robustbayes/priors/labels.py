"""Match figures that come with labels to a study's strata or sets, by label and not by position."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from robustbayes.data import groups, spellings, words
from robustbayes.data.columns import Column
from robustbayes.data.table import find_name
from robustbayes.errors import RobustBayesError, listing, note, quote, warn

Key = tuple[object, ...]
Figure = TypeVar("Figure")

_MOST_ORDERED = 6  # parts of a key whose every order is tried


@dataclass(frozen=True)
class Labelled(Generic[Figure]):
    """Figures with their keys. `names` says which column each part of a key is, where known."""

    keys: list[Key]
    figures: list[Figure]
    names: tuple[object, ...] = ()

    def __repr__(self) -> str:
        table = repr(dict(zip(map(_plain, self.keys), self.figures, strict=True)))
        if any(name is not None for name in self.names):
            return f"pd.Series({table}).rename_axis({list(self.names)!r})"
        return table


def labelled(given: object, what: str, check: Callable[[object], Figure]) -> Labelled[Figure]:
    """Read a mapping or a Series, keeping the names of its index or of its named tuples."""
    items = getattr(given, "items", None)
    entries = [] if items is None or isinstance(given, pd.DataFrame) else list(items())
    if not entries:
        raise RobustBayesError(
            f"{what} must map each stratum to its figure: give a dict, or a Series whose index "
            "holds the strata."
        )
    names: tuple[object, ...] = getattr(entries[0][0], "_fields", ())
    if isinstance(given, pd.Series):
        names = tuple(given.index.names)
    keys, figures = [], []
    for label, value in entries:
        if names and set(getattr(label, "_fields", ())) == set(names):
            label = tuple(getattr(label, str(name)) for name in names)
        keys.append(as_key(label))
        try:
            figures.append(check(value))
        except RobustBayesError as error:
            raise RobustBayesError(f"Stratum {listing(map(quote, keys[-1]))}: {error}") from None
    return Labelled(keys, figures, names)


def as_key(label: object) -> Key:
    """A label as a tuple of plain Python values."""
    parts = label if isinstance(label, tuple) else (label,)
    return tuple(part.item() if isinstance(part, np.number | np.bool_) else part for part in parts)


def by_stratum(
    given: Labelled[Figure],
    strata: groups.Strata,
    needed: Iterable[int],
    what: str,
    *,
    doubtful_order: bool = False,
) -> tuple[list[Figure], list[Key]]:
    """The figures of the needed strata, and the keys that name no stratum of the study.

    Keys of several parts are read by their names, and otherwise in the order that their values
    show. If the values fit several orders, that of the strata's columns is taken: with a warning
    where the user may not expect it (`doubtful_order`).
    """
    finder = _Finder(strata)
    order = _order_of_parts(given, finder, what, doubtful_order)
    claims: dict[int | None, list[int]] = {}
    for place, key in enumerate(given.keys):
        claims.setdefault(finder.stratum(key, order), []).append(place)
    extra, found, own_keys = claims.pop(None, []), {}, strata.keys
    guesses = []
    for stratum, places in claims.items():
        assert stratum is not None
        # Beside the study's own spelling 'a', the key 'A' is another stratum.
        exact = [j for j in places if _in_order(given.keys[j], order) == own_keys[stratum]]
        rivals = exact if exact and _has_text(own_keys[stratum]) else places
        if any(given.figures[j] != given.figures[rivals[0]] for j in rivals):
            twice = listing(dict.fromkeys(_shown(given.keys[j]) for j in rivals))
            raise RobustBayesError(
                f"{what} names one stratum twice ({twice}), with two different figures. Give "
                f"one for {strata.describe(stratum)}."
            )
        found[stratum] = given.figures[rivals[0]]
        if not exact and _differs_in_digits(
            _in_order(given.keys[rivals[0]], order), own_keys[stratum]
        ):
            guesses.append(f"{_shown(given.keys[rivals[0]])} for {strata.describe(stratum)}")
        extra += [j for j in places if j not in rivals]
    _flag_respelled_codes(what, guesses)
    needed, labels = list(needed), strata.labels
    if absent := [labels[k] for k in needed if k not in found]:
        parts = f" Each key needs {listing(strata.names)}." if len(strata.names) > 1 else ""
        raise RobustBayesError(
            f"{what} has no value for {listing(map(quote, absent))}. It has "
            f"{listing(map(_shown, given.keys))}; add the rest, or correct the spelling.{parts}"
        )
    lacking = [given.keys[j] for j in sorted(extra)]
    if lacking:
        shown = listing(map(_shown, lacking))
        warn(f"{what} names {shown}, which the study lacks; it is left out.")
    return [found[k] for k in needed], lacking


def by_set(keys: Sequence[Key], labels: Sequence[str], what: str) -> list[int]:
    """The place of each set among some keys, which may also name other sets, as dropped ones."""
    texts = [", ".join(map(_id_text, key)) for key in keys]
    exact: dict[str, list[int]] = {}
    numeric: dict[float | None, list[int]] = {}
    known = set(labels)
    for place, (key, text) in enumerate(zip(keys, texts, strict=True)):
        exact.setdefault(text, []).append(place)
        if text not in known and not _has_text(key):  # ids such as '007', read as numbers
            numeric.setdefault(words.as_number(text), []).append(place)
    numeric.pop(None, None)
    places = [exact.get(label) or numeric.pop(words.as_number(label), []) for label in labels]
    if absent := [label for label, found in zip(labels, places, strict=True) if not found]:
        raise RobustBayesError(
            f"{what} has no value for the sets {listing(map(quote, absent))}. It has "
            f'{listing(map(_shown, keys))}; label it with the sets\' ids, as dims="set" does.'
        )
    if twice := [label for label, found in zip(labels, places, strict=True) if len(found) > 1]:
        raise RobustBayesError(f"{what} names the sets {listing(map(quote, twice))} twice.")
    return [found[0] for found in places]


class _Finder:
    """Looks up the stratum that a key names."""

    def __init__(self, strata: groups.Strata) -> None:
        self.names = strata.names
        self._columns = strata.columns
        self._by_codes = {
            tuple(float(column.values[row]) for column in strata.columns): k
            for k, row in enumerate(strata.first)
        }
        labels = strata.labels
        self._by_label = {label: k for k, label in enumerate(labels)}
        if len(self._by_label) < len(labels):
            self._by_label = {}
        self._codes: dict[tuple[int, str], float | None] = {}

    def stratum(self, key: Key, order: Sequence[int]) -> int | None:
        """`order` gives, for each of the strata's columns, its place in the key."""
        if len(key) != len(self._columns):
            return self._by_label.get(str(key[0])) if len(key) == 1 else None
        codes = [self._code(column, key[part]) for column, part in enumerate(order)]
        return self._by_codes.get(tuple(code for code in codes if code is not None))

    def _code(self, column: int, value: object) -> float | None:
        if (column, repr(value)) not in self._codes:
            self._codes[column, repr(value)] = _code_of(self._columns[column], value)
        return self._codes[column, repr(value)]


def _code_of(column: Column, value: object) -> float | None:
    """The level spelled exactly so, or else the one that the column takes the value for."""
    if isinstance(value, str) and column.levels is not None and value in column.levels:
        return float(column.levels.index(value))
    try:
        return column.code(value)
    except RobustBayesError:
        return None


def _order_of_parts(
    given: Labelled[Figure], finder: _Finder, what: str, doubtful: bool
) -> Sequence[int]:
    """For each of the strata's columns, its place in the keys."""
    width = len(finder.names)
    names = given.names if len(given.names) == width else (None,) * width
    columns = [None if name is None else find_name(name, finder.names) for name in names]
    named = {finder.names.index(c): part for part, c in enumerate(columns) if c is not None}
    foreign = [
        name
        for name, column in zip(names, columns, strict=True)
        if column is None and name is not None and "strat" not in str(name).lower()
    ]
    free = [part for part in range(width) if part not in named.values()]
    orders: list[list[int]] = []
    for trial in permutations(free) if len(free) <= _MOST_ORDERED else [tuple(free)]:
        rest = iter(trial)
        orders.append([named[c] if c in named else next(rest) for c in range(width)])
    readings = [[finder.stratum(key, order) for key in given.keys] for order in orders]
    matches = [len(reading) - reading.count(None) for reading in readings]
    most = max(matches)
    best = [j for j, count in enumerate(matches) if count == most]
    # Keys that fit the columns' own order in part keep it, unless another fits them all.
    chosen = best[0] if most == len(given.keys) or not matches[0] else 0
    order = orders[chosen]
    taken = listing(finder.names[order.index(part)] for part in range(width))
    if any(readings[j] != readings[chosen] for j in best):
        say = warn if doubtful or foreign else note
        say(
            f"The keys of {what} are read as ({taken}), though their values fit another order too. "
            "To leave no doubt, label the figures with the names of those columns."
        )
    elif foreign and most > 0 and all(map(_could_be_any_column, given.keys)):
        warn(
            f"{what} is labelled by {listing(map(quote, names))}, which is taken to mean {taken}. "
            "If it does, give it that name."
        )
    return order


def _differs_in_digits(key: Key, own: Key) -> bool:
    """Whether a key's text writes a stratum's number with other digits, as '2.10' does 2.1."""
    return len(key) == len(own) and any(
        isinstance(part, str)
        and words.key(part) == words.key(level)
        and spellings.differ_in_digits([words.spelling(part), words.spelling(level)])
        for part, level in zip(key, own, strict=True)
    )


def _flag_respelled_codes(what: str, guesses: list[str]) -> None:
    if guesses:
        warn(
            f"In {what}, these keys are taken for strata that are written with other digits: "
            f"{listing(guesses)}. If they are the same codes, spell them as the study does."
        )


def _could_be_any_column(key: Key) -> bool:
    """Whether a key is only of 0 and 1, or yes and no, and so says nothing of its column."""
    return all(words.truth(part) is not None for part in key)


def _in_order(key: Key, order: Sequence[int]) -> Key:
    return tuple(key[part] for part in order) if len(key) == len(order) else key


def _has_text(key: Key) -> bool:
    return any(isinstance(part, str) for part in key)


def _id_text(part: object) -> str:
    if isinstance(part, float) and part.is_integer():
        return str(int(part))
    return words.tidy(str(part))


def _plain(key: Key) -> object:
    return key[0] if len(key) == 1 else key


def _shown(key: Key) -> str:
    return quote(_plain(key))
