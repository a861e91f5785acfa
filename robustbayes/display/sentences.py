"""A result in words fit for a paper: the finding, and the methods."""

import pandas as pd

from robustbayes.display.numbers import Unit, headline, name_of, unit_of
from robustbayes.records.about import About
from robustbayes.records.percentages import percent
from robustbayes.records.results import ComparisonRecord, ResultRecord, VerbRecord, posterior_in
from robustbayes.records.rows import Fields

CAUSAL = "A causal reading needs no unmeasured confounding."
ESTIMATORS = {
    "greenland_drescher": "Greenland and Drescher (1993)",
    "bruzzi": "Bruzzi et al. (1985)",
    "whittemore": "Whittemore (1983)",
    "lui": "Lui (2001)",
    "sobel": "Sobel (1976)",
}


def interval_name(about: About) -> str:
    """What the interval promises."""
    level = percent(about.level)
    if about.method == "posterior":
        return f"{level} credible interval"
    if about.interval == "none":
        return "limits without sampling error"
    if about.interval == "partial":
        return "limits for an exact control share"
    name = f"{level} pointwise interval" if about.interval == "pointwise" else f"{level} interval"
    return name if about.single else f"at least {name}"


def limits_name(about: About) -> str:
    """What to call the limits in a plot."""
    if about.interval in ("none", "partial"):
        return interval_name(about)
    return f"{percent(about.level)} intervals"


def context_of(about: About) -> str:
    """The follow-up and the profile that a finding is for."""
    context = f" {about.period}" if about.period else ""
    if about.at:
        context += f" at {about.at}"
    if about.set_for_everyone:
        context += " (covariates set for everyone)"
    return context


def sentences(
    result: ResultRecord, exposure: str | None = None, beside: pd.DataFrame | None = None
) -> list[str]:
    """One sentence for each contrast, in the units of the table that they stand `beside`."""
    about, table = result.about, result.table
    quantity = headline(table)
    unit = unit_of(quantity, table if beside is None else beside, about.time_unit)
    contrasts = {contrast["label"]: contrast for contrast in about.contrasts}
    found = []
    for row in table[table["quantity"] == quantity].to_dict("records"):
        contrast = contrasts.get(row["contrast"])
        subject = exposure or "The exposure"
        if contrast is not None:
            plain = f"Having {contrast['exposed']} rather than {contrast['reference']}"
            named = exposure or contrast["name"]
            several = f"{named} ({contrast['exposed']} rather than {contrast['reference']})"
            subject = plain if not named else named if len(contrasts) == 1 else several
        ending = f", {about.condition}." if about.condition else "."
        if quantity == "attributable_fraction":  # which leads only for matched sets
            ending = ", if the disease is rare."
        found.append(f"{subject} {_finding(row, unit, about)}{context_of(about)}{ending}")
    return found


def _finding(row: Fields, unit: Unit, about: About) -> str:
    lower, upper, centre = row["lower"], row["upper"], row["estimate_low"]
    what, _, kind = row["quantity"].partition("_")
    name, words = interval_name(about), "%" if unit.words == "%" else f" {unit.words}".rstrip()
    if kind != "difference":
        estimate = unit.span(centre, row["estimate_high"])
        noun = f"{'a' if what == 'rate' else 'an'} {name_of(row['quantity']).lower()}"
        return f"has {noun} of {estimate}{words} ({name} {unit.span(lower, upper)})"
    verb = "raises" if lower >= 0 < upper else "lowers" if upper <= 0 > lower else "changes"
    if verb == "lowers":
        lower, upper, centre = -upper, -lower, -centre
    limits = unit.span(lower, upper)
    if verb == "changes" and upper > 0:
        limits = f"{unit.number(lower)} to +{unit.number(upper)}"
    if about.single:
        return f"{verb} the {what} by {unit.number(centre)}{words} ({name} {limits})"
    return f"{verb} the {what} by {limits}{words} ({name})"


def methods(result: VerbRecord) -> str:
    """The methods paragraph."""
    about = result.main.about
    parts = [f"The analysis used {about.sample}."]
    if about.formula:
        parts = [f"The {about.design} had {about.sample}."]
        parts += [f"We fitted the model {about.formula} by {about.fit}."]
        if context_of(about):
            parts.append(f"Results are{context_of(about)}.")
        _, averaged, whom = about.averaging.partition("Averaged over")
        if averaged:
            parts.append(f"Results are averaged over{whom}")
    if about.interval == "none":
        parts.append(f"The limits carry no sampling error, and hold {about.condition}.")
    elif about.interval == "partial":
        parts.append(
            "The limits carry the odds ratio's sampling error but not that of the controls' "
            f"exposed share, so they are no confidence intervals. They hold {about.condition}."
        )
    elif about.method == "bounds" and about.condition and not about.single:
        parts.append(
            "As the data cannot give the baseline risk, we followed King and Zeng (2002) and "
            f"bounded each quantity over a class of priors. Each interval has at least "
            f"{percent(about.level)} probability under every prior in the class, {about.condition}."
        )
        if about.interval == "pointwise":
            parts.append("It is made to cover the true value, and not the whole identified range.")
    elif about.condition:
        parts.append(f"The results hold {about.condition}.")
    if about.details:
        parts.append(f"The assumptions by stratum were: {'; '.join(about.details)}.")
    parts += [f"Source of the assumption: {source.rstrip('.')}." for source in about.sources]
    sampled = posterior_in(result)
    if sampled is not None:
        if sampled is not result and sampled.about.condition:
            parts.append(f"The fully Bayesian results hold {sampled.about.condition}.")
        parts.append(
            "The coefficients had independent normal priors, tabulated below; any intercept's "
            "applies at the mean covariates."
        )
    elif about.sampled:
        parts.append("The coefficients are the draws of a posterior, under its coefficient priors.")
    if isinstance(result, ComparisonRecord) and len(result.checks):
        names = ", ".join(ESTIMATORS[name] for name in result.checks["estimator"].unique())
        parts.append(
            f"We checked the posterior against the estimators of {names}; "
            + ("all agreed with it." if result.agrees else "not all agreed with it.")
        )
    parts.append(
        f"Intervals come from {about.draws:,} draws (seed {about.seed}), computed with robustbayes "
        f"{about.versions['robustbayes']}."
    )
    return " ".join(parts)
