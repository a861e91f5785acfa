"""Lay out the classical checks of a comparison."""

from itertools import groupby

from robustbayes.display.numbers import Unit, name_of, unit_of
from robustbayes.display.page import Grid
from robustbayes.display.sentences import ESTIMATORS
from robustbayes.records.results import ComparisonRecord
from robustbayes.records.rows import Fields

PLUG_INS = {
    "prior_correction": "King and Zeng (2002)",
    "langholz_borgan": "Langholz and Borgan (1997)",
    "standardisation": "Standardisation",
}
_NAMES = ESTIMATORS | PLUG_INS | {"risks": "the check of the risks"}
_RATIOS = {"standardized_risk_ratio": "SRR", "standardized_morbidity_ratio": "SMR"}
_COSTS = {
    "rare_disease": "The stated tau changes the fraction by {} percentage points.",
    "population_weights": "The checks also weight the strata by the sample's cases, and the "
    "population's weights change it by {}.",
}
_PERCENT = Unit(100)


def checks_section(result: ComparisonRecord) -> tuple[Grid | None, list[str]]:
    """The table of the checks, if any applied, and the sentences that go under it."""
    checks = result.checks.to_dict("records")
    said = [
        _overall_verdict(result),
        *_disagreements(checks),
        *_what_was_checked(result, checks),
        *_two_fractions(result, checks),
        *_not_applied(result),
    ]
    return _grid(result, checks) if checks else None, said


def check_name(check: Fields, checks: list[Fields]) -> str:
    """A check in a few words, with its contrast where the checks have several."""
    quantity = check["quantity"]
    if quantity.endswith("_fraction"):
        return f"{_NAMES[check['estimator']]}, fraction"
    if check["estimator"] in PLUG_INS:
        name = name_of(quantity)
    else:
        name = f"{_NAMES[check['estimator']]}, {_RATIOS[quantity]}"
    contrasts = {other["contrast"] for other in checks if other["quantity"] == quantity}
    return f"{name}, {check['contrast']}" if len(contrasts) > 1 else name


def verdict_of(check: Fields) -> str:
    return "agrees" if check["agrees"] else "DISAGREES"


def is_two_rays(check: Fields) -> bool:
    """Whether the classical set lies outside its two limits, as Fieller's can."""
    inside = check["lower"] <= check["estimate"] <= check["upper"]
    return check["estimator"] == "sobel" and not inside


def _grid(result: ComparisonRecord, checks: list[Fields]) -> Grid:
    """The fractions and ratios, and then the risks of each contrast under a heading."""
    time_unit, rows = result.bounds.about.time_unit, []
    for heading, group in groupby(checks, _heading):
        if heading:
            rows.append([heading, "", "", ""])
        for check in group:
            unit = unit_of(check["quantity"], result.table, time_unit)
            if heading:
                name = "  " + unit.label(check["quantity"])
            else:
                name = check_name(check, checks) + (f" ({unit.words})" if unit.words else "")
            rows.append([name, *_figures(check, unit), verdict_of(check)])
    return Grid("Checks", ["", "Classical", "Posterior", "Verdict"], rows)


def _heading(check: Fields) -> str:
    estimator = check["estimator"]
    return f"{PLUG_INS[estimator]}, {check['contrast']}" if estimator in PLUG_INS else ""


def _figures(check: Fields, unit: Unit) -> list[str]:
    shape = "two_rays" if is_two_rays(check) else "interval"
    classical = unit.span(check["lower"], check["upper"], shape)
    posterior = unit.span(check["posterior_lower"], check["posterior_upper"])
    return [
        f"{unit.number(check['estimate'])} ({classical})",
        f"{unit.number(check['posterior_median'])} ({posterior})",
    ]


def _overall_verdict(result: ComparisonRecord) -> str:
    if result.agrees is None:
        return "Verdict: no classical check applies."
    if result.agrees:
        return "Verdict: every classical check agrees with the posterior."
    return "Verdict: a classical check DISAGREES with the posterior."


def _disagreements(checks: list[Fields]) -> list[str]:
    """A sentence for each cause."""
    by_cause: dict[str, list[str]] = {}
    for check in checks:
        if not check["agrees"]:
            by_cause.setdefault(check["cause"], []).append(check_name(check, checks))
    return [
        f"Disagreeing: {'; '.join(names)}. The likely cause is {cause}."
        for cause, names in by_cause.items()
    ]


def _what_was_checked(result: ComparisonRecord, checks: list[Fields]) -> list[str]:
    about, said = result.bounds.about, []
    risks = [check for check in checks if check["estimator"] in PLUG_INS]
    if risks and risks[0]["condition"]:
        said.append(f"Both columns of the checks give the risks {risks[0]['condition']}.")
    if len(risks) < len(checks) and (about.at or about.period):
        said.append(
            "The checks of fractions and ratios concern the whole study, whatever at= and window= "
            "ask for."
        )
    return said


def _two_fractions(result: ComparisonRecord, checks: list[Fields]) -> list[str]:
    """Why the posterior's fraction in the checks is not the one in the result's own table."""
    checked = [check for check in checks if check["quantity"] == "attributable_fraction"]
    reported = result.posterior.table.query("quantity == 'attributable_fraction'")
    if not checked or reported.empty:
        return []
    ours = reported.iloc[0]
    pairs = (
        ("estimate_low", "posterior_median"),
        ("lower", "posterior_lower"),
        ("upper", "posterior_upper"),
    )
    printed = [(_PERCENT.number(ours[a]), _PERCENT.number(checked[0][b])) for a, b in pairs]
    if all(first == second for first, second in printed):
        return []
    (value, other), (lower, _), (upper, _) = printed
    about = result.bounds.about
    aims = []
    if about.at or about.period:
        aims.append("the whole study")
    if not about.period:  # the fraction of risk sets is that of rates, and needs no rarity
        aims.append("a rare disease")
    text = (
        f"The posterior's attributable fraction is printed twice. The {value}% ({lower} to "
        f"{upper}) above answers your question. The {other}% in the checks is for "
        f"{' and '.join(aims)}, as the classical estimates are."
    )
    costs = [_COSTS[name].format(_PERCENT.number(cost)) for name, cost in result.costs.items()]
    return [" ".join([text, *costs])]


def _not_applied(result: ComparisonRecord) -> list[str]:
    said, elsewhere = [], []
    for name, reason in result.not_applied.items():
        if reason.endswith(f"not a {result.bounds.about.design}."):
            elsewhere.append(_NAMES[name])
        else:
            said.append(f"Not applied, {_NAMES[name]}. {reason}")
    if elsewhere:
        said.append(f"Not applied, as made for other designs: {', '.join(elsewhere)}.")
    return said
