"""A posterior under misclassification, whose error rates the data move."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from robustbayes.biases.misclassification import Misclassification
from robustbayes.biases.risks import Basis
from robustbayes.biases.varying import in_words
from robustbayes.display.progress import progress_bar
from robustbayes.errors import RobustBayesError, note, warn
from robustbayes.priors.knowledge import Knowledge
from robustbayes.records.rows import Fields

if TYPE_CHECKING:
    from robustbayes.bayes.coefficients import CoefficientPriors
    from robustbayes.bayes.sampling import Request, Run


def check_options(method: str, shrink: bool | None, model: object) -> None:
    if method != "nuts" or shrink or model is not None:
        raise RobustBayesError(
            "rb.Misclassification has a likelihood of its own, which takes none of "
            'method="importance", shrink=True and model=. Leave them out.'
        )


def sample_true_exposure(
    basis: Basis,
    bias: Misclassification,
    prior: Knowledge,
    priors: "CoefficientPriors",
    request: "Request",
    level: float,
    progress: bool | None,
) -> tuple[Basis, "Run", list[Fields]]:
    """The basis with the posterior's draws, the run, and each error rate's prior and posterior."""
    from robustbayes.bayes.misclassified import run_misclassified  # loads PyMC

    with progress_bar("Sampling the true exposure", progress) as advance:
        run, exposure, accuracy = run_misclassified(
            basis.sample, basis.patterns, bias, prior, priors, request, advance
        )
    for message in run.diagnostics["warnings"]:
        warn(message)
    shares, moved = np.array([0.5, (1 - level) / 2, (1 + level) / 2]), []
    for name, draws in accuracy.items():
        quantile = bias.parameters[name].quantile
        assert quantile is not None
        before, after = quantile(shares).tolist(), np.quantile(draws, shares).tolist()
        moved.append({"parameter": in_words(name), "prior": before, "posterior": after})
    if moved:
        note(
            "Unlike τ, the sensitivity and specificity are moved by the data, partly through the "
            "form of the model of true exposure. Compare their priors with their posteriors."
        )
    return replace(basis, sampled=exposure), run, moved
