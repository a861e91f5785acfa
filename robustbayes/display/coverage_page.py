"""Lay out a coverage study."""

from robustbayes.display.numbers import unit_of
from robustbayes.display.page import Grid, Page
from robustbayes.errors import counted
from robustbayes.records.coverage import CoverageRecord
from robustbayes.records.percentages import percent


def coverage_page(study: CoverageRecord) -> Page:
    table, grids, notes = study.table, [], []
    sized = table.assign(estimate_low=table["truth"], estimate_high=table["truth"])
    for assumption, own in table.groupby("assumption", sort=False):
        rows = []
        for row in own.to_dict("records"):
            unit = unit_of(row["quantity"], sized)
            truth = unit.number(round(row["truth"], 14))
            width = "" if row["failed"] == row["replicates"] else unit.number(row["median_width"])
            figures = f"{row['coverage']:.1%}", f"{row['mc_error']:.1%}", width
            rows.append([unit.label(row["quantity"]), truth, *figures])
        grids.append(
            Grid(str(assumption), ["", "Truth", "Coverage", "MC error", "Median width"], rows)
        )
        errors = study.intervals.query("assumption == @assumption and error != ''")["error"]
        if len(errors):
            notes.append(
                f"{assumption}: {len(errors):,} analyses failed and count as misses. The first: "
                f"{errors.iloc[0]}"
            )
    expected = " expected" if study.kind in ("cohort", "risk_set") else ""
    size = f"{study.cases:,} cases{expected}"
    if study.kind != "cohort":
        size += f", {counted(study.controls_per_case, 'control')} for each"
    if study.kind == "matched":
        notes.append(
            "Matched sets take no tau, known or not: their risk difference and ratio are bounded "
            "whatever the risk without exposure, and their fraction assumes a rare disease."
        )
    facts = [
        ("Design", f"{study.kind}, {size}"),
        ("Population", study.population),
        ("Replicates", f"{study.intervals['replicate'].nunique():,}"),
    ]
    return Page(f"Coverage of {percent(study.level)} intervals", facts, grids, notes=notes)
