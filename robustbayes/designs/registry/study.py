"""A matched or frequency-matched study, joined to a registry's rates."""

from typing import NoReturn

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.data.bands import band_in_words
from robustbayes.data.table import TableLike
from robustbayes.designs.outside import Joined, check_competing
from robustbayes.designs.protocol import Study, Window
from robustbayes.designs.registry.ages import AgeWindow
from robustbayes.designs.registry.cases import CasesByAge
from robustbayes.designs.registry.risks import RegistryRisks, probe_risks
from robustbayes.designs.sets.checks import refuse_matched_changes
from robustbayes.errors import RobustBayesError, collecting, counted, finite, note, quote, warn
from robustbayes.fitting.draws import Draws
from robustbayes.priors.base import ordered, pair
from robustbayes.priors.knowledge import Knowledge, Nothing
from robustbayes.priors.outside import REGISTRY, Competing, Incidence, WithRates
from robustbayes.priors.rates import Rates
from robustbayes.priors.tau import Tau
from robustbayes.scenarios.probe import Probe
from robustbayes.scenarios.question import Question, Scope
from robustbayes.scenarios.risks import Risks
from robustbayes.scenarios.scenario import Arms

MOST_INCIDENCE = 1  # a greater cumulative rate, a risk of 63%, suggests a wrong unit
FEW_CASES = 5  # in a band
ASSUMED = "the odds ratio is a rate ratio and the cases represent the registry's"
AVERAGED = (
    "These risks come from the average rate at each age, with the covariates of the people who "
    "are now at risk at that age. That is close to the average risk only while risks are low. "
    "For one person's risk, set every covariate in at=."
)


class WithRegistry(Joined):
    """The cases show how far each arm's rate lies from everyone's, band by band."""

    incidence: Incidence
    cases: CasesByAge

    def __init__(
        self, study: Study, cases: CasesByAge, tau: Incidence, competing: Competing
    ) -> None:
        super().__init__(study, tau, competing, incidence=tau, cases=cases)

    def scope(self, arms: Arms, window: Window | None, over: TableLike | None) -> Scope:
        sample, rates, age = self.sample, self.incidence.rates, self.cases.column
        self._refuse_other_questions(arms, over)
        start, stop = _read_window(window)
        rates.check_window(start, stop, REGISTRY, MOST_INCIDENCE)
        note(f"Per 100,000, {REGISTRY} were stated as {rates.in_words(start, stop)}.")
        assumed = check_competing(self.competing, arms, start, stop)
        if arms.profile.selection:
            assumed += (f"the stated rates are those at {sample.describe(arms.profile.selection)}",)
        every = [rates, *self.competing.values()]
        cuts = np.unique(np.clip(np.concatenate([own.edges for own in every]), start, stop))
        disease, *competing = (np.diff(own.cumulative(start, cuts)) for own in every)
        if not disease.any():
            raise RobustBayesError("The registry's rates are 0 throughout the window.")
        # A band with a rate of 0 needs no cases, so its spells may borrow any other's.
        bands = np.searchsorted(rates.edges, cuts[:-1], "right") - 1
        bands = np.where(disease > 0, bands, bands[disease.argmax()])
        bands, band_of_spell = np.unique(bands, return_inverse=True)
        members = self.cases.in_bands(rates.edges)[bands]
        members *= np.isin(self.cases.strata, arms.profile.strata)
        _check_cases(rates, bands, members @ self.cases.cases, age)
        matched = {age, *filter(sample.matched_on, sample.all_columns)}
        free = [name for name in sample.columns if name not in {*matched, *arms.settings[0]}]
        if free:
            note(AVERAGED)
        return AgeWindow(
            population="the registry's population at each age",
            period=f"from age {band_in_words(start, stop)}",
            passed_through=(age,),
            fraction_scale="cases",
            fraction_note="The attributable fraction is that of rates, among cases of every age.",
            assumptions=(ASSUMED, *assumed),
            outside=("incidence", "competing") if self.competing else ("incidence",),
            cuts=cuts,
            members=members,
            band_of_spell=band_of_spell,
            disease=disease,
            competing=np.array(competing),
            matched=matched,
            free=free,
        )

    def knowledge(self, tau: Tau, question: Question) -> Knowledge:
        if tau is not self.incidence:
            raise RobustBayesError(
                "These risks rest on rb.Incidence; another tau needs a new call."
            )
        return WithRates.of(Nothing(), {REGISTRY: self.incidence.rates} | self.competing)

    def risks(self, question: Question, draws: Draws) -> Risks:
        return RegistryRisks(question, draws, self.sample, self.cases)

    def probe(self, question: Question) -> Probe:
        return probe_risks(question, self.sample, self.cases)

    def crude(self, names: list[str]) -> Study:
        age = self.cases.column
        if self.sample.set_sizes is None and not self.sample.matched_on(age):
            raise RobustBayesError(
                f"rb.Incidence needs {quote(age)} in the model, and a crude model leaves it out. "
                "Give crude=False, or put the bands of age in strata=."
            )
        return super().crude(names)

    def sampling_for(self, biases: list[str]) -> NoReturn:
        raise RobustBayesError(
            "bias= does not go with rb.Incidence. For confounding, see result.e_value()."
        )

    def by_weighting(self, tau: Tau) -> Study:
        raise RobustBayesError(
            'fit="weighting" needs the share who are cases, which rb.Incidence does not state. '
            "Leave it out."
        )

    def _refuse_other_questions(self, arms: Arms, over: TableLike | None) -> None:
        age = self.cases.column
        if over is not None:
            raise RobustBayesError(
                "over= does not go with rb.Incidence, whose risks are for the registry's "
                "population. Describe a person with at=."
            )
        if age in arms.settings[0] | arms.profile.selection:
            raise RobustBayesError(
                f"With rb.Incidence, people pass through the ages of window=, so {quote(age)} can "
                "be neither the exposure nor in at=."
            )
        for name in arms.profile.covariates if self.sample.set_sizes is not None else ():
            if self.sample.matched_on(name):
                raise RobustBayesError(
                    f"The sets were matched on {quote(name)}, so with rb.Incidence it cannot be in "
                    "at=. Keep only the sets with that value, and give the registry's rates for it."
                )
        refuse_matched_changes(self.sample, arms, for_risks=True)
        if self.sample.set_sizes is None:
            with collecting(quiet=True):
                self.original.scope(arms, None, None)  # refuses arms that change people's strata


def _read_window(window: Window | None) -> tuple[float, float]:
    if window is None:
        raise RobustBayesError("rb.Incidence needs the ages to ask about, as in window=(45, 65).")
    start, stop = (finite("An age in window", end) for end in pair(window, "window"))
    ordered(start, stop, "window")
    if start == stop:
        raise RobustBayesError(f"The window ends where it starts, at {start:g}. Widen it.")
    return start, stop


def _check_cases(rates: Rates, bands: Index, cases: Array, age: str) -> None:
    """Each band's own cases show how much of its rate is due to the exposure."""
    fewest = int(cases.argmin())
    where = f"{quote(age)} from {band_in_words(*rates.edges[bands[fewest] :][:2])}"
    if not cases[fewest]:
        raise RobustBayesError(
            f"No case has {where}, so the study cannot divide that band's rate between the "
            "exposed and the unexposed. Merge the band with another, or narrow window=."
        )
    if cases[fewest] < FEW_CASES:
        warn(
            f"The band with {where} has only {counted(np.ceil(cases[fewest]), 'case')}, so the "
            "intervals may be too short. Merge the registry's bands into wider ones."
        )
