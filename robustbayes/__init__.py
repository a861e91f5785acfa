"""Risks and risk differences from case-control studies, bounded and fully Bayesian."""

from robustbayes import classical, elicit, simulate
from robustbayes.analysis import sections as _sections
from robustbayes.analysis.bounds import bounds as _bounds
from robustbayes.analysis.compare import compare as _compare
from robustbayes.analysis.convert import convert_odds_ratio
from robustbayes.analysis.keywords import public_verb as _public_verb
from robustbayes.analysis.likelihood import likelihood
from robustbayes.analysis.posterior import posterior as _posterior
from robustbayes.analysis.results import Comparison, Posterior, Result, load
from robustbayes.analysis.section_results import Section
from robustbayes.biases.confounding import Confounding
from robustbayes.biases.misclassification import Misclassification
from robustbayes.biases.selection import Selection
from robustbayes.data import datasets
from robustbayes.data.read import read
from robustbayes.designs.cohort.study import Cohort
from robustbayes.designs.cumulative.study import CaseControl
from robustbayes.designs.matched.study import Matched
from robustbayes.designs.risk_set.study import RiskSet
from robustbayes.designs.survey.survey import Survey
from robustbayes.errors import RobustBayesError, RobustBayesWarning
from robustbayes.formulas.contrast import Contrast
from robustbayes.priors.baseline_risk import BaselineRisk
from robustbayes.priors.classes import Contaminated, Quantiles, Range, Unknown
from robustbayes.priors.outside import Incidence
from robustbayes.priors.rates import Rates
from robustbayes.priors.risk_sets import AtRisk, SamplingFraction
from robustbayes.priors.single import Prior
from robustbayes.priors.strata import ByStratum
from robustbayes.version import __version__

bounds = _public_verb(_bounds)
posterior = _public_verb(_posterior)
compare = _public_verb(_compare)
table = _public_verb(_sections.table)
dose_response = _public_verb(_sections.dose_response)
interaction = _public_verb(_sections.interaction)
attribution = _public_verb(_sections.attribution)

__all__ = [
    "AtRisk",
    "BaselineRisk",
    "ByStratum",
    "CaseControl",
    "Cohort",
    "Comparison",
    "Confounding",
    "Contaminated",
    "Contrast",
    "Incidence",
    "Matched",
    "Misclassification",
    "Posterior",
    "Prior",
    "Quantiles",
    "Range",
    "Rates",
    "Result",
    "RiskSet",
    "RobustBayesError",
    "RobustBayesWarning",
    "SamplingFraction",
    "Section",
    "Selection",
    "Survey",
    "Unknown",
    "__version__",
    "attribution",
    "bounds",
    "classical",
    "compare",
    "convert_odds_ratio",
    "datasets",
    "dose_response",
    "elicit",
    "interaction",
    "likelihood",
    "load",
    "posterior",
    "read",
    "simulate",
    "table",
]


def __dir__() -> list[str]:
    return __all__
