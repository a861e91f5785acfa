"""A first complete model: a Beta prior for τ, written in plain PyMC.

Run it with ``python models/beta_prior.py``.
"""

import pymc as pm

import robustbayes as rb


def main(draws: int = 1000):
    study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))

    with pm.Model() as model:
        rb.likelihood(study, priors={"alc80": (0.2, 50)})
        # About 95% of this prior lies between 0.1% and 0.5%. The study cannot update it.
        pm.Beta("tau", alpha=6.4, beta=2440)

    return rb.compare(study, "alc80", model=model, draws=draws)


if __name__ == "__main__":
    print(main())
