"""Each likelihood in PyMC. A new one is a subclass of `Outcomes`, and a line in `outcomes_of`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy.special import expit

from robustbayes import limits
from robustbayes.arrays import Array, Index, Mask
from robustbayes.bayes.set_totals import log_totals
from robustbayes.designs.sample import Sample, TableRows
from robustbayes.fitting.conditional import Conditional
from robustbayes.fitting.estimated import EstimateLikelihood
from robustbayes.fitting.glm import Glm, Poisson
from robustbayes.fitting.likelihood import Likelihood

OUTCOME, OBSERVATION = "study_outcome", "study_observation"


class Outcomes(ABC):
    """A likelihood of the standardised coefficients, given as their `change` from a mode."""

    @abstractmethod
    def total(self, change: TensorVariable) -> TensorVariable:
        """The log likelihood up to a constant, in the form that is quickest to sample."""

    @abstractmethod
    def observe(self, change: TensorVariable) -> TensorVariable:
        """Add the same likelihood to the model in context, as an observed variable."""


def outcomes_of(likelihood: Likelihood, sample: Sample, mode: Array) -> Outcomes:
    if isinstance(likelihood, EstimateLikelihood):
        return Estimate(likelihood, mode)
    if isinstance(likelihood, Conditional):
        return CasesInSets(likelihood, mode)
    assert isinstance(likelihood, Glm)
    assert sample.table_rows is not None
    kind = Counts if isinstance(likelihood, Poisson) else People
    return kind(likelihood, mode, sample.table_rows)


@dataclass(frozen=True)
class _Regression(Outcomes):
    likelihood: Glm
    mode: Array
    table_rows: TableRows  # in the table's order, so that two formulas' observations pair up

    @abstractmethod
    def cumulant(self, predictor: TensorVariable) -> TensorVariable:
        """The log partition function of one unit of size, up to a constant."""

    def predictor(self, change: TensorVariable) -> TensorVariable:
        by_term = np.ascontiguousarray(self.likelihood.matrix.T)
        return self.mode @ by_term + pt.dot(change, by_term)

    def total(self, change: TensorVariable) -> TensorVariable:
        fitted = pt.sum(self.likelihood.sizes * self.cumulant(self.predictor(change)))
        return pt.dot(self.likelihood.events @ self.likelihood.matrix, change) - fitted


class People(_Regression):
    """Whether each person is a case; past `limits.OBSERVATIONS`, the cases of each row."""

    def cumulant(self, predictor: TensorVariable) -> TensorVariable:
        # This is softplus less log 2. Its value and slope share one exp, which halves their cost.
        size = pt.abs(predictor)
        return (predictor + size) / 2 + pt.log(0.5 + 0.5 * pt.exp(-size))

    def observe(self, change: TensorVariable) -> TensorVariable:
        rows, cases, people = self.table_rows
        if people.sum() > limits.OBSERVATIONS:
            odds = self.predictor(change)[rows]
            dims = _observations(len(rows))
            return pm.Binomial(OUTCOME, people, logit_p=odds, observed=cases, dims=dims)
        counts = np.column_stack([cases, people - cases]).round().astype(int).ravel()
        is_case = np.repeat(np.tile([1, 0], len(rows)), counts)
        odds = self.predictor(change)[np.repeat(np.repeat(rows, 2), counts)]
        dims = _observations(len(is_case))
        return pm.Bernoulli(OUTCOME, logit_p=odds, observed=is_case, dims=dims)


class Counts(_Regression):
    """The events in each row's person-time."""

    def cumulant(self, predictor: TensorVariable) -> TensorVariable:
        return pt.exp(predictor)

    def observe(self, change: TensorVariable) -> TensorVariable:
        rows, events, time = self.table_rows
        expected = time * pt.exp(self.predictor(change))[rows]
        return pm.Poisson(OUTCOME, expected, observed=events, dims=_observations(len(rows)))


@dataclass(frozen=True)
class Estimate(Outcomes):
    """A survey's weighted estimate, whitened by its design covariance, as one observation."""

    likelihood: EstimateLikelihood
    mode: Array

    def total(self, change: TensorVariable) -> TensorVariable:
        squares = pt.sum((self.likelihood.estimate - self._expected(change)) ** 2)
        return -self.likelihood.power * pt.log1p(squares / self.likelihood.degrees)

    def observe(self, change: TensorVariable) -> TensorVariable:
        estimate = self.likelihood.estimate
        pm.Model.get_context().add_coord("study_dimension", length=len(estimate))
        return pm.MvStudentT(
            OUTCOME,
            nu=self.likelihood.degrees,
            mu=self._expected(change),
            scale=np.eye(len(estimate)),
            observed=estimate[None],
            dims=(_observations(1), "study_dimension"),
        )

    def _expected(self, change: TensorVariable) -> TensorVariable:
        return self.likelihood.matrix @ self.mode + pt.dot(self.likelihood.matrix, change)


@dataclass(frozen=True)
class CasesInSets(Outcomes):
    """The places of each set's cases among its members, from 0, and padded with −1."""

    likelihood: Conditional
    mode: Array

    def total(self, change: TensorVariable) -> TensorVariable:
        totals = [pt.sum(logs) for _, logs in log_totals(self.likelihood, self.mode, change)]
        return pt.dot(self.likelihood.is_case @ self.likelihood.matrix, change) - sum(totals)

    def observe(self, change: TensorVariable) -> TensorVariable:
        places = self._places(self.likelihood.is_case == 1)
        pm.Model.get_context().add_coord("study_case", length=places.shape[1])
        return pm.CustomDist(
            OUTCOME,
            places,
            change,
            logp=self._log_chances,
            random=self._draw,
            support_point=lambda _, size, places, change: places,
            signature="(c),(p)->(c)",
            dtype="int64",
            observed=places,
            dims=(_observations(len(places)), "study_case"),
        )

    @property
    def _starts(self) -> Index:
        return np.cumsum(self.likelihood.sizes) - self.likelihood.sizes

    def _places(self, is_case: Mask) -> Index:
        cases = self.likelihood.cases
        places = np.full((len(cases), cases.max()), -1)
        filled = np.arange(cases.max()) < cases[:, None]
        places[filled] = np.flatnonzero(is_case) - np.repeat(self._starts, cases)
        return places

    def _log_chances(
        self, places: TensorVariable, _: TensorVariable, change: TensorVariable
    ) -> TensorVariable:
        change = change.ravel()
        sets, logs = zip(*log_totals(self.likelihood, self.mode, change), strict=True)
        predictor = pt.dot(self.likelihood.matrix, self.mode + change)
        chosen = predictor[self._starts[:, None] + places] * (places >= 0)
        return chosen.sum(axis=1) - pt.concatenate(logs)[np.argsort(np.concatenate(sets))]

    def _draw(self, _: Index, change: Array, rng: np.random.Generator, size: object) -> Index:
        predictor = self.likelihood.matrix @ (self.mode + change.ravel())
        is_case = np.zeros(len(predictor), dtype=bool)
        for stack in self.likelihood.stacks:
            stacked = np.where(stack.present, predictor[stack.rows], -np.inf)
            is_case[stack.rows[_choose(stacked, stack.cases, rng)]] = True
        return self._places(is_case)


def _choose(predictor: Array, cases: int, random: np.random.Generator) -> Mask:
    """Mark so many cases in each column, with chances as the product of their relative risks."""
    if cases == 1:
        raced = predictor + random.gumbel(size=predictor.shape)
        return np.arange(len(raced))[:, None] == raced.argmax(axis=0)
    # Independent cases, given their number, have that distribution whatever is added to the
    # predictor. Adding what makes that number the expected one keeps the rejections few.
    ordered = -np.sort(-predictor, axis=0)
    shifted = predictor - (ordered[cases - 1] + ordered[cases]) / 2
    for _ in range(8):
        chances = expit(shifted)
        slope = np.sum(chances * (1 - chances), axis=0) + 1e-9
        shifted = shifted + np.clip((cases - chances.sum(axis=0)) / slope, -1, 1)
    chances, chosen = expit(shifted), np.zeros(predictor.shape, dtype=bool)
    while (wrong := chosen.sum(axis=0) != cases).any():
        chosen[:, wrong] = random.random((len(chosen), wrong.sum())) < chances[:, wrong]
    return chosen


def _observations(count: int) -> str:
    pm.Model.get_context().add_coord(OBSERVATION, length=count)
    return OBSERVATION
