"""Choose between maximum likelihood and Firth's fit, by how far apart their answers are."""

from dataclasses import dataclass, replace

import numpy as np

from robustbayes.arrays import Array
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError
from robustbayes.fitting.newton import Diverging, Fit, bias_corrected, maximise
from robustbayes.fitting.rule import CURVATURE_STEP, LessCurvature, Split
from robustbayes.scenarios.question import Question

# Both in standard errors. Below the second, one step towards Firth's fit stands in for it.
MOST_GAP, PLAINLY_SMALL_GAP = 0.25, 0.15


@dataclass(frozen=True)
class Choice:
    """The two fits. Firth's is made only if maximum likelihood is in doubt.

    Attributes
    ----------
    gap
        The most that any reported quantity's plain draws lie from its corrected ones, in standard
        errors. It is infinite where maximum likelihood has no answer.
    separation
        How the likelihood diverges, if it does.
    """

    maximum_likelihood: Fit | None
    firth: Fit | None
    gap: float
    separation: Diverging | None = None

    @property
    def safe(self) -> bool:
        """Whether maximum likelihood and plain draws will do."""
        return self.gap < MOST_GAP


def choose(study: Study, questions: list[Question]) -> Choice:
    """One call has one fit, chosen by the largest gap of its questions."""
    scaled = study.sample.scaled
    try:
        plain = maximise(scaled)
    except Diverging as diverging:
        return Choice(None, None, np.inf, diverging)
    except RobustBayesError:  # it did not converge, which the penalty may mend
        return Choice(None, None, np.inf)
    reports = [_Reported(study, question, plain) for question in questions]
    one_step = bias_corrected(scaled, plain)
    gap = max(report.rough_gap(one_step) for report in reports)
    if gap < PLAINLY_SMALL_GAP:
        return Choice(plain, None, gap)
    firth = maximise(scaled, firth=True)
    return Choice(plain, firth, max(report.gap(firth) for report in reports))


class _Reported:
    """What a question reports under maximum likelihood, on link scales."""

    def __init__(self, study: Study, question: Question, fit: Fit) -> None:
        self._probe = study.probe(question)
        directions = question.constant_directions
        self._directions = np.reshape(directions, (-1, len(fit.estimate)))
        self._split = split = Split(fit, question.arms.effect)
        rule = LessCurvature(split)
        effect_step = CURVATURE_STEP * split.effect_axis()
        points = np.vstack([rule.points(fit.estimate[None])[:, 0], fit.estimate + effect_step])
        values, outputs = self._at(points)
        self._value = values[:, 0]
        self._curvature = self._value - values[:, :-1] @ rule.weights
        above, below = np.split(values[:, 1:-1], 2, axis=1)
        slopes = np.column_stack([(above - below) / 2, values[:, -1] - self._value])
        variance = np.sum(slopes**2, axis=1) / CURVATURE_STEP**2
        if self._probe is not None:
            at_estimate = [own[:, 0] for own in outputs]
            variance[len(directions) :] += self._probe.weight_variance(fit.estimate, at_estimate)
        self._error = np.sqrt(variance)

    def rough_gap(self, corrected: Array) -> float:
        """The gap to nearby coefficients, whose curvature is taken to be the same."""
        return self._gap_to(self._at(corrected[None])[0][:, 0] - self._curvature)

    def gap(self, firth: Fit) -> float:
        rule = LessCurvature(replace(self._split, fit=firth))
        return self._gap_to(self._at(rule.points(firth.estimate[None])[:, 0])[0] @ rule.weights)

    def _gap_to(self, corrected: Array) -> float:
        """Plain draws are centred on the estimate plus its curvature."""
        varies = self._error > 1e-8
        gaps = np.abs(self._value + self._curvature - corrected)[varies] / self._error[varies]
        return float(np.nan_to_num(gaps, nan=np.inf).max(initial=0))

    def _at(self, points: Array) -> tuple[Array, list[Array]]:
        """(quantities, points), the log ratios first; and the probe's own outputs."""
        log_ratios = self._directions @ points.T
        if self._probe is None:
            return log_ratios, []
        outputs = self._probe.outputs(points)
        return np.vstack([log_ratios, self._probe.report(outputs)]), outputs
