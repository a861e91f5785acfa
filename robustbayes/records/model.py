"""What a paper says of the regression behind a result."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from robustbayes.records.rows import Fields


class TermLabel(NamedTuple):
    """A coefficient in words: 'Age group', '35-44 vs 25-34'."""

    term: str
    heading: str
    text: str


class LevelCount(NamedTuple):
    """The cases at one level of the exposure, and the controls, non-cases or person-time."""

    level: str
    cases: float
    others: float


@dataclass(frozen=True)
class Model:
    """The columns by their own names, and the terms and counts in the study's labels."""

    covariates: list[str]
    strata: list[str]
    terms: list[TermLabel]
    counts: list[LevelCount]  # the reference first; none for a continuous exposure
    non_cases: str

    @classmethod
    def of(cls, stored: Fields) -> "Model":
        """From the plain values of a saved result."""
        terms = [TermLabel(*term) for term in stored["terms"]]
        counts = [LevelCount(*count) for count in stored["counts"]]
        return replace(cls(**stored), terms=terms, counts=counts)
