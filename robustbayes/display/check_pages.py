"""Lay out the classical checks of a comparison."""

from robustbayes.display.numbers import Unit, unit_of
from robustbayes.display.page import Grid
from robustbayes.display.sentences import ESTIMATORS
from robustbayes.records.results import ComparisonRecord
from robustbayes.records.rows import Fields

_POINTS = Unit(100)


def checks_section(result: ComparisonRecord) -> tuple[Grid | None, list[str]]:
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
