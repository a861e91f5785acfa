"""Risks against the baseline that the matching hides."""

from robustbayes.designs.sets.risks import SetRisks
from robustbayes.priors.knowledge import Knowledge, UnknownBaseline
from robustbayes.scenarios.curves import unknown_baseline
from robustbayes.scenarios.risks import Unknowns


class MatchedRisks(SetRisks):
    """The unknown is the logit of the reference arm's risk."""

    def unknowns(self, knowledge: Knowledge) -> Unknowns:
        if not isinstance(knowledge, UnknownBaseline):
            return Unknowns([])
        log_odds_ratios = {
            scenario: self.draws.values @ direction
            for scenario in self.question.risk_scenarios
            if (direction := self.question.direction(scenario)) is not None
        }
        return Unknowns([unknown_baseline(log_odds_ratios)])
