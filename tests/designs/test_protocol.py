"""A design that the package has never seen, written through the protocol alone."""

from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from scipy.special import logit

import robustbayes as rb
from robustbayes.designs.protocol import Description, Study, refuse_follow_up
from robustbayes.designs.sample import Sample
from robustbayes.designs.source import Source
from robustbayes.envelope.problem import Piece
from robustbayes.fitting.glm import Logistic
from robustbayes.priors.classes import as_class
from robustbayes.scenarios.curves import LogisticCurve, RiskOffsets
from robustbayes.scenarios.question import Scope
from robustbayes.scenarios.risks import Risks, Unknowns
from robustbayes.scenarios.scenario import Scenario


class KnownBaseline(Study):
    """A toy: cases and controls, where the unknown is the risk of the unexposed."""

    def __init__(self, formula, data):
        source = Source.read(formula, data)
        outcome = source.outcome(counts=None, case=None)
        predictors, strata = source.take(np.arange(len(source.table)), outcome.people)
        sample = Sample(
            predictors=predictors,
            strata=strata,
            cases=outcome.cases,
            people=outcome.people,
            terms=predictors.terms,
            matrix=predictors.matrix,
            likelihood=Logistic(predictors.matrix, outcome.cases, outcome.people),
        )
        words = Description(kind="toy study", sample="some people", rows_used=len(source.table))
        super().__init__(sample, words)

    def scope(self, arms, window, over):
        refuse_follow_up(self, window, over)
        return Scope(population="nobody in particular")

    def knowledge(self, tau, question):
        return as_class(tau)

    def risks(self, question, draws):
        return ToyRisks(question, draws)


class ToyRisks(Risks):
    def unknowns(self, knowledge):
        directions = enumerate(self.question.arms.directions)
        offsets = {Scenario(arm): self.draws.values @ direction for arm, direction in directions}
        low, high = knowledge.picked(self.draws.uniforms())
        curve = LogisticCurve(RiskOffsets.constant(offsets))
        return Unknowns([Piece(curve, logit(low), logit(high))])


def test_a_toy_design_gets_bounds_a_printed_table_and_a_saved_result(tmp_path):
    table = {"x": [0, 1], "cases": [100, 100], "controls": [400, 100]}
    study = KnownBaseline("cbind(cases, controls) ~ x", table)
    result = rb.bounds(study, "x", tau=(0.2, 0.5))
    # With an odds ratio of 4, the difference is 0.3 at both ends and peaks at 1/3 between them.
    row = result["risk_difference"]
    assert (row.estimate_low, row.estimate_high) == pytest.approx((0.3, 1 / 3))
    assert "toy study" in str(result)
    assert "30.0 to 33.3" in str(result)
    assert str(rb.load(result.save(tmp_path / "toy.nc"))) == str(result)


def test_a_study_cannot_be_changed(study):
    with pytest.raises(FrozenInstanceError):
        study.sample = None
    with pytest.raises(FrozenInstanceError):
        study.sample.cases = None
    with pytest.raises(ValueError, match="read-only"):
        study.sample.cases[0] = 0
