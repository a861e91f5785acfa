"""The statistic that carries draws and row weights to a biased study's averaged risks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from robustbayes.arrays import Array, Index, blocks
from robustbayes.biases.confounding import Confounding
from robustbayes.biases.people import Average, People, deselected, total
from robustbayes.designs.sample import Sample
from robustbayes.fitting.draws import Draws
from robustbayes.scenarios.lattice import PREDICTOR_LIMIT
from robustbayes.scenarios.propagate import Statistic
from robustbayes.scenarios.scenario import Arms

_SHORT_OF_ONE = 1 - 1e-7  # keeps a risk's logit finite, with digits to spare
_STEP = 1e-5


@dataclass(frozen=True)
class Patterns:
    """The sample's distinct covariates, each without exposure and with it.

    Attributes
    ----------
    real, asked
        (2, patterns, terms): with the covariates as they are, and with those of `at=` set.
    of_row, recorded
        Each row's pattern, and its recorded exposure as 0 or 1.
    """

    real: Array
    asked: Array
    of_row: Index
    recorded: Array

    @classmethod
    def of(cls, sample: Sample, arms: Arms) -> "Patterns":
        real = np.array([sample.matrix_under(exposure) for exposure in arms.exposures])
        _, first, of_row = np.unique(np.hstack(list(real)), True, True, axis=0)
        asked = np.array([matrix[first] for matrix in arms.matrices])
        recorded = sample.rows_with(arms.exposures[1]).astype(float)
        return cls(real[:, first], asked, of_row.ravel(), recorded)


@dataclass(frozen=True)
class Rows:
    """Rows of `counts` people. `exposed` gives their (draws, rows) truly exposed share."""

    pattern: Index
    counts: Array
    exposed: Callable[[Array], Array]  # of a block of `Joined` values


@dataclass(frozen=True)
class Joined(Draws):
    """Draws of the coefficients, followed by those of the biases' parameters.

    These are the log ratios of entry among controls and among cases, 1 over the bounding factor,
    and whatever `Rows.exposed` needs. The rule for normal draws moves only the coefficients.
    """

    terms: int = 0

    def points(self) -> Array:
        own = Draws(self.values[:, : self.terms], self.seed, self.rule).points()
        further = self.values[:, self.terms :]
        return np.concatenate([own, np.broadcast_to(further, (len(own), *further.shape))], axis=2)


class BiasedPopulation(Statistic):
    """Each `wanted` average at each node, on the scale of `link`. A node is a value of logit τ.

    A cohort has no nodes, since its τ is its own. Unless `random`, the weights stay at their means.
    """

    def __init__(
        self,
        patterns: Patterns,
        rows: Rows,
        confounding: Confounding | None,
        wanted: list[Average],
        nodes: Array | None,
        *,
        random: bool = True,
    ) -> None:
        self._patterns, self._rows, self._confounding = patterns, rows, confounding
        self._wanted, self._nodes = wanted, nodes
        self.counts = rows.counts if random else None
        self.rows = len(rows.counts) if random else patterns.real.shape[1]
        self._order = np.argsort(rows.pattern, kind="stable")
        self._starts = np.flatnonzero(np.diff(rows.pattern[self._order], prepend=-1))

    def evaluate(self, coefficients: Array, weights: Array) -> Array:
        people, own_logit = self.people(coefficients, None if self.counts is None else weights)
        nodes = [own_logit] if self._nodes is None else self._nodes
        return link(np.concatenate([people.averages(self._wanted, u) for u in nodes])).T

    def people(self, values: Array, weights: Array | None = None) -> tuple[People, Array]:
        """The population in a block of `Joined` values, and the sample's corrected log odds."""
        weights = self._rows.counts if weights is None else weights
        exposed = self._rows.exposed(values)
        by_row = np.stack([weights * (1 - exposed), weights * exposed])
        sizes = np.add.reduceat(by_row[..., self._order], self._starts, axis=-1)
        cases, controls = (sizes * share for share in self._outcome_shares(values))
        terms = self._patterns.real.shape[2]
        among_controls, among_cases, shrink = values[:, terms : terms + 3].T
        odds = deselected(self._odds(self._patterns.asked, values), among_cases - among_controls)
        case_mass, control_mass = (np.maximum(total(own), 1e-9) for own in (cases, controls))
        sampled = case_mass / control_mass
        found = cases / case_mass, controls / control_mass, odds / sampled, shrink[:, None]
        return People(*found, self._confounding), np.log(sampled[:, 0])

    def influence(self, coefficients: Array) -> Iterator[tuple[slice, Array]]:
        point, rows = coefficients[None], self._rows
        people, own_logit = self.people(point)
        exposed = rows.exposed(point).ravel()
        sizes = rows.counts * np.stack([1 - exposed, exposed])
        cases, controls = (sizes * own[:, 0, rows.pattern] for own in self._outcome_shares(point))
        cases, controls = cases / cases.sum(), controls / controls.sum()
        nodes = own_logit if self._nodes is None else self._nodes
        slopes = [self._slopes(people, u) for u in nodes]
        for part in blocks(len(exposed), len(self._wanted)):
            masses, pattern = np.array([cases[:, part], controls[:, part]]), rows.pattern[part]
            each = [np.einsum("wytr,ytr->wr", own[..., pattern], masses) for own in slopes]
            yield part, np.concatenate(each)

    def _slopes(self, people: People, u: Array) -> Array:
        """(wanted, outcome, exposure, patterns): each link's slope in each mass."""

        def risks(shift: float) -> Array:
            return np.array(people.risks(self._wanted, np.reshape(u + shift, (1, 1))))[:, :, 0]

        def mean(values: Array, masses: Array) -> Array:
            return np.sum(values * masses[:, 0], axis=(1, 2), keepdims=True)

        tau, here = expit(u), risks(0)
        shares = tau * people.cases + expit(-u) * people.controls
        average = mean(here, shares)
        if self._nodes is None:
            of_cases, of_controls = tau * (here - average), (1 - tau) * (here - average)
        else:  # more cases raise the sample's odds, which lowers every risk
            fall = mean(risks(_STEP) - risks(-_STEP), shares) / (2 * _STEP)
            of_cases = tau * (here - mean(here, people.cases)) - fall
            of_controls = expit(-u) * (here - mean(here, people.controls)) + fall
        scale = average * (1 - _SHORT_OF_ONE * np.minimum(average, 1))
        return np.stack([of_cases / scale, of_controls / scale], axis=1)

    def _outcome_shares(self, values: Array) -> tuple[Array, Array]:
        """The fitted shares of cases and of controls, each freed of its selection."""
        terms = self._patterns.real.shape[2]
        odds = self._odds(self._patterns.real, values)
        controls = 1 / (1 + odds)
        among_controls, among_cases = values[:, terms : terms + 2].T
        return deselected(odds * controls, among_cases), deselected(controls, among_controls)

    def _odds(self, matrices: Array, values: Array) -> Array:
        predictors = values[:, : matrices.shape[2]] @ matrices.swapaxes(1, 2)
        return np.exp(np.clip(predictors, -PREDICTOR_LIMIT, PREDICTOR_LIMIT))


def link(risks: Array) -> Array:
    return logit(_SHORT_OF_ONE * risks)


def risk_of(links: Array) -> Array:
    return np.minimum(expit(links) / _SHORT_OF_ONE, 1)
