"""The constructor of a study of individually matched sets."""

from collections.abc import Callable
from functools import partial

import numpy as np

from robustbayes import limits
from robustbayes.data.imputations import Data
from robustbayes.data.table import TableLike, Value
from robustbayes.designs.imputed.constructing import FromTables
from robustbayes.designs.labelling import GivenLabels, with_exposure_named
from robustbayes.designs.matched.baseline import WithBaseline
from robustbayes.designs.matched.risks import MatchedRisks
from robustbayes.designs.protocol import Study, Window, refuse_follow_up
from robustbayes.designs.questions import VARYING_RATIO
from robustbayes.designs.registry.cases import CasesByAge, cases_of_sets
from robustbayes.designs.registry.study import WithRegistry
from robustbayes.designs.sets.checks import refuse_matched_changes
from robustbayes.designs.sets.risks import remaining_cases
from robustbayes.designs.sets.sample import crude_sets, find_sets, keep_usable_sets
from robustbayes.designs.source import Names, Source
from robustbayes.designs.survey.survey import refuse_survey
from robustbayes.errors import RobustBayesError, collecting, note, whole
from robustbayes.fitting.conditional import Conditional
from robustbayes.fitting.draws import Draws
from robustbayes.priors.baseline_risk import BaselineRisk
from robustbayes.priors.classes import Unknown
from robustbayes.priors.knowledge import Knowledge, UnknownBaseline
from robustbayes.priors.outside import Competing, Incidence
from robustbayes.priors.risk_sets import SetKnowledge
from robustbayes.priors.tau import Tau
from robustbayes.scenarios.probe import Probe
from robustbayes.scenarios.question import Question, Scope
from robustbayes.scenarios.risks import Risks
from robustbayes.scenarios.scenario import Arms

KIND = "matched case-control study"
NO_ABSOLUTE_RISK = (
    "matched sets alone give no absolute risk, because each set has a baseline of its own that the "
    "matching hides. State the risk without exposure, as in tau=rb.BaselineRisk(0.001, 0.005), or "
    'give a registry\'s rates by age, as tau=rb.Incidence(rb.Rates(...), age="age"). Sets drawn '
    "from a cohort at each event time give risks with rb.RiskSet; matching on a few strata whose "
    "tau you know gives them with rb.CaseControl(strata=...)"
)
ONLY_BOUNDED = (
    "matched sets alone only bound it; use rb.bounds or rb.compare, or state the baseline with "
    "tau=rb.BaselineRisk(...) or rb.Incidence(...)"
)
NO_BASELINE = (
    "Matched sets alone give no absolute risk, and only wide bounds on the difference. For risks, "
    "state tau=rb.BaselineRisk(low, high), or a registry's rates with rb.Incidence."
)
RARE_DISEASE = (
    "The attributable fraction of matched sets assumes a rare disease; for a common one it lies "
    "too far from zero."
)


class Matched(FromTables):
    """A case-control study of individually matched sets.

    It gives the odds ratio, ignorance bounds on the risk ratio and difference, and the
    attributable fraction of a rare disease. With `BaselineRisk` or `Incidence` as ``tau=``, it
    gives the risks too.

    Parameters
    ----------
    formula : str
        ``"case ~ exposure + smoking"``, as in R.
    data : DataFrame, or a list of imputed ones
        One row for each person.
    sets : str or list of str
        The column or columns that say which rows form a set.
    case : optional
        The outcome's value that means a case, where the coding is not plain.
    labels : dict, optional
        What to call the outcome, columns and levels in sentences, tables and figures, as in
        ``{"case": "lung cancer", "sex": ("sex at birth", {1: "male", 2: "female"})}``. Either
        part of such a pair may stand alone. By default, the data file's own.
    survey : None
        Refused, since a conditional likelihood takes no weights or clusters.

    Examples
    --------
    >>> study = rb.Matched("case ~ unfav", rb.datasets.load("wilms_nested"), sets="set")
    >>> round(rb.bounds(study, "unfav")["odds_ratio"].estimate_low, 2)
    5.15
    """

    conditional: Conditional
    _cases_by_age: Callable[[str, Conditional], CasesByAge]

    def __init__(
        self,
        formula: str,
        data: Data,
        *,
        sets: Names,
        case: Value | None = None,
        labels: GivenLabels | None = None,
        survey: None = None,
    ) -> None:
        refuse_survey(survey, "matched sets")
        with collecting() as notes:
            source = Source.read(formula, data)
            outcome, index = find_sets(source, sets, case, KIND, tied_times=False)
            named = source.labels(labels, case)
            usable = keep_usable_sets(source, outcome, index, np.zeros(len(index)), {})
        rows = len(usable.sample.people)
        description = source.describe(KIND, usable.words, rows, usable.missing, notes, named)
        by_age = partial(cases_of_sets, source.table, index, outcome.cases, usable.numbers)
        super().__init__(
            usable.sample, description, conditional=usable.likelihood, _cases_by_age=by_age
        )

    @classmethod
    def from_pairs(
        cls,
        *,
        both_exposed: int,
        case_only: int,
        control_only: int,
        neither: int,
        labels: GivenLabels | None = None,
    ) -> "Matched":
        """A study from its counts of pairs. Its columns are ``"case"`` and ``"exposed"``.

        Examples
        --------
        >>> pairs = rb.Matched.from_pairs(
        ...     both_exposed=12, case_only=43, control_only=7, neither=121
        ... )
        >>> round(rb.bounds(pairs, "exposed")["odds_ratio"].estimate_low, 2)
        6.14
        """
        cells = {
            "both_exposed": both_exposed,
            "case_only": case_only,
            "control_only": control_only,
            "neither": neither,
        }
        pairs = [whole(name, count, 0, limits.ROWS / 8) for name, count in cells.items()]
        if not sum(pairs):
            raise RobustBayesError("All four counts of pairs are zero.")
        data = {
            "exposed": np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], pairs, axis=0).ravel(),
            "case": np.tile([1, 0], sum(pairs)),
            "pair": np.repeat(np.arange(sum(pairs)) + 1, 2),
        }
        return cls("case ~ exposed", data, sets="pair", labels=with_exposure_named(labels))

    def scope(self, arms: Arms, window: Window | None, over: TableLike | None) -> Scope:
        refuse_follow_up(self, window, over)
        refuse_matched_changes(self.sample, arms, for_risks=False)
        _check_interaction(arms)
        contrasts = ["risk_ratio", "risk_difference", "number_needed"]
        return Scope(
            # With covariates set there is no attributable fraction, so nothing is averaged.
            population=""
            if arms.profile.covariates
            else "the cases, for the attributable fraction",
            absolute=False,
            fraction_scale="cases",
            fraction_note=RARE_DISEASE,
            unavailable=dict.fromkeys(contrasts, VARYING_RATIO if arms.interact else ONLY_BOUNDED)
            | dict.fromkeys(["risk_reference", "risk_exposed"], NO_ABSOLUTE_RISK),
        )

    def given(self, tau: Tau, competing: Competing) -> Study:
        if isinstance(tau, Incidence):
            return WithRegistry(self, self._cases_by_age(tau.age, self.conditional), tau, competing)
        if isinstance(tau, BaselineRisk):
            return WithBaseline(super().given(None, competing), tau, None)
        return super().given(tau, competing)

    def knowledge(self, tau: Tau, question: Question) -> Knowledge:
        if isinstance(tau, SetKnowledge):
            raise RobustBayesError(
                f"rb.{type(tau).__name__} is for rb.RiskSet, whose controls were drawn from those "
                "at risk at each case's time. If these were, build the study with rb.RiskSet."
            )
        if tau is not None and not isinstance(tau, Unknown):
            raise RobustBayesError(f"A plain tau does not fit here: {NO_ABSOLUTE_RISK}.")
        note(NO_BASELINE)
        return UnknownBaseline()

    def risks(self, question: Question, draws: Draws) -> Risks:
        every_set = np.ones(len(self.conditional.sizes))
        return MatchedRisks(question, draws, self.sample, self.conditional, every_set)

    def crude(self, names: list[str]) -> "Matched":
        sample, conditional = crude_sets(self.sample, names)
        return self._with(sample, conditional=conditional)

    def probe(self, question: Question) -> Probe | None:
        if not question.scenarios("cases"):
            return None
        every_set = np.ones(len(self.conditional.sizes))
        _, fractions = remaining_cases(question, self.sample, self.conditional, every_set)
        return Probe([fractions], np.vstack)


def _check_interaction(arms: Arms) -> None:
    if arms.interact and arms.profile.covariates:
        raise RobustBayesError(
            "The odds ratio varies with covariates that at= leaves free. Set every covariate "
            "that interacts with the exposure."
        )
    if arms.interact:
        note(
            "The odds ratio varies with the covariates in an interaction. Set them in at=, or name "
            "one in by=, to get it, with the bounds on the risk ratio and difference."
        )
