"""Lay out the classical estimates."""

import numpy as np

from robustbayes.display.methods import classical_methods
from robustbayes.display.numbers import unit_of
from robustbayes.display.page import Grid, Page
from robustbayes.display.sentences import CAUSAL
from robustbayes.records.about import versions
from robustbayes.records.classical import ClassicalRecord, Described, FractionRecord
from robustbayes.records.labels import contrast_title
from robustbayes.records.percentages import percent
from robustbayes.records.rows import Fields

_INTERVALS = {
    "wald": "a Wald interval",
    "log1m": "a Wald interval for log(1 − fraction)",
    "log": "a Wald interval for the logarithm of the fraction",
    "logit": "a Wald interval for the logit of the fraction",
    "quadratic": "the solution of a quadratic equation in the fraction",
}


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
                fraction.described.titles.get(name, name),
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


def ratios_page(ratios: ClassicalRecord, contrasts: list[Fields]) -> Page:
    table = ratios.table
    by_contrast: dict[str, list[list[str]]] = {}
    for row in table.to_dict("records"):
        unit = unit_of(row["quantity"], table)
        limits = unit.span(row["lower"], row["upper"], row["shape"])
        line = [unit.label(row["quantity"]), unit.number(row["estimate"]), limits]
        by_contrast.setdefault(row["contrast"], []).append(line)
    header = ["", "Estimate", f"{percent(ratios.level)} Fieller set"]
    groups = [(contrast_title(contrasts, name), rows) for name, rows in by_contrast.items()]
    return _page(ratios.described, [Grid.of_contrasts(header, groups)])


def fraction_methods(fraction: FractionRecord) -> str:
    kind = _INTERVALS.get(fraction.method, f'the "{fraction.method}" interval')
    interval = f"The {percent(fraction.level)} interval is {kind}."
    return classical_methods(fraction.described, interval, versions())


def ratios_methods(ratios: ClassicalRecord) -> str:
    interval = f"The {percent(ratios.level)} confidence sets follow Fieller's theorem."
    return classical_methods(ratios.described, interval, versions())


def _page(described: Described, grids: list[Grid]) -> Page:
    facts = [("Outcome", described.outcome)] if described.outcome else []
    facts += [("Data", described.sample), ("Reference", described.reference)]
    return Page(described.title, facts, grids, notes=[*described.notes, CAUSAL])
