"""Draw the manual's pictures: ``python -m docs.tools.pictures``."""

import contextlib
import tempfile
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib import pyplot

import robustbayes as rb
from tests.pages import BLOCKS, printed_by

DOCS = Path(__file__).parents[1]
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#777777"
STYLE = {"font.size": 11, "axes.spines.top": False, "axes.spines.right": False}
RANGE = (0.001, 0.005)


def crude_study():
    return rb.CaseControl("case ~ alc80", rb.datasets.load("esoph"))


def new_figure(height, rows=1, **options):
    return pyplot.subplots(rows, figsize=(6, height), layout="constrained", **options)


def three_populations():
    figure, panels = new_figure(4.4, rows=3, sharex=True)
    for axes, tau in zip(panels, (0.002, 0.05, 0.3), strict=True):
        result = rb.bounds(crude_study(), "alc80", tau=tau)
        risks = [1000 * result[name].estimate_low for name in ("risk_exposed", "risk_reference")]
        bars = axes.barh(["Heavy drinkers", "Others"], risks, color=[BLUE, GREY])
        axes.bar_label(bars, fmt="%.1f" if tau < 0.01 else "%.0f", padding=3)
        odds_ratio = result["odds_ratio"].estimate_low
        axes.set_title(f"τ = {100 * tau:g}%, odds ratio {odds_ratio:.1f}", loc="left", size=11)
    panels[-1].set(xlabel="Cases per 1,000 people", xlim=(0, 680))
    return figure


def against_tau():
    figure, (above, below) = new_figure(5, rows=2, sharex=True)
    study, taus = crude_study(), np.geomspace(0.0005, 0.999, 120)
    results = [rb.bounds(study, "alc80", tau=float(tau), draws=1000) for tau in taus]
    odds_ratio = results[0]["odds_ratio"].estimate_low
    above.axhline(odds_ratio, color=GREY, linestyle="--")
    above.text(0.9, odds_ratio + 0.1, "odds ratio", color=GREY, ha="right")
    above.plot(taus, [result["risk_ratio"].estimate_low for result in results], color=BLUE)
    above.set(ylabel="Risk ratio", ylim=(1, 6.5))
    below.plot(taus, [1000 * r["risk_difference"].estimate_low for r in results], color=BLUE)
    below.set(xscale="log", xlabel="τ, the share of the population who are cases (log scale)")
    below.set(ylabel="Risk difference\n(per 1,000)", ylim=(0, None))
    below.set_xticks([0.001, 0.01, 0.1, 1], ["0.1%", "1%", "10%", "100%"])
    below.text(np.sqrt(np.prod(RANGE)), 250, "a stated\nrange", ha="center")
    for axes in (above, below):
        axes.axvspan(*RANGE, color=BLUE, alpha=0.12, linewidth=0)
    return figure


def draw_interval(axes, height, row, scale, colour, marker="o", label=None):
    axes.plot([scale * row.lower, scale * row.upper], [height] * 2, color=colour)
    estimates = [scale * row.estimate_low, scale * row.estimate_high]
    if row.estimate_low == row.estimate_high:
        axes.plot(estimates[0], height, marker, color=colour, label=label)
    else:
        axes.plot(estimates, [height] * 2, c=colour, lw=7, solid_capstyle="butt", label=label)


def at_least_95():
    figure, axes = new_figure(3.3)
    study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
    stated = {f"τ = {tau:.1%}": float(tau) for tau in np.linspace(*RANGE, 5)}
    stated["0.1% to 0.5%"] = RANGE
    for height, tau in enumerate(stated.values()):
        row = rb.bounds(study, "alc80", tau=tau)["risk_difference"]
        draw_interval(axes, height, row, 1000, BLUE if tau is RANGE else GREY)
    for limit in (row.lower, row.upper):
        axes.axvline(1000 * limit, color=BLUE, linestyle=":", linewidth=1)
    axes.set_yticks(range(len(stated)), stated)
    axes.set(xlabel="Risk difference (per 1,000)", xlim=(0, None), ylim=(len(stated) - 0.4, -0.6))
    return figure


def bounded_or_bayesian():
    figure, axes = new_figure(4.2)
    terms = "unfav + stage34 + age_y"
    cohort = rb.bounds(rb.Cohort(f"rel ~ {terms}", rb.datasets.load("wilms")), "unfav")
    axes.axvline(100 * cohort["risk_difference"].estimate_low, color="black", linestyle="--", lw=1)
    study = rb.CaseControl(f"case ~ {terms}", rb.datasets.load("wilms_case_control"))
    ranges = {
        "1. Narrow": (0.13, 0.15),
        "2. Wide": (0.05, 0.3),
        "3. Only just right": (0.14, 0.4),
        "4. Wrong": (0.02, 0.03),
    }
    for height, tau in enumerate(ranges.values()):
        both = rb.compare(study, "unfav", tau=tau, method="importance", progress=False)
        draw_interval(
            axes, height - 0.14, both.bounds["risk_difference"], 100, BLUE, label="Bounded"
        )
        bayesian = both.posterior["risk_difference"]
        draw_interval(axes, height + 0.14, bayesian, 100, ORANGE, "D", label="Bayesian")
    names = [f"{name}\n{100 * low:g}% to {100 * high:g}%" for name, (low, high) in ranges.items()]
    axes.set_yticks(range(len(ranges)), names)
    axes.set(xlabel="Risk difference (per 100)", xlim=(0, None), ylim=(len(ranges) - 0.5, -0.5))
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles[:2], labels[:2], loc="outside lower center", ncols=2, frameon=False)
    return figure


def figure_of(page):
    """The figure that a page's own code leaves in `axes`."""
    names = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for code, _ in BLOCKS.findall(page.read_text("utf-8")):
            printed_by(code, names)
    return names["axes"].figure


def main():
    matplotlib.use("Agg")
    figures = {"readme": figure_of(DOCS.parent / "README.md")}
    figures["tutorial"] = figure_of(DOCS / "tutorial.md")
    with pyplot.rc_context(STYLE):
        for draw in (three_populations, against_tau, at_least_95, bounded_or_bayesian):
            figures[draw.__name__.replace("_", "-")] = draw()
    for name, figure in figures.items():
        figure.savefig(DOCS / "pictures" / f"{name}.png", dpi=80 if name == "readme" else 110)


if __name__ == "__main__":
    main()
