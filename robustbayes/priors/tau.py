"""The types of everything that a user may pass as `tau=`."""

from typing import TypeAlias

from robustbayes.priors.classes import OneFraction
from robustbayes.priors.risk_sets import SetKnowledge
from robustbayes.priors.strata import ByStratum

Tau: TypeAlias = OneFraction | ByStratum | SetKnowledge
