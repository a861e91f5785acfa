"""Misclassification: a binary exposure was recorded with error."""

from collections.abc import Mapping
from typing import Self, TypeAlias

import pandas as pd

from robustbayes.biases.base import Bias
from robustbayes.biases.parameters import Parameter, Stated
from robustbayes.errors import RobustBayesError, quote
from robustbayes.priors.base import entries, is_pair
from robustbayes.records.percentages import percent

GROUPS = ("controls", "cases")  # by the outcome's value
MEASURES = ("sensitivity", "specificity")

ByOutcome: TypeAlias = "Stated | Mapping[str, Stated]"


class Misclassification(Bias):
    """How well a binary exposure was recorded.

    One figure holds for cases and controls alike, even if it is a range: the error is then
    non-differential. To let the two differ, as recall does, give a dictionary with the keys
    ``"cases"`` and ``"controls"``. The errors are taken to be the same at all covariates.

    Parameters
    ----------
    sensitivity : float, (low, high), a prior or dict
        The share of the truly exposed who were recorded as exposed.
    specificity : float, (low, high), a prior or dict
        The share of the truly unexposed who were recorded as unexposed.
    source : str, optional
        Where the figures come from; reports repeat it.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
    >>> recall = rb.Misclassification(sensitivity=(0.8, 0.95), specificity=(0.96, 0.99))
    >>> row = rb.bounds(study, "alc80", tau=(0.001, 0.005), bias=recall)["odds_ratio"]
    >>> round(row.estimate_low, 2), round(row.estimate_high, 2)
    (5.49, 7.96)
    """

    kind = "misclassification"

    def __init__(
        self, *, sensitivity: ByOutcome, specificity: ByOutcome, source: str | None = None
    ) -> None:
        found = _shares("sensitivity", sensitivity) | _shares("specificity", specificity)
        super().__init__(found, source)
        for group in GROUPS:
            least = [self.parameters[self.name_of(measure, group)].low for measure in MEASURES]
            if sum(least) <= 1:
                among = f" among {group}" if self.differential else ""
                raise RobustBayesError(
                    f"A sensitivity of {least[0]:.3g} and a specificity of {least[1]:.3g}{among} "
                    "sum to 1 or less, so the record would be no better than a coin. Raise them "
                    "until their least values sum to more than 1."
                )

    @property
    def differential(self) -> bool:
        """Whether cases and controls may differ in either measure."""
        return len(self.parameters) > len(MEASURES)

    def name_of(self, measure: str, group: str) -> str:
        """The parameter that is a measure's value among cases, or among controls."""
        return measure if measure in self.parameters else f"{measure}_{group}"

    def clauses(self) -> list[str]:
        def in_words(measure: str) -> str:
            controls, cases = (
                self.parameters[self.name_of(measure, group)].in_words(lambda x: percent(x, 3))
                for group in GROUPS
            )
            if measure not in self.parameters:
                return f"a {measure} of {cases} in cases and of {controls} in controls"
            return f"a {measure} of {cases}" + (" in both groups" if self.differential else "")

        alike = "" if self.differential else ", alike in cases and controls"
        return [f"exposure was recorded with {' and '.join(map(in_words, MEASURES))}{alike}"]

    def member(self) -> Self:
        return self.changed({name: own.member(log=False) for name, own in self.parameters.items()})

    def arguments(self) -> dict[str, object]:
        return {
            measure: self.parameters.get(measure)
            or {group: self.parameters[self.name_of(measure, group)] for group in GROUPS[::-1]}
            for measure in MEASURES
        }


def _shares(measure: str, value: ByOutcome) -> dict[str, Parameter]:
    if not isinstance(value, Mapping | pd.Series) or is_pair(value):
        return {measure: _share(measure, value)}
    by_group = dict(entries(value, measure))
    if set(by_group) != set(GROUPS):
        raise RobustBayesError(
            f'To differ by outcome, {measure} needs the keys "cases" and "controls", not '
            f"{quote(list(by_group))}."
        )
    return {
        f"{measure}_{group}": _share(f"{measure} among {group}", by_group[group])
        for group in GROUPS[::-1]
    }


def _share(name: str, value: Stated) -> Parameter:
    share = Parameter.of(name, value)
    if share.low > 0 and share.high <= 1:
        return share
    wrong = share.high if share.high > 1 else share.low
    remedy = f"For {wrong:g}%, write {wrong / 100:g}." if 2 <= wrong <= 100 else "Perfect is 1."
    raise RobustBayesError(
        f"The {name} is a proportion, above 0 and at most 1, not {wrong:.4g}. {remedy}"
    )
