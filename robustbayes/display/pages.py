"""Lay out the results of the three verbs."""

from dataclasses import asdict, replace

import pandas as pd

from robustbayes.display.biases import error_rates_grid
from robustbayes.display.check_pages import checks_section
from robustbayes.display.methods import adjustment_of, regression_of, sample_of
from robustbayes.display.numbers import cells, unit_of
from robustbayes.display.page import Grid, Page
from robustbayes.display.sentences import causal_note, interval_name, sentences, subgroups_of
from robustbayes.display.weighting import survey_in_a_line
from robustbayes.errors import listing
from robustbayes.records.about import About
from robustbayes.records.results import (
    ComparisonRecord,
    PosteriorRecord,
    ResultRecord,
    VerbRecord,
)
from robustbayes.records.rows import Fields

MOST_SENTENCES = 5  # on subgroups


def page_of(result: VerbRecord) -> Page:
    """The page of a result, a posterior or a comparison."""
    parts = result.parts
    about, both = parts[0].about, len(parts) > 1
    title = "Bounds and posterior" if both else about.method.capitalize()
    findings, everything = [], pd.concat(part.table for part in parts)
    for part in (own for shown in [parts, *_told_subgroups(parts)] for own in shown):
        lead = "Bayesian: " if isinstance(part, PosteriorRecord) else "Bounded: "
        for sentence in sentences(part, beside=everything):
            findings.append(lead + sentence if both else sentence)
    notes = [*dict.fromkeys(note for part in parts for note in part.about.notes)]
    notes.append(causal_note(about))
    if (parts[0].table.query("quantity == 'number_needed'")["lower"] < 0).any():
        notes.insert(0, "A negative number needed to harm is a number needed to benefit.")
    checks = (
        checks_section(with_titles(result)) if isinstance(result, ComparisonRecord) else (None, [])
    )
    return Page(
        f"{title}: {about.design}",
        facts_of(parts),
        _grids(parts),
        findings,
        *checks,
        notes,
        footnotes=[*footnotes_of(parts), *notes],
        caption=caption_of(about),
    )


def with_titles(result: ComparisonRecord) -> ComparisonRecord:
    """For display only: the comparison with its checks' contrasts in the study's labels."""
    titles = result.checks["contrast"].map(result.main.about.title_of)
    return replace(result, checks=result.checks.assign(contrast=titles))


def caption_of(about: About) -> str:
    """'Heavy drinking and oesophageal cancer: cumulative case-control study'."""
    exposure = about.contrasts[0].get("heading") or "Exposure"
    return f"{exposure} and {about.labels.outcome or 'the outcome'}: {about.design}"


def footnotes_of(parts: list[ResultRecord]) -> list[str]:
    """What a table needs beneath it, to be read alone."""
    about, found = parts[0].about, []
    for part in parts:
        whose = "Results" if len(parts) == 1 else "Bounds"
        if len(parts) > 1 and isinstance(part, PosteriorRecord):
            whose = "Medians and credible intervals"
        if part.about.condition:
            found.append(f"{whose} hold {part.about.condition}.")
    if about.details:
        found.append(f"By stratum: {'; '.join(about.details)}.")
    found += [f"Source of the assumption: {source.rstrip('.')}." for source in about.sources]
    found += [f"It is assumed that {clause}." for clause in about.assumptions]
    if about.biases:
        found.append(f"Uncorrected figures assume no {' or '.join(about.biases)}.")
    if (about.condition or about.biases) and not about.single:
        found.append("An estimate given as a range spans the values that the assumption allows.")
    if about.period:
        found.append(f"Results are {about.period}.")
    if about.subgroup:
        found.append(f"Results are for {subgroups_of(about)}.")
    if about.survey:
        found.append(f"The survey had {survey_in_a_line(about)}. Counts are unweighted.")
    model = f"From {sample_of(about)}{_rows(about)}"
    if about.formula:
        terms = adjustment_of(about) or about.formula
        model += f"; {regression_of(about)} by {about.fit}, {terms}"
    averaging = "" if about.averaging == "No covariates." else about.averaging
    return [*found, f"{model}. {averaging}".rstrip()]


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
    if result.subgroups is not None:
        fields["between_subgroups"] = [
            {"subgroup": own.about.subgroup, "versus": own.about.versus, "table": own.table}
            for (own,) in _comparisons([result])
        ]
    if isinstance(result, PosteriorRecord):
        fields |= {"priors": result.priors.reset_index(), "diagnostics": result.diagnostics}
    return fields


def facts_of(parts: list[ResultRecord]) -> list[tuple[str, str]]:
    """The model, the data and the assumptions, each under a short name."""
    about = parts[0].about
    exposed = listing((contrast["exposed"] for contrast in about.contrasts), 12)
    compared = f"{exposed}; the reference is {about.contrasts[0]['reference']}"
    facts = [
        ("Outcome", about.labels.outcome),
        ("Model", about.formula and f"{about.formula}, by {about.fit}"),
        ("Data", about.sample + _rows(about)),
        ("Survey", survey_in_a_line(about)),
        ("Exposed", compared if about.formula else ""),
        ("Covariates", about.averaging),
        ("Follow-up", about.period),
        ("Subgroups" if about.versus else "Subgroup", subgroups_of(about)),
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
    facts += [("Assumed", clause) for clause in about.assumptions]
    facts += [("Source", source) for source in about.sources]
    facts += [("Shrinkage", part.about.shrinkage) for part in parts]
    facts += [
        ("Sampler", sampler(part.diagnostics))
        for part in parts
        if isinstance(part, PosteriorRecord)
    ]
    return [(label, text) for label, text in facts if text]


def _rows(about: About) -> str:
    pooled = f"; pooled over {about.imputations} imputed tables" if about.imputations else ""
    if not about.rows_dropped:
        return pooled
    rows = about.rows_used + about.rows_dropped
    return f"; {about.rows_dropped:,} of {rows:,} rows dropped{pooled}"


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
    if "tables" in diagnostics:
        figures += ", at worst in any one imputed table"
    return f"{'good' if diagnostics['ok'] else 'POOR'}: {figures}"


def _within(parts: list[ResultRecord]) -> list[list[ResultRecord]]:
    """For each subgroup, the records to show side by side."""
    each = [[p.showing(own) for own in p.subgroups.within] for p in parts if p.subgroups]
    return list(map(list, zip(*each, strict=True)))


def _comparisons(parts: list[ResultRecord]) -> list[list[ResultRecord]]:
    """The same for each later subgroup against the first."""
    return [
        [part.showing(part.subgroups.between[place, 0]) for part in parts if part.subgroups]
        for place in range(1, len(_within(parts)))
    ]


def _told_subgroups(parts: list[ResultRecord]) -> list[list[ResultRecord]]:
    """Those that get a sentence as well as rows. Many would bury the finding."""
    shown = [*_within(parts), *_comparisons(parts)]
    few = len(shown) * len(parts[0].about.contrasts) <= MOST_SENTENCES
    return [own for own in shown if few and len(own[0].table)]


def _header(parts: list[ResultRecord]) -> list[str]:
    header = [""]
    for part in parts:
        estimate = "Estimate" if len(parts) == 1 or part.about.single else "Bounds"
        if part.about.method == "posterior":
            estimate = "Range of medians" if part.about.confounded else "Median"
        header += [estimate, interval_name(part.about)]
    return header


def _grids(parts: list[ResultRecord]) -> list[Grid]:
    header, everything = _header(parts), pd.concat(part.table for part in parts)
    grids = [Grid.of_contrasts(header, _groups(parts, everything))]
    plain = [part.uncorrected for part in parts if part.uncorrected is not None]
    if len(plain) == 1:
        header += ["Uncorrected", interval_name(plain[0].about)]
        grids = [Grid.of_contrasts(header, _groups([*parts, *plain], everything))]
    elif plain:
        grids.append(Grid.grouped("Uncorrected", _header(plain), _groups(plain, everything)))
    grids += filter(None, (error_rates_grid(part.about) for part in parts))
    for title, shown in (
        ("By subgroup", _within(parts)),
        ("Between subgroups", _comparisons(parts)),
    ):
        groups = []
        for own in shown:
            name, by_contrast = subgroups_of(own[0].about), _groups(own, everything)
            groups += [
                (name if len(by_contrast) == 1 else f"{name}; {contrast}", rows)
                for contrast, rows in by_contrast
            ]
        if groups:
            grids.append(Grid.grouped(title, header, groups))
    return grids


def _groups(
    parts: list[ResultRecord], everything: pd.DataFrame
) -> list[tuple[str, list[list[str]]]]:
    """Each contrast's title and rows, in units that suit `everything`."""
    about = parts[0].about
    found = [
        {(row["contrast"], row["quantity"]): row for row in part.table.to_dict("records")}
        for part in parts
    ]
    by_contrast: dict[str, list[list[str]]] = {}
    for contrast, quantity in dict.fromkeys(key for rows in found for key in rows):
        unit = unit_of(quantity, everything, about.time_unit)
        line = [unit.label(quantity)]
        for rows in found:
            line += (
                cells(rows[contrast, quantity], unit) if (contrast, quantity) in rows else ["", ""]
            )
        by_contrast.setdefault(contrast, []).append(line)
    groups = [(about.title_of(contrast), rows) for contrast, rows in by_contrast.items()]
    return _with_one_reference(groups, about) if groups else []


def _with_one_reference(
    groups: list[tuple[str, list[list[str]]]], about: About
) -> list[tuple[str, list[list[str]]]]:
    """Give the reference's rows, which every exposed level repeats, a group of their own."""
    levels = [rows for _, rows in groups[: len(about.contrasts)]]
    shared = [
        row for row in levels[0] if ", reference" in row[0] and all(row in rows for rows in levels)
    ]
    first = about.contrasts[0]
    if len(levels) == 1 or not shared or not first.get("heading"):
        return groups
    reference = f"{first['heading']}: {first['reference_level']} (reference)"
    rest = [(title, [row for row in rows if row not in shared]) for title, rows in groups]
    return [(reference, shared), *rest]
