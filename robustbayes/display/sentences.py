"""A finding in words fit for a paper."""

import pandas as pd

from robustbayes.display.numbers import Unit, headline, name_of, unit_of
from robustbayes.records.about import About
from robustbayes.records.percentages import percent
from robustbayes.records.results import ResultRecord
from robustbayes.records.rows import Fields

CAUSAL = "A causal reading needs no unmeasured confounding."
ESTIMATORS = {
    "greenland_drescher": "Greenland and Drescher (1993)",
    "bruzzi": "Bruzzi et al. (1985)",
    "whittemore": "Whittemore (1983)",
    "lui": "Lui (2001)",
    "sobel": "Sobel (1976)",
}


def causal_note(about: About) -> str:
    """What a causal reading rests on."""
    if about.confounded:
        return "Unmeasured confounding is allowed for as stated; a causal reading rests on that."
    return CAUSAL


def interval_name(about: About) -> str:
    """What the interval promises."""
    level = percent(about.level)
    if about.method == "posterior":
        return f"{'at least ' * about.confounded}{level} credible interval"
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
    if about.subgroup and not about.versus:
        context += f" among those with {about.subgroup}"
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
        subject = _subject(contrast, exposure, several=len(contrasts) > 1)
        # The attributable fraction leads only for matched sets.
        rare = quantity == "attributable_fraction"
        ending = ending_of(about, "if the disease is rare" if rare else about.condition)
        finding = (_comparison if about.versus else _finding)(row, unit, about)
        found.append(f"{subject} {finding}{context_of(about)}{ending}")
    return found


def ending_of(about: About, condition: str) -> str:
    """The clauses that end a sentence: what is assumed of the unknown, and of all else."""
    clauses = [condition] if condition else []
    if about.assumptions:
        clauses.append("assuming that " + ", and that ".join(about.assumptions))
    return "".join(f", {clause}" for clause in clauses) + "."


def _subject(contrast: Fields | None, exposure: str | None, *, several: bool) -> str:
    if contrast is None:
        return exposure or "The exposure"
    sides = f"{contrast['exposed']} rather than {contrast['reference']}"
    if exposure:
        return f"{exposure} ({sides})" if several else exposure
    return contrast["name"] or f"Having {sides}"


def subgroups_of(about: About, quantity: str | None = None) -> str:
    """'sex = female', or with a second subgroup, 'sex = female minus sex = male'."""
    if not about.versus:
        return about.subgroup
    if quantity is None:
        return f"{about.subgroup} minus {about.versus} (ratios are divided)"
    return f"{about.subgroup} {'over' if quantity.endswith('_ratio') else 'minus'} {about.versus}"


def _comparison(row: Fields, unit: Unit, about: About) -> str:
    quantity = row["quantity"]
    words = " percentage points" if unit.words == "%" else f" {unit.words}".rstrip()
    noun = name_of(quantity).lower()
    low, high, lower, upper = row["estimate_low"], row["estimate_high"], row["lower"], row["upper"]
    relation = "times" if quantity.endswith("_ratio") else "above"
    if low < 0 and high <= 0:
        relation, low, high, lower, upper = "below", -high, -low, -upper, -lower
    estimate, limits = unit.span(low, high), f"{interval_name(about)} {unit.span(lower, upper)}"
    article = "an" if noun[0] in "aeiou" else "a"
    return (
        f"has {article} {noun} among those with {about.subgroup} that is "
        f"{estimate}{words} ({limits}) {relation} that among those with {about.versus}"
    )


def _finding(row: Fields, unit: Unit, about: About) -> str:
    lower, upper, centre = row["lower"], row["upper"], row["estimate_low"]
    what, _, kind = row["quantity"].partition("_")
    name, words = interval_name(about), "%" if unit.words == "%" else f" {unit.words}".rstrip()
    if kind != "difference":
        estimate = unit.span(centre, row["estimate_high"])
        noun = f"{'a' if what == 'rate' else 'an'} {name_of(row['quantity']).lower()}"
        outcome = about.labels.outcome and f" for {about.labels.outcome}"
        return f"has {noun}{outcome} of {estimate}{words} ({name} {unit.span(lower, upper)})"
    what = about.labels.of_outcome(what)
    verb = "raises" if lower >= 0 < upper else "lowers" if upper <= 0 > lower else "changes"
    if verb == "lowers":
        lower, upper, centre = -upper, -lower, -centre
    limits = unit.span(lower, upper)
    if verb == "changes" and upper > 0:
        limits = f"{unit.number(lower)} to +{unit.number(upper)}"
    if about.single:
        return f"{verb} the {what} by {unit.number(centre)}{words} ({name} {limits})"
    return f"{verb} the {what} by {limits}{words} ({name})"
