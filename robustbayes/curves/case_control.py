"""The curves of a cumulative case-control study, with or without frequency matching."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit, logit, softmax

from robustbayes.arrays import Array, Index, Mask, same_rows
from robustbayes.curves.base import FRACTION, RISKS, Axis, Curves, Question
from robustbayes.curves.centring import shift
from robustbayes.curves.lattice import PREDICTOR_LIMIT, Gaps, Lattice
from robustbayes.curves.logistic import EXCESS, RiskCurve, SourcePopulation
from robustbayes.curves.propagate import direct
from robustbayes.envelope.problem import FAR, Components, Piece, Problem
from robustbayes.fitting.draws import WEIGHTS, Draws
from robustbayes.priors.base import Interval, PriorClass
from robustbayes.priors.classes import Unknown
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.strata import Strata

AXIS_LABEL = "Share of the population who are cases, τ"


@dataclass(frozen=True)
class _Stratum:
    """One stratum's draws: its log mass of cases, and its gaps as (arms, nodes, draws)."""

    log_cases: Array
    tables: Array
    lattice: Lattice | None

    def reaches(self, u: float) -> bool:
        return self.lattice is None or self.lattice.needed(u) <= self.tables.shape[1]

    def curve(self, contrast: int, share: float) -> RiskCurve:
        return RiskCurve(Gaps(self.tables[0], self.tables[contrast + 1], self.lattice), share)


@dataclass(frozen=True)
class _Linked:
    """Strata whose τ are fixed multiples of the highest one, which is expit(u)."""

    curves: list[RiskCurve]
    multiples: Array  # (strata, draws)
    turn: None = None

    @property
    def size(self) -> int:
        return self.curves[0].size

    @property
    def span(self) -> tuple[float, float]:
        return min(c.span[0] for c in self.curves), max(c.span[1] for c in self.curves)

    def __call__(self, u: Array, draws: Index) -> Components:
        each = [
            curve(np.minimum(logit(expit(u) * multiple[draws]), FAR), draws)
            for curve, multiple in zip(self.curves, self.multiples, strict=True)
        ]
        return {name: np.sum([part[name] for part in each], axis=0) for name in each[0]}


class CaseControlCurves(Curves):
    """`members` are each matching stratum's rows, and `completeness` its share of cases kept."""

    def __init__(
        self,
        question: Question,
        draws: Draws,
        matrix: Array,
        cases: Array,
        people: Array,
        members: list[Mask | slice],
        completeness: Array,
    ) -> None:
        super().__init__(question, draws)
        self._matrix, self._cases, self._people, self._members = matrix, cases, people, members
        self._completeness = completeness
        self._tabulated: dict[int, _Stratum] = {}

    def problems(self, knowledge: Knowledge) -> dict[str, Problem]:
        strata = _as_strata(knowledge)
        build = self._separate if strata.classes else self._linked
        problem = partial(Problem, any_mixture=strata.shares is None)
        each = [
            problem(pieces, RISKS, self._ratio(contrast))
            for contrast, pieces in enumerate(build(strata))
        ]
        fraction = problem(each[0].pieces, {FRACTION: EXCESS})
        return self._by_contrast(each, None if self.question.sets_covariates else fraction)

    def checked_fraction(self) -> Array:
        """The limit as τ goes to 0, with the strata weighted by their shares of the cases."""
        strata = [self._stratum(k, -FAR) for k in range(len(self._members))]
        shares = softmax([stratum.log_cases for stratum in strata], axis=0)
        return -np.sum(shares * np.expm1([stratum.tables[0, 0] for stratum in strata]), axis=0)

    def axis(self, knowledge: Knowledge) -> Axis | None:
        strata = _as_strata(knowledge)
        if strata.shares is None:
            return None
        ends = np.array([part.central for part in strata.parts])
        if strata.overall is not None:
            top = strata.ceiling
            stated, pattern = ends[0], np.ones(1)
        else:
            # The strata keep their proportions as the overall τ moves.
            shares = strata.shares[strata.chosen] / strata.shares[strata.chosen].sum()
            stated, pattern = shares @ ends, ends.mean(axis=1) / (shares @ ends.mean(axis=1))
            top = float(1 / pattern.max())
        known = not all(isinstance(part, Unknown) for part in strata.parts)
        return Axis(
            AXIS_LABEL, tuple(stated) if known else None, top, partial(_at, strata, pattern)
        )

    def _separate(self, strata: Strata) -> list[list[Piece]]:
        """A piece for each stratum, whose τ moves on its own."""
        sizes = (
            np.ones(len(strata.chosen)) if strata.shares is None else strata.shares[strata.chosen]
        )
        shares = sizes if strata.shares is None else sizes / sizes.sum()
        pieces: list[list[Piece]] = [[] for _ in self.question.contrasts]
        for k, part, share in zip(strata.chosen, strata.parts, shares, strict=True):
            low, high = map(logit, part.picked(self.draws.uniforms(k)))
            stratum = self._stratum(k, high.max())
            for contrast, found in enumerate(pieces):
                found.append(Piece(stratum.curve(contrast, share), low, high))
        return pieces

    def _multiples(self, strata: Strata) -> Array:
        """τₖ / τ: each stratum's share of the cases over its share of the population."""
        sizes = np.asarray(strata.shares)
        masses = [
            self._stratum(k, -FAR).log_cases - np.log(kept)
            for k, kept in enumerate(self._completeness)
        ]
        return softmax(masses, axis=0) / (sizes / sizes.sum())[:, None]

    def _linked(self, strata: Strata) -> list[list[Piece]]:
        """One piece, in which the overall τ sets every stratum's."""
        overall, multiples = strata.parts[0], self._multiples(strata)
        highest = multiples.max(axis=0)
        ends = overall.picked(self.draws.uniforms())
        low, high = (logit(np.minimum(end * highest, 1)) for end in ends)
        tables = [self._stratum(k, high.max() + 1e-6) for k in strata.chosen]
        sizes = np.asarray(strata.shares)[strata.chosen]
        pieces = []
        for contrast in range(len(self.question.contrasts)):
            curves = [
                t.curve(contrast, s) for t, s in zip(tables, sizes / sizes.sum(), strict=True)
            ]
            pieces.append([Piece(_Linked(curves, multiples[strata.chosen] / highest), low, high)])
        return pieces

    def _stratum(self, k: int, highest: float) -> _Stratum:
        """Tabulate a stratum as far as `highest`. A longer table starts with the shorter one."""
        if k in self._tabulated and self._tabulated[k].reaches(highest):
            return self._tabulated[k]
        rows = self._members[k]
        arms = [arm[rows] for arm in self.question.arms]
        cases, people = self._cases[rows].sum(), self._people[rows]
        lattice, nodes = None, np.empty(0)
        if not all(map(same_rows, arms)):
            sampled = float(logit(cases / people.sum()))
            lattice = Lattice.covering(arms, sampled, self.draws, beyond=1)
            nodes = lattice.nodes(lattice.needed(highest))
        statistic = SourcePopulation(self._matrix[rows], people, arms, nodes)
        outputs = self._propagate(statistic, WEIGHTS, k)
        tables = _tables(outputs, self.draws.values, arms)
        if self.draws.centre is not None:
            centre = self.draws.centre[None]
            self._recentre(tables, _tables(direct(statistic, centre, None).T, centre, arms)[..., 0])
        self._tabulated[k] = _Stratum(outputs[1], tables, lattice)
        return self._tabulated[k]

    def _recentre(self, tables: Array, fitted: Array) -> None:
        """Arms a constant odds ratio apart move together, and so keep that ratio."""
        tied = np.array([True, *(way is not None for way in self.question.directions)])
        for group in (np.flatnonzero(tied), *np.flatnonzero(~tied)[:, None]):
            tables[group] -= shift(tables[group], fitted[group])[:, None]


def _tables(outputs: Array, values: Array, arms: list[Array]) -> Array:
    """The gaps as (arms, nodes, draws), from the outputs of `SourcePopulation`."""
    offset, _, *gaps = outputs
    if gaps:
        return np.array([gaps[arm :: len(arms)] for arm in range(len(arms))])
    profiles = np.array([values @ arm[0] - offset for arm in arms])
    return np.clip(profiles, -PREDICTOR_LIMIT, PREDICTOR_LIMIT)[:, None]


def _as_strata(knowledge: Knowledge) -> Strata:
    """An unmatched study is one stratum."""
    if isinstance(knowledge, PriorClass):
        return Strata(["all"], [0], (knowledge,), None, np.ones(1))
    assert isinstance(knowledge, Strata)
    return knowledge


def _at(strata: Strata, pattern: Array, tau: float) -> Strata:
    points = tuple(Interval(value, value) for value in np.minimum(tau * pattern, 1))
    return replace(strata, classes=points) if strata.classes else replace(strata, overall=points[0])
