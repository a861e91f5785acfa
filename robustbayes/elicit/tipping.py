"""The values of τ, or of a bias, at which a finding tips over."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, get_args

import numpy as np
from scipy.special import expit

from robustbayes.analysis import tables
from robustbayes.analysis.biased import biases_of, under
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.analysis.results import Reported
from robustbayes.arrays import Array
from robustbayes.biases.varying import ParameterName, in_words, kind_of, with_value
from robustbayes.display.numbers import null_of, unit_of
from robustbayes.elicit.costs import key_of, live_study, live_views, subject_of
from robustbayes.errors import RobustBayesError, collecting, finite, one_of
from robustbayes.errors import probability as checked_probability
from robustbayes.priors.knowledge import Knowledge
from robustbayes.records.percentages import percent, percent_range
from robustbayes.records.results import ResultRecord
from robustbayes.records.rows import Key

Ranges = list[tuple[float, float]]

# Where each bias is searched, as logarithms.
_GRIDS = {
    "selection": np.log(20) * np.linspace(0.9999, -0.9999, 9),
    "misclassification": np.log([1, 0.98, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2]),
    "confounding": np.log([1000, 100, 20, 8, 4, 2, 1]),
}


@dataclass(frozen=True, repr=False)
class TippingPoint:
    """Where a claim holds.

    Attributes
    ----------
    ranges : list of (float, float)
        The values of τ at which it does. For risk sets they are those of a common sampling
        fraction, and for matched sets those of the risk without exposure. With `bias`, they are
        that parameter's.
    """

    ranges: list[tuple[float, float]]
    _sentence: str

    def __repr__(self) -> str:
        return self._sentence


class _Claim(NamedTuple):
    """That a quantity is above a threshold, or with a `sign` of -1 below it."""

    key: Key
    sign: int
    threshold: float
    probability: float

    def holds(self, fitted: FittedQuestion, knowledge: Knowledge) -> bool:
        """Under every prior that the other assumptions allow."""
        contrast = self.key[0]
        solved = [tables.solve({contrast: own[contrast]}) for own in fitted.problems(knowledge)]
        least, greatest = fitted.pool(solved)[self.key]
        beyond = least > self.threshold if self.sign > 0 else greatest < self.threshold
        return bool(np.mean(beyond) >= self.probability)

    def in_words(self, result: ResultRecord) -> str:
        unit = unit_of(self.key[1], result.table, result.about.time_unit)
        amount = f"{self.threshold * unit.scale:g} {unit.words}".rstrip()
        return (
            f"The {subject_of(result, self.key)} {'exceeds' if self.sign > 0 else 'is below'} "
            f"{amount} with probability at least {percent(self.probability)}"
        )


def tipping_point(
    result: Reported,
    above: float | None = None,
    *,
    below: float | None = None,
    probability: float = 0.95,
    quantity: str | None = None,
    level: object = None,
    bias: ParameterName | None = None,
) -> TippingPoint:
    """The values of τ, or of a bias, at which "the risk difference exceeds x" is probable.

    Parameters
    ----------
    result : Result or Comparison
        Its coefficient draws are used, and all of its assumptions but the one that is varied.
    above, below : float
        The threshold; give one. With `bias`, the default is no effect.
    probability : float
    quantity : str, optional
        By default the risk difference.
    level : optional
        The exposed level, where there are several.
    bias : str, optional
        A parameter to vary in place of τ: ``"selection_cases"``, ``"selection_controls"``,
        ``"sensitivity"`` or ``"specificity"`` (either may end in ``_cases`` or ``_controls``),
        ``"exposure_ratio"``, ``"outcome_ratio"``, or ``"confounding"`` for both of those at once.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
    >>> ((low, high),) = rb.elicit.tipping_point(result, above=0.005).ranges
    >>> round(low, 3)  # the least tau at which the difference very probably exceeds 5 per 1,000
    0.003
    >>> ((least, _),) = rb.elicit.tipping_point(result, bias="selection_controls").ranges
    >>> round(least, 1)  # the finding stands unless exposed controls were less likely to enter
    0.3
    """
    main, key = key_of(result, quantity, level)
    null = null_of(key[1])
    if bias is not None and above is None and below is None and null is not None:
        plain = (main.uncorrected or main).row((key[1], key[0]))
        above, below = (None, null) if plain.estimate_high < null else (null, None)
    if (above is None) == (below is None):
        raise RobustBayesError("Give one threshold: above= or below=.")
    threshold = finite("The threshold", below if above is None else above)
    wanted = checked_probability("probability", probability)
    claim = _Claim(key, -1 if above is None else 1, threshold, wanted)
    if bias is None:
        return _over_tau(main, claim)
    return _over_bias(main, claim, one_of("bias", bias, get_args(ParameterName)))


def _over_tau(result: ResultRecord, claim: _Claim) -> TippingPoint:
    views, axis = live_views(result)
    grid = np.r_[np.arange(12, -12, -0.1), np.arange(-12, -40, -1.0)]  # downwards: tabulated once
    found = _where(lambda u: claim.holds(views.fitted, axis.point(axis.top * expit(u))), grid, 16)
    ends = {grid[0]: axis.top, grid[-1]: 0.0}
    ranges = [
        (ends.get(low, float(axis.top * expit(low))), ends.get(high, float(axis.top * expit(high))))
        for low, high in found
    ]
    what = axis.label.removesuffix(", τ").lower()
    where = " or ".join(percent_range(low, high, 3) for low, high in ranges)
    sentence = claim.in_words(result) + (
        f" if the {what} is {where}." if ranges else f" at no {what}."
    )
    if result.about.details:
        sentence += " The strata's own shares are kept in their stated proportions."
    return TippingPoint(ranges, sentence)


def _over_bias(result: ResultRecord, claim: _Claim, name: str) -> TippingPoint:
    views, kind = live_study(result), kind_of(name)
    fitted, stated, ruled_out = views.fitted, biases_of(views.fitted), []
    if name.endswith("_ratio") and stated.confounding is None:
        raise RobustBayesError(
            f"To vary {name} alone, state the other ratio in the result's rb.Confounding. To vary "
            'both at once, use bias="confounding".'
        )
    with collecting(quiet=True):
        neutral = under(fitted, with_value(stated, name, 1))  # refuses what the bias does not serve
    if claim.key[1] not in neutral.question.quantities[claim.key[0]]:
        raise RobustBayesError(f"Confounding bounds no {claim.key[1]} here. Use the risk_ratio.")

    def holds(log_value: float) -> bool:
        try:
            with collecting(quiet=True):
                changed = under(fitted, with_value(stated, name, float(np.exp(log_value))))
                return claim.holds(changed, views.knowledge)
        except RobustBayesError:
            ruled_out.append(np.exp(log_value))
            return False

    grid = _GRIDS[kind]
    ranges = [(float(np.exp(low)), float(np.exp(high))) for low, high in _where(holds, grid, 9)]
    what, where = in_words(name), " or ".join(f"{low:.3g} to {high:.3g}" for low, high in ranges)
    sentence = claim.in_words(result) + (
        f" if the {what} is {where}" if ranges else f" at no {what}"
    )
    lowest, highest = np.exp(grid[[-1, 0]])
    sentence += f", with all else as stated. Values from {lowest:.3g} to {highest:,.0f} were tried."
    if ruled_out:
        sentence += f" At {max(ruled_out):.3g}, the data leave no correction to be made."
    return TippingPoint(ranges, sentence)


def _where(holds: Callable[[float], bool], grid: Array, halvings: int) -> Ranges:
    """The stretches of a falling grid on which something holds, from the lowest up."""
    held = [holds(value) for value in grid]
    edges = [grid[0]] if held[0] else []
    for step in np.flatnonzero(np.diff(held)):
        inside, outside = grid[step : step + 2][:: 1 if held[step] else -1]
        for _ in range(halvings):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if holds(middle) else (inside, middle)
        edges.append(inside)
    if held[-1]:
        edges.append(grid[-1])
    edges.reverse()
    return list(zip(edges[::2], edges[1::2], strict=True))
