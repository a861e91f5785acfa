"""Unmeasured confounding: the bounds of Ding and VanderWeele (2016), and of Manski (1990)."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from robustbayes.arrays import Array
from robustbayes.biases.base import Bias
from robustbayes.biases.parameters import Parameter, Stated
from robustbayes.errors import RobustBayesError, quote

LOW, HIGH = -1, 1  # the two sides of a bound
_RATIOS = {
    "exposure_ratio": "makes any of its levels more than {} as common in one exposure group as in "
    "the other",
    "outcome_ratio": "multiplies the risk more than {}",
}


class Confounding(Bias):
    """How strong an unmeasured confounder may be, beyond the covariates in the formula.

    With no arguments it may be of any strength, which gives Manski's bounds.

    Parameters
    ----------
    exposure_ratio : float, (low, high) or a prior, optional
        The most by which a level of the confounder is commoner in one exposure group than in the
        other. It is a cap, so only the top of a range matters.
    outcome_ratio : float, (low, high) or a prior, optional
        The greatest risk ratio between two of its levels.
    never_protects : bool
        Exposure lowers nobody's risk (monotone response).
    exposed_no_healthier : bool
        Under either exposure, the exposed are at no lower risk than the unexposed with the same
        covariates (monotone selection).
    source : str, optional
        Where the figures come from; reports repeat it.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
    >>> diet = rb.Confounding(exposure_ratio=2, outcome_ratio=3)
    >>> row = rb.bounds(study, "alc80", tau=(0.001, 0.005), bias=diet)["risk_ratio"]
    >>> round(row.estimate_low, 2), round(row.estimate_high, 2)
    (3.27, 7.48)
    """

    kind = "confounding"
    never_protects: bool
    exposed_no_healthier: bool

    def __init__(
        self,
        *,
        exposure_ratio: "Stated | None" = None,
        outcome_ratio: "Stated | None" = None,
        never_protects: bool = False,
        exposed_no_healthier: bool = False,
        source: str | None = None,
    ) -> None:
        given = {"exposure_ratio": exposure_ratio, "outcome_ratio": outcome_ratio}
        caps = {name: _cap(name, value) for name, value in given.items() if not _unlimited(value)}
        monotone = {"never_protects": never_protects, "exposed_no_healthier": exposed_no_healthier}
        for name, value in monotone.items():
            if not isinstance(value, bool | np.bool_):
                raise RobustBayesError(f"{name} is True or False, not {quote(value)}.")
        super().__init__(caps, source, **monotone)

    @property
    def single(self) -> bool:
        return False

    def clauses(self) -> list[str]:
        limits = [
            _RATIOS[name].format(cap.in_words(unit=" times"))
            for name, cap in self.parameters.items()
        ]
        found = ["unmeasured confounding may be of any strength"]
        if limits:
            found = [f"no unmeasured confounder {', or '.join(limits)}"]
        if self.never_protects:
            found.append("exposure lowers nobody's risk")
        if self.exposed_no_healthier:
            found.append("the exposed are no healthier than the unexposed with the same covariates")
        return found

    def member(self) -> Self:
        return self

    def widened(self) -> Self:
        tops = {name: cap.central[1] for name, cap in self.parameters.items()}
        return self.changed({name: Parameter(top, top) for name, top in tops.items()})

    def arguments(self) -> dict[str, object]:
        stated = ("never_protects", "exposed_no_healthier")
        return {**self.parameters, **{name: True for name in stated if getattr(self, name)}}

    def limit(self, arm: int, side: int, risks: Sequence[Array], shrink: Array) -> Array:
        """A bound on the risk that people would have under `arm`, who really had the other one.

        `risks` are those seen among the unexposed and the exposed with the same covariates, and
        `shrink` is 1 over the bounding factor. Where the assumptions cannot all hold, exposure is
        given no effect.
        """
        seen, own = risks[arm], risks[1 - arm]
        if self._is_held(arm, side):
            bound = seen
        elif side == LOW:
            bound = seen * shrink
        else:
            bound = np.minimum(seen / np.maximum(shrink, 1e-300), 1)
        if self.never_protects:
            return np.maximum(bound, own) if arm else np.minimum(bound, own)
        return bound

    def reaches_certainty(self, arm: int, side: int) -> bool:
        """Whether `limit` is 1, however rare the disease."""
        free = side == HIGH and not self.parameters and not self._is_held(arm, side)
        return free and not (self.never_protects and arm == 0)

    def ratio_limit(self, side: int, ratio: Array, shrink: Array) -> Array:
        """A bound on the causal risk ratio at a profile, whatever share is exposed there."""
        if side == LOW:
            bound = ratio * shrink
        else:
            bound = ratio if self.exposed_no_healthier else ratio / np.maximum(shrink, 1e-150)
        return np.maximum(bound, 1) if self.never_protects else bound

    def _is_held(self, arm: int, side: int) -> bool:
        """Monotone selection lets confounding only exaggerate the exposure's harm."""
        return self.exposed_no_healthier and side == (HIGH if arm else LOW)


def inverse_bounding_factor(exposure_ratio: Array, outcome_ratio: Array) -> Array:
    """1 over the most by which such a confounder can multiply a risk ratio. A ratio may be ∞."""
    return 1 - (1 - 1 / exposure_ratio) * (1 - 1 / outcome_ratio)


def null_factor(*parts: Array) -> Array:
    """The bounding factor that can just explain an averaged effect away; below 1 if it protects.

    The parts are the unexposed people's share of the population's risk without exposure and with
    it, and then the exposed people's.
    """
    unexposed_0, unexposed_1, exposed_0, exposed_1 = parts / np.sum(parts, axis=0)
    excess = exposed_1 - unexposed_0
    root = np.sqrt(excess**2 + 4 * exposed_0 * unexposed_1)
    # The two forms are equal. Each is free of cancellation on its own side.
    top = np.where(excess > 0, excess + root, 2 * unexposed_1)
    return top / np.maximum(np.where(excess > 0, 2 * exposed_0, root - excess), 1e-300)


def _unlimited(value: object) -> bool:
    return value is None or (isinstance(value, float) and value == np.inf)


def _cap(name: str, value: "Stated | None") -> Parameter:
    assert value is not None
    cap = Parameter.of(name, value)
    if cap.low < 1:
        raise RobustBayesError(
            f"{name} caps a ratio in either direction, so it is at least 1, not {cap.low:.3g}. "
            "For a ratio of 0.5, write 2; no confounding is 1."
        )
    return Parameter(cap.high, cap.high) if cap.is_range else cap
