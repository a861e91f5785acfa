"""Lay out the results of the three verbs."""

from dataclasses import asdict

import pandas as pd

from robustbayes.display.numbers import Unit, cells, unit_of
from robustbayes.display.page import Grid, Page
from robustbayes.display.sentences import CAUSAL, ESTIMATORS, interval_name, sentences
from robustbayes.errors import listing
from robustbayes.records.about import About
from robustbayes.records.results import (
    ComparisonRecord,
    PosteriorRecord,
    ResultRecord,
    VerbRecord,
)
from robustbayes.records.rows import Fields

_POINTS = Unit(100)


def page_of(result: VerbRecord) -> Page:
    """The page of a result, a posterior or a comparison."""
    parts = result.parts
    about, both = parts[0].about, len(parts) > 1
    title = "Bounds and posterior" if both else about.method.capitalize()
    findings, everything = [], pd.concat(part.table for part in parts)
    for part in parts:
        lead = "Bayesian: " if isinstance(part, PosteriorRecord) else "Bounded: "
        for sentence in sentences(part, beside=everything):
            findings.append(lead + sentence if both else sentence)
    notes = [*dict.fromkeys(note for part in parts for note in part.about.notes), CAUSAL]
    if (parts[0].table.query("quantity == 'number_needed'")["lower"] < 0).any():
        notes.insert(0, "A negative number needed to harm is a number needed to benefit.")
    checks = _checks(result) if isinstance(result, ComparisonRecord) else (None, [])
    return Page(f"{title}: {about.design}", _facts(parts), _grids(parts), findings, *checks, notes)


def json_fields(result: VerbRecord) -> dict[str, object]:
    """What a result's JSON holds besides its table."""
    sentence = " ".join(sentences(result.main))
    if isinstance(result, ComparisonRecord):
        return {
            "sentence": sentence,
            "agrees": result.agrees,
            "checks": result.checks,
            "not_applied": result.not_applied,
            "costs": result.costs,
            "bounds": json_fields(result.bounds),
            "posterior": json_fields(result.posterior),
        }
    fields: dict[str, object] = {
        "sentence": sentence,
        "coefficients": result.coefficients.reset_index(),
        "about": asdict(result.about),
    }
    if isinstance(result, PosteriorRecord):
        fields |= {"priors": result.priors.reset_index(), "diagnostics": result.diagnostics}
    return fields


def _facts(parts: list[ResultRecord]) -> list[tuple[str, str]]:
    about = parts[0].about
    exposed = listing((contrast["exposed"] for contrast in about.contrasts), 12)
    compared = f"{exposed}; the reference is {about.contrasts[0]['reference']}"
    facts = [
        ("Model", about.formula and f"{about.formula}, by {about.fit}"),
        ("Data", about.sample + _dropped(about)),
        ("Exposed", compared if about.formula else ""),
        ("Covariates", about.averaging),
        ("Follow-up", about.period),
    ]
    for part in parts:
        label = "Prior" if isinstance(part, PosteriorRecord) else "Assumed"
        condition = part.about.condition
        text = (
            condition[3:] if condition.startswith("if ") else condition and f"nothing: {condition}"
        )
        facts.append((label, text))
        if part is parts[0]:
            facts += [("", detail) for detail in about.details]
    facts += [("Source", source) for source in about.sources]
    facts += [
        ("Sampler", sampler(part.diagnostics))
        for part in parts
        if isinstance(part, PosteriorRecord)
    ]
    return [(label, text) for label, text in facts if text]


def _dropped(about: About) -> str:
    if not about.rows_dropped:
        return ""
    return f"; {about.rows_dropped:,} of {about.rows_used + about.rows_dropped:,} rows dropped"


def sampler(diagnostics: Fields) -> str:
    """The diagnostics in a line."""
    least = min(diagnostics["ess_bulk"], diagnostics["ess_tail"] or diagnostics["ess_bulk"])
    ess = f"effective sample size {least:,.0f}"
    if diagnostics["method"] == "importance":
        figures = f"Pareto k {diagnostics['pareto_k']:.2f}, {ess}"
    else:
        figures = (
            f"R-hat {diagnostics['r_hat']:.3f}, {ess}, {diagnostics['divergences']} divergences"
        )
    return f"{'good' if diagnostics['ok'] else 'POOR'}: {figures}"


def _grids(parts: list[ResultRecord]) -> list[Grid]:
    tables = [part.table for part in parts]
    found = [
        {(row["contrast"], row["quantity"]): row for row in t.to_dict("records")} for t in tables
    ]
    header = [""]
    for part in parts:
        estimate = "Estimate" if len(parts) == 1 or part.about.single else "Bounds"
        header += [
            "Median" if isinstance(part, PosteriorRecord) else estimate,
            interval_name(part.about),
        ]
    by_contrast: dict[str, list[list[str]]] = {}
    everything = pd.concat(tables)
    for contrast, quantity in dict.fromkeys(key for rows in found for key in rows):
        unit = unit_of(quantity, everything, parts[0].about.time_unit)
        line = [unit.label(quantity)]
        for rows in found:
            line += (
                cells(rows[contrast, quantity], unit) if (contrast, quantity) in rows else ["", ""]
            )
        by_contrast.setdefault(contrast, []).append(line)
    return [Grid(contrast, header, rows) for contrast, rows in by_contrast.items()]


def _checks(result: ComparisonRecord) -> tuple[Grid | None, list[str]]:
    rows, verdicts = [], []
    checks = result.checks.to_dict("records")
    for check in checks:
        unit, name = unit_of(check["quantity"], result.table), check_name(check, checks)
        shape = "interval" if check["lower"] <= check["estimate"] <= check["upper"] else "two_rays"
        classical = (
            f"{unit.number(check['estimate'])} ({unit.span(check['lower'], check['upper'], shape)})"
        )
        ours = unit.span(check["posterior_lower"], check["posterior_upper"])
        verdict = "agrees" if check["agrees"] else "DISAGREES"
        rows.append(
            [name, classical, f"{unit.number(check['posterior_median'])} ({ours})", verdict]
        )
        if not check["agrees"]:
            verdicts.append(f"{name} disagrees. The likely cause is {check['cause']}.")
    overall = {True: "every classical check agrees", False: "a classical check DISAGREES"}
    verdict = (
        "no classical check applies"
        if result.agrees is None
        else overall[result.agrees] + " with the posterior"
    )
    verdicts.insert(0, f"Verdict: {verdict}.")
    if rows and (result.bounds.about.at or result.bounds.about.period):
        verdicts.append("The checks concern the whole study, whatever at= and window= ask for.")
    wording = {
        "rare_disease": "The checks assume a rare disease, and so does the posterior beside them. "
        "At the stated tau, its attributable fraction differs by {} percentage points.",
        "population_weights": "The checks weight the strata by the sample's cases. The "
        "population's weights change the fraction by {} percentage points.",
    }
    verdicts += [wording[name].format(_POINTS.number(cost)) for name, cost in result.costs.items()]
    elsewhere = []
    for name, reason in result.not_applied.items():
        if reason.endswith(f"not a {result.bounds.about.design}."):
            elsewhere.append(ESTIMATORS[name])
        else:
            verdicts.append(f"Not applied, {ESTIMATORS[name]}. {reason}")
    if elsewhere:
        verdicts.append(f"Not applied, as made for other designs: {', '.join(elsewhere)}.")
    title = "Checks" if _varied(checks) else "Checks of the attributable fraction (%)"
    return Grid(title, ["", "Classical", "Posterior", "Verdict"], rows) if rows else None, verdicts


def _varied(checks: list[Fields]) -> bool:
    return len({check["quantity"] for check in checks}) > 1


def check_name(check: Fields, checks: list[Fields]) -> str:
    """A check's estimator, with its quantity and contrast where they vary."""
    name = ESTIMATORS[check["estimator"]]
    if not _varied(checks):
        return name
    if check["quantity"].endswith("_fraction"):
        return f"{name}, fraction (%)"
    return f"{name}, {'SRR' if 'risk' in check['quantity'] else 'SMR'}, {check['contrast']}"
