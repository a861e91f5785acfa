"""Which terms the shrinkage prior pulls together, and the directions that it leaves free.

A shrunk coefficient is γⱼ = λ aⱼ + σ εⱼ / sⱼ. The aⱼ are the slopes of the exposure on the other
terms: an error in γ confounds the exposure's effect only along them, so λ is left almost free.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from robustbayes.arrays import Array, Mask
from robustbayes.designs.sample import Sample

FREE_SD = 5.0  # of λ
PLAIN = "plain terms"

Parts = dict[str, str]  # the variables that a term multiplies, with suffixes such as "[T.b]"


@dataclass(frozen=True)
class Shrinkage:
    """Loadings of the standardised coefficients on independent standard normal variables.

    Attributes
    ----------
    groups
        By name, the loadings that one σ multiplies.
    free
        A column for each of the exposure's terms.
    """

    groups: dict[str, Array]
    free: Array


def shrinkage(
    sample: Sample, exposures: Collection[str], stated: Mask, inflated: Mask
) -> Shrinkage:
    """The prior for a question about some columns.

    Terms that are `stated` keep their priors. So do the `inflated` ones, unless they are a factor's
    levels: nearly collinear terms need large coefficients that cancel.
    """
    layout = _Layout(sample)
    columns = [layout.columns_in(parts) for parts in layout.parts]
    exposed = np.array([bool(names & set(exposures)) for names in columns])
    own = exposed & np.array([names <= set(exposures) for names in columns])
    members: dict[str, list[int]] = {}
    for term, parts in enumerate(layout.parts):
        factors = [variable for variable in parts if variable in layout.codings]
        matching = columns[term] <= set(sample.stratum_columns)  # true of any intercept too
        if own[term] or stated[term] or matching or (inflated[term] and not factors):
            continue
        if exposed[term] and not (own.any() and layout.has_margin(parts, exposures)):
            continue  # it is the exposure's effect in a subgroup, and no departure from it
        name = layout.name(parts) if factors or exposed[term] else PLAIN
        members.setdefault(name, []).append(term)
    unit = np.diag(sample.scaled.transform)
    groups = {name: layout.loadings(terms) / unit[:, None] for name, terms in members.items()}
    shrunk = np.isin(np.arange(len(unit)), [term for terms in members.values() for term in terms])
    slopes = _slopes(sample, own, ~exposed) / (unit * layout.steps)[own]
    return Shrinkage(groups, FREE_SD * slopes * shrunk[:, None])


def _slopes(sample: Sample, exposure: Mask, others: Mask) -> Array:
    """Least squares on the standardised columns, which in matched sets are centred within sets."""
    weighted = sample.scaled.likelihood.matrix * np.sqrt(sample.people)[:, None]
    slopes = np.zeros((len(others), exposure.sum()))
    slopes[others] = np.linalg.lstsq(weighted[:, others], weighted[:, exposure], rcond=1e-7)[0]
    return slopes


def _step(column: Array, people: Array) -> float:
    """The gap between a term's two values, or else two standard deviations."""
    low, high = column.min(), column.max()
    if ((column == low) | (column == high)).all():
        return float(high - low) or 1.0
    return float(2 * np.sqrt(np.cov(column, aweights=people, ddof=0)))


class _Layout:
    """How the model's terms are made from the formula's variables."""

    def __init__(self, sample: Sample) -> None:
        predictors = sample.predictors
        self.formula = predictors.formula
        self._patterns = {
            term: re.compile(":".join(map(self._pattern, term)), re.DOTALL)
            for term in sorted(self.formula.terms, key=len, reverse=True)
        }
        in_formula = {name: self._split(name) for name in predictors.terms[1:]}
        self.parts = [in_formula.get(name, {}) for name in sample.terms]
        self.steps = np.array([_step(column, sample.people) for column in sample.matrix.T])
        alone: dict[str, dict[str, Array]] = {}
        for parts, column in zip(in_formula.values(), predictors.matrix.T[1:], strict=True):
            if len(parts) == 1:
                ((variable, suffix),) = parts.items()
                alone.setdefault(variable, {})[suffix] = column
        self.codings: dict[str, dict[str, Array]] = {}  # of factors with three levels or more
        self._main_steps: dict[tuple[str, str], float] = {}
        for variable, found in alone.items():
            if (effects := _level_effects(list(found.values()))) is not None:
                self.codings[variable] = dict(zip(found, effects, strict=True))
            for suffix, column in found.items():
                step = 1.0 if variable in self.codings else _step(column, sample.people)
                self._main_steps[variable, suffix] = step

    def columns_in(self, parts: Collection[str]) -> set[str]:
        """The data's columns behind some variables."""
        return set(self.formula.columns_in(" ".join(parts)))

    def name(self, parts: Parts) -> str:
        return ":".join(map(self.formula.readable, parts))

    def has_margin(self, parts: Parts, exposures: Collection[str]) -> bool:
        """Whether the formula also has an interaction's exposure without its other variables."""
        margin = {variable for variable in parts if self.columns_in([variable]) <= set(exposures)}
        return not margin or any(margin == set(term) for term in self.formula.terms)

    def loadings(self, terms: list[int]) -> Array:
        """A root of the covariance of some coefficients when σ is 1, with a row for every term."""
        covariance = np.ones((len(terms), len(terms)))
        first = self.parts[terms[0]]
        if any(variable in self.codings for variable in first):
            for variable in first:
                covariance *= self._covariance(variable, [self.parts[j][variable] for j in terms])
        else:
            covariance = np.eye(len(terms))
        steps = np.array([self._step_of(term) for term in terms])
        loadings = np.zeros((len(self.parts), len(terms)))
        loadings[terms] = np.linalg.cholesky(covariance) / steps[:, None]
        return loadings

    def _covariance(self, variable: str, suffixes: list[str]) -> Array:
        coding = self.codings.get(variable, {})
        if set(suffixes) <= set(coding):
            effects = np.array([coding[suffix] for suffix in suffixes])
            return effects @ effects.T
        return np.equal.outer(np.array(suffixes), np.array(suffixes)).astype(float)

    def _step_of(self, term: int) -> float:
        """An interaction takes its variables' steps, so that all a factor's levels share one."""
        parts = self.parts[term].items()
        if all(part in self._main_steps for part in parts):
            return float(np.prod([self._main_steps[part] for part in parts]))
        return float(self.steps[term])

    def _pattern(self, variable: str) -> str:
        return re.escape(self.formula.readable(variable)) + r"(\[.*\]|)"

    def _split(self, name: str) -> Parts:
        for term, pattern in self._patterns.items():
            if found := pattern.fullmatch(name):
                return dict(zip(term, found.groups(), strict=True))
        return {}


def _level_effects(columns: list[Array]) -> Array | None:
    """A factor's coefficients in terms of an effect for every level; None if it is no factor."""
    if len(columns) < 2:
        return None
    rows = np.column_stack(columns)
    # Any generic mixture of the columns tells their distinct rows apart.
    mixture = (rows * np.sqrt(np.arange(len(columns)) + np.pi)).sum(axis=1)
    first = np.unique(mixture, return_index=True)[1]
    coding = np.column_stack([np.ones(len(first)), rows[first]])
    if len(first) != len(columns) + 1 or np.linalg.matrix_rank(coding) < len(first):
        return None
    return np.linalg.inv(coding)[1:]
