"""King and Zeng's own simulation recipe, to set beside ours in the coverage study.

It draws the coefficients from their normal approximation and holds all else fixed: the sample's
share of cases, the covariate distribution and the numbers of events. It is given the true τ.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from robustbayes.designs.fits import fit_study

DRAWS = 1000


@dataclass(frozen=True)
class KingZeng:
    design: object

    def __call__(self, study):
        fit = fit_study(study)
        z = np.random.default_rng(int(study.fingerprint[:16], 16)).normal(
            size=(DRAWS, len(fit.root))
        )
        draws = fit.estimate + z @ fit.root.T
        risks = self.nested if self.design.kind == "risk_set" else self.cumulative
        reference, exposed = (risks(study, draws, level) for level in (0.0, 1.0))
        found = {
            "risk_reference": reference,
            "risk_exposed": exposed,
            "risk_difference": exposed - reference,
            "risk_ratio": exposed / reference,
        }
        return {name: np.quantile(values, [0.025, 0.975]) for name, values in found.items()}

    def cumulative(self, study, draws, level):
        tau, cases, controls = (
            self.design.population.risk,
            study.sample.cases,
            study.sample.people - study.sample.cases,
        )
        shift = logit(tau) - np.log(cases.sum() / controls.sum())
        weights = tau * cases / cases.sum() + (1 - tau) * controls / controls.sum()
        return expit(draws @ study.sample.matrix_under({"exposed": level}).T + shift) @ weights

    def nested(self, study, draws, level):
        size = 1 + self.design.controls_per_case
        totals = np.exp(draws @ study.sample.matrix.T).reshape(DRAWS, -1, size).sum(axis=2)
        hazard = (1 / totals) @ (size / study.sets.column("at_risk"))
        z = self.design.simulation.standard_population()["z"]
        rates = np.exp(draws @ np.array([np.full(len(z), level), z]))
        return np.mean(-np.expm1(-rates * hazard[:, None]), axis=1)
