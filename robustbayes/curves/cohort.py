"""The quantities of a cohort, which has no unknown to range over."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.special import log_expit, logit

from robustbayes.arrays import Array, Mask
from robustbayes.curves.base import FRACTION, Curves, Question
from robustbayes.curves.propagate import direct
from robustbayes.curves.sums import LogSums
from robustbayes.envelope.problem import Problem
from robustbayes.fitting.draws import WEIGHTS, Draws
from robustbayes.fitting.glm import Glm, Poisson
from robustbayes.priors.knowledge import Knowledge

STANDARDISED = ("standardized_risk_ratio", "standardized_morbidity_ratio")


class Expected(LogSums):
    """Logs of ratios of expected cases, each summed over a group under one arm.

    First comes the share of the cases that the reference arm leaves. Then, for each contrast and
    each group that it is averaged over, come the reference risk and the ratio to it.
    """

    def __init__(self, likelihood: Glm, arms: list[Array], groups: list[Mask]) -> None:
        """`groups` marks who really is at each arm's level; it may be empty."""
        self.likelihood, self.matrices = likelihood, [likelihood.matrix, *arms]
        self.rows = len(likelihood.matrix)
        # Person-time is taken as given; a cohort's people are a sample, so they get weights.
        self.counts = None if isinstance(likelihood, Poisson) else likelihood.sizes
        everyone = likelihood.sizes if self.counts is None else np.ones(self.rows)
        self.bases = np.array([everyone, *(everyone * group for group in groups)])
        size = len(self.bases)

        def cell(arm: int, group: int = 0) -> Array:
            """The sum under an arm (−1: as observed; −2: the size) over a group (0: everyone)."""
            return np.eye(1, size * (len(arms) + 2), size * (arm + 2) + group)[0]

        outputs = [cell(0) - cell(-1)]
        for arm in range(1, len(arms)):
            for group in (0, 1, arm + 1) if groups else (0,):
                outputs += [cell(0, group) - cell(-2, group), cell(arm, group) - cell(0, group)]
        self.combine = np.array(outputs)

    def terms(self, coefficients: Array) -> Iterator[tuple[Array, Array]]:
        yield np.ones((len(coefficients), self.rows)), self.bases
        for matrix in self.matrices:
            yield self.likelihood.mean(coefficients @ matrix.T), self.bases


class CohortCurves(Curves):
    """Risks, or rates with person-time, averaged over the cohort."""

    thin_cells_bias = False

    def __init__(
        self, question: Question, draws: Draws, likelihood: Glm, groups: list[Mask]
    ) -> None:
        super().__init__(question, draws)
        self._statistic = Expected(likelihood, question.arms, groups)
        self._standardised = STANDARDISED if groups else ()
        self._measure = "rate" if isinstance(likelihood, Poisson) else "risk"
        self.conditional_ratio = "rate_ratio" if self._measure == "rate" else "odds_ratio"

    @cached_property
    def _logs(self) -> Array:
        logs = self._propagate(self._statistic, WEIGHTS)
        if self.draws.centre is None:
            return logs
        return self._recentred(logs, direct(self._statistic, self.draws.centre[None], None).T)

    def _recentred(self, logs: Array, fitted: Array) -> Array:
        """Put the median of each arm's draws on its estimate.

        Normal draws of many terms raise an average risk by about terms / (2 × events), which the
        true posterior does not do.
        """

        def moved(drawn: Array, estimate: Array) -> Array:
            if self._measure == "rate":
                return drawn + estimate - np.median(drawn, axis=1, keepdims=True)
            odds, wanted = (logit(np.exp(np.minimum(v, -1e-15))) for v in (drawn, estimate))
            return log_expit(odds + wanted - np.median(odds, axis=1, keepdims=True))

        found = np.empty_like(logs)
        found[0] = logs[0] + fitted[0] - np.median(logs[0])
        found[1::2] = moved(logs[1::2], fitted[1::2])
        found[2::2] = moved(logs[1::2] + logs[2::2], fitted[1::2] + fitted[2::2]) - found[1::2]
        return found

    def checked_fraction(self) -> Array:
        return -np.expm1(self._logs[0])

    def problems(self, knowledge: Knowledge) -> dict[str, Problem]:
        reference, each = np.exp(self._logs[1]), []
        by_contrast = self._logs[2::2].reshape(len(self.question.contrasts), -1, len(self.draws))
        for contrast, (ratio, *standardised) in enumerate(by_contrast):
            found = {
                f"{self._measure}_reference": reference,
                f"{self._measure}_exposed": reference * np.exp(ratio),
                f"{self._measure}_difference": reference * np.expm1(ratio),
            }
            if self._measure == "risk":
                found["risk_ratio"] = np.exp(ratio)
            found |= self._ratio(contrast)
            found |= dict(zip(self._standardised, np.exp(standardised), strict=True))
            each.append(Problem(constants=found))
        names = [FRACTION, "etiologic_fraction"] if self._standardised else [FRACTION]
        overall = Problem(constants=dict.fromkeys(names, self.checked_fraction()))
        return self._by_contrast(each, None if self.question.sets_covariates else overall)
