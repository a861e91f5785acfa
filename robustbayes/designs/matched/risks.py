"""Risks against the baseline that the matching hides."""

from robustbayes.designs.sets.risks import SetRisks
from robustbayes.priors.knowledge import Knowledge, UnknownBaseline
from robustbayes.scenarios.curves import unknown_baseline
from robustbayes.scenarios.risks import Unknowns
from robustbayes.scenarios.scenario import Scenario


class MatchedRisks(SetRisks):
    """The unknown is the logit of the reference arm's risk."""

    def unknowns(self, knowledge: Knowledge) -> Unknowns:
        if not isinstance(knowledge, UnknownBaseline):
            return Unknowns([])
        log_odds_ratios = {
            Scenario(arm): self.draws.values @ direction
            for arm, direction in enumerate(self.question.arms.directions)
            if direction is not None
        }
        return Unknowns([unknown_baseline(log_odds_ratios)])
