"""A fitted question under biases."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustbayes.analysis.coefficients import Coefficients
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.biases import checks
from robustbayes.biases.box import Accuracy, Biases
from robustbayes.biases.risks import Basis, BiasedRisks
from robustbayes.designs.fits import coefficient_table
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError, note
from robustbayes.fitting.draws import Draws
from robustbayes.priors.knowledge import Knowledge
from robustbayes.records.about import About
from robustbayes.scenarios.question import Question

CORRECTED_SCORE = "the corrected score for misclassification"
WITH_EXPOSURE_MODEL = "NUTS, with a logistic model of the true exposure"
_OF_STANDARDS = ("standardized_risk_ratio", "standardized_morbidity_ratio", "etiologic_fraction")
_AT_PROFILE = ("risk_reference", "risk_exposed", "risk_difference", "number_needed")


def basis_for(study: Study, question: Question, biases: Biases) -> Basis:
    """Refuses a design or a question that the biases do not serve."""
    if len(study.tables) > 1:
        raise RobustBayesError(
            "bias= takes one table, and does not pool imputed ones. For confounding, see "
            "result.e_value()."
        )
    if study.sample.units is not None:
        raise RobustBayesError(
            'bias= cannot be used with survey= or fit="weighting". For confounding, see '
            "result.e_value()."
        )
    sampling = study.sampling_for([bias.kind for bias in biases])
    checks.check_question(study.sample, question, biases)
    return Basis(study.sample, question.arms, cohort=sampling == "cohort")


@dataclass
class BiasedQuestion(FittedQuestion):
    """The same as `plain`, at every corner of the `biases`."""

    plain: FittedQuestion
    basis: Basis
    biases: Biases

    @classmethod
    def of(cls, plain: FittedQuestion, basis: Basis, biases: Biases) -> "BiasedQuestion":
        """Checks the biases against the data. To try other biases, pass the same `basis`."""
        coefficients, draws = plain.coefficients, plain.coefficients.draws
        if biases.misclassification is not None and basis.sampled is not None:
            coefficients = _sampled(basis, draws.seed)
        elif (bias := biases.misclassification) is not None:
            corners = basis.accuracies(biases, len(draws), draws.seed or 0)
            recorded = basis.patterns.recorded
            checks.check_recorded_shares(bias, corners, basis.sample, recorded, basis.is_table)
            coefficients = _corrected(coefficients, basis, corners)
        question = _without_unbounded(plain.question, biases)
        found = cls(plain.study, question, coefficients, plain.level, plain, basis, biases)
        if biases.confounding is not None:
            checks.warn_of_protection(biases, found.estimated_risks.least_odds_ratio())
        return found

    @cached_property
    def risks(self) -> BiasedRisks:
        plain = self.study.risks(self.question, self.coefficients.draws)
        return BiasedRisks(plain, self.basis, self.biases, self.coefficients.draws.seed or 0)

    @cached_property
    def estimated_risks(self) -> BiasedRisks:
        plain = self.study.risks(self.question, self.coefficients.estimate)
        return BiasedRisks(plain, self.basis, self.biases, self.coefficients.draws.seed or 0)

    def without_bias(self) -> FittedQuestion:
        return self.plain

    def asking(self, ask: Callable[[FittedQuestion], Question]) -> "BiasedQuestion":
        """Confounding is left out, since it bounds only this question's own quantities."""
        return replace(self, question=ask(self), biases=replace(self.biases, confounding=None))

    def about(self, knowledge: Knowledge, notes: list[str], interval: str, method: str) -> About:
        about = super().about(knowledge, notes, interval, method)
        sources = [f"for {bias.kind}, {bias.source}" for bias in self.biases if bias.source]
        return replace(
            about,
            single=about.single and self.biases.single,
            assumptions=about.assumptions + [own for bias in self.biases for own in bias.clauses()],
            sources=list(dict.fromkeys(about.sources + sources)),
            biases=[bias.kind for bias in self.biases],
        )


def under(fitted: FittedQuestion, biases: Biases) -> FittedQuestion:
    """The same question on the same draws, with these biases in place of its own."""
    plain = fitted.without_bias() or fitted
    if not biases:
        return plain
    basis = basis_for(plain.study, plain.question, biases)
    if isinstance(fitted, BiasedQuestion):
        # A posterior's draws of the true exposure hold only for the priors that it was given.
        same = biases.misclassification is fitted.biases.misclassification
        basis = fitted.basis if same or fitted.basis.sampled is None else basis
    return BiasedQuestion.of(plain, basis, biases)


def biases_of(fitted: FittedQuestion) -> Biases:
    return fitted.biases if isinstance(fitted, BiasedQuestion) else Biases()


def _sampled(basis: Basis, seed: int | None) -> Coefficients:
    assert basis.sampled is not None
    values = basis.sampled.coefficients
    table = coefficient_table(basis.sample.terms, values.mean(axis=0), values.std(axis=0, ddof=1))
    return Coefficients.of_posterior(Draws(values, seed), table, WITH_EXPOSURE_MODEL)


def _corrected(coefficients: Coefficients, basis: Basis, corners: list[Accuracy]) -> Coefficients:
    """With the table of the corrected fit, at the middle of the box."""
    middle = Accuracy(*np.median(np.concatenate(corners, axis=2), axis=2))
    try:
        estimate, loadings = basis.score.fit(middle)
    except RobustBayesError:
        if not basis.is_table:
            raise
        note("The regression's coefficients are those of the exposure as it was recorded.")
        return coefficients
    note(
        f"The regression's coefficients are corrected for misclassification alone, at "
        f"{checks.accuracy_in_words(middle)}."
    )
    table = coefficient_table(basis.sample.terms, estimate, np.linalg.norm(loadings, axis=0))
    if basis.is_table:  # which is corrected draw by draw
        return replace(coefficients, table=table)
    return Coefficients(coefficients.draws, coefficients.estimate, False, table, CORRECTED_SCORE)


def _without_unbounded(question: Question, biases: Biases) -> Question:
    """Confounding bounds only some of the quantities."""
    if biases.confounding is None:
        return question
    reasons = dict.fromkeys(
        ["odds_ratio", *_OF_STANDARDS], "rb.Confounding bounds the risks and what follows from them"
    )
    if question.arms.profile.covariates:
        reasons |= dict.fromkeys(
            _AT_PROFILE,
            "under rb.Confounding it needs the share who are exposed at that profile, which the "
            "model does not give; use the risk_ratio, or leave out at=",
        )
    quantities = {
        label: {name: measure for name, measure in group.items() if name not in reasons}
        for label, group in question.quantities.items()
    }
    scope = replace(question.scope, unavailable=question.scope.unavailable | reasons)
    return replace(question, quantities=quantities, scope=scope)
