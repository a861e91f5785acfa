"""The one rule that takes the bias of many terms out of normal draws.

An averaged risk curves upward in the coefficients that the question is not about. Their noise
therefore lifts the draws, and it has already lifted the estimate once. Every remedy here is a
weighted sum of an output, on its link scale, at a few points for each draw. The weights add up to
1 and the points average to the draw, so a linear output such as a log odds ratio does not move.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from robustbayes.arrays import Array
from robustbayes.fitting.newton import Fit

# In standard errors. So short a step gives the same curvature however the terms are coded.
CURVATURE_STEP = 0.002


@dataclass(frozen=True)
class Split:
    """A fit's noise, split into that of the effect asked about and all the rest.

    `effect` is the combination of coefficients that the question is about.
    """

    fit: Fit
    effect: Array

    @property
    def _axis(self) -> Array:
        """The effect's direction among the standard normals behind a draw; zero if it has none."""
        axis = self.effect @ self.fit.root
        return axis / (np.linalg.norm(axis) or 1)

    def anchors(self, draws: Array) -> Array:
        """Each draw's effect, with all else at its expectation given that."""
        error = np.linalg.norm(self.effect @ self.fit.root) or 1
        scores = (draws - self.fit.estimate) @ self.effect / error
        return self.fit.estimate + np.outer(scores, self.effect_axis())

    def effect_axis(self) -> Array:
        """How the coefficients move with one standard error of the effect."""
        return self.fit.root @ self._axis

    def other_axes(self) -> Array:
        """(axes, terms): a root of the covariance that is left once the effect is known."""
        return self.fit.root.T - np.outer(self._axis, self.effect_axis())


@dataclass(frozen=True)
class Rule(ABC):
    """Report Σ weight × output(point) in place of output(draw)."""

    split: Split

    @property
    @abstractmethod
    def weights(self) -> Array:
        """One for each point."""

    @abstractmethod
    def points(self, draws: Array) -> Array:
        """(points, draws, terms)."""

    @property
    def unbiased_fit(self) -> bool:
        """Whether the rule belongs to Firth's fit."""
        return True


class Reflection(Rule):
    """About Firth's fit: reflect the output at the draw's mirror image through that at its anchor.

    That takes off twice what the curvature adds, once for the draws and once for the estimate.
    """

    @property
    def weights(self) -> Array:
        return np.array([2.0, -1.0])

    def points(self, draws: Array) -> Array:
        anchors = self.split.anchors(draws)
        return np.stack([anchors, 2 * anchors - draws])


class Centring(Rule):
    """About maximum likelihood: keep only the odd part, which puts the draws on the estimate."""

    @property
    def weights(self) -> Array:
        return np.array([1.0, 0.5, -0.5])

    def points(self, draws: Array) -> Array:
        anchors = self.split.anchors(draws)
        return np.stack([anchors, draws, 2 * anchors - draws])

    @property
    def unbiased_fit(self) -> bool:
        return False


class LessCurvature(Rule):
    """The estimate that goes with `Reflection`: the output less what its curvature adds."""

    @property
    def weights(self) -> Array:
        axes = self.split.fit.root.shape[1]
        each = 0.5 / CURVATURE_STEP**2
        return np.r_[1 + 2 * axes * each, np.full(2 * axes, -each)]

    def points(self, draws: Array) -> Array:
        steps = CURVATURE_STEP * self.split.other_axes()
        return draws + np.vstack([np.zeros(draws.shape[1]), steps, -steps])[:, None]
