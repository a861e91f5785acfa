"""Sampling fractions of a nested study, from priors on the cohort's size and its yearly loss.

Two uncertain numbers drive all 571 fractions, so their errors do not average out.
"""

import pymc as pm

import robustbayes as rb

SET_SIZE = 5


def main(draws: int = 1000):
    data = rb.datasets.load("wilms_nested")
    study = rb.RiskSet("case ~ unfav + stage34 + age_y", data, sets="set", time="time")
    days = data.groupby(data["set"].astype(str))["time"].first()

    with pm.Model() as model:
        rb.likelihood(study)  # adds the coordinate "set", in the order of time
        years = days[list(model.coords["set"])].to_numpy() / 365.25

        at_entry = pm.Uniform("at_entry", 3500, 4500)
        yearly_loss = pm.Beta("yearly_loss", 12, 88)  # relapse, death and end of follow-up
        pm.Deterministic("tau", SET_SIZE / (at_entry * (1 - yearly_loss) ** years), dims="set")

    profile = {"stage34": 0, "age_y": 3}
    return rb.posterior(study, "unfav", model=model, at=profile, window=(0, 1826), draws=draws)


if __name__ == "__main__":
    print(main())
