"""One self-contained HTML report."""

import base64
import io
from dataclasses import replace

import matplotlib
from matplotlib.figure import Figure

from robustbayes.display import plots
from robustbayes.display.axes import SIZE, height_for
from robustbayes.display.bias_plots import steps_of
from robustbayes.display.biases import e_value_sentences
from robustbayes.display.captions import caption
from robustbayes.display.forest import rows_needed
from robustbayes.display.html import render
from robustbayes.display.methods import paragraph, references
from robustbayes.display.model_tables import counts_grid, ratio_name, ratios_grid
from robustbayes.display.page import Grid, PlotKind
from robustbayes.display.pages import page_of
from robustbayes.records.results import (
    ComparisonRecord,
    PosteriorRecord,
    VerbRecord,
    posterior_in,
)
from robustbayes.records.views import StoredViews

FRACTION = "attributable_fraction"
MOST_CONTRASTS = 4  # that get plots of their own
_OF_ALL = ("checks", "levels")  # the plots that show every contrast at once
_FORESTS = {
    "bias": steps_of,
    "forest": plots.forest_of,
    "levels": plots.levels_of,
    "subgroups": plots.subgroup_lines,
}


def report(result: VerbRecord) -> str:
    """The report's HTML."""
    methods, e_values = paragraph(result), e_value_sentences(result.main)
    return render(
        "report.html",
        page=page_of(result),
        figures=_figures(_in_outline(result)),
        tables=_tables(result),
        methods=methods,
        e_values=e_values,
        references=references(" ".join([methods, *e_values])),
        record=record_of(result, posterior_in(result)),
    )


def embedded(figure: Figure) -> str:
    """A figure as the report holds it: SVG, in base 64."""
    image = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "robustbayes"}):
        figure.savefig(image, format="svg", metadata={"Date": None})
    return base64.b64encode(image.getvalue()).decode()


def _in_outline(result: VerbRecord) -> VerbRecord:
    """The result with no more of its event times than a picture needs."""
    views = result.main.views
    ignorance = views.ignorance  # first, since its curves serve the next too
    kept = StoredViews(views.sensitivity, ignorance, views.outline, biases=views.biases)
    main = replace(result.main, views=kept)
    return replace(result, bounds=main) if isinstance(result, ComparisonRecord) else main


def _figures(result: VerbRecord) -> list[tuple[str, str]]:
    """Each figure's caption and image."""
    figures, kinds = [], plots.kinds_of(result)
    contrasts = result.main.about.contrasts[: MOST_CONTRASTS if "levels" in kinds else 1]
    wanted: list[tuple[PlotKind, str | None, str | None]] = [
        (kind, None, contrast["label"] if "levels" in kinds and kind not in _OF_ALL else None)
        for kind in kinds
        for contrast in contrasts[: 1 if kind in _OF_ALL else None]
    ]
    if isinstance(result, ComparisonRecord) and FRACTION in set(result.table["quantity"]):
        wanted.append(("forest", FRACTION, None))  # where the classical intervals join in
    for kind, quantity, level in wanted:
        subject, height = plots.subject_of(result, quantity, level), SIZE[1]
        if kind in _FORESTS:
            height = height_for(rows_needed(_FORESTS[kind](subject)))
        elif kind == "checks" and isinstance(result, ComparisonRecord):
            height = height_for(len(result.checks))
        figure = Figure((SIZE[0], height), layout="constrained")
        plots.plot(result, kind, quantity, level, figure.subplots())
        figures.append((caption(kind, subject), embedded(figure)))
    return figures


def _tables(result: VerbRecord) -> list[tuple[str, Grid]]:
    """The tables behind the results, each with its caption."""
    about, tables = result.main.about, []
    if (counts := counts_grid(about)) is not None:
        tables.append(("The study by exposure, in the rows that were used.", counts))
    if about.formula:
        text = f"{ratio_name(about)}s of the regression, each adjusted for the other terms."
        tables.append((text, ratios_grid(result)))
    return tables


def record_of(result: VerbRecord, posterior: PosteriorRecord | None) -> list[tuple[str, str]]:
    about = result.main.about
    missing = ", ".join(f"{name} in {count:,}" for name, count in about.missing.items())
    rows = f"{about.rows_used:,} used, {about.rows_dropped:,} dropped"
    record = []
    if about.rows_used:
        record.append(("Rows", f"{rows}; missing values: {missing}" if missing else rows))
    if posterior is not None:
        record.append(("Sampled by", posterior.about.fit))
    record += [("Draws", f"{about.draws:,}, seed {about.seed}, {about.computation} computation")]
    return [*record, ("Versions", ", ".join(f"{name} {v}" for name, v in about.versions.items()))]
