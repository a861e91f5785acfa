"""Lay out the classical estimates."""

import numpy as np

from robustbayes.display.numbers import unit_of
from robustbayes.display.page import Grid, Page
from robustbayes.display.sentences import CAUSAL
from robustbayes.records.classical import ClassicalRecord, Described, FractionRecord
from robustbayes.records.percentages import percent


def fraction_page(fraction: FractionRecord) -> Page:
    table = fraction.table
    unit, rows = unit_of("attributable_fraction", table), []
    for row in table.to_dict("records"):
        default = ", default" if row["interval"] == fraction.method else ""
        figures = unit.number(row["estimate"]), unit.number(row["se"])
        limits = unit.span(row["lower"], row["upper"])
        rows.append([unit.label(row["quantity"]), *figures, limits, row["interval"] + default])
    grids = [
        Grid("", ["", "Estimate", "SE", f"{percent(fraction.level)} interval", "Method"], rows)
    ]
    if fraction.strata is not None and len(fraction.strata) > 1:
        strata = [
            [
                name,
                f"{cases:,.0f}",
                f"{controls:,.0f}",
                "" if np.isnan(own) else unit.number(own),
                unit.number(weight),
            ]
            for name, cases, controls, own, weight in fraction.strata.itertuples(index=False)
        ]
        grids.append(
            Grid("Stratum", ["", "Cases", "Controls", "Fraction (%)", "Weight (%)"], strata)
        )
    return _page(fraction.described, grids)


def ratios_page(ratios: ClassicalRecord) -> Page:
    table = ratios.table
    by_contrast: dict[str, list[list[str]]] = {}
    for row in table.to_dict("records"):
        unit = unit_of(row["quantity"], table)
        limits = unit.span(row["lower"], row["upper"], row["shape"])
        line = [unit.label(row["quantity"]), unit.number(row["estimate"]), limits]
        by_contrast.setdefault(row["contrast"], []).append(line)
    header = ["", "Estimate", f"{percent(ratios.level)} Fieller set"]
    return _page(ratios.described, [Grid(name, header, rows) for name, rows in by_contrast.items()])


def _page(described: Described, grids: list[Grid]) -> Page:
    facts = [("Data", described.sample), ("Reference", described.reference)]
    return Page(described.title, facts, grids, notes=[*described.notes, CAUSAL])
