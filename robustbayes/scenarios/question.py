"""A question: the scenarios to work out, and the quantities to report from them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, cast

from robustbayes.arrays import Array, Mask
from robustbayes.formulas.contrast import Setting
from robustbayes.records.about import OutsideFigures
from robustbayes.scenarios.quantities import Quantities
from robustbayes.scenarios.scenario import AS_OBSERVED, REFERENCE, Arms, Frequency, Scale, Scenario


@dataclass(frozen=True, kw_only=True)
class Scope:
    """What a design can tell of some arms, and for whom.

    Attributes
    ----------
    population, period
        The people that the risks are averaged over, and the follow-up, in words.
    scales
        The measures of frequency to report for each arm.
    absolute
        False if the design bounds only their differences and ratios.
    ratio
        The name of the model's own ratio.
    fraction_scale, fraction_note
        The scale on which cases are counted for an attributable fraction, and what to say of it.
    standardised
        Whether to report the standardised ratios of Sobel (1976).
    firth_note
        What else changes under Firth's fit.
    unavailable
        Why there is no such quantity, for those that a user might look for.
    assumptions
        What else the risks rest on, as clauses that can follow "assuming that".
    outside
        The risks or rates that the user states beside τ, or in its place.
    passed_through
        Columns, such as age, through whose values each person passes.
    """

    population: str
    period: str = ""
    scales: tuple[Scale, ...] = ("risk",)
    absolute: bool = True
    ratio: Literal["odds_ratio", "rate_ratio"] = "odds_ratio"
    fraction_scale: Scale = "risk"
    fraction_note: str = ""
    standardised: bool = False
    firth_note: str = ""
    unavailable: dict[str, str] = field(default_factory=dict)
    assumptions: tuple[str, ...] = ()
    outside: tuple[OutsideFigures, ...] = ()
    passed_through: tuple[str, ...] = ()

    @property
    def one_person(self) -> bool:
        """Whether the risks are those of one person with a stated baseline, and so no averages."""
        return "baseline_risk" in self.outside

    def is_profile(self, arms: Arms, subgroup: Setting) -> bool:
        """Whether a subgroup's risks leave no covariate to average over."""
        return arms.at_profile or self.one_person

    def check_subgroup(self, setting: Setting, rows: Mask, words: str) -> None:
        """Refuse a subgroup, with these `rows` in the sample, of which the design cannot tell."""


@dataclass(frozen=True)
class ContrastLabels:
    """One contrast in words."""

    label: str
    level: object  # what result[quantity, level] looks for
    exposed: str
    reference: str
    name: str | None = None  # of the exposure, where the data has one fit for a sentence
    heading: str = ""  # the exposure's columns, and below its two levels, in the study's labels
    exposed_level: str = ""
    reference_level: str = ""


@dataclass(frozen=True)
class Question:
    """Quantities by the label of their contrast, with the arms and subgroups that they refer to."""

    arms: Arms
    subgroups: list[Setting]  # the first is everyone
    scope: Scope
    quantities: dict[str, Quantities]
    contrasts: list[ContrastLabels]
    overall: str  # the label of a quantity that concerns all the exposed levels at once
    averaging: str  # in words
    directions: dict[Scenario, Array | None] = field(default_factory=dict)  # within subgroups
    breakdown: "Breakdown | None" = None
    also_needed: frozenset[Frequency] = frozenset()  # by others that share its scenario risks
    sized: bool = False  # whether subgroups need their true shares, which cancel in any average
    within: str = ""  # in words, the subgroup that the quantities are of
    versus: str = ""  # and the one that they are compared with

    @cached_property
    def frequencies(self) -> set[Frequency]:
        """All that the quantities are functions of."""
        measures = (measure for group in self.quantities.values() for measure in group.values())
        own = {cast(Frequency, name) for measure in measures for name in measure.names}
        return own | self.also_needed

    def scenarios(self, *scales: Scale) -> list[Scenario]:
        """The scenarios that are needed on some scales, in order."""
        return sorted({found.scenario for found in self.frequencies if found.scale in scales})

    @cached_property
    def risk_scenarios(self) -> list[Scenario]:
        """Those whose risks depend on the unknown, in order, with each subgroup's reference."""
        needed = {*self.scenarios("risk", "rate", "cumulative_rate"), AS_OBSERVED}
        needed |= {Scenario(REFERENCE, scenario.subgroup) for scenario in needed}
        return sorted(needed - {AS_OBSERVED})

    def direction(self, scenario: Scenario) -> Array | None:
        """The change that an arm makes to every row of a subgroup alike, if it does."""
        return self.directions.get(scenario, self.arms.directions[scenario.arm])

    @property
    def constant_directions(self) -> list[Array]:
        """One for each odds or rate ratio that the question reports."""
        found = [way for way in self.arms.directions[1:] if way is not None]
        varying = [s for s in self.directions if self.arms.directions[s.arm] is None]
        return found + [way for way in map(self.direction, varying) if way is not None]


@dataclass(frozen=True)
class Breakdown:
    """A question's part for each of a column's `levels`."""

    column: str
    levels: list[object]
    parts: list[Question]
