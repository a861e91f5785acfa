"""The biases of one analysis, and the corners of the box that their ranges make."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from robustbayes.arrays import Array
from robustbayes.biases.base import Bias
from robustbayes.biases.confounding import Confounding, inverse_bounding_factor
from robustbayes.biases.misclassification import GROUPS, MEASURES, Misclassification
from robustbayes.biases.selection import Selection
from robustbayes.errors import RobustBayesError, quote
from robustbayes.fitting.draws import BIASES, midpoints, stream

BiasChoice: TypeAlias = Bias | Iterable[Bias] | None

# Each parameter has its own random stream, so that adding a bias changes no other's draws.
_NAMES = [
    *("cases", "controls", "exposure_ratio", "outcome_ratio", *MEASURES),
    *(f"{measure}_{group}" for measure in MEASURES for group in GROUPS),
]


class Accuracy(NamedTuple):
    """How exposure was recorded. Each has the controls' values, and then the cases'."""

    sensitivity: Array
    specificity: Array


@dataclass(frozen=True)
class Biases:
    """At most one of each kind, in the order in which they are undone."""

    misclassification: Misclassification | None = None
    selection: Selection | None = None
    confounding: Confounding | None = None

    @classmethod
    def of(cls, given: BiasChoice) -> "Biases":
        """Check a user's `bias=`."""
        listed = [] if given is None else given
        found = cls()
        for bias in listed if isinstance(listed, list | tuple | set) else [listed]:
            if not isinstance(bias, Bias):
                raise RobustBayesError(
                    "bias takes rb.Selection(...), rb.Misclassification(...), rb.Confounding(...) "
                    f"or a list of them, not {quote(bias)}."
                )
            if getattr(found, bias.kind) is not None:
                raise RobustBayesError(
                    f"bias has two of rb.{type(bias).__name__}. Put all their arguments in one."
                )
            found = found.adding(bias)
        return found

    def __iter__(self) -> Iterator[Bias]:
        return filter(None, [self.misclassification, self.selection, self.confounding])

    def __bool__(self) -> bool:
        return any(self)

    def adding(self, bias: Bias) -> "Biases":
        """With this one in place of any of its kind."""
        return replace(self, **{bias.kind: bias})  # type: ignore[arg-type]

    @property
    def single(self) -> bool:
        """Whether they leave one value of each quantity in each draw."""
        return all(bias.single for bias in self)

    @property
    def random(self) -> bool:
        """Whether any parameter has a prior."""
        return any(own.quantile for bias in self for own in bias.parameters.values())

    def member(self) -> "Biases":
        return Biases.of([bias.member() for bias in self])

    def widened(self) -> "Biases":
        return Biases.of([bias.widened() for bias in self])

    def selections(self, count: int, seed: int) -> list[Array]:
        """At each corner, the (draws, 2) log ratios of entry among controls and among cases."""
        return [
            np.log([corner.get(group, np.ones(count)) for group in GROUPS]).T
            for corner in _corners(self.selection, count, seed)
        ]

    def shrink(self, count: int, seed: int) -> Array:
        """1 over the bounding factor of confounding, in each draw."""
        (caps,) = _corners(self.confounding, count, seed)
        absent = np.full(count, np.inf if self.confounding else 1)
        ratios = (caps.get(name, absent) for name in ("exposure_ratio", "outcome_ratio"))
        return inverse_bounding_factor(*ratios)

    def accuracies(self, count: int, seed: int) -> list[Accuracy]:
        """At each corner, with (2, draws) values."""
        bias = self.misclassification
        assert bias is not None
        return [
            Accuracy(*(np.array([corner[bias.name_of(m, g)] for g in GROUPS]) for m in MEASURES))
            for corner in _corners(bias, count, seed)
        ]


def _corners(bias: Bias | None, count: int, seed: int) -> list[dict[str, Array]]:
    """Every combination of the ranges' ends. Priors are drawn independently of each other."""
    ends = {
        name: own.corners(stream(seed, BIASES, _NAMES.index(name)).permutation(midpoints(count)))
        for name, own in (bias.parameters if bias else {}).items()
    }
    return [dict(zip(ends, corner, strict=True)) for corner in product(*ends.values())]
