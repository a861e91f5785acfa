"""What the designs share once a study is joined to risks or rates from outside it."""

from robustbayes.arrays import Array
from robustbayes.designs.protocol import Sizes, Study
from robustbayes.errors import RobustBayesError, note
from robustbayes.priors.base import PriorClass
from robustbayes.priors.baseline_risk import BaselineRisk
from robustbayes.priors.outside import Competing, Incidence, NamedRates, read_competing
from robustbayes.priors.tau import Tau
from robustbayes.scenarios.probe import Probe
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.scenario import REFERENCE, Arms, Scenario

IGNORES_COMPETING = (
    "Risks ignore competing events: they hold for people who stay at risk throughout. To allow "
    "for deaths from other causes, give competing=."
)
MOST_COMPETING = 5  # a greater cumulative rate leaves under 1% alive, and suggests a wrong unit


class Joined(Study):
    """The same data and model as the `original`, with another scope and other risks."""

    competing: NamedRates
    _original: Study
    _given: tuple[Tau, Competing]

    def __init__(self, study: Study, tau: Tau, competing: Competing, **own: object) -> None:
        own |= {"competing": read_competing(competing), "_given": (tau, competing)}
        super().__init__(study.sample, study.description, _original=study, **own)

    @property
    def original(self) -> Study:
        return self._original

    def given(self, tau: Tau, competing: Competing) -> Study:
        return self.original.given(tau, competing)

    def crude(self, names: list[str]) -> Study:
        return self.original.crude(names).given(*self._given)

    def probe(self, question: Question) -> Probe | None:
        return self.original.probe(question)

    def averaged_over(self, question: Question) -> tuple[list[Array], Array]:
        return self.original.averaged_over(question)

    def statement(self, prior: PriorClass, population: Sizes | None) -> Tau:
        return self.original.statement(prior, population)

    def coordinates(self) -> dict[str, list[str]]:
        return self.original.coordinates()


def check_competing(
    competing: NamedRates, arms: Arms, start: float, stop: float
) -> tuple[str, ...]:
    """Check the rates against a question, put them in the notes, and say what they assume."""
    if len(competing) > 1 and len(arms) > 2:
        raise RobustBayesError(
            "competing= by arm has rates for one exposed level, and this question has "
            f"{len(arms) - 1}. Ask about one rb.Contrast at a time, or give one rb.Rates for all."
        )
    for name, rates in competing.items():
        rates.check_window(start, stop, name, MOST_COMPETING)
        note(f"Per 100,000, {name} were stated as {rates.in_words(start, stop)}.")
    if not competing:
        note(IGNORES_COMPETING)
        return ()
    if len(competing) == 1:
        return ("neither the exposure nor any covariate changes the competing rates",)
    return ("the competing rates differ only by exposure",)


def competing_place(scenario: Scenario, count: int) -> int:
    """Which of `count` sets of competing rates a scenario has."""
    return 0 if scenario.arm == REFERENCE else count - 1


def check_several(tau: Tau, competing: Competing, exposures: list[str]) -> None:
    """For a table, in which each exposure has a reference of its own."""
    if len(exposures) > 1 and isinstance(tau, BaselineRisk):
        note(
            "Each exposure's risks start from the same stated baseline. So they describe one "
            "person only if that person is at the reference level of every exposure."
        )
    if len(exposures) > 1 and len(read_competing(competing)) > 1:
        raise RobustBayesError(
            "competing= by arm has the rates with and without one exposure, and this table has "
            f"{len(exposures)}. Make a table for each, or give one rb.Rates for all."
        )


def refuse_stated_risks(tau: Tau) -> None:
    """For the shares of the population's cases."""
    if isinstance(tau, BaselineRisk | Incidence):
        raise RobustBayesError(
            f"rb.attribution has no use for rb.{type(tau).__name__}, which gives the risks of "
            "people and not the shares of the cases. Leave it out; a frequency-matched study takes "
            "rb.ByStratum here."
        )
