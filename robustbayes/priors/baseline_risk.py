"""The risk without exposure, which matched sets hide and the user states."""

from dataclasses import dataclass
from numbers import Real

from robustbayes.errors import RobustBayesError, quote
from robustbayes.priors.base import PriorClass, fraction, is_pair, pair
from robustbayes.priors.classes import OneFraction, Range, as_class
from robustbayes.priors.knowledge import Wrapped

SUBJECT = "of the people asked about would become cases without the exposure"


class BaselineRisk:
    """For matched sets: the risk without exposure, of the person asked about.

    Parameters
    ----------
    low, high : float
        The ends of a range; one of them if the risk is known. `low` may instead be any prior
        class, such as `Prior` or `Quantiles`.
    source : str, optional
        Where the figures come from; reports repeat it.

    Examples
    --------
    >>> import robustbayes as rb
    >>> pairs = rb.Matched.from_pairs(both_exposed=12, case_only=43, control_only=7, neither=121)
    >>> result = rb.bounds(pairs, "exposed", tau=rb.BaselineRisk(0.001, 0.005))
    >>> round(result["risk_exposed"].estimate_high, 3)
    0.03
    """

    def __init__(
        self, low: OneFraction, high: float | None = None, *, source: str | None = None
    ) -> None:
        self.source = source
        if high is None and not (isinstance(low, Real | str) or is_pair(low)):
            self.prior_class = as_class(low)
            return
        if high is not None and isinstance(low, PriorClass):
            raise RobustBayesError(f"A prior class needs no upper end. Take out {quote(high)}.")
        ends = pair(low, "A baseline risk") if high is None and is_pair(low) else (low, high)
        least = fraction(ends[0], "A baseline risk")
        most = least if ends[1] is None else fraction(ends[1], "A baseline risk")
        self.prior_class = Range(least, most)

    def __repr__(self) -> str:
        source = f", source={self.source!r}" if self.source else ""
        return f"rb.BaselineRisk({self.prior_class!r}{source})"


@dataclass(frozen=True)
class StatedBaseline(Wrapped[PriorClass]):
    """A prior class for the reference arm's risk."""

    source: str | None = None

    @property
    def sources(self) -> list[str]:
        return list(dict.fromkeys([str(self.source)] * bool(self.source) + self.inner.sources))

    def condition(self) -> str:
        return self.inner.condition(SUBJECT)
