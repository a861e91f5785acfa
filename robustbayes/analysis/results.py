"""The results of the three verbs: thin classes over records, and `load`."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from robustbayes.analysis.section_results import Section
from robustbayes.data.output import PathLike, check_report, check_saved, write
from robustbayes.display.methods import methods
from robustbayes.display.page import Page, PlotKind
from robustbayes.display.pages import json_fields, page_of
from robustbayes.display.sentences import sentences
from robustbayes.display.shown import Shown
from robustbayes.errors import RobustBayesError, finite
from robustbayes.records import storage
from robustbayes.records.about import About
from robustbayes.records.e_values import e_values
from robustbayes.records.results import (
    ComparisonRecord,
    PosteriorRecord,
    ResultRecord,
    VerbRecord,
)
from robustbayes.records.rows import Fields, Row
from robustbayes.records.sections import SectionRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Reported(Shown):
    """A result that can be put in words, plotted, reported and saved."""

    record: VerbRecord

    @abstractmethod
    def _arviz_groups(self) -> storage.Groups:
        """What a saved file holds for ArviZ."""

    @abstractmethod
    def _of_part(self, record: Any) -> Self:
        """A result of this kind for the record of a subgroup."""

    def _page(self) -> Page:
        return page_of(self.record)

    def _json_fields(self) -> dict[str, object]:
        return json_fields(self.record)

    def __getitem__(self, key: str | tuple[str, object]) -> Row:
        return self.record.main.row(key)

    @property
    def table(self) -> pd.DataFrame:
        """A tidy numeric table; a copy."""
        return self.record.whole_table

    @property
    def coefficients(self) -> pd.DataFrame:
        """`estimate` and `se` by term, on the log odds or log rate scale of the sample."""
        return self.record.main.coefficients.copy()

    def subgroup(self, level: object) -> Self:
        """The result in one subgroup of the column in `by=`, named by its value or its label.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
        >>> result = rb.bounds(study, "alc80", tau=0.002, by="tob10")
        >>> round(result.subgroup(1)["risk_difference"].estimate_low, 3)
        0.007
        """
        return self._of_part(self.record.subgroup(level))

    def between(self, first: object, second: object) -> Self:
        """The first subgroup's quantities minus the second's, at one τ. Ratios are divided.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
        >>> result = rb.bounds(study, "alc80", tau=0.002, by="tob10")
        >>> round(result.between(1, 0)["risk_difference"].estimate_low, 3)
        0.003
        """
        return self._of_part(self.record.between(first, second))

    def probability(
        self, quantity: str, level: object = None, *, above: float
    ) -> tuple[float, float]:
        """The lower and upper probability, over the prior class, that a quantity exceeds `above`.

        `level` names the exposed level where there are several.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
        >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
        >>> least, most = result.probability("risk_difference", above=0.001)
        >>> least > 0.95  # so it very probably exceeds 1 per 1,000, under every prior
        True
        """
        threshold = finite("above", above)
        least, greatest = self.record.main.draws_of(self[quantity, level])
        return float(np.mean(least > threshold)), float(np.mean(greatest > threshold))

    def e_value(self, level: object = None) -> tuple[float, float]:
        """The E-values of the estimate, and of the interval's limit that is nearer to no effect.

        An unmeasured confounder could explain the finding away only if its risk ratio with the
        exposure or with the outcome were at least so large. They are taken from the risks, at the
        least favourable τ, and after any correction for selection or misclassification. `level`
        names the exposed level where there are several.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
        >>> estimate, limit = rb.bounds(study, "alc80", tau=(0.001, 0.005)).e_value()
        >>> round(estimate, 1), round(limit)
        (9.3, 6)
        """
        return e_values(self.record.main, level)

    def sentence(self, exposure: str | None = None) -> str:
        """The finding in words fit for a paper; `exposure` is what to call the exposure.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
        >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
        >>> print(result.sentence("Drinking"))
        Drinking raises the risk of oesophageal cancer by ... per 1,000 (at least 95% interval),
        if 0.1% to 0.5% of the population are cases.
        """
        return " ".join(sentences(self.record.main, exposure))

    def methods(self) -> str:
        """A methods paragraph: the model, the assumptions, the intervals, and references.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
        >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
        >>> print(result.methods())
        The cumulative case-control study had 200 cases of oesophageal cancer and 775 controls...
        """
        return methods(self.record)

    def over_time(self) -> pd.DataFrame:
        """A risk-set study's table at each event time, with the jump of the cumulative rate there.

        With `Incidence`, it has the risks up to each age. It uses up to 2,000 of the draws and up
        to 1,000 of the times. Its intervals are set intervals, each for its own time.

        Examples
        --------
        >>> data = rb.datasets.load("wilms_nested")
        >>> study = rb.RiskSet("case ~ unfav", data, sets="set", time="time")
        >>> curves = rb.bounds(study, "unfav", tau=rb.AtRisk("n_at_risk"), draws=1000).over_time()
        >>> risks = curves.query("quantity == 'risk_exposed' and time <= 365")
        >>> round(float(risks["estimate_low"].max()), 2)
        0.29
        """
        main = self.record.main
        if main.about.versus:
            raise RobustBayesError("Curves over time are for each subgroup: use .subgroup(...).")
        if main.views.over_time is None:
            raise RobustBayesError(
                f"A {main.about.design} has no event times; see rb.RiskSet and rb.Incidence."
            )
        return main.views.over_time.copy()

    def plot(
        self,
        kind: PlotKind | None = None,
        *,
        quantity: str | None = None,
        level: object = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the result on matplotlib axes, and return them.

        Parameters
        ----------
        kind : str, optional
            ``"tau"``, the quantity against the unknown; ``"distribution"``, its lower and upper
            distribution functions; ``"forest"``, the intervals under each assumption; ``"time"``,
            risk over time; ``"checks"``, the classical checks; ``"levels"``, every level of the
            exposure, the default where there are several; ``"subgroups"``, the default with `by=`;
            ``"bias"``, the interval as each bias is added, and in a new figure beside it
            ``"bias_contour"``, a limit over two parameters of a bias.
        quantity : str, optional
            By default the risk difference, or the nearest that the design gives.
        level : optional
            The exposed level, where there are several; by default the first. The "checks" plot
            shows every check, unless `quantity` or `level` picks some.
        ax : Axes, optional

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
        >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
        >>> result.plot("tau").figure.savefig("figure.png", dpi=150)
        """
        from robustbayes.display.plots import plot  # loads matplotlib

        return plot(self.record, kind, quantity, level, ax)

    def report(self, path: PathLike) -> Path:
        """Write one self-contained HTML file with the tables, plots, methods and checks.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
        >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
        >>> result.report("drinking.html").name
        'drinking.html'
        """
        from robustbayes.display.report import report  # loads matplotlib

        check_report(path)
        return write(path, report(self.record))

    def save(self, path: PathLike) -> Path:
        """Write one netCDF file that `rb.load` opens.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
        >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
        >>> result.save("drinking.nc").name
        'drinking.nc'
        """
        check_saved(path)
        return write(path, storage.encode(self.record, self._arviz_groups()))


@dataclass(frozen=True, repr=False, eq=False)
class Result(Reported):
    """The result of `rb.bounds`. Index it by quantity, or by (quantity, level), for a `Row`.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
    >>> row = result["risk_ratio"]
    >>> round(row.estimate_low, 2), round(row.estimate_high, 2)
    (5.2, 5.29)
    >>> list(result.table.columns)
    ['contrast', 'quantity', 'estimate_low', 'estimate_high', 'lower', 'upper', 'shape']
    """

    record: ResultRecord

    @property
    def about(self) -> About:
        """How the result was made."""
        return self.record.about

    def _arviz_groups(self) -> storage.Groups:
        return {}

    def _of_part(self, record: ResultRecord) -> Self:
        return replace(self, record=record)


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Result):
    """The result of `rb.posterior`.

    Attributes
    ----------
    idata
        ArviZ's own object, with `tau`, `coefficients` and each quantity in its posterior group.
    model
        The PyMC model; None in a result read from a file, or pooled over imputed tables.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> result = rb.posterior(study, "alc80", tau=(0.001, 0.005), method="importance")
    >>> result.diagnostics["ok"]
    True
    >>> result.idata.posterior["risk_difference"].sizes["chain"]
    4
    """

    record: PosteriorRecord
    idata: Any  # its type differs between ArviZ's versions
    model: Any

    @property
    def priors(self) -> pd.DataFrame:
        """Each coefficient's normal prior, and the 95% range that it gives the term's ratio."""
        return self.record.priors.copy()

    @property
    def diagnostics(self) -> Fields:
        """`method`, `r_hat`, `ess_bulk`, `ess_tail`, `divergences`, `pareto_k` and `ok`."""
        return dict(self.record.diagnostics)

    def _arviz_groups(self) -> storage.Groups:
        return _groups_of(self)

    def _of_part(self, record: ResultRecord) -> Self:
        assert isinstance(record, PosteriorRecord)
        return replace(self, record=record, idata=_idata_for(self, record))


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Reported):
    """The result of `rb.compare`. Indexing, `probability` and `sentence` speak for the bounds.

    Attributes
    ----------
    bounds, posterior
        The two results, on the same coefficient draws.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> both = rb.compare(study, "alc80", tau=(0.001, 0.005), method="importance")
    >>> both.bounds["risk_difference"].lower < both.posterior["risk_difference"].lower
    True
    """

    record: ComparisonRecord
    bounds: Result
    posterior: Posterior

    @property
    def checks(self) -> pd.DataFrame:
        """A row for each classical estimate: its figures, `agrees`, and a likely `cause` if not."""
        return self.record.checks.copy()

    @property
    def agrees(self) -> bool | None:
        """Whether every check agrees; None if no estimator applied."""
        return self.record.agrees

    @property
    def not_applied(self) -> dict[str, str]:
        """The estimators that did not apply, and why."""
        return dict(self.record.not_applied)

    @property
    def costs(self) -> dict[str, float]:
        """What the checks' assumptions leave out of the attributable fraction.

        ``"rare_disease"`` is the fraction at the stated τ minus its limit at τ = 0; with strata,
        ``"population_weights"`` is what weighting by the population changes in that limit.
        """
        return dict(self.record.costs)

    def _arviz_groups(self) -> storage.Groups:
        return _groups_of(self.posterior)

    def _of_part(self, record: ComparisonRecord) -> Self:
        idata = _idata_for(self.posterior, record.posterior)
        posterior = replace(self.posterior, record=record.posterior, idata=idata)
        return type(self)(record, Result(record.bounds), posterior)


def load(path: PathLike) -> Result | Posterior | Comparison | Section:
    """Open a result written by ``result.save``. It can still be plotted, reported and queried.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
    >>> path = result.save("drinking.nc")
    >>> rb.load(path).sentence() == result.sentence()
    True
    """
    record, groups = storage.decode(path)
    if isinstance(record, SectionRecord):
        return Section(record)
    if isinstance(record, ComparisonRecord):
        return Comparison(record, Result(record.bounds), _restored(record.posterior, groups))
    return _restored(record, groups) if isinstance(record, PosteriorRecord) else Result(record)


def _groups_of(posterior: Posterior) -> storage.Groups:
    from robustbayes.bayes.stack import groups_of  # loads ArviZ and xarray

    return groups_of(posterior.idata)


def _restored(record: PosteriorRecord, groups: storage.Groups) -> Posterior:
    from robustbayes.bayes.stack import from_groups  # loads ArviZ and xarray

    return Posterior(record, from_groups(groups), None)


def _idata_for(whole: Posterior, part: PosteriorRecord) -> object:
    """ArviZ's object, with a subgroup's quantities in place of everyone's."""
    from robustbayes.bayes import stack  # loads ArviZ and xarray

    groups = stack.groups_of(whole.idata)
    everyones = [*whole.record.table["quantity"].unique(), "contrast"]
    groups["posterior"] = groups["posterior"].drop_vars(everyones, errors="ignore")
    idata = stack.from_groups(groups)
    stack.add_quantities(idata, part.quantity_draws(), groups["posterior"].sizes["chain"])
    return idata
