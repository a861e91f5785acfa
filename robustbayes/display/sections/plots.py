"""The banded curve of doses, and the forests of a table, an interaction and an attribution."""

from dataclasses import asdict

import numpy as np
from matplotlib.axes import Axes

from robustbayes.arrays import Array
from robustbayes.display.axes import (
    BLUE,
    GREY,
    VERMILION,
    axes_or_new,
    draw_estimates,
    label,
    legend,
    ratio_axis,
)
from robustbayes.display.forest import Line, draw_forest, rows_needed
from robustbayes.display.numbers import name_of, null_of
from robustbayes.display.sections.pages import level_names, level_order
from robustbayes.display.sections.units import has_risks, is_curve, ratio_of, scale_of, unit_in
from robustbayes.display.sentences import interval_name
from robustbayes.errors import NoSuchQuantity, RobustBayesError, quote, suggestion
from robustbayes.records.labels import capitalised
from robustbayes.records.rows import ENDS, Fields
from robustbayes.records.sections import CELLS, SectionRecord


def usual_quantities(section: SectionRecord) -> list[str]:
    """The quantities worth a figure, the default first."""
    if section.kind == "attribution":
        return ["average_fraction" if len(section.about.contrasts) > 1 else "joint_fraction"]
    scale = scale_of(section)
    found = [f"{scale}_difference"] if has_risks(section) else []
    if section.kind == "dose_response" and found:
        found.append(f"{scale}_exposed")
    # Only the adjusted models are drawn, and with an interaction they may have no one ratio.
    shown = section.of_model("adjusted")
    if any(ratio_of(section) in set(part.record.table["quantity"]) for part in shown):
        found.append(ratio_of(section))
    return found


def plot(section: SectionRecord, quantity: str | None, ax: Axes | None) -> Axes:
    """See `Section.plot`."""
    name = usual_quantities(section)[0] if quantity is None else quantity
    _check_quantity(section, name)
    about, unit = section.about, unit_in(section, name)
    title, axis = _title(section, name), unit.label(name).replace(", exposed", "")
    if is_curve(section):
        ax = axes_or_new(ax)
        _draw_curve(ax, section, name)
        label(ax, title, about.contrasts[0]["heading"], axis)
        return ax
    lines = forest_lines(section, name)
    ax = axes_or_new(ax, rows_needed(lines))
    draw_forest(ax, lines, unit, _like(name), interval_name(about), _assumed(section, name))
    label(ax, title, axis)
    return ax


def _check_quantity(section: SectionRecord, name: object) -> None:
    present = list(dict.fromkeys(section.table["quantity"]))
    if not isinstance(name, str) or name not in present:
        reason = section.about.lacks.get(str(name))
        advice = f": {reason}." if reason else f". {suggestion(name, present)}"
        raise NoSuchQuantity(f"This result has no {quote(name)} to plot{advice}")
    if name == "number_needed":
        raise RobustBayesError("The number needed can be infinite; plot the risk_difference.")
    if name.endswith("_reference"):
        exposed = name.replace("_reference", "_exposed")
        raise RobustBayesError(f"Plot {exposed}, which holds every level, the reference included.")


def _like(quantity: str) -> str:
    """A name from which the forest can tell the value of no effect."""
    return "risk_exposed" if quantity.endswith(CELLS) else quantity


def _title(section: SectionRecord, quantity: str) -> list[str]:
    about = section.about
    outcome = capitalised(about.labels.outcome)
    lines = [outcome, capitalised(about.period), about.at and f"At {about.at}"]
    if is_curve(section) and null_of(quantity) is not None:
        against = f"against {about.contrasts[0]['reference']}"
        lines[0] = f"{outcome}, {against}" if outcome else capitalised(against)
    return lines


def _assumed(section: SectionRecord, quantity: str) -> str:
    """The condition, unless the quantity does not depend on it."""
    return "" if quantity == ratio_of(section) else capitalised(section.about.condition)


def _ends(row: Fields) -> Array:
    return np.array([row[end] for end in ENDS])


def forest_lines(section: SectionRecord, quantity: str) -> list[Line]:
    """A line for each level that has the quantity, or the one line of the whole."""
    colour = VERMILION if section.about.method == "posterior" else BLUE
    lines: list[Line] = []
    for part in section.of_model("adjusted"):
        contrasts, names = part.record.about.contrasts, level_names(section, part)
        for k in level_order(section, part):
            row = part.rows.get((contrasts[k]["label"], quantity))
            name = names[k]
            if section.kind == "attribution":
                name = contrasts[k]["heading"]
            elif section.kind == "interaction":
                name += f": {contrasts[k]['exposed']}" if name in ("Neither", "Both") else ""
            else:
                name = f"{contrasts[k]['heading']}: {name}"
            if row is None:
                continue
            if k == 0 and section.kind != "attribution" and null_of(_like(quantity)) is not None:
                lines.append((f"{name} (reference)", colour, None))
            else:
                lines.append((name, colour, _ends(row)))
    if section.kind == "attribution" and len(lines) > 1:
        lines.append(("All together", colour, _ends(asdict(section.find("joint_fraction").row))))
    return lines or [(name_of(quantity), colour, _ends(asdict(section.find(quantity).row)))]


def _draw_curve(ax: Axes, section: SectionRecord, quantity: str) -> None:
    table, about = section.table, section.about
    rows = table[table["quantity"] == quantity].sort_values("dose")
    doses, scale = rows["dose"].to_numpy(float), unit_in(section, quantity).scale
    low, high, lower, upper = rows[ENDS].to_numpy(float).T * scale
    colour = VERMILION if about.method == "posterior" else BLUE
    limits = f"{capitalised(interval_name(about))} at each dose"
    ax.fill_between(doses, lower, upper, color=colour, alpha=0.18, lw=0, label=limits)
    draw_estimates(ax, doses, low, high, colour, marker="o")
    if (null := null_of(quantity)) is not None:
        ax.axhline(null, color=GREY, lw=0.8, ls=":")
        dose = about.contrasts[0]["level"]
        ax.plot(dose, null, "o", color=GREY, mfc="white", zorder=3, label="Reference dose")
    else:
        ax.set_ylim(bottom=0)
    if quantity.endswith("_ratio"):
        ax.set_yscale("log")
        ratio_axis(ax, "y")
    legend(ax, _assumed(section, quantity))
