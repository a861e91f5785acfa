"""Matched sets with a stated risk without exposure."""

from dataclasses import dataclass, replace

from robustbayes.arrays import Mask
from robustbayes.data.table import TableLike
from robustbayes.designs.outside import Joined
from robustbayes.designs.protocol import Sizes, Window
from robustbayes.errors import RobustBayesError, collecting
from robustbayes.fitting.draws import Draws
from robustbayes.formulas.contrast import Setting
from robustbayes.priors.base import PriorClass
from robustbayes.priors.baseline_risk import BaselineRisk, StatedBaseline
from robustbayes.priors.classes import Unknown
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.tau import Tau
from robustbayes.scenarios.question import Question, Scope
from robustbayes.scenarios.risks import Risks
from robustbayes.scenarios.scenario import Arms


@dataclass(frozen=True, kw_only=True)
class OnePerson(Scope):
    def check_subgroup(self, setting: Setting, rows: Mask, words: str) -> None:
        raise RobustBayesError(
            "by= does not go with rb.BaselineRisk, since each subgroup has a baseline risk of its "
            "own. Ask about one at a time, with at= and its own rb.BaselineRisk."
        )


class WithBaseline(Joined):
    """The odds ratio turns the stated risk into that under each other arm."""

    def scope(self, arms: Arms, window: Window | None, over: TableLike | None) -> Scope:
        if arms.interact:
            raise RobustBayesError(
                "rb.BaselineRisk is one person's risk, and the odds ratio varies with covariates. "
                "Say who that is: set every covariate that interacts with the exposure in at=."
            )
        own = self.original.scope(arms, window, over)
        own = replace(own, absolute=True, outside=("baseline_risk",), unavailable={})
        return OnePerson(**vars(own))

    def knowledge(self, tau: Tau, question: Question) -> Knowledge:
        if isinstance(tau, BaselineRisk):
            return StatedBaseline(tau.prior_class, tau.source)
        with collecting(quiet=True):
            self.original.knowledge(tau, question)  # which refuses all but ignorance
        return StatedBaseline(Unknown())

    def risks(self, question: Question, draws: Draws) -> Risks:
        return self.original.risks(question, draws)

    def statement(self, prior: PriorClass, population: Sizes | None) -> Tau:
        return BaselineRisk(prior)
