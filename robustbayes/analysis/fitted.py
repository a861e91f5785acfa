"""One question with its coefficient draws, ready for any knowledge of the unknown."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property

from robustbayes.analysis import tables
from robustbayes.analysis.coefficients import Coefficients
from robustbayes.analysis.tables import Limits, Solved, TableRow
from robustbayes.arrays import Array
from robustbayes.designs.imputed.each import each_table
from robustbayes.designs.protocol import Study
from robustbayes.designs.questions import unavailable_quantities
from robustbayes.designs.wording import describe_model, profile_in_words
from robustbayes.envelope.problem import Problem
from robustbayes.priors.by_table import in_tables
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.tau import Tau
from robustbayes.records.about import About, versions
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.risks import Axis, Risks


@dataclass
class FittedQuestion:
    """The scenario risks are kept, so that another prior class needs no refit."""

    study: Study
    question: Question
    coefficients: Coefficients
    level: float

    @cached_property
    def risks(self) -> Risks:
        """In each draw."""
        return self.study.risks(self.question, self.coefficients.draws)

    @cached_property
    def estimated_risks(self) -> Risks:
        """At the estimate."""
        return self.study.risks(self.question, self.coefficients.estimate)

    @property
    def tables(self) -> list["FittedQuestion"]:
        """The same for each imputed table; without imputation, this one alone."""
        return [self]

    def part(self, pick: Callable[[Question], Question]) -> "FittedQuestion":
        """A part of the question, such as a subgroup's, which shares its scenario risks."""
        other = replace(self, question=pick(self.question))
        other.risks = self.risks.asking(other.question)
        other.estimated_risks = self.estimated_risks.asking(other.question)
        return other

    def knowledge(self, tau: Tau) -> Knowledge:
        """What a user says of the unknown, in the form that the methods here take."""
        return self.study.knowledge(tau, self.question)

    def axis(self, knowledge: Knowledge) -> Axis | None:
        return self.risks.axis(knowledge)

    def problems(self, knowledge: Knowledge) -> list[dict[str, Problem]]:
        """The engine's input by table, then by contrast."""
        return each_table(
            lambda own, known: own.risks.problems(known), self.tables, in_tables(knowledge)
        )

    def pool(self, solved: list[Solved]) -> Solved:
        """The extremes in all the draws, from those of each table."""
        return solved[0]

    def pool_estimates(self, solved: list[Solved]) -> Solved:
        """The same for the extremes at the estimate."""
        return solved[0]

    def asking(self, ask: Callable[["FittedQuestion"], Question]) -> "FittedQuestion":
        """Another question on the same arms and the same draws."""
        return replace(self, question=ask(self))

    def without_bias(self) -> "FittedQuestion | None":
        """The same question uncorrected, if this one is corrected for biases."""
        return None

    def solve(self, knowledge: Knowledge) -> Solved:
        """Each quantity's extremes in each draw."""
        return self.pool(list(map(tables.solve, self.problems(knowledge))))

    def solve_at_estimate(self, knowledge: Knowledge) -> Solved:
        solved = each_table(
            lambda own, known: tables.solve(own.estimated_risks.problems(known)),
            self.tables,
            in_tables(knowledge),
        )
        return self.pool_estimates(solved)

    def degrees(self, direction: Array) -> float:
        """The degrees of freedom for a test of a combination of the coefficients."""
        return self.study.sample.degrees or float("inf")

    def limits(self, knowledge: Knowledge) -> Limits:
        """Each quantity's interval."""
        return tables.set_limits(self.solve(knowledge), self.level)

    def rows(self, knowledge: Knowledge) -> list[TableRow]:
        """The rows of a result's table."""
        solved = self.solve(knowledge)
        central = solved if self.coefficients.sampled else self.solve_at_estimate(knowledge)
        return tables.rows(tables.medians(central), tables.set_limits(solved, self.level))

    def about(self, knowledge: Knowledge, notes: list[str], interval: str, method: str) -> About:
        """What a result says of itself."""
        study, question, coefficients = self.study.description, self.question, self.coefficients
        return About(
            method=method,
            design=study.kind,
            formula=self.study.sample.predictors.formula.text,
            sample=study.sample,
            contrasts=[asdict(contrast) for contrast in question.contrasts],
            at=profile_in_words(self.study.sample, question.arms.profile, study.labels),
            averaging=question.averaging,
            period=question.scope.period,
            time_unit=study.time_unit,
            labels=study.labels,
            model=describe_model(self.study, question.arms),
            condition=knowledge.condition(),
            details=knowledge.details(),
            sources=knowledge.sources,
            single=knowledge.single,
            fit=coefficients.method,
            coefficient_priors=coefficients.priors,
            interval=interval,
            level=self.level,
            draws=len(coefficients.draws),
            seed=coefficients.draws.seed or 0,
            computation="expanded" if self.risks.propagation.expanded else "direct",
            rows_used=study.rows_used,
            rows_dropped=study.rows_dropped,
            missing=dict(study.missing),
            lacks=unavailable_quantities(question),
            notes=list(dict.fromkeys(study.notes + notes)),
            fingerprint=self.study.fingerprint,
            versions=dict(versions("pymc", "arviz") if coefficients.sampled else versions()),
            survey=study.survey,
            degrees_of_freedom=self.study.sample.degrees,
            weighted_at=study.weighted_at,
            outside=list(question.scope.outside),
            assumptions=list(question.scope.assumptions),
            set_for_everyone=list(question.arms.profile.covariates),
        )
