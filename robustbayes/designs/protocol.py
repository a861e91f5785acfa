"""All that the verbs know of a design. A new design subclasses `Study`."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import FrozenInstanceError, dataclass, field
from functools import cached_property
from typing import Literal, NoReturn, Self, TypeAlias

import numpy as np
import pandas as pd

from robustbayes.arrays import Array
from robustbayes.data.table import TableLike
from robustbayes.designs.sample import Sample
from robustbayes.errors import RobustBayesError
from robustbayes.fitting.draws import Draws
from robustbayes.priors.base import PriorClass
from robustbayes.priors.baseline_risk import BaselineRisk
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.outside import Competing, Incidence
from robustbayes.priors.tau import Tau
from robustbayes.records.labels import Labels
from robustbayes.scenarios.probe import Probe
from robustbayes.scenarios.question import Question, Scope
from robustbayes.scenarios.risks import Risks
from robustbayes.scenarios.scenario import Arms

Window = tuple[object, object]  # numbers, dates or durations
Sizes: TypeAlias = Mapping[object, float] | pd.Series  # of the strata, in the population


@dataclass(frozen=True, kw_only=True)
class Description:
    """A study in words and counts, as its results repeat it."""

    kind: str
    sample: str  # '200 cases (case = 1) and 775 controls'
    rows_used: int
    rows_dropped: int = 0
    missing: dict[str, int] = field(default_factory=dict)  # rows with a missing value, by column
    notes: list[str] = field(default_factory=list)
    time_unit: str = ""
    non_cases: str = "control"
    labels: Labels = field(default_factory=Labels)
    survey: str = ""  # 'sampling weights (weight) and 31 clusters (psu)'
    weighted_at: float | None = None  # under the weighting estimator, the τ of the coefficients


class Study(ABC):
    """Checked, frozen data of one design. Its constructor fits nothing.

    Attributes
    ----------
    sample : Sample
        The rows, their model matrix and their likelihood.
    description : Description
    """

    sample: Sample
    description: Description

    def __init__(self, sample: Sample, description: Description, **own: object) -> None:
        """`own` are the design's further attributes, which cannot be set later."""
        vars(self).update(own, sample=sample, description=description)

    @abstractmethod
    def scope(self, arms: Arms, window: Window | None, over: TableLike | None) -> Scope:
        """What the design can tell of some arms. Refuses arms or options that it cannot serve."""

    @abstractmethod
    def knowledge(self, tau: Tau, question: Question) -> Knowledge:
        """Check what the user says of the unknown, and put it in the form that `risks` takes."""

    @abstractmethod
    def risks(self, question: Question, draws: Draws) -> Risks:
        """Each scenario's risk against the unknown."""

    def given(self, tau: Tau, competing: Competing) -> "Study":
        """The study with the outside risks or rates that change what it can tell."""
        refuse_outside_figures(self, tau, competing)
        return self

    @property
    def original(self) -> "Study":
        """The study as its constructor made it, before `given`."""
        return self

    @property
    def tables(self) -> list["Study"]:
        """A study for each imputed table; without imputation, this one alone."""
        return [self]

    def probe(self, question: Question) -> Probe | None:
        """The reported risks at fixed values of the unknown, by which a fit is chosen.

        Without one, the choice rests on the odds or rate ratios alone.
        """
        return None

    def crude(self, names: list[str]) -> "Study":
        """The same people and matching, with only the formula's terms in some columns."""
        raise RobustBayesError(f"A {self.description.kind} has no crude model; pass crude=False.")

    def sampling_for(self, biases: list[str]) -> Literal["by outcome", "cohort"]:
        """How people were sampled, which corrections for bias need. Refuses kinds that it lacks."""
        raise RobustBayesError(
            f"bias= is for an unmatched rb.CaseControl, and rb.Confounding also for rb.Cohort; not "
            f"for a {self.description.kind}. For confounding, see result.e_value()."
        )

    def by_weighting(self, tau: Tau) -> "Study":
        """The same study under the weighting estimator, with its fit at the middle of `tau`."""
        raise RobustBayesError(
            f'fit="weighting" is for rb.CaseControl, not a {self.description.kind}. Leave it out.'
        )

    def averaged_over(self, question: Question) -> tuple[list[Array], Array]:
        """Each arm's rows and their sizes, for roughly the people that the risks describe."""
        rows = self.sample.rows_in(question.arms.profile.strata)
        return [matrix[rows] for matrix in question.arms.matrices], self.sample.people[rows]

    def statement(self, prior: PriorClass, population: Sizes | None) -> Tau:
        """The `tau` that puts one prior class on this design's unknown."""
        return prior

    def coordinates(self) -> dict[str, list[str]]:
        """The dimensions that a user's PyMC model may give `tau`."""
        return {}

    def values_by_stratum(self, column: str) -> Array:
        """The one value that a column of the data has in each stratum with a τ of its own."""
        raise RobustBayesError(f"A {self.description.kind} has no strata with a tau of their own.")

    @cached_property
    def fingerprint(self) -> str:
        """Tells whether a posterior's draws belong to this study. It is part of a saved result."""
        sample, model = self.sample, self.sample.likelihood
        value, _, information = model.evaluate(model.start())  # tells person-time and sets apart
        data = np.r_[sample.cases @ sample.matrix, sample.people @ sample.matrix**2]
        if (units := sample.units) is not None:  # tells other clusters and strata apart
            totals = units.design.loadings(units.by_cluster(units.events)[:, None])
            data = np.r_[data, units.design.degrees, np.sum(totals**2).round(6)]
        texts = (
            " ".join([self.description.kind, *sample.terms, *(f"{n:.6e}" for n in figures)])
            for figures in (data, np.r_[value, np.diag(information)])
        )
        return "".join(hashlib.sha256(text.encode()).hexdigest()[:16] for text in texts)

    def _with(self, sample: Sample, **own: object) -> Self:
        """A copy with another model, and with these of the design's attributes changed."""
        other = object.__new__(type(self))
        kept = {name: value for name, value in vars(self).items() if name != "fingerprint"}
        vars(other).update(kept, sample=sample, **own)
        return other

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise FrozenInstanceError("A study cannot be changed. Make a new one from the new data.")

    def __repr__(self) -> str:
        formula, words = self.sample.predictors.formula.text, self.description
        return f"<{words.kind}: {formula!r}, {words.sample!r}>".replace("'", "")


def require_study(study: object) -> None:
    """Refuse a first argument that is no study."""
    if not isinstance(study, Study):
        raise RobustBayesError(
            "The first argument must be a study, such as rb.CaseControl(formula, data), not a "
            f"{type(study).__name__}."
        )


def refuse_follow_up(study: Study, window: Window | None, over: TableLike | None) -> None:
    """For a design without event times."""
    if window is not None or over is not None:
        raise RobustBayesError(
            f"window= and over= are for rb.RiskSet, not a {study.description.kind}. With "
            "tau=rb.Incidence(...), a matched or frequency-matched study takes a window of ages."
        )


def refuse_outside_figures(study: Study, tau: Tau, competing: Competing) -> None:
    """For a design that has no use for them."""
    kind = study.description.kind
    if isinstance(tau, BaselineRisk):
        raise RobustBayesError(f"rb.BaselineRisk is for rb.Matched, not a {kind}.")
    if isinstance(tau, Incidence):
        raise RobustBayesError(f"rb.Incidence is for rb.Matched and rb.CaseControl, not a {kind}.")
    if competing is not None:
        raise RobustBayesError(
            "competing= needs risks that build up over time: those of rb.RiskSet, or of "
            f"tau=rb.Incidence(...) in rb.Matched or rb.CaseControl. This {kind} has none."
        )
