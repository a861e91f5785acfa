"""τ for each age group, pooled towards a trend, in a frequency-matched study.

The case counts stand for a small survey of 20,000 men in each age group. They are worked out from
the published rates of the bladder cancer study, for illustration.
"""

import numpy as np
import pymc as pm

import robustbayes as rb

SURVEYED = 20_000


def main(draws: int = 1000):
    data = rb.datasets.load("bladder_cancer")
    study = rb.CaseControl("cbind(cases, controls) ~ smoker", data, strata="age")

    with pm.Model() as model:
        rb.likelihood(study)  # adds the coordinate "stratum"
        ages = data.groupby("age").first().loc[list(model.coords["stratum"])]
        found = np.round(ages["rate_per_100000"].to_numpy() / 1e5 * SURVEYED)

        level = pm.Normal("level", -7, 2)
        trend = pm.Normal("trend", 0, 1) * (np.arange(len(ages)) - 3)
        # At 0.5 a group is within about 2.7-fold of the trend. A long tail would make NUTS diverge.
        spread = pm.Uniform("spread", 0, 0.5)
        own = spread * pm.Normal("own", dims="stratum")
        tau = pm.Deterministic("tau", pm.math.sigmoid(level + trend + own), dims="stratum")
        pm.Binomial("found", n=SURVEYED, p=tau, observed=found, dims="stratum")

    sizes = rb.ByStratum(population=ages["population_thousands"])
    return rb.posterior(study, "smoker", tau=sizes, model=model, draws=draws)


if __name__ == "__main__":
    print(main())
