"""A small study with many terms, under the shrinkage prior.

Alcohol's effect may differ in each of six age groups, and some of those cells hold nobody with the
disease. The prior pools the groups' effects, and leaves free the confounding of alcohol.
"""

import pymc as pm

import robustbayes as rb


def main(draws: int = 1000):
    study = rb.CaseControl("case ~ alc80 * agegp + tobgp", rb.datasets.load("esoph"))

    with pm.Model() as model:
        # Adds "shrinkage_sigma": a scale each for age, tobacco, and alcohol by age.
        rb.likelihood(study, shrink=True, exposure="alc80")
        pm.Beta("tau", alpha=6.4, beta=2440)

    return rb.posterior(study, "alc80", model=model, draws=draws)


if __name__ == "__main__":
    print(main())
