"""The types of everything that a user may pass as `tau=`."""

from typing import TypeAlias

from robustbayes.priors.baseline_risk import BaselineRisk
from robustbayes.priors.classes import OneFraction
from robustbayes.priors.outside import Incidence
from robustbayes.priors.risk_sets import SetKnowledge
from robustbayes.priors.strata import ByStratum

Tau: TypeAlias = OneFraction | ByStratum | SetKnowledge | BaselineRisk | Incidence
