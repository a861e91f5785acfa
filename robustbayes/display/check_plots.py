"""Draw the classical checks of a comparison."""

import numpy as np
from matplotlib.axes import Axes

from robustbayes.arrays import Array
from robustbayes.display.axes import GREEN, GREY, VERMILION, axes_or_new, label
from robustbayes.display.check_pages import check_name
from robustbayes.display.numbers import headline
from robustbayes.display.page import visible
from robustbayes.display.sentences import ESTIMATORS
from robustbayes.errors import RobustBayesError, one_of
from robustbayes.records.results import ComparisonRecord
from robustbayes.records.rows import Row


def forest_lines(result: ComparisonRecord, row: Row) -> list[tuple[str, str, Array]]:
    """The name, colour and ends of each classical estimate of a row, for its forest plot."""
    lines = []
    for check in result.checks.to_dict("records"):
        if (check["contrast"], check["quantity"]) == (row.contrast, row.quantity):
            ends = [check[name] for name in ("estimate", "estimate", "lower", "upper")]
            lines.append((ESTIMATORS[check["estimator"]], GREEN, np.array(ends)))
    return lines


def plot_checks(
    result: ComparisonRecord, quantity: str | None, level: object, ax: Axes | None
) -> Axes:
    """Each classical interval beside the posterior's."""
    table = result.checks
    every = table.to_dict("records")
    if quantity is not None:
        table = table[table["quantity"] == one_of("quantity", quantity, table["quantity"])]
    if level is not None:
        table = table[
            table["contrast"] == result.main.row((headline(result.table), level)).contrast
        ]
    if table.empty:
        raise RobustBayesError("No check concerns that level alone. Leave out level=.")
    ax, checks = axes_or_new(ax), table.to_dict("records")
    # Quantities in different units share an axis in classical standard errors from the estimate.
    for place, check in enumerate(checks):
        for prefix, centre, shift, colour, marker, name in (
            ("", "estimate", -0.15, GREEN, "s", "Classical"),
            ("posterior_", "posterior_median", 0.15, VERMILION, "o", "Posterior"),
        ):
            raw = np.array([check[prefix + "lower"], check[centre], check[prefix + "upper"]])
            ends = np.clip((raw - check["estimate"]) / (check["se"] or 1e-12), -12, 12)
            rays = not raw[0] <= raw[1] <= raw[2]
            for part in ((-12, ends[0]), (ends[2], 12)) if rays else (ends[::2],):
                ax.plot(part, [place + shift] * 2, color=colour)
            ax.plot(ends[1], place + shift, marker, color=colour, label=None if place else name)
    ax.axvspan(-1, 1, color=GREY, alpha=0.12, lw=0, label="Median must lie here")
    names = [f"{check_name(c, every)}\n{'agrees' if c['agrees'] else 'DISAGREES'}" for c in checks]
    names = ["\n".join(map(visible, name.rsplit("\n", 1))) for name in names]
    ax.set_yticks(
        range(len(checks)), names, parse_math=False, size="small" if len(checks) < 6 else "x-small"
    )
    ax.set_ylim(len(checks) - 0.5, -0.5 - 0.15 * len(checks))
    label(ax, "Classical checks", "Standard errors from the classical estimate")
    ax.legend(frameon=False, fontsize="x-small", ncols=3, loc="upper center")
    return ax
