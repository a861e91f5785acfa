"""τ informed by a registry that misses some cases.

The registry's figures are made up. Its count fixes only the product of τ and the completeness, so
the prior for the completeness sets how wide τ's posterior is.
"""

import pymc as pm

import robustbayes as rb

RECORDED, POPULATION = 410, 200_000


def main(draws: int = 1000):
    study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))

    with pm.Model() as model:
        rb.likelihood(study)
        # Sampling the recorded share, and not τ, spares NUTS a narrow ridge.
        recorded_share = pm.Beta("recorded_share", 0.5, 50)
        pm.Binomial("recorded", n=POPULATION, p=recorded_share, observed=RECORDED)
        completeness = pm.Beta("completeness", 32, 8)  # about 66% to 91%
        pm.Deterministic("tau", recorded_share / completeness)

    return rb.posterior(study, "alc80", model=model, draws=draws)


if __name__ == "__main__":
    print(main())
