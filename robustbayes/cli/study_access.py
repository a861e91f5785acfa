"""All that the command line asks of a study, and of a classical estimate, beyond public names."""

from dataclasses import replace

import robustbayes as rb
from robustbayes.classical.estimates import Fraction, Ratios

Study = rb.CaseControl | rb.RiskSet | rb.Matched | rb.Cohort
Stratum = tuple[object, ...]  # a label for each matching column
Estimate = Fraction | Ratios


def kind(study: Study) -> str:
    """The design in words, as the library's messages name it."""
    return study._kind


def matching_strata(study: Study) -> list[Stratum]:
    """The strata of a frequency-matched study; none for any other."""
    if isinstance(study, rb.CaseControl) and study._stratum_names:
        return study._strata.keys
    return []


def stratum_values(study: Study, column: str) -> list[float]:
    """The one number that a column has in each of `matching_strata`."""
    assert isinstance(study, rb.CaseControl)
    return study._stratum_values(column, study._strata).tolist()


def at_level(estimate: Estimate, level: float) -> Estimate:
    """The estimate, showing its intervals at another level."""
    return replace(estimate, _level=level)
