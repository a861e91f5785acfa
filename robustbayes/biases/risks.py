"""Each scenario's risk against τ, at every corner of the biases' box."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from scipy.special import expit, logit

from robustbayes.arrays import Array
from robustbayes.biases import table
from robustbayes.biases.box import Accuracy, Biases
from robustbayes.biases.confounding import HIGH, LOW
from robustbayes.biases.corrected_score import CellNormals, CorrectedFit, CorrectedScore
from robustbayes.biases.curves import Averages, CornerCurve, Exact, average_of
from robustbayes.biases.people import Average
from robustbayes.biases.population import Joined, Patterns, Rows
from robustbayes.biases.regression import Regression, WeightNoise
from robustbayes.biases.true_exposure import TrueExposure
from robustbayes.designs.sample import Sample
from robustbayes.envelope.problem import Piece, Problem
from robustbayes.fitting.draws import WEIGHTS, Draws
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.strata import as_strata
from robustbayes.scenarios.propagate import Statistic
from robustbayes.scenarios.quantities import Quantities
from robustbayes.scenarios.risks import Axis, Risks, Unknowns
from robustbayes.scenarios.scenario import OBSERVED, Arms, Scenario

REFITS = 200  # of the corrected score, where the sensitivity or specificity has a prior


@dataclass(frozen=True)
class Basis:
    """What all the corners of all boxes share, for one study and exposure."""

    sample: Sample
    arms: Arms
    cohort: bool
    sampled: TrueExposure | None = None  # a posterior's, in place of the corrected score

    @cached_property
    def patterns(self) -> Patterns:
        return Patterns.of(self.sample, self.arms)

    @cached_property
    def score(self) -> CorrectedScore:
        return CorrectedScore(self.sample, self.patterns)

    @property
    def is_table(self) -> bool:
        """Whether the formula has no covariates."""
        return self.patterns.real.shape[1] == 1

    def accuracies(self, biases: Biases, count: int, seed: int) -> list[Accuracy]:
        """At each corner: for each draw of a table, and for each refit of a regression."""
        assert biases.misclassification is not None
        if self.is_table:
            return biases.accuracies(count, seed)
        random = Biases(biases.misclassification).random
        return biases.accuracies(min(REFITS, count) if random else 1, seed)


class BiasedRisks(Risks):
    """The `plain` risks, corrected. `seed` is the analysis's, which picks values from priors."""

    def __init__(self, plain: Risks, basis: Basis, biases: Biases, seed: int) -> None:
        super().__init__(plain.question, plain.draws)
        self.thin_cells_bias = plain.thin_cells_bias
        self._plain, self._basis, self._biases, self._seed = plain, basis, biases, seed
        # An estimate is one draw, or one for each value that its priors pick.
        estimate = self.draws.seed is None
        self._count = len(self.draws.uniforms()) if biases.random or not estimate else 1
        self._shrink = biases.shrink(self._count, seed)
        self._sides = (LOW, HIGH) if biases.confounding else (0,)
        self._at_profile = bool(self.question.arms.profile.covariates)

    def axis(self, knowledge: Knowledge) -> Axis | None:
        return self._plain.axis(knowledge)

    def unknowns(self, knowledge: Knowledge) -> Unknowns:
        """A piece for each corner. They are alternatives, and not parts of one population."""
        low = high = np.zeros(self._count)
        if not self._basis.cohort:
            (of_tau,) = as_strata(knowledge).parts
            low, high = map(logit, of_tau.picked(self.draws.uniforms()))
        confounding = self._biases.confounding
        curves = [
            CornerCurve(averages, odds_ratio, self._shrink, confounding, side, self._at_profile)
            for averages, odds_ratio in self._corners(None if self._basis.cohort else high.max())
            for side in self._sides
        ]
        return Unknowns([Piece(curve, low, high) for curve in curves])

    def posed(self, quantities: Mapping[str, Quantities], unknowns: Unknowns) -> dict[str, Problem]:
        first, *others = unknowns.pieces
        problems = {}
        for label, group in quantities.items():
            # The odds ratio comes last, as it does without biases.
            names = sorted(group, key=lambda name: name == "odds_ratio")
            measures = {name: group[name] for name in names}
            problems[label] = Problem([first], measures, alternatives=others)
        return problems

    def least_odds_ratio(self) -> float:
        """Over the covariate patterns and the corners, at the middle of any priors."""
        if self._in_closed_form:
            return min(float(np.median(own.odds_ratio)) for own in self._tables)
        unexposed, exposed = self._basis.patterns.asked
        each = (own.log_odds_ratios((exposed - unexposed).T) for own in self._regressions)
        return float(np.exp(min(np.median(own, axis=0).min() for own in each)))

    @property
    def _in_closed_form(self) -> bool:
        corrected = self._biases.misclassification is not None and self._basis.sampled is None
        return corrected and self._basis.is_table

    def _corners(self, highest: float | None) -> Iterator[tuple[Averages, Array | None]]:
        if self._in_closed_form:
            for corrected in self._tables:
                yield Exact(self._wanted, corrected.averages, 4, table.SPAN), corrected.odds_ratio
            return
        direction = self.question.direction(Scenario(1))
        for regression in self._regressions:
            averages = regression.averages(highest)
            self.propagation.expanded |= regression.expanded
            if direction is None:
                yield averages, None
            else:
                yield averages, np.exp(np.clip(regression.log_odds_ratios(direction), -700, 700))

    @cached_property
    def _wanted(self) -> list[Average]:
        risks = [own for own in self.question.frequencies if own.scale == "risk"]
        sides = (0,) if self._at_profile else self._sides
        found = {average_of(own, s) for own in risks if own.scenario.arm != OBSERVED for s in sides}
        return sorted(found, key=str) + [Average(OBSERVED)] * self._basis.cohort

    @cached_property
    def _tables(self) -> list[table.CorrectedTable]:
        basis, biases = self._basis, self._biases
        assert biases.misclassification is not None
        odds = self.propagate(table.RecordedOdds(basis.sample, basis.patterns.recorded), WEIGHTS, 0)
        return [
            table.CorrectedTable.of(
                table.true_shares(biases.misclassification, expit(odds), accuracy),
                selection,
                self._shrink,
                biases.confounding,
                self._wanted,
            )
            for accuracy in basis.accuracies(biases, self._count, self._seed)
            for selection in biases.selections(self._count, self._seed)
        ]

    @cached_property
    def _regressions(self) -> list[Regression]:
        return [
            Regression(
                self._basis.patterns,
                rows,
                Joined(
                    np.column_stack([draws.values, selection, self._shrink, further]),
                    draws.seed,
                    draws.rule,
                    terms=draws.values.shape[1],
                ),
                self.question.arms.effect,
                self._biases.confounding,
                self._wanted,
                noise,
            )
            for rows, draws, further, noise in self._of_true_exposure()
            for selection in self._biases.selections(self._count, self._seed)
        ]

    def _of_true_exposure(self) -> Iterator[tuple[Rows, Draws, Array, WeightNoise | None]]:
        """At each corner of misclassification: the rows, coefficients and further parameters."""
        basis, draws = self._basis, self.draws
        values = np.broadcast_to(draws.values, (self._count, draws.values.shape[1]))
        if self._biases.misclassification is None:
            recorded = partial(_as_recorded, basis.patterns.recorded)
            rows = Rows(basis.patterns.of_row, basis.sample.people, recorded)
            yield rows, Draws(values, draws.seed, draws.rule), values[:, :0], None
            return
        if (sampled := basis.sampled) is not None:
            slopes = sampled.slopes[: self._count]
            if draws.seed is None:
                slopes = np.tile(sampled.slopes.mean(axis=0), (self._count, 1))
            rows = Rows(basis.patterns.of_row, basis.sample.people, sampled.exposed)
            yield rows, Draws(values, draws.seed), slopes, None
            return
        score = basis.score
        rows = Rows(score.pattern, score.counts, partial(_as_corrected, score))
        normals = CellNormals(score.crude_axis, self._count, self._seed)
        for corner in basis.accuracies(self._biases, self._count, self._seed):
            sets = np.concatenate(corner).T
            edges = np.linspace(0, self._count, len(sets) + 1).astype(int)
            parts = [slice(start, stop) for start, stop in pairwise(edges)]
            fits = [score.fit(Accuracy(own[:2], own[2:])) for own in sets]
            values = np.repeat([fit.estimate for fit in fits], np.diff(edges), axis=0)
            for part, fit in zip(parts, fits, strict=True) if draws.seed is not None else ():
                values[part] += normals.times(fit.loadings, part)
            noise = _SharedNoise(score, normals, parts, fits, self.question.arms.effect)
            yield rows, Draws(values, draws.seed), np.repeat(sets, np.diff(edges), axis=0), noise


@dataclass(frozen=True)
class _SharedNoise:
    """What the weights add to a statistic, from the multipliers that the coefficients have too."""

    score: CorrectedScore
    normals: CellNormals
    parts: list[slice]
    fits: list[CorrectedFit]
    effect: Array

    def __call__(self, statistic: Statistic, draws: Joined) -> Array:
        found = []
        for part, fit in zip(self.parts, self.fits, strict=True):
            point = np.r_[fit.estimate, draws.values[part, draws.terms :].mean(axis=0)]
            axis = fit.loadings @ self.effect
            axis /= np.linalg.norm(axis)
            moved = point + np.pad(axis @ fit.loadings, (0, len(point) - draws.terms))
            here, there = (
                self.score.loadings(np.hstack([own for _, own in statistic.influence(at)]).T)
                for at in (point, moved)
            )
            errors = self.normals.times(np.column_stack([axis, here, there - here]), part)
            # A larger effect makes it matter more who is exposed.
            plain, further = np.split(errors[:, 1:], 2, axis=1)
            found.append(plain + errors[:, :1] * further)
        return np.concatenate(found).T


def _as_recorded(recorded: Array, values: Array) -> Array:
    return recorded[None]


def _as_corrected(score: CorrectedScore, values: Array) -> Array:
    accuracy = values[:, -4:]
    if (accuracy == accuracy[0]).all():
        accuracy = accuracy[:1]
    return score.exposed(Accuracy(accuracy.T[:2], accuracy.T[2:]))
