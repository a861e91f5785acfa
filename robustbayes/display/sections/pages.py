"""Lay out Table 2, a table of doses, an interaction and an attribution."""

from collections.abc import Callable
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from robustbayes.display.methods import adjustment_of
from robustbayes.display.numbers import name_of
from robustbayes.display.page import Grid, Page
from robustbayes.display.pages import facts_of, footnotes_of
from robustbayes.display.sections import words
from robustbayes.display.sections.units import (
    has_risks,
    is_curve,
    ratio_of,
    scale_of,
    unit_in,
    with_limits,
)
from robustbayes.display.sentences import CAUSAL, interval_name
from robustbayes.records.labels import capitalised, joined
from robustbayes.records.sections import CELLS, Part, SectionRecord

TITLES = {
    "table": "Table of exposures",
    "dose_response": "Dose and response",
    "interaction": "Additive interaction",
    "attribution": "Shares of the cases",
}
NOT_GIVEN = "—"


class _Column(NamedTuple):
    """A heading, the cell at each level of each exposure, and a footnote if it needs one."""

    heading: str
    cell: Callable[[int, int], str]  # from the exposure's place and the level's
    footnote: str = ""


def page_of(section: SectionRecord, *, narrow: bool = False) -> Page:
    """With `narrow`, as in a terminal, ratios and risks get a table each."""
    record = words.whole_record(section)
    about = record.about
    kind = "fully Bayesian" if about.method == "posterior" else "bounds"
    grids = _attribution(section) if section.kind == "attribution" else _levels(section, narrow)
    if section.kind == "interaction":
        measures = ["interaction_contrast", "reri", "attributable_proportion"]
        grids.append(_of_the_whole(section, "Additive interaction", measures))
    notes = [*about.notes, CAUSAL]
    definitions = [] if section.kind == "table" else words.definitions(section)
    facts = [fact for fact in facts_of([record]) if fact[0] != "Exposed"]
    if about.method == "posterior":
        facts = [("Prior" if label == "Assumed" else label, text) for label, text in facts]
    limits = f"In brackets: {interval_name(about)}s."
    if about.method == "posterior":
        limits = f"Fully Bayesian: posterior medians. {limits}"
    return Page(
        f"{TITLES[section.kind]} ({kind}): {about.design}",
        facts,
        grids,
        [] if section.kind == "table" else words.findings(section),
        notes=[limits, *definitions, *notes],
        footnotes=[limits, *definitions, *footnotes_of([record]), *notes],
        caption=caption_of(section),
    )


def caption_of(section: SectionRecord) -> str:
    about, names = section.about, joined(words.exposure_names(section))
    outcome = about.labels.outcome or "the outcome"
    subject = {
        "table": f"Associations of {names} with {outcome}",
        "dose_response": f"Dose and response for {names} and {outcome}",
        "interaction": f"Joint effects of {names} on {outcome}",
        "attribution": f"Shares of the cases of {outcome} attributable to {names}",
    }
    return f"{subject[section.kind]}: {about.design}"


def json_fields(section: SectionRecord) -> dict[str, object]:
    """What the JSON holds besides the table."""
    return {
        "kind": section.kind,
        "sentence": " ".join(words.findings(section)),
        "coefficients": section.parts[0].record.coefficients.reset_index(),
        "about": asdict(section.about),
    }


def level_names(section: SectionRecord, part: Part) -> list[str]:
    """What to call each level, dose or combination."""
    contrasts = part.record.about.contrasts
    if section.kind == "interaction":
        alone = (part.record.about.labels.heading(own["level"]) for own in contrasts[1:3])
        return ["Neither", *(f"{name} only" for name in alone), "Both"]
    return [contrast["exposed_level"] for contrast in contrasts]


def level_order(section: SectionRecord, part: Part) -> list[int]:
    """The reference first, but doses from the least to the greatest."""
    levels = [contrast["level"] for contrast in part.record.about.contrasts]
    return np.argsort(levels).tolist() if is_curve(section) else list(range(len(levels)))


def _levels(section: SectionRecord, narrow: bool) -> list[Grid]:
    ratios, risks = _ratio_columns(section), _risk_columns(section)
    if narrow and section.kind != "dose_response":
        tables = [[*_count_columns(section), *ratios], risks]
    else:
        tables = [[*_count_columns(section), *ratios, *risks]]
    return [_grid(section, columns) for columns in tables if columns]


def _grid(section: SectionRecord, columns: list[_Column]) -> Grid:
    groups = []
    for j, part in enumerate(section.of_model("adjusted")):
        names = level_names(section, part)
        rows = [
            [names[k], *(column.cell(j, k) for column in columns)]
            for k in level_order(section, part)
        ]
        groups.append((part.record.about.contrasts[0]["heading"], rows))
    header = ["", *(column.heading for column in columns)]
    footnotes = list(dict.fromkeys(column.footnote for column in columns if column.footnote))
    marks = {
        place: footnotes.index(column.footnote)
        for place, column in enumerate(columns, start=1)
        if column.footnote
    }
    if section.kind == "table":
        return Grid.grouped("Exposure", header, groups, footnotes, marks)
    title = groups[0][0] if section.kind == "dose_response" else "Exposures"
    return Grid(title, header, groups[0][1], footnotes=footnotes, marks=marks)


def _count_columns(section: SectionRecord) -> list[_Column]:
    parts, about = section.of_model("adjusted"), section.about
    tallies = [part.record.about.model.counts if part.record.about.model else [] for part in parts]
    if about.model is None or not any(tallies):
        return []
    person_time = about.design.startswith("cohort") and about.time_unit
    others = about.time_unit if person_time else f"{about.model.non_cases}s"
    footnote = "Counts and their percentages are unweighted." if about.survey else ""

    def column(name: str, side: int) -> _Column:
        totals = [sum((count.cases, count.others)[side] for count in own) for own in tallies]

        def cell(j: int, k: int) -> str:
            if not tallies[j]:
                return NOT_GIVEN
            count = parts[j].counts(k)[side]
            return f"{count:,.0f} ({_whole_percent(count, totals[j])})"

        return _Column(f"{capitalised(name)}, N = {max(totals):,.0f}", cell, footnote)

    return [column("cases", 0), column(others, 1)]


def _whole_percent(count: float, total: float) -> str:
    """Halves round up, as a reader would round them, and only none is 0% and all 100%."""
    rounded = int(100 * count / total + 0.5)
    if 0 < count < total and rounded in (0, 100):
        return ">99%" if rounded else "<1%"
    return f"{rounded}%"


def _quantity_column(
    section: SectionRecord, parts: list[Part], quantity: str, heading: str, footnote: str = ""
) -> _Column:
    """A difference or a ratio, which the reference level does not have."""
    unit = unit_in(section, quantity)

    def cell(j: int, k: int) -> str:
        row = parts[j].rows.get((parts[j].record.about.contrasts[k]["label"], quantity))
        if k == 0:
            return "Reference"
        return NOT_GIVEN if row is None else with_limits(row, unit)

    return _Column(f"{heading} {unit.words}".rstrip(), cell, footnote)


def _ratio_columns(section: SectionRecord) -> list[_Column]:
    ratio = ratio_of(section)
    name, adjusted = name_of(ratio), section.of_model("adjusted")
    if section.kind != "table":
        present = ratio in set(section.table["quantity"])
        return [_quantity_column(section, adjusted, ratio, name)] if present else []
    columns = []
    if crude := section.of_model("crude"):
        heading, footnote = f"Crude {name.lower()}", words.crude_in_words(section)
        columns.append(_quantity_column(section, crude, ratio, heading, footnote))
    heading = f"Adjusted {name.lower()}"
    footnote = _adjustment(section)
    if not all(ratio in set(part.record.table["quantity"]) for part in section.parts):
        footnote += " A dash stands for a ratio that varies with the other columns."
    columns.append(_quantity_column(section, adjusted, ratio, heading, footnote))

    def p_value(j: int, k: int) -> str:
        found = adjusted[j].p_values.get(adjusted[j].record.about.contrasts[k]["label"])
        if found is None:
            return ""
        return "<0.001" if found < 0.001 else f"{found:.{3 if found < 0.1 else 2}f}"

    if footnote := words.p_values_in_words(section):
        columns.append(_Column("p-value", p_value, footnote))
    return columns


def _adjustment(section: SectionRecord) -> str:
    """The footnote of a table's adjusted columns."""
    if section.kind != "table":
        return ""
    return capitalised(adjustment_of(words.whole_record(section).about)) + "."


def _risk_columns(section: SectionRecord) -> list[_Column]:
    scale, parts = scale_of(section), section.of_model("adjusted")
    footnote, difference = _adjustment(section), f"{scale}_difference"
    heading = f"{scale.capitalize()} difference"
    differences = _quantity_column(section, parts, difference, heading, footnote)
    if not has_risks(section):
        return [differences] if difference in set(section.table["quantity"]) else []
    unit = unit_in(section, difference)

    def risk(j: int, k: int) -> str:
        name = f"{scale}_{CELLS[k] if section.kind == 'interaction' else 'exposed'}"
        return with_limits(parts[j].rows[parts[j].record.about.contrasts[k]["label"], name], unit)

    return [
        _Column(f"{scale.capitalize()} {unit.words}", risk, footnote),
        differences,
    ]


def _of_the_whole(section: SectionRecord, title: str, quantities: list[str]) -> Grid:
    """The quantities that concern all the exposures at once."""
    rows = []
    for quantity in quantities:
        if quantity in set(section.table["quantity"]):
            unit = unit_in(section, quantity)
            name = name_of(quantity) + (f", {unit.words}" if unit.words else "")
            rows.append([name, with_limits(asdict(section.find(quantity).row), unit)])
    return Grid(title, ["", "Estimate"], rows)


def _attribution(section: SectionRecord) -> list[Grid]:
    contrasts, (part,) = section.about.contrasts, section.parts
    title = "All together" if len(contrasts) > 1 else contrasts[0]["heading"]
    whole = _of_the_whole(section, title, ["joint_fraction", "risk_removed", "rate_removed"])
    if len(contrasts) == 1:
        return [whole]
    unit = unit_in(section, "joint_fraction")
    kinds = {"attributable": "Alone", "sequential": "Sequential", "average": "Average"}
    rows = [
        [
            contrast["heading"],
            *(
                with_limits(part.rows[contrast["label"], f"{kind}_fraction"], unit)
                for kind in kinds
            ),
        ]
        for contrast in contrasts
    ]
    return [Grid("Exposure", ["", *(f"{name}, %" for name in kinds.values())], rows), whole]
