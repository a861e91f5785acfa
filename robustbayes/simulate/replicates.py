"""A coverage study: many replicates, on local cores or a Dask cluster."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import joblib
import numpy as np
import pandas as pd

from robustbayes.analysis.arguments import DEFAULT_SEED, FitName
from robustbayes.analysis.coefficients import FITS, from_fit
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.designs.protocol import Study
from robustbayes.designs.questions import build_question
from robustbayes.designs.simulation import Around
from robustbayes.display.coverage_page import coverage_page
from robustbayes.display.page import Page
from robustbayes.display.progress import progress_bar
from robustbayes.display.shown import Shown
from robustbayes.errors import RobustBayesError, collecting, one_of, probability, warn, whole
from robustbayes.priors.tau import Tau
from robustbayes.records.coverage import CoverageRecord
from robustbayes.simulate.designs import Design

if TYPE_CHECKING:
    from distributed import Client

DRAWS = 2_000
_BATCH = 25
Record = tuple[int, str, str, float, float, str]
Assumption: TypeAlias = Tau | Around | Callable[[Study], Mapping[str, tuple[float, float]]]


@dataclass(frozen=True)
class _Job:
    design: Design
    assumptions: dict[str, Assumption]
    level: float
    draws: int
    seed: int
    fit: FitName

    def batch(self, replicates: range) -> list[Record]:
        with collecting(quiet=True):
            return [record for number in replicates for record in self.replicate(number)]

    def replicate(self, number: int) -> Iterator[Record]:
        """Seeds go by replicate, so that no result depends on who works it out."""
        random = np.random.default_rng([self.seed, number])
        simulation = self.design.simulation
        try:
            data = simulation.columns(random)
            stated = {
                name: tau if callable(tau) else simulation.stated(tau, data, name)
                for name, tau in self.assumptions.items()
            }
            study = simulation.study(data)
            question = build_question(study, "exposed", over=simulation.standard_population())
            seed = int(random.integers(2**32))
        except RobustBayesError as error:
            yield from ((number, name, "", np.nan, np.nan, str(error)) for name in self.assumptions)
            return
        fitted = None  # only for those who need it, so that its failure is not another's
        for name, tau in stated.items():
            try:
                if callable(tau):
                    found = dict(tau(study))
                else:
                    if fitted is None:
                        coefficients = from_fit(study, question, self.fit, self.draws, seed)
                        fitted = FittedQuestion(study, question, coefficients, self.level)
                    limits = fitted.limits(study.knowledge(tau, question))
                    found = {quantity: ends for (_, quantity), ends in limits.items()}
            except RobustBayesError as error:
                yield number, name, "", np.nan, np.nan, str(error)
            else:
                for quantity, (lower, upper) in found.items():
                    yield number, name, quantity, lower, upper, ""


@dataclass(frozen=True, repr=False, eq=False)
class Coverage(Shown):
    """The outcome of a coverage study.

    Attributes
    ----------
    intervals : DataFrame
        Each replicate's limits, or its `error`.
    """

    design: Design
    level: float
    intervals: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """By assumption and quantity. In `coverage`, a failed fit counts as a miss."""
        rows, truths = [], self.design.truth()
        for assumption, own in self.intervals.groupby("assumption", sort=False):
            total, failed = own["replicate"].nunique(), int((own["error"] != "").sum())
            for quantity, truth in truths.items():
                ends = own[own["quantity"] == quantity]
                if len(ends) or failed == total:
                    slack = 1e-12 * abs(truth) + 1e-15
                    share = (
                        (ends["lower"] <= truth + slack) & (truth - slack <= ends["upper"])
                    ).sum() / total
                    error, width = (
                        np.sqrt(share * (1 - share) / total),
                        ends["upper"] - ends["lower"],
                    )
                    rows.append(
                        (assumption, quantity, truth, share, error, width.median(), total, failed)
                    )
        columns = "assumption quantity truth coverage mc_error median_width replicates failed"
        return pd.DataFrame(rows, columns=columns.split())

    def _page(self) -> Page:
        design = self.design
        record = CoverageRecord(
            design.kind,
            design.cases,
            design.controls_per_case,
            repr(design.population),
            self.level,
            self.table,
            self.intervals,
        )
        return coverage_page(record)

    def _json_fields(self) -> dict[str, object]:
        return {"design": repr(self.design), "level": self.level}


def coverage(
    design: Design,
    tau: Assumption | Mapping[str, Assumption] = None,
    *,
    replicates: int = 1_000,
    level: float = 0.95,
    draws: int = DRAWS,
    seed: int | None = DEFAULT_SEED,
    fit: FitName = "auto",
    workers: int | None = None,
    client: "Client | None" = None,
    progress: bool | None = None,
) -> Coverage:
    """How often the intervals of `bounds` hold the truth, and how wide they are.

    Parameters
    ----------
    design : Design
    tau : optional
        What the analyst assumes: anything that `bounds` takes, an `Around`, or a function from a
        study to ``{quantity: (lower, upper)}``. A dict of several, by name, tries each on the same
        studies. By default the truth is known; cohorts and matched sets take no τ.
    replicates : int
    level, draws, seed, fit
        As in `bounds`.
    workers : int, optional
        Local processes; by default one for each core.
    client : distributed.Client, optional
        A Dask cluster to run on instead. The numbers are the same.
    progress : bool, optional

    Examples
    --------
    >>> design = rb.simulate.Design("cumulative", rb.simulate.Population(0.002, 2.5), cases=200)
    >>> found = rb.simulate.coverage(design, tau=(0.001, 0.003), replicates=10, workers=1)
    >>> float(found.table.set_index("quantity").loc["risk_reference", "coverage"])
    1.0
    """
    if not isinstance(design, Design):
        raise RobustBayesError("The first argument must be an rb.simulate.Design.")
    named = (
        tau
        if isinstance(tau, Mapping)
        else {"known": Around(1, 1)}
        if tau is None
        else {"stated": tau}
    )
    job = _Job(
        design,
        {str(name): value for name, value in named.items()},
        probability("level", level),
        whole("draws", draws, 50, 1e6),
        whole("seed", DEFAULT_SEED if seed is None else seed, 0, 2**63),
        one_of("fit", fit, FITS),
    )
    _check_assumptions(job)
    if client is not None and (workers is not None or not hasattr(client, "map")):
        raise RobustBayesError(
            "client must be a distributed.Client, and takes the place of workers=; give one."
        )
    count = whole("replicates", replicates, 1, 1e6)
    batches = [range(start, min(start + _BATCH, count)) for start in range(0, count, _BATCH)]
    records: list[Record] = []
    with progress_bar("Simulating", progress) as advance:
        for done, found in enumerate(_run(job, batches, workers, client), start=1):
            records += found
            advance(done / len(batches))
    columns = ["replicate", "assumption", "quantity", "lower", "upper", "error"]
    return Coverage(design, job.level, pd.DataFrame(records, columns=columns))


def _check_assumptions(job: _Job) -> None:
    """Say which arguments this study would have no use for."""
    stated = list(job.assumptions.values())
    if not stated:
        raise RobustBayesError('tau names no assumption. Write tau={"wide": (0.001, 0.005)}.')
    if all(map(callable, stated)) and (job.fit, job.draws) != ("auto", DRAWS):
        warn("fit= and draws= have no effect on a function in tau=, which makes its own intervals.")
    ranges = [tau for tau in stated if isinstance(tau, Around) and tau != Around(1, 1)]
    if ranges and job.design.kind in ("cohort", "matched"):
        warn(f"A {job.design.kind} design takes no tau, so {ranges[0]!r} has no effect on it.")


def _run(
    job: _Job, batches: list[range], workers: int | None, client: "Client | None"
) -> Iterator[list[Record]]:
    if client is not None:
        futures = client.map(job.batch, batches, pure=False)
        return (future.result() for future in futures)
    processes = joblib.cpu_count() if workers is None else whole("workers", workers, 1, 4096)
    parallel = joblib.Parallel(min(processes, len(batches)), return_as="generator")
    return parallel(joblib.delayed(job.batch)(batch) for batch in batches)
