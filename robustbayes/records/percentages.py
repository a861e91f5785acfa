"""Shares in words."""

import numpy as np


def percent(share: float, digits: int = 4) -> str:
    """'0.0014%': never in exponent form, and never rounded to 0% or 100%."""
    if 0.99 < share < 1:
        digits = max(digits, 2 - int(np.log10(1 - share)))
    return np.format_float_positional(100 * share, digits, fractional=False, trim="-") + "%"


def percent_range(low: float, high: float, digits: int = 4) -> str:
    """'0.1% to 0.5%', or one value where the two are equal."""
    first, second = percent(low, digits), percent(high, digits)
    return first if low == high else f"{first} to {second}"
