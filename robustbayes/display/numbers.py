"""Names, units and rounding. Small risks get a unit that shows them; nothing prints as 0.00."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from robustbayes.records.rows import Fields

NAMES = {
    "reri": "RERI",
    "risk_reference": "Risk, reference",
    "risk_exposed": "Risk, exposed",
    "number_needed": "Number needed to harm",
    "cumulative_rate_reference": "Cumulative rate, reference",
    "cumulative_rate_exposed": "Cumulative rate, exposed",
    "rate_reference": "Mean rate, reference",
    "rate_exposed": "Mean rate, exposed",
    "rate_difference": "Mean rate difference",
    "jump_reference": "Jump, reference",
    "jump_exposed": "Jump, exposed",
    "standardized_risk_ratio": "Standardised risk ratio",
    "standardized_morbidity_ratio": "Standardised morbidity ratio",
}
HEADLINES = (
    "risk_difference",
    "rate_difference",
    "odds_ratio",
    "rate_ratio",
    "attributable_fraction",
)


def name_of(quantity: str) -> str:
    return NAMES.get(quantity, quantity.replace("_", " ").capitalize())


def null_of(quantity: str) -> float | None:
    """The value that means no effect, if the quantity has one."""
    if quantity.endswith("_ratio"):
        return 1.0
    return None if quantity.endswith(("_reference", "_exposed")) else 0.0


def headline(table: pd.DataFrame) -> str:
    """The quantity that a result leads with."""
    present = set(table["quantity"])
    return next(name for name in (*HEADLINES, table["quantity"].iloc[0]) if name in present)


@dataclass(frozen=True)
class Unit:
    """Multiply by `scale` and read as `words`."""

    scale: float = 1.0
    words: str = ""
    digits: int = 2  # significant ones, at least

    def number(self, value: float) -> str:
        scaled = value * self.scale
        if np.isinf(scaled):
            return "infinity" if scaled > 0 else "-infinity"
        if scaled == 0:
            return "0"
        if not 1e-4 <= abs(scaled) < 1e12:
            return f"{scaled:.1e}"
        size = int(np.floor(np.log10(abs(float(f"{scaled:.{self.digits}g}")))))
        if size >= 3:
            return f"{round(scaled, 2 - size):,.0f}"
        return f"{scaled:.{max(self.digits - 1 - size, 1 if size < 2 else 0)}f}"

    def span(self, low: float, high: float, shape: str = "interval") -> str:
        """'1.7 to 16.7', or the two rays or whole line that it really is."""
        first, second = self.number(low), self.number(high)
        if shape == "whole_line":
            return "any value"
        if shape == "two_rays":
            return f"{first} to -infinity, or {second} to infinity"
        return first if first == second else f"{first} to {second}"

    def label(self, quantity: str) -> str:
        return name_of(quantity) + (f" ({self.words})" if self.words else "")


def unit_of(quantity: str, table: pd.DataFrame, time_unit: str = "") -> Unit:
    """One unit for all the risks of a table, and one for each kind of rate."""
    if quantity.endswith("_fraction"):
        return Unit(100, "%")
    if quantity.endswith("_ratio") or quantity == "number_needed":
        return Unit(digits=3)
    family = quantity.rpartition("_")[0]
    names = [f"{family}_{side}" for side in ("reference", "exposed", "difference")]
    estimates = table.loc[table["quantity"].isin(names), ["estimate_low", "estimate_high"]]
    size = float(estimates.abs().max().max()) or 1.0
    scale = 100 if size >= 0.05 else 1_000 if size >= 1e-3 else 100_000
    while size * scale < 0.5 and scale < 1e15:
        scale = 1_000_000 if scale == 100_000 else scale * 1_000
    return Unit(scale, f"per {scale:,}" + (f" {time_unit}" if family == "rate" else ""))


def cells(row: Fields, unit: Unit) -> list[str]:
    """A result's row as its estimate and its interval."""
    low, high = row["estimate_low"], row["estimate_high"]
    apart = row["quantity"] == "number_needed" and low < 0 < high
    return [
        unit.span(low, high, "two_rays" if apart else "interval"),
        unit.span(row["lower"], row["upper"], row["shape"]),
    ]
