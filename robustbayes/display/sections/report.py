"""The HTML report of a part of a results section."""

from dataclasses import replace

from matplotlib.figure import Figure

from robustbayes.display.axes import SIZE, height_for
from robustbayes.display.forest import rows_needed
from robustbayes.display.html import render
from robustbayes.display.methods import references
from robustbayes.display.model_tables import ratio_name, ratios_grid
from robustbayes.display.numbers import name_of, null_of
from robustbayes.display.report import embedded, record_of
from robustbayes.display.sections import plots, words
from robustbayes.display.sections.pages import page_of
from robustbayes.display.sections.units import is_curve
from robustbayes.records.sections import SectionRecord


def report(section: SectionRecord) -> str:
    """The report's HTML."""
    methods, record = words.methods_paragraph(section), section.parts[0].record
    terms = f"{ratio_name(record.about)}s of the regression, each adjusted for the other terms."
    return render(
        "report.html",
        page=replace(page_of(section, narrow=True), findings=words.findings(section)),
        figures=[_figure(section, quantity) for quantity in plots.usual_quantities(section)],
        tables=[(terms, ratios_grid(record))],
        methods=methods,
        e_values=[],
        references=references(methods),
        record=record_of(record, None),
    )


def _figure(section: SectionRecord, quantity: str) -> tuple[str, str]:
    height = SIZE[1]
    if not is_curve(section):
        height = height_for(rows_needed(plots.forest_lines(section, quantity)))
    figure = Figure((SIZE[0], height), layout="constrained")
    plots.plot(section, quantity, figure.subplots())
    return _caption(section, quantity), embedded(figure)


def _caption(section: SectionRecord, quantity: str) -> str:
    name = name_of(quantity).removesuffix(", exposed").lower()
    if quantity == "average_fraction":
        return (
            "The share of the cases that would not occur after all the changes, and each "
            "exposure's part of it, averaged over every order of making them."
        )
    if section.kind == "attribution":
        return "The share of the cases that would not occur after the change."
    what = {"table": "level", "dose_response": "dose", "interaction": "combination"}[section.kind]
    text = f"The {name} at each {what}."
    if is_curve(section):
        text += " Straight lines join the doses that were worked out."
    if null_of(quantity) is not None:
        text += f" Where the interval leaves out the dotted line, that {what} differs from the"
        text += " reference."
    return text
