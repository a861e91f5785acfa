"""Read what is typed in the widget's boxes, and write values back as words."""

from collections.abc import Mapping

from robustbayes.errors import RobustBayesError, finite, quote
from robustbayes.priors.classes import Quantiles
from robustbayes.priors.elicitation import percentiles, shares_in
from robustbayes.records.percentages import percent, percent_range


def _numbers(text: str, most: int, example: str) -> list[float]:
    try:
        numbers = shares_in(text)
    except RobustBayesError as error:
        if "between the thousands" in str(error):
            raise
        numbers = []
    if not 1 <= len(numbers) <= most:
        problem = f"{quote(text)} cannot be read" if text.strip() else "A box is empty"
        raise RobustBayesError(f"{problem}. Write {example}.")
    return [_short(finite(quote(text), number)) for number in numbers]


def _short(number: float) -> float:
    """A figure that does not end, such as 1 in 3,000, is kept to four significant digits."""
    return number if float(f"{number:.13g}") == number else float(f"{number:.4g}")


def read_range(text: str) -> tuple[float, float]:
    """One share, or two in either order."""
    example = "0.1% to 0.5%, 1 in 2,000 to 1 in 500, or 40 to 70 per 100,000"
    ends = _numbers(text, 2, example)
    return min(ends), max(ends)


def read_people(text: str) -> tuple[float, float]:
    """One number of people, or two in either order."""
    ends = _numbers(text, 2, "the number at risk, such as 4,000, or a range: 3,000 to 4,000")
    return min(ends), max(ends)


def read_threshold(text: str) -> float:
    """One number, which may be negative and may have a unit."""
    signed = text.strip().replace("−", "-")
    (size,) = _numbers(signed.removeprefix("-"), 1, "one threshold, such as 5 per 1,000, 20% or 2")
    return -size if signed.startswith("-") else size


def read_percentiles(text: str, support: str) -> Quantiles:
    """The class with percentiles such as '5: 0.1%; 95: 1 in 200'."""
    example = "each percentile once, with its value, as in 5: 0.1%; 50: 1 in 500; 95: 0.5%"
    judged: dict[float, float] = {}
    for entry in text.strip("; ").split(";"):
        rank, _, value = entry.partition(":")
        (percentile,) = _numbers(rank.strip().removesuffix("%").removesuffix("th"), 1, example)
        if percentile in judged:
            raise RobustBayesError(f"Percentile {percentile:g} is given twice. Keep one.")
        (judged[percentile],) = _numbers(value, 1, example)
    checked = percentiles(judged, support=read_range(support))
    return Quantiles({round(p, 12): v for p, v in checked.quantiles.items()}, checked.support)


def write_percentiles(quantiles: Mapping[float, float]) -> str:
    return "; ".join(f"{100 * p:g}: {percent(value, 12)}" for p, value in quantiles.items())


def write_people(fewest: float, most: float) -> str:
    return " to ".join(dict.fromkeys(f"{number:,.0f}" for number in (fewest, most)))


def in_other_units(low: float, high: float) -> str:
    """A range in each unit that can be typed, so that a slip of the unit shows."""
    ends = list(dict.fromkeys([low, high]))
    one_in = " to ".join(f"1 in {_figure(1 / end)}" for end in ends)
    rates = " to ".join(_figure(end * 100_000) for end in ends)
    return f"{percent_range(low, high)}; {one_in}; {rates} per 100,000"


def _figure(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.12g}"
