"""Risks against the baseline that the matching hides."""

from scipy.special import logit

from robustbayes.designs.sets.risks import SetRisks
from robustbayes.envelope.problem import Piece
from robustbayes.priors.base import Interval
from robustbayes.priors.baseline_risk import StatedBaseline
from robustbayes.priors.classes import Unknown
from robustbayes.priors.knowledge import Knowledge, UnknownBaseline
from robustbayes.scenarios.curves import unknown_baseline
from robustbayes.scenarios.risks import Axis, Unknowns


class MatchedRisks(SetRisks):
    """The unknown is the logit of the reference arm's risk."""

    def unknowns(self, knowledge: Knowledge) -> Unknowns:
        if not isinstance(knowledge, UnknownBaseline | StatedBaseline):
            return Unknowns([])
        log_odds_ratios = {
            scenario: self.draws.values @ direction
            for scenario in self.question.risk_scenarios
            if (direction := self.question.direction(scenario)) is not None
        }
        piece = unknown_baseline(log_odds_ratios)
        if isinstance(knowledge, StatedBaseline):
            low, high = knowledge.inner.picked(self.draws.uniforms())
            piece = Piece(piece.curve, logit(low), logit(high))
        return Unknowns([piece])

    def axis(self, knowledge: Knowledge) -> Axis | None:
        if not isinstance(knowledge, StatedBaseline):
            return None
        stated = None if isinstance(knowledge.inner, Unknown) else knowledge.inner.central
        return Axis("Risk without exposure", stated, 1.0, _at)


def _at(risk: float) -> StatedBaseline:
    return StatedBaseline(Interval(risk, risk))
