"""From a validation study to what is known of misclassification."""

from collections.abc import Mapping
from typing import TypeAlias

from scipy.special import betaincinv

from robustbayes.biases.misclassification import GROUPS, Misclassification
from robustbayes.errors import RobustBayesError, probability, quote, whole

Count: TypeAlias = int | Mapping[str, int]


def validation(
    *,
    true_positive: Count,
    false_negative: Count,
    true_negative: Count,
    false_positive: Count,
    confidence: float = 0.95,
    source: str | None = None,
) -> Misclassification:
    """Ranges for the sensitivity and specificity, from records checked against the truth.

    Each range is the exact binomial confidence interval. The people must have been
    picked at random or by their true exposure, and not by the exposure that was recorded.

    Parameters
    ----------
    true_positive, false_negative : int or dict
        The truly exposed who were recorded as exposed, and as unexposed. If cases and controls were
        validated apart, give each count as ``{"cases": ..., "controls": ...}``.
    true_negative, false_positive : int or dict
        The truly unexposed who were recorded as unexposed, and as exposed.
    confidence : float
    source : str, optional

    Examples
    --------
    >>> recall = rb.elicit.validation(
    ...     true_positive=88, false_negative=12, true_negative=392, false_positive=8
    ... )
    >>> print(recall)
    It is assumed that exposure was recorded with a sensitivity of 80% to 93.6% and a specificity of
    96.1% to 99.13%, alike in cases and controls. Source: a validation study of 500 people
    """
    tail = (1 - probability("confidence", confidence)) / 2
    exposed = _by_group(true_positive=true_positive, false_negative=false_negative)
    unexposed = _by_group(true_negative=true_negative, false_positive=false_positive)
    sensitivity, specificity = (
        {group: _exact_range(right, wrong, tail) for group, (right, wrong) in measure.items()}
        for measure in (exposed, unexposed)
    )
    people = sum(map(sum, [*exposed.values(), *unexposed.values()]))
    return Misclassification(
        sensitivity=sensitivity.get("", sensitivity),
        specificity=specificity.get("", specificity),
        source=source or f"a validation study of {people:,} people",
    )


def _by_group(**counts: Count) -> dict[str, list[int]]:
    """The right and the wrong records of cases and of controls, or under "" those of both."""
    names = " and ".join(counts)
    given = {name: own if isinstance(own, Mapping) else {"": own} for name, own in counts.items()}
    keys = [set(own) for own in given.values()]
    if keys not in ([{""}] * 2, [set(GROUPS)] * 2):
        raise RobustBayesError(
            f'Give {names} both as numbers, or both with the keys "cases" and "controls"; not '
            f"{' and '.join(map(quote, counts.values()))}."
        )
    found = {
        group: [whole(name, own[group], 0, 10**12) for name, own in given.items()]
        for group in keys[0]
    }
    if not all(map(sum, found.values())):
        raise RobustBayesError(f"{names} are both 0, so they say nothing. State a range instead.")
    return found


def _exact_range(right: int, wrong: int, tail: float) -> tuple[float, float]:
    low = betaincinv(right, wrong + 1, tail) if right else 0
    high = betaincinv(right + 1, wrong, 1 - tail) if wrong else 1
    return float(low), float(high)
