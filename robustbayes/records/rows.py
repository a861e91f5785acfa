"""Rows of a result's table, and how a user's key finds one."""

from dataclasses import dataclass, fields
from typing import Any

import pandas as pd

from robustbayes.data import words
from robustbayes.errors import NoSuchQuantity, listing, quote, suggestion

ENDS = ["estimate_low", "estimate_high", "lower", "upper"]
COLUMNS = ["contrast", "quantity", *ENDS, "shape"]

Key = tuple[str, str]  # contrast, quantity
Fields = dict[str, Any]  # plain values by name, as in a table's row or a JSON object


@dataclass(frozen=True)
class Row:
    """One quantity of a result.

    Attributes
    ----------
    estimate_low, estimate_high : float
        The extremes over the prior class at the fitted coefficients. Where τ or the coefficients
        have a distribution, the lowest and highest median.
    lower, upper : float
        The interval's limits.
    shape : str
        ``"interval"``; ``"two_rays"`` for everything up to `lower` and everything from `upper`;
        or ``"whole_line"``.
    """

    contrast: str
    quantity: str
    estimate_low: float
    estimate_high: float
    lower: float
    upper: float
    shape: str

    @classmethod
    def of(cls, row: Fields) -> "Row":
        """From a table's row, which may have further columns."""
        return cls(**{field.name: row[field.name] for field in fields(cls)})


def locate(
    table: pd.DataFrame, key: object, contrasts: list[Fields], lacks: dict[str, str]
) -> Fields:
    """The row for `quantity` or `(quantity, level)`."""
    quantity, level = key if isinstance(key, tuple) and len(key) == 2 else (key, None)
    rows = [row for row in table.to_dict("records") if row["quantity"] == quantity]
    if not rows:
        reason = lacks.get(quantity) if isinstance(quantity, str) else None
        advice = f": {reason}." if reason else f". {suggestion(quantity, table['quantity'])}"
        raise NoSuchQuantity(f"This result has no {quote(quantity)}{advice}")
    levels = [contrast["level"] for contrast in contrasts]
    if level is None:
        if len(rows) == 1 or rows[0]["quantity"].endswith("_reference"):
            return rows[0]
        raise NoSuchQuantity(
            f"There is a {quantity} for each of {listing(map(quote, levels))}. Name one, as in "
            f"result[{quantity!r}, {quote(levels[0])}]."
        )
    place = words.find(level, levels)
    labels = [level] if place is None else [level, contrasts[place]["label"]]
    for row in rows:
        if row["contrast"] in labels:
            return row
    if len(labels) > 1 and len(rows) == 1:
        raise NoSuchQuantity(f"{quantity} concerns all the exposed levels at once; name no level.")
    raise NoSuchQuantity(f"{quote(level)} is no exposed level. {suggestion(level, levels)}")
