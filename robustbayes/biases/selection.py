"""Selection: exposure changed the chance of entering the study."""

from typing import Self

from robustbayes.biases.base import Bias
from robustbayes.biases.parameters import Parameter, Stated
from robustbayes.errors import RobustBayesError

MOST = 20.0


class Selection(Bias):
    """An exposed person's chance of entering the study, over an unexposed person's.

    Say which side was selected: the same bias of the odds ratio gives other risks if it arose among
    the cases than among the controls. Each ratio is taken to be the same at all covariates.

    Parameters
    ----------
    cases, controls : float, (low, high) or a prior, optional
        The ratio among cases, and among controls. One that is left out is 1.
    source : str, optional
        Where the figures come from; reports repeat it.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
    >>> refusals = rb.Selection(controls=(0.6, 1))  # heavy drinkers may have declined
    >>> row = rb.bounds(study, "alc80", tau=(0.001, 0.005), bias=refusals)["odds_ratio"]
    >>> round(row.estimate_low, 2), round(row.estimate_high, 2)
    (3.01, 5.01)
    """

    kind = "selection"

    def __init__(
        self,
        *,
        cases: "Stated | None" = None,
        controls: "Stated | None" = None,
        source: str | None = None,
    ) -> None:
        given = {"cases": cases, "controls": controls}
        found = {side: _ratio(side, value) for side, value in given.items() if value is not None}
        if not found:
            raise RobustBayesError(
                "Say which side was selected: rb.Selection(controls=(0.6, 1)) says that exposed "
                "controls were 0.6 to 1 times as likely to take part as unexposed ones."
            )
        super().__init__(found, source)

    def clauses(self) -> list[str]:
        return [
            f"exposed {side} were {ratio.in_words(unit=' times')} as likely to enter the study as "
            f"unexposed {side}"
            for side, ratio in self.parameters.items()
        ]

    def member(self) -> Self:
        return self.changed({side: own.member(log=True) for side, own in self.parameters.items()})

    def arguments(self) -> dict[str, object]:
        return dict(self.parameters)


def _ratio(side: str, value: Stated) -> Parameter:
    ratio = Parameter.of(side, value)
    if ratio.low <= 0:
        raise RobustBayesError(
            f"In rb.Selection, {side} is a ratio of two chances, so it must be above 0, not "
            f"{ratio.low:g}. No selection is 1."
        )
    if ratio.central[1] > MOST:
        raise RobustBayesError(
            f"In rb.Selection, {side} is a ratio of two chances, and {ratio.central[1]:g} looks "
            f"like a percentage. For {ratio.central[1]:g}%, write {ratio.central[1] / 100:g}."
        )
    return ratio
