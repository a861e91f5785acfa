"""A results section's findings and methods, in words fit for a paper."""

from dataclasses import replace

from robustbayes.display.methods import paragraph
from robustbayes.display.numbers import Unit
from robustbayes.display.sections.units import has_risks, is_curve, ratio_of, scale_of, unit_in
from robustbayes.display.sentences import context_of, ending_of, interval_name, sentences
from robustbayes.records.about import About
from robustbayes.records.labels import joined
from robustbayes.records.results import ResultRecord
from robustbayes.records.rows import Row
from robustbayes.records.sections import Part, SectionRecord

NO_RISKS = "if the disease is rare"


def exposure_names(section: SectionRecord) -> list[str]:
    """The exposures, as they would stand inside a sentence."""
    about = section.about
    names = [part.exposure for part in section.of_model("adjusted")]
    if section.kind == "dose_response":
        names = [section.parts[0].exposure]
    elif section.kind == "interaction":
        names = [contrast["level"] for contrast in about.contrasts[1:3]]
    elif section.kind == "attribution":
        names = [contrast["level"] for contrast in about.contrasts]
    return list(map(about.labels.column, names))


def whole_record(section: SectionRecord) -> ResultRecord:
    """The first part's record, with as covariates only the columns that are no part's exposure."""
    first, *others = (part.record for part in section.of_model("adjusted"))
    model = first.about.model
    if model is None:
        return first
    models = [record.about.model for record in others if record.about.model]
    common = [name for name in model.covariates if all(name in own.covariates for own in models)]
    if others:
        common.insert(0, "the other exposures")
    return replace(first, about=replace(first.about, model=replace(model, covariates=common)))


def findings(section: SectionRecord) -> list[str]:
    """A sentence for each level of a table, for the greatest dose, or for the whole."""
    if section.kind == "interaction":
        return [_of_interaction(section)]
    if section.kind == "attribution":
        return _of_attribution(section)
    if section.kind == "dose_response":
        doses = [contrast["level"] for contrast in section.about.contrasts[1:]]
        place = doses.index(max(doses)) if is_curve(section) else -1
        return [_of_levels(section, section.parts[0])[place]]
    return [text for part in section.of_model("adjusted") for text in _of_levels(section, part)]


def _of_levels(section: SectionRecord, part: Part) -> list[str]:
    record = part.record
    exposed = record.table[record.table["contrast"] != record.about.contrasts[0]["label"]]
    about = replace(record.about, contrasts=record.about.contrasts[1:])
    return sentences(replace(record, about=about, table=exposed), beside=section.table)


def _figure(row: Row, unit: Unit, about: About) -> str:
    words = "%" if unit.words == "%" else f" {unit.words}".rstrip()
    estimate, limits = unit.span(row.estimate_low, row.estimate_high), (row.lower, row.upper)
    return f"{estimate}{words} ({interval_name(about)} {unit.span(*limits)})"


def _of_interaction(section: SectionRecord) -> str:
    about, reri = section.about, section.find("reri").row
    names, figure = joined(exposure_names(section)), _figure(reri, unit_in(section, "reri"), about)
    verdict = "The interval allows their effects simply to add up."
    if reri.lower > 0 or reri.upper < 0:
        verdict = f"Together they add {'more' if reri.lower > 0 else 'less'} than the sum of their"
        verdict += " separate effects."
    if any(clause.endswith(" multiply") for clause in about.assumptions):
        verdict = "That follows from the form of the model, which has no product term."
    text = f"For {names}, the relative excess risk due to interaction (RERI) is {figure}"
    if not has_risks(section):
        return f"{text}{context_of(about)}{ending_of(about, NO_RISKS)} {verdict}"
    unit = unit_in(section, "interaction_contrast")
    excess = _figure(section.find("interaction_contrast").row, unit, about)
    text += f", and the interaction contrast in the {about.labels.of_outcome(scale_of(section))}"
    return f"{text} is {excess}{context_of(about)}{ending_of(about, about.condition)} {verdict}"


def changes_in_words(section: SectionRecord) -> str:
    """What an attribution does to each exposure."""
    return joined(f"{own['exposed']} {own['reference']}" for own in section.about.contrasts)


def _of_attribution(section: SectionRecord) -> list[str]:
    about, unit = section.about, unit_in(section, "joint_fraction")
    cases = f"cases of {about.labels.outcome}" if about.labels.outcome else "cases"
    row, verb = section.find("joint_fraction").row, "fall"
    if row.estimate_low < 0 and row.estimate_high <= 0:
        verb, low, high = "rise", -row.estimate_high, -row.estimate_low
        row = replace(row, estimate_low=low, estimate_high=high, lower=-row.upper, upper=-row.lower)
    joint = _figure(row, unit, about)
    condition = NO_RISKS if about.design.startswith("matched") else about.condition
    found = [
        f"With {changes_in_words(section)}, the {cases} would {verb} by {joint}{context_of(about)}"
        + ending_of(about, condition)
    ]
    if len(about.contrasts) > 1:
        shares = (
            f"{_figure(section.find(('average_fraction', own['level'])).row, unit, about)} for "
            + own["exposed"]
            for own in about.contrasts
        )
        found.append(f"The average attributable fractions are {joined(shares)}.")
    return found


def methods_paragraph(section: SectionRecord) -> str:
    """The usual paragraph, with what this kind of result adds."""
    names = exposure_names(section)
    several = f"The exposures were {joined(names)}, in one model."
    further = [several if names[1:] else f"The exposure was {names[0]}.", *definitions(section)]
    if section.about.method == "posterior":
        further.append("The analysis is fully Bayesian.")
    return paragraph(whole_record(section), further)


def definitions(section: SectionRecord) -> list[str]:
    """What the figures are, in sentences that suit a footnote and the methods alike."""
    names, scale = exposure_names(section), scale_of(section)
    if section.kind == "table":
        return [*filter(None, [crude_in_words(section), p_values_in_words(section)])]
    if section.kind == "dose_response":
        reference = section.about.contrasts[0]["reference_level"]
        return [
            f"Everyone is given each value of {names[0]} in turn, and compared with {reference}. "
            "The formula sets the shape of the curve, and each interval holds for its own dose."
        ]
    if section.kind == "interaction":
        neither, *_, both = (contrast["exposed"] for contrast in section.about.contrasts)
        cells = f"“Neither” means {neither}; “both” means {both}."
        if not has_risks(section):
            return [
                cells,
                "RERI is OR11 − OR10 − OR01 + 1, from the odds ratios of both exposures and of "
                "each alone against neither. The attributable proportion is RERI over OR11.",
            ]
        return [
            cells,
            f"Everyone is given each combination of {joined(names)} in turn. The interaction "
            f"contrast is the {scale} with both, less that with each alone, plus that with "
            f"neither. RERI is the contrast over the {scale} with neither, and the attributable "
            f"proportion is the contrast over the {scale} with both.",
        ]
    text = "A fraction is the share of the cases that a change would prevent."
    text += " It is worked out with " + changes_in_words(section) + "."
    if len(names) == 1:
        return [text]
    return [
        f"{text} Sequential fractions make the changes in the order {', '.join(names)}; average "
        "fractions are their means over every order. Either kind adds up to the joint fraction in "
        "any one population, but the ends of their ranges and intervals need not."
    ]


def crude_in_words(section: SectionRecord) -> str:
    crude = section.of_model("crude")
    if not crude:
        return ""
    about = section.about
    matched = about.design.startswith(("matched", "risk-set", "frequency"))
    fits = " or ".join(dict.fromkeys(part.record.about.fit for part in crude))
    text = f"Crude figures come from a model of each exposure alone, by {fits}, in the same rows"
    text += " and with the same matching" if matched else ""
    return text + ("; they are not Bayesian." if about.sampled else ".")


def p_values_in_words(section: SectionRecord) -> str:
    if not any(part.p_values for part in section.of_model("adjusted")):
        return ""
    ratio = ratio_of(section).replace("_", " ")
    return f"The p-values are from Wald's two-sided test that the adjusted {ratio} is 1."
