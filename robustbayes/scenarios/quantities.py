"""Every quantity, as a small function of scenario risks. Each is written once, for all designs."""

from robustbayes.envelope.measures import Measure
from robustbayes.scenarios.scenario import OBSERVED, Frequency, Scale, Scenario

FRACTION = "attributable_fraction"
Quantities = dict[str, Measure]  # by the quantity's name


def frequency(scale: Scale, scenario: Scenario) -> Measure:
    """The risk, or the rate, in a scenario."""
    return Measure.component(Frequency(scale, scenario))


def absolute(scale: Scale, reference: Scenario, exposed: Scenario) -> Quantities:
    """The two risks or rates themselves."""
    return {
        f"{scale}_reference": frequency(scale, reference),
        f"{scale}_exposed": frequency(scale, exposed),
    }


def difference(scale: Scale, reference: Scenario, exposed: Scenario) -> Measure:
    return frequency(scale, exposed) - frequency(scale, reference)


def ratio(scale: Scale, reference: Scenario, exposed: Scenario) -> Measure:
    return frequency(scale, exposed) / frequency(scale, reference)


def contrasted(scale: Scale, reference: Scenario, exposed: Scenario) -> Quantities:
    """The difference and, for risks, the ratio. The ratio of rates is the model's own."""
    found = {f"{scale}_difference": difference(scale, reference, exposed)}
    if scale == "risk":
        found["risk_ratio"] = ratio(scale, reference, exposed)
    return found


def attributable_fraction(scale: Scale, scenario: Scenario) -> Measure:
    """The share of the cases that would not occur in a scenario."""
    observed = frequency(scale, Scenario(OBSERVED, scenario.subgroup))
    return (observed - frequency(scale, scenario)) / observed
