"""One self-contained HTML report."""

import base64
import io

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from robustbayes.display import plots
from robustbayes.display.axes import height_for
from robustbayes.display.html import render
from robustbayes.display.methods import methods
from robustbayes.display.numbers import Unit
from robustbayes.display.page import Grid, PlotKind
from robustbayes.display.pages import page_of, sampler
from robustbayes.records.results import (
    ComparisonRecord,
    PosteriorRecord,
    VerbRecord,
    posterior_in,
)

FRACTION = "attributable_fraction"
FIGURE_SIZE = (5.4, 3.4)
MOST_CONTRASTS = 4  # that get plots of their own
_OF_ALL = ("checks", "levels")  # the plots that show every contrast at once
CAPTIONS = {
    "levels": "Each level of the exposure against the reference.",
    "forest": "The limits under each assumption. A thick bar is the range of the estimate.",
    "tau": "What the result would be at each single value of the unknown. Where strata or sets "
    "have values of their own, these move together, and the marked range is their average.",
    "distribution": "The probability that the quantity is at most each value.",
    "time": "The risks up to each event time. A band holds for each time alone.",
    "checks": "Each classical estimate beside the posterior of the same quantity, cut at 12 "
    "standard errors.",
}
_CLASSICAL = (
    " The classical estimates concern the whole study and, except in a cohort, a rare disease."
)


def report(result: VerbRecord) -> str:
    """The report's HTML."""
    posterior = posterior_in(result)
    return render(
        "report.html",
        page=page_of(result),
        figures=_figures(result),
        methods=methods(result),
        coefficients=_coefficients(result, posterior),
        record=_record(result, posterior),
    )


def _figures(result: VerbRecord) -> list[tuple[str, str]]:
    figures, kinds = [], plots.kinds_of(result)
    contrasts = result.main.about.contrasts[: MOST_CONTRASTS if "levels" in kinds else 1]
    wanted: list[tuple[PlotKind, str | None, str | None]] = [
        (kind, None, contrast["label"] if "levels" in kinds and kind not in _OF_ALL else None)
        for kind in kinds
        for contrast in contrasts[: 1 if kind in _OF_ALL else None]
    ]
    if isinstance(result, ComparisonRecord) and FRACTION in set(result.table["quantity"]):
        wanted.append(("forest", FRACTION, None))  # where the classical intervals join in
    result_checks = result.checks if isinstance(result, ComparisonRecord) else []
    for kind, quantity, level in wanted:
        lines = len(result.main.about.contrasts) * len(result.parts) if kind == "levels" else 0
        size = FIGURE_SIZE[0], max(FIGURE_SIZE[1], height_for(lines))
        figure, image = Figure(size, layout="constrained"), io.BytesIO()
        plots.plot(result, kind, quantity, level, figure.subplots())
        with matplotlib.rc_context({"svg.hashsalt": "robustbayes"}):
            figure.savefig(image, format="svg", metadata={"Date": None})
        caption = CAPTIONS[kind] + (_CLASSICAL if quantity and len(result_checks) else "")
        figures.append((caption, base64.b64encode(image.getvalue()).decode()))
    return figures


def _coefficients(result: VerbRecord, posterior: PosteriorRecord | None) -> Grid:
    unit, rows = Unit(digits=3), []
    for term, estimate, se in result.main.coefficients.itertuples():
        rows.append([term, unit.number(estimate), unit.number(se)])
        if posterior is not None:
            mean, sd = np.asarray(posterior.priors.loc[[term], ["mean", "sd"]])[0]
            rows[-1].append(f"Normal({unit.number(mean)}, {unit.number(sd)})")
    header = ["", "Estimate (log scale)", "SE"]
    if result.main.about.sampled:
        header = ["", "Posterior mean (log scale)", "SD"]
    return Grid("Term", header if posterior is None else [*header, "Prior"], rows)


def _record(result: VerbRecord, posterior: PosteriorRecord | None) -> list[tuple[str, str]]:
    about = result.main.about
    missing = ", ".join(f"{name} in {count:,}" for name, count in about.missing.items())
    rows = f"{about.rows_used:,} used, {about.rows_dropped:,} dropped"
    record = []
    if about.rows_used:
        record.append(("Rows", f"{rows}; missing values: {missing}" if missing else rows))
    if posterior is not None:
        record.append(("Sampler", f"{posterior.about.fit}; {sampler(posterior.diagnostics)}"))
    record += [("Draws", f"{about.draws:,}, seed {about.seed}, {about.computation} computation")]
    return [*record, ("Versions", ", ".join(f"{name} {v}" for name, v in about.versions.items()))]
