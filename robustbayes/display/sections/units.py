"""The names, units and cells of a results section's quantities."""

import pandas as pd

from robustbayes.display.numbers import Unit, unit_of
from robustbayes.records.rows import Fields
from robustbayes.records.sections import CELLS, SectionRecord

_OWN_UNITS = {"reri": Unit(digits=3), "attributable_proportion": Unit(100, "%")}


def scale_of(section: SectionRecord) -> str:
    """Whether the section is about risks, or about a cohort's rates."""
    quantities = set(section.table["quantity"])
    rates = {"rate_difference", "rate_removed"} & quantities and "risk_difference" not in quantities
    return "rate" if rates else "risk"


def ratio_of(section: SectionRecord) -> str:
    """The name of the model's own ratio."""
    return "rate_ratio" if section.about.time_unit else "odds_ratio"


def has_risks(section: SectionRecord) -> bool:
    """Whether the design gives absolute risks or rates."""
    scale = scale_of(section)
    return bool({f"{scale}_exposed", f"{scale}_00"} & set(section.table["quantity"]))


def is_curve(section: SectionRecord) -> bool:
    """Whether a section is of doses that are numbers."""
    levels = [contrast["level"] for contrast in section.about.contrasts]
    return section.kind == "dose_response" and not any(isinstance(dose, str) for dose in levels)


def unit_in(section: SectionRecord, quantity: str) -> Unit:
    """One unit for all of a section's risks, their differences and their contrasts."""
    scale = scale_of(section)
    alike = ["interaction_contrast", *(f"{scale}_{end}" for end in (*CELLS, "removed"))]
    renamed = dict.fromkeys(alike, f"{scale}_exposed")
    table = pd.concat(part.record.table for part in section.of_model("adjusted"))
    table = table.assign(quantity=table["quantity"].replace(renamed))
    if quantity in _OWN_UNITS:
        return _OWN_UNITS[quantity]
    return unit_of(renamed.get(quantity, quantity), table, section.about.time_unit)


def with_limits(row: Fields, unit: Unit) -> str:
    """'2.5 to 12.1 (1.7 to 16.7)'."""
    estimate = unit.span(row["estimate_low"], row["estimate_high"])
    return f"{estimate} ({unit.span(row['lower'], row['upper'])})"
