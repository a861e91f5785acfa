"""The report's tables of the data and the regression behind a result."""

from itertools import groupby

import numpy as np
from scipy.special import stdtrit

from robustbayes.arrays import Array
from robustbayes.display.methods import regression_of
from robustbayes.display.numbers import Unit
from robustbayes.display.page import Grid
from robustbayes.envelope.extremes import Extremes
from robustbayes.envelope.intervals import set_interval
from robustbayes.records.about import About
from robustbayes.records.labels import capitalised
from robustbayes.records.model import TermLabel
from robustbayes.records.percentages import percent
from robustbayes.records.results import PosteriorRecord, VerbRecord, posterior_in

_RATIO = Unit(digits=3)


def counts_grid(about: About) -> Grid | None:
    """The cases and the others at each level of the exposure, if it has levels."""
    if about.model is None or not about.model.counts:
        return None
    counts, person_time = about.model.counts, regression_of(about).startswith("Poisson")
    figures = np.array([[count.cases, count.others] for count in counts])
    totals = figures.sum(axis=0)
    names = [f"{counts[0].level} (reference)", *(count.level for count in counts[1:]), "All"]
    rows = [
        [name, *(f"{n:,.0f} ({100 * n / total:.1f})" for n, total in zip(row, totals, strict=True))]
        for name, row in zip(names, [*figures, totals], strict=True)
    ]
    others = capitalised(about.time_unit if person_time else about.model.non_cases + "s")
    heading = about.contrasts[0]["heading"] + (", unweighted" if about.survey else "")
    return Grid(heading, ["", "Cases (%)", f"{others} (%)"], rows)


def ratio_name(about: About) -> str:
    """What the exponential of a coefficient is."""
    return "Rate ratio" if about.time_unit else "Odds ratio"


def ratios_grid(result: VerbRecord) -> Grid:
    """Each term's odds or rate ratio, with its prior if it has one."""
    about, table, posterior = result.main.about, result.main.coefficients, posterior_in(result)
    labels = [TermLabel(term, "", term) for term in table.index if term != "Intercept"]
    if about.model is not None:
        labels = [label for label in about.model.terms if label.term in table.index]
    z = stdtrit(about.degrees_of_freedom or np.inf, (1 + about.level) / 2)
    drawn = _draws_by_term(posterior)

    def row(label: TermLabel) -> list[str]:
        estimate, se = table.loc[label.term, ["estimate", "se"]]
        logs = [estimate, estimate - z * se, estimate + z * se]
        if label.term in drawn:
            own = drawn[label.term]
            logs = [np.median(own), *set_interval(Extremes(own, own), about.level)]
        cells = [label.text, _span(logs[0], logs[0]), _span(logs[1], logs[2])]
        if posterior is not None:
            cells.append(_prior(posterior, label.term))
        return cells

    groups = [(name, list(map(row, own))) for name, own in groupby(labels, lambda t: t.heading)]
    level = percent(about.level)
    header = ["", ratio_name(about), f"{level} interval"]
    footnotes = ["Intervals are the estimate ± a multiple of its standard error, on the log scale."]
    if drawn:
        footnotes = ["Posterior medians and credible intervals."]
    if posterior is not None:
        header.append("Prior of its logarithm")
        if "Intercept" in posterior.priors.index:
            footnotes.append(f"The intercept's prior is {_prior(posterior, 'Intercept')}.")
    if about.weighted_at is not None:
        footnotes.append(
            f"They hold if {percent(about.weighted_at, 3)} of the population are cases."
        )
    headings = {name for name, _ in groups}
    if "Interactions" in headings:
        footnotes.append(
            "An interaction is a ratio of ratios, and each of its factors' own rows holds where "
            "the others are zero or at their reference."
        )
    if "Other terms" in headings:
        footnotes.append("Other terms are per unit of the term. A spline's have no meaning alone.")
    return Grid.grouped("Term", header, groups, footnotes)


def _prior(posterior: PosteriorRecord, term: str) -> str:
    mean, sd = map(_RATIO.number, posterior.priors.loc[term, ["mean", "sd"]])
    if posterior.priors.loc[term].get("shrunk_with"):
        return f"Shrunk: mean {mean}, SD {sd}"
    return f"Normal({mean}, {sd})"


def _draws_by_term(posterior: PosteriorRecord | None) -> dict[str, Array]:
    """Empty if the table leaves out aliased terms, so that the draws cannot be matched to it."""
    if posterior is None or posterior.coefficient_draws.shape[1] != len(posterior.coefficients):
        return {}
    return dict(zip(posterior.coefficients.index, posterior.coefficient_draws.T, strict=True))


def _span(low: float, high: float) -> str:
    """Logarithms as ratios. One near 1, as for a gram or a day, keeps two digits of its effect."""
    size = max(abs(low), abs(high))
    unit = Unit(digits=3 if size > 0.05 else 2 - int(np.floor(np.log10(max(size, 1e-10)))))
    return unit.span(*np.exp(np.clip([low, high], -700, 700)))
