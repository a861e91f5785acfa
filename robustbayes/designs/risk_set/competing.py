"""A risk-set study whose people can be lost to competing events, at stated rates."""

from dataclasses import replace

import numpy as np

from robustbayes.data.table import TableLike
from robustbayes.designs.outside import IGNORES_COMPETING, Joined, check_competing
from robustbayes.designs.protocol import Study, Window
from robustbayes.designs.risk_set.competing_risks import CompetingRisks
from robustbayes.designs.risk_set.follow_up import FollowUp
from robustbayes.errors import RobustBayesError, note, withdraw_note
from robustbayes.fitting.conditional import Conditional
from robustbayes.fitting.draws import Draws
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.outside import Competing, WithRates
from robustbayes.priors.tau import Tau
from robustbayes.scenarios.question import Question, Scope
from robustbayes.scenarios.risks import Risks
from robustbayes.scenarios.scenario import Arms


class WithCompeting(Joined):
    """The risks count only the events that come before a competing one. The rates stay the same."""

    likelihood: Conditional

    def __init__(self, study: Study, likelihood: Conditional, competing: Competing) -> None:
        super().__init__(study, None, competing, likelihood=likelihood)

    def scope(self, arms: Arms, window: Window | None, over: TableLike | None) -> Scope:
        follow_up = self.original.scope(arms, window, over)
        assert isinstance(follow_up, FollowUp)
        if follow_up.dated:
            raise RobustBayesError(
                "The bands of competing= are numbers, and the event times are dates. Give time= "
                "as a number, such as age or years since entry."
            )
        if not np.isfinite(follow_up.start):
            raise RobustBayesError(
                "competing= needs window=(start, end), to say when people start to be at risk."
            )
        stop = follow_up.stop
        if not np.isfinite(stop):
            stop = follow_up.times[follow_up.event_weights > 0].max()
        withdraw_note(IGNORES_COMPETING)
        assumed = check_competing(self.competing, arms, follow_up.start, stop)
        note(
            "Competing events lower the risks, and not the rates, which hold among those still at "
            "risk. Anyone who had one must have left the numbers at risk."
        )
        assumptions = follow_up.assumptions + assumed
        return replace(follow_up, assumptions=assumptions, outside=("competing",))

    def knowledge(self, tau: Tau, question: Question) -> Knowledge:
        return WithRates.of(self.original.knowledge(tau, question), self.competing)

    def risks(self, question: Question, draws: Draws) -> Risks:
        return CompetingRisks(question, draws, self.sample, self.likelihood, self.competing)
