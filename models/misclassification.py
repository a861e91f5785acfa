"""Recall error, with the sensitivity and specificity inside the sampler.

The first model is the package's own. The second writes the same likelihood out in plain PyMC, for a
2×2 table, as a start for one of your own. Run it with ``python models/misclassification.py``.
"""

import pymc as pm

import robustbayes as rb

EXPOSED, PEOPLE = [109, 96], [775, 200]  # controls and cases, as their drinking was recorded
SENSITIVITY, SPECIFICITY = (88, 12), (392, 8)  # the right and wrong records of a validation study


def main(draws: int = 1000):
    study = rb.CaseControl("case ~ alc80", rb.datasets.load("esoph"))
    recall = rb.Misclassification(
        sensitivity=rb.Prior.beta(*SENSITIVITY), specificity=rb.Prior.beta(*SPECIFICITY)
    )
    tau = rb.Prior.beta(6.4, 2440)
    return rb.posterior(study, "alc80", tau=tau, bias=recall, draws=draws, chains=2)


def by_hand() -> pm.Model:
    with pm.Model() as model:
        sensitivity = pm.Beta("sensitivity", *SENSITIVITY)
        specificity = pm.Beta("specificity", *SPECIFICITY)
        among_controls = pm.Normal("log_odds_among_controls", 0, 10)  # of true exposure
        log_odds_ratio = pm.Normal("log_odds_ratio", 0, 5)
        true = pm.math.sigmoid(among_controls + log_odds_ratio * [0, 1])
        recorded = true * sensitivity + (1 - true) * (1 - specificity)
        pm.Binomial("exposed", PEOPLE, recorded, observed=EXPOSED)

        # The study says nothing of τ, which only turns the two shares into risks.
        tau = pm.Beta("tau", 6.4, 2440)
        exposed = tau * true[1] / (tau * true[1] + (1 - tau) * true[0])
        reference = tau * (1 - true[1]) / (tau * (1 - true[1]) + (1 - tau) * (1 - true[0]))
        pm.Deterministic("risk_difference", exposed - reference)
    return model


if __name__ == "__main__":
    print(main())
    draws = pm.sample(model=by_hand(), cores=1, random_seed=1).posterior["risk_difference"]
    print("By hand, per 1,000:", 1000 * draws.quantile([0.025, 0.5, 0.975]).values)
