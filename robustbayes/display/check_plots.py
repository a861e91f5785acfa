"""Draw the classical checks of a comparison."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from robustbayes.arrays import Array
from robustbayes.display.axes import GREEN, GREY, VERMILION, axes_or_new, label
from robustbayes.display.check_pages import PLUG_INS, check_name, is_two_rays
from robustbayes.display.numbers import headline
from robustbayes.display.page import visible
from robustbayes.display.sentences import ESTIMATORS
from robustbayes.errors import RobustBayesError, one_of
from robustbayes.records.results import ComparisonRecord
from robustbayes.records.rows import Fields, Row

REACH = 12  # standard errors, at which the lines are cut


def forest_lines(result: ComparisonRecord, row: Row) -> list[tuple[str, str, Array]]:
    """The name, colour and ends of each classical estimate of a row, for its forest plot.

    The plug-in risks are left out: at one τ, they would look more precise than they are.
    """
    lines = []
    for check in result.checks.to_dict("records"):
        same = (check["contrast"], check["quantity"]) == (row.contrast, row.quantity)
        if same and check["estimator"] not in PLUG_INS:
            ends = [check[name] for name in ("estimate", "estimate", "lower", "upper")]
            lines.append((ESTIMATORS[check["estimator"]], GREEN, np.array(ends)))
    return lines


def plot_checks(
    result: ComparisonRecord, quantity: str | None, level: object, ax: Axes | None
) -> Axes:
    """Each classical interval beside the posterior's, in classical standard errors."""
    checks, every = (
        [check | {"contrast": result.main.about.title_of(check["contrast"])} for check in own]
        for own in (_chosen(result, quantity, level), result.checks.to_dict("records"))
    )
    ax = axes_or_new(ax, len(checks))
    for place, check in enumerate(checks):
        _draw_pair(ax, check, place)
    ax.axvspan(-1, 1, color=GREY, alpha=0.12, lw=0, label="Median must lie here")
    names = [
        visible(check_name(check, every)) + ("" if check["agrees"] else ": DISAGREES")
        for check in checks
    ]
    size = "small" if len(checks) < 8 else "x-small"
    ax.set_yticks(range(len(checks)), names, parse_math=False, size=size)
    for tick, check in zip(ax.get_yticklabels(), checks, strict=True):
        tick.set_fontweight("normal" if check["agrees"] else "bold")
    ax.set_ylim(len(checks) - 0.5, -0.5)
    failed = sum(not check["agrees"] for check in checks)
    verdict = f"{failed} of {len(checks)} in disagreement" if failed else "all agree"
    label(ax, f"Classical checks: {verdict}", "Standard errors from the estimate")
    under_the_axis = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
    legend = ax.legend(
        title=_footnote(checks),
        title_fontsize="x-small",
        frameon=False,
        fontsize="x-small",
        ncols=3,
        loc="upper right",
        bbox_to_anchor=(1, 0),
        bbox_transform=under_the_axis,
    )
    legend.get_title().set_parse_math(False)
    return ax


def _chosen(result: ComparisonRecord, quantity: str | None, level: object) -> list[Fields]:
    table = result.checks
    if quantity is not None:
        table = table[table["quantity"] == one_of("quantity", quantity, table["quantity"])]
    if level is not None:
        contrast = result.main.row((headline(result.table), level)).contrast
        table = table[table["contrast"] == contrast]
    if table.empty:
        raise RobustBayesError("No check concerns that level alone. Leave out level=.")
    return table.to_dict("records")


def _draw_pair(ax: Axes, check: Fields, place: int) -> None:
    for prefix, centre, shift, colour, marker, name in (
        ("", "estimate", -0.17, GREEN, "s", "Classical"),
        ("posterior_", "posterior_median", 0.17, VERMILION, "o", "Posterior"),
    ):
        raw = np.array([check[prefix + "lower"], check[centre], check[prefix + "upper"]])
        scores = (raw - check["estimate"]) / (check["se"] or 1e-12)
        lower, middle, upper = np.clip(scores, -REACH, REACH)
        rays = name == "Classical" and is_two_rays(check)
        for part in ((-REACH, lower), (upper, REACH)) if rays else ((lower, upper),):
            ax.plot(part, [place + shift] * 2, color=colour)
        ax.plot(middle, place + shift, marker, ms=4, color=colour, label=None if place else name)


def _footnote(checks: list[Fields]) -> str:
    """The estimator of the risks, and the value of the unknown that it took."""
    for check in checks:
        if check["estimator"] in PLUG_INS:
            family = check["quantity"].partition("_")[0].capitalize()
            text = f"{family}s: {PLUG_INS[check['estimator']]}"
            if check["condition"]:
                text += f", {check['condition']}"
            return textwrap.fill(visible(text), 72)
    return ""
