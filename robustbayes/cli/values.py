"""Read the text of one flag. A label stays text, so that the library matches it as written."""

import re
from collections.abc import Iterable, Sequence
from datetime import timedelta

import robustbayes as rb
from robustbayes.data import words
from robustbayes.data.table import find_name
from robustbayes.errors import RobustBayesError, quote
from robustbayes.priors.elicitation import shares_in

Stated = rb.Range | rb.Prior | rb.Unknown
Time = float | timedelta | str  # text is a date, which the library reads

# A time of day after a date or a count of days. Its colons do not part a window.
_CLOCK = (
    r"(?:(?<=\dT)|(?<=[\w,] ))\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?"
    r" ?(?:[ap]m)? ?(?:z|[+-]\d\d:?\d\d)?(?= *(?::|$))"
)
_DURATION = re.compile(
    r"(?P<amount>[+-]?(?:\d+\.?\d*|\.\d+)) ?(?P<unit>[a-z]+)"
    r"(?:,? (?P<hours>\d{1,2}):(?P<minutes>\d\d)(?::(?P<seconds>\d\d(?:\.\d+)?))?)?",
    re.ASCII,
)
_UNITS = {
    spelling: unit
    for unit, short in {
        "weeks": "w",
        "days": "d",
        "hours": "h",
        "minutes": "min",
        "seconds": "s",
    }.items()
    for spelling in (unit, unit.removesuffix("s"), short)
}


def number(text: str, flag: str) -> float:
    found = words.as_number(text.strip())
    if found is None:
        raise RobustBayesError(f"{flag} takes numbers, not {quote(text)}.")
    return found


def two_numbers(text: str, flag: str) -> tuple[float, float]:
    low, colon, high = text.partition(":")
    if not colon:
        raise RobustBayesError(f"{flag} takes LOW:HIGH, not {quote(text)}.")
    return number(low, flag), number(high, flag)


def listed(texts: Iterable[str], known: Sequence[str]) -> list[str]:
    """The items of a repeated flag. Commas part them too, except within a known name."""
    return [item for text in texts for item in parted(text, ",", known)]


def parted(text: str, mark: str, known: Sequence[str]) -> list[str]:
    """Split at a mark, keeping whole the known names that contain it."""
    pieces, items = text.split(mark), []
    while pieces:
        lengths = range(len(pieces), 1, -1)
        length = next((n for n in lengths if find_name(mark.join(pieces[:n]), known)), 1)
        items.append(mark.join(pieces[:length]))
        del pieces[:length]
    return items


def assignments(
    texts: Iterable[str] | None, flag: str, known: Sequence[str] = (), *, labels: bool = False
) -> dict[str, str]:
    """NAME=VALUE pairs. One text may hold several, parted by commas.

    A known name may hold commas and equals signs. Otherwise a further equals sign belongs to the
    name, as in ``>=65=0.01``, unless the values are `labels`, as in ``age=>=65``.
    """
    found: dict[str, str] = {}
    for text in texts or []:
        for pair in _pairs(text, known):
            name, _, value = pair.partition("=") if labels else pair.rpartition("=")
            if starts := [name for name in known if labels and pair.startswith(f"{name}=")]:
                name = max(starts, key=len)
                value = pair[len(name) + 1 :]
            name, value = name.strip(), value.strip()
            if not (name and value) or name in found:
                raise RobustBayesError(
                    f"{flag} takes NAME=VALUE, each name once, not {quote(text)}."
                )
            found[name] = value
    return found


def _pairs(text: str, known: Sequence[str]) -> list[str]:
    """Split at the commas before known names, and at those that leave a pair on each side."""
    names = "|".join(map(re.escape, known))
    pairs: list[str] = []
    for run in re.split(rf", *(?=(?:{names})=)", text) if known else [text]:
        pieces = run.split(",")
        one_name = any("," in name and run.startswith(f"{name}=") for name in known)
        several = all("=" in piece for piece in pieces) and not one_name
        pairs += pieces if several else [run]
    return pairs


def prior_class(text: str, mass: float | None = None, support: str | None = None) -> Stated:
    """A value, a range, 'unknown', 'prior:LOW:HIGH' or 'beta:A:B'."""
    kind, _, rest = text.strip().lower().partition(":")
    if kind in ("unknown", "beta") and (mass is not None or support):
        raise RobustBayesError("--mass and --support go with a range, such as 0.001:0.005.")
    if kind == "unknown" and not rest:
        return rb.Unknown()
    if kind == "beta":
        return rb.Prior.beta(*two_numbers(rest, "beta:"))
    ends = shares_in(rest if kind == "prior" else text)
    if kind == "prior":
        if support:
            raise RobustBayesError(
                "prior: is a Beta prior, whose support is 0 to 1. Leave out --support, or give a "
                "plain range with --mass."
            )
        return rb.Prior.between(ends[0], ends[-1], 0.95 if mass is None else mass)
    if support is None:
        return rb.Range(ends[0], ends[-1], 1 if mass is None else mass)
    if mass is None or mass == 1:
        raise RobustBayesError(
            "--support says where the probability outside the range lies, so it needs a --mass "
            "below 1, such as 0.95."
        )
    outer = shares_in(support)
    if len(outer) != 2:
        raise RobustBayesError(f"--support takes LOW:HIGH, not {quote(support)}.")
    return rb.Range(ends[0], ends[-1], mass, (outer[0], outer[1]))


def window(text: str) -> tuple[Time, Time]:
    """START:END, as numbers, durations, or dates with or without a time of day."""
    marks = re.finditer(rf"{_CLOCK}|(?P<parting>:)", text, re.IGNORECASE)
    places = [mark.start() for mark in marks if mark["parting"]]
    if len(places) != 1:
        raise RobustBayesError(
            "--window takes START:END, such as 0:1826, '0 days:52 weeks' or "
            f"2020-01-01:2024-12-31T18:00, not {quote(text)}."
        )
    return _time(text[: places[0]].strip()), _time(text[places[0] + 1 :].strip())


def _time(text: str) -> Time:
    if (amount := words.as_number(text)) is not None:
        return amount
    duration = _DURATION.fullmatch(text.lower())
    if duration is None:
        return text
    if duration["unit"] not in _UNITS:
        raise RobustBayesError(
            f"In --window, {quote(text)} has no unit of a fixed length. Give a plain number in the "
            "units of the time column, or for a column of durations weeks, days, hours, minutes "
            "or seconds."
        )
    clock = {unit: float(duration[unit] or 0) for unit in ("hours", "minutes", "seconds")}
    try:
        whole = timedelta(**{_UNITS[duration["unit"]]: float(duration["amount"])})
        return whole + timedelta(**clock)
    except OverflowError:
        raise RobustBayesError(f"In --window, {quote(text)} is too long a time.") from None
