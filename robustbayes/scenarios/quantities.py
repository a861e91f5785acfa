"""Every quantity, as a small function of scenario risks. Each is written once, for all designs."""

from collections.abc import Mapping
from functools import reduce
from math import comb
from operator import add

from robustbayes.envelope.measures import Expression, Measure
from robustbayes.scenarios.scenario import EVERYONE, OBSERVED, Frequency, Scale, Scenario

FRACTION = "attributable_fraction"
Quantities = dict[str, Expression]  # by the quantity's name


def frequency(scale: Scale, scenario: Scenario) -> Measure:
    """The risk, or the rate, in a scenario."""
    amount = Measure.component(Frequency(scale, scenario))
    if scenario.subgroup == EVERYONE:
        return amount
    return amount / Measure.component(Frequency("people", Scenario(OBSERVED, scenario.subgroup)))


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
    found: Quantities = {f"{scale}_difference": difference(scale, reference, exposed)}
    if scale == "risk":
        found["risk_ratio"] = ratio(scale, reference, exposed)
    return found


def attributable_fraction(scale: Scale, scenario: Scenario) -> Measure:
    """The share of the cases that would not occur in a scenario."""
    return removed(scale, scenario) / frequency(scale, Scenario(OBSERVED, scenario.subgroup))


def removed(scale: Scale, scenario: Scenario) -> Measure:
    """How far a scenario lowers the population's risk or rate."""
    return difference(scale, scenario, Scenario(OBSERVED, scenario.subgroup))


def additive_interaction(
    scale: Scale, neither: Scenario, first: Scenario, second: Scenario, both: Scenario
) -> Quantities:
    """By how much two exposures together exceed the sum of their separate effects."""
    excess = difference(scale, second, both) - difference(scale, neither, first)
    return {
        "interaction_contrast": excess,
        "reri": excess / frequency(scale, neither),
        "attributable_proportion": excess / frequency(scale, both),
    }


def further_fraction(
    scale: Scale, without: Mapping[frozenset[str], Scenario], name: str, gone: frozenset[str]
) -> Measure:
    """The share of the cases that goes with an exposure, once some others are `gone`.

    `without` has the scenario in which each set of the exposures is removed.
    """
    fall = difference(scale, without[gone | {name}], without[gone])
    return fall / frequency(scale, without[frozenset()])


def average_fraction(
    scale: Scale, without: Mapping[frozenset[str], Scenario], name: str
) -> Measure:
    """An exposure's further fraction, averaged over every order of removal."""
    count = max(map(len, without))
    steps = (
        further_fraction(scale, without, name, gone) * (1 / count / comb(count - 1, len(gone)))
        for gone in without
        if name not in gone
    )
    return reduce(add, steps)
