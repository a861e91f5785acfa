"""Everything that a result says about itself, in plain values that can be stored."""

import platform
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import metadata
from typing import Literal

from robustbayes.records.labels import Labels, contrast_title
from robustbayes.records.model import Model
from robustbayes.records.rows import Fields
from robustbayes.version import __version__

OutsideFigures = Literal["baseline_risk", "incidence", "competing"]


@dataclass(frozen=True)
class About:
    """How a result was made. The fields are part of the stored format."""

    method: str  # "bounds" or "posterior"
    design: str
    formula: str
    sample: str
    contrasts: list[Fields]  # the fields of a `ContrastLabels`
    at: str
    averaging: str
    period: str
    time_unit: str
    condition: str
    details: list[str]
    sources: list[str]
    single: bool  # one value or prior, so the interval's level is not just a lower limit
    fit: str
    interval: str  # "set" or "pointwise"; "partial" or "none" for so much of the sampling error
    level: float
    draws: int
    seed: int
    computation: str  # "direct", or "expanded" for the fast form on many rows
    rows_used: int
    rows_dropped: int
    missing: dict[str, int]  # rows with a missing value, by column
    lacks: dict[str, str]
    notes: list[str]
    fingerprint: str
    versions: dict[str, str]
    # Format 1 lacks the rest, so each needs a default that is true of such a file.
    set_for_everyone: list[str] = field(default_factory=list)  # the covariates of `at`
    labels: Labels = field(default_factory=Labels)
    model: Model | None = None
    # Further assumptions, as clauses that can follow "assuming that". The sentence, the tables'
    # footnotes and the methods all print them.
    assumptions: list[str] = field(default_factory=list)
    outside: list[OutsideFigures] = field(default_factory=list)  # beside τ, or in its place
    biases: list[str] = field(default_factory=list)  # the kinds that are corrected or bounded
    # Each error rate that a posterior sampled: its median and limits under "prior" and "posterior".
    error_rates: list[Fields] = field(default_factory=list)
    subgroup: str = ""  # the one that the quantities are of, in words
    versus: str = ""  # the subgroup whose quantities are subtracted from them, or divide them
    imputations: int = 0  # the number of imputed tables
    shrinkage: str = ""  # a posterior's shrinkage prior, in words
    coefficient_priors: str = ""  # in words, where the draws are those of an earlier posterior
    shrunk_for: list[str] = field(default_factory=list)  # the exposure that it left alone
    survey: str = ""  # its weights, strata and clusters, in words
    degrees_of_freedom: int | None = None  # of a survey, or of the weighting estimator
    weighted_at: float | None = None  # under the weighting estimator, the τ of the coefficients

    @classmethod
    def of(cls, stored: Fields) -> "About":
        """From the plain values of a saved result."""
        model = Model.of(stored["model"]) if stored.get("model") else None
        return replace(cls(**stored), labels=Labels(**stored.get("labels", {})), model=model)

    def title_of(self, contrast: str) -> str:
        """A contrast of the table, in the study's labels."""
        return contrast_title(self.contrasts, contrast)

    @property
    def confounded(self) -> bool:
        """Whether confounding is bounded, so that even one prior leaves a range in each draw."""
        return "confounding" in self.biases

    @property
    def sampled(self) -> bool:
        """Whether the coefficients are a posterior's draws."""
        return "pymc" in self.versions


@cache
def versions(*more: str) -> dict[str, str]:
    """The versions of the packages behind a result."""
    found = {name: metadata.version(name) for name in ("numpy", "scipy", "pandas", *more)}
    return {"robustbayes": __version__, "python": platform.python_version(), **found}
