"""Standardise over the source population, which the cases and controls stand for together."""

from collections.abc import Iterator

import numpy as np

from robustbayes.arrays import Array, Mask, blocks
from robustbayes.scenarios.lattice import PREDICTOR_LIMIT
from robustbayes.scenarios.propagate import Statistic


class SourcePopulation(Statistic):
    """The sample's log odds of being a case and its log mass of cases; the logs of each `sized`
    subgroup's shares of the cases and of the controls; then each node's offsets.

    An offset is the logit of an arm's risk, averaged over its `members`, less logit τ. A node is a
    value of logit τ. `sized` is None if the rows are no stratum among others. An arm with the first
    one's members may have in `changes` what it adds to every row of the first, which saves work.

    The weights fix the numbers of cases and controls, as the design did. Without them the
    intercept's variance would be too large by 1/cases + 1/controls.
    """

    counts: Array

    def __init__(
        self,
        matrix: Array,
        people: Array,
        arms: list[Array],
        nodes: Array,
        members: list[Mask | None],
        sized: list[Mask] | None,
        changes: list[Array | None],
    ) -> None:
        self.changes = changes
        self.matrix, self.counts, self.arms, self.nodes = matrix, people, arms, nodes
        self.rows, self.members, self.alone = len(matrix), members, sized is None
        self.sized = np.array(sized or [], dtype=float).reshape(-1, self.rows)
        self._own_rows = [slice(None) if own is None else np.flatnonzero(own) for own in members]
        self._own_arms = [arm[rows] for arm, rows in zip(arms, self._own_rows, strict=True)]

    def evaluate(self, coefficients: Array, weights: Array) -> Array:
        cases, controls, log_odds, mass = self.split(coefficients, weights)
        offsets, _ = self._offsets(coefficients, cases, controls, log_odds, self.nodes)
        sizes = np.log(np.stack([cases @ self.sized.T, controls @ self.sized.T], axis=-1))
        each = (part.reshape(len(coefficients), -1) for part in (sizes, offsets))
        return np.column_stack([log_odds, np.log(mass), *each])

    def split(self, coefficients: Array, weights: Array) -> tuple[Array, Array, Array, Array]:
        """The covariate distributions of cases and of controls, the log odds and the case mass."""
        odds = _odds(coefficients @ self.matrix.T)
        controls = weights / (1 + odds)
        cases = np.multiply(odds, controls, out=odds)
        case_mass, control_mass = cases.sum(axis=1), controls.sum(axis=1)
        if len(self.nodes) or len(self.sized):
            cases /= case_mass[:, None]
            controls /= control_mass[:, None]
        return cases, controls, np.log(case_mass / control_mass), case_mass

    def _offsets(
        self, coefficients: Array, cases: Array, controls: Array, log_odds: Array, nodes: Array
    ) -> tuple[Array, Array]:
        """(draws, nodes, arms): the offsets, and the denominators of their odds.

        With c = (1 − τ)/τ, a row with shares p of the cases and q of the controls has population
        mass ∝ p + c q. Its risk is o / (c + o), where o is its odds over the sample's.
        """
        against = np.exp(-nodes)
        sums = np.zeros((len(coefficients), len(nodes), len(self.arms), 4))
        for first, followers in self._families(coefficients) if len(nodes) else ():
            arm, own = self._own_arms[first], self._own_rows[first]
            own_cases, own_controls = cases[:, own], controls[:, own]
            # An arm with f times the odds of the first has its risks at c / f.
            factors = np.exp(coefficients @ np.array(list(followers.values())).T)
            constants = (against[:, None] / factors[:, None]).reshape(len(coefficients), -1)
            found = np.zeros((*constants.shape, 4))
            for rows in blocks(len(arm), len(coefficients)):
                p, q = own_cases[:, rows], own_controls[:, rows]
                odds = _odds(coefficients @ arm[rows].T - log_odds[:, None])
                stacked, spared = np.stack([p, q, p * odds, q * odds], axis=1), np.empty_like(odds)
                for k, c in enumerate(constants.T):
                    np.divide(1, np.add(odds, c[:, None], out=spared), out=spared)
                    found[:, k] += (stacked @ spared[..., None])[..., 0]
            found = found.reshape(len(coefficients), len(nodes), -1, 4)
            found[..., :2] /= factors[:, None, :, None]
            sums[:, :, list(followers)] = found
        mixed = sums[..., ::2] + against[:, None, None] * sums[..., 1::2]
        return np.log(mixed[..., 1] / mixed[..., 0]), mixed[..., 0]

    def _families(self, coefficients: Array) -> list[tuple[int, dict[int, Array]]]:
        """Arms that share one pass over the rows: the first, and each one's change from it."""
        unchanged = np.zeros(coefficients.shape[1])
        families = {}
        for a, change in enumerate(self.changes):
            if change is None or np.abs(coefficients @ change).max() > PREDICTOR_LIMIT / 4:
                families[a] = {a: unchanged}
            else:
                families.setdefault(0, {})[a] = change
        return list(families.items())

    def slack(self, outputs: Array) -> Array:
        # The log odds serves only profiles, and the mass of cases only to weigh strata.
        found = np.full(len(outputs), 1e-9)
        found[:2] = np.where([len(self.nodes) > 0, self.alone], np.inf, 1e-9)
        return found

    def influence(self, coefficients: Array) -> Iterator[tuple[slice, Array]]:
        point = coefficients[None]
        cases, controls, log_odds, _ = self.split(point, self.counts[None])
        cases, controls = cases / cases.sum(), controls / controls.sum()
        (offsets,), (totals,) = self._offsets(point, cases, controls, log_odds, self.nodes)
        # The logit of a risk depends on logit τ and the log odds only through their difference.
        (shifted,), _ = self._offsets(point, cases, controls, log_odds, self.nodes + 1e-6)
        slopes = 1 + (shifted - offsets) / 1e-6
        against = np.exp(-self.nodes)[:, None, None]
        sizes = np.stack([self.sized @ cases[0], self.sized @ controls[0]], axis=-1)[..., None]
        for rows in blocks(self.rows, 2 + offsets.size // 4):
            p, q = cases[0, rows], controls[0, rows]
            odds = _odds(np.array([arm[rows] @ coefficients - log_odds for arm in self.arms]))
            mass = (p + against * q) / ((against + odds) * totals[..., None])
            for a, members in enumerate(self.members):
                if members is not None:
                    mass[:, a] *= members[rows]
            on_sizes = (self.sized[:, None, rows] / sizes - 1) * np.array([p, q])
            each = mass * (odds * np.exp(-offsets)[..., None] - 1) - slopes[..., None] * (p - q)
            yield (
                rows,
                np.vstack([p - q, p, on_sizes.reshape(-1, len(p)), each.reshape(-1, len(p))]),
            )


def _odds(predictor: Array) -> Array:
    """Exponentiate in place."""
    np.clip(predictor, -PREDICTOR_LIMIT, PREDICTOR_LIMIT, out=predictor)
    return np.exp(predictor, out=predictor)
