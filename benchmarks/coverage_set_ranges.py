"""How often `bounds` holds the truth when each set's range is right only with some probability.

python -m benchmarks.coverage_set_ranges [WORD ...] [--replicates N] [--workers N]

The promise is an average over the prior, so each study draws its numbers at risk from the member of
the class that is hardest to cover: inside the range, they sit at one of its ends.
"""

from functools import partial

import numpy as np
import pandas as pd

import robustbayes as rb
from benchmarks import replicates
from benchmarks.many_terms import Drawn

COHORT, CONTROLS, RATE, RATIO, MASS = 4000, 2, 0.03, 2.5, 0.9
# The support's and the range's ends, in sampled shares, as multiples of the range's lower end.
START, LOW, HIGH, STOP = 0.25, 1.0, 1.2, 2.0


def nested(random):
    """A cohort followed for one unit of time, and a few controls for each case."""
    exposed = random.random(COHORT) < 0.3
    times = random.exponential(1 / (RATE * RATIO**exposed))
    exposed, times = exposed[np.argsort(times)], np.sort(times)
    rows = [
        (j, times[j], int(person == j), int(exposed[person]), COHORT - j)
        for j in range(np.sum(times < 1))
        for person in (j, *(j + 1 + random.choice(COHORT - j - 1, CONTROLS, replace=False)))
    ]
    return pd.DataFrame(rows, columns=["set", "time", "case", "x", "at_risk"])


def scenario(end, random):
    place = end
    if random.random() > MASS:
        place = random.uniform(START, STOP - (HIGH - LOW))
        place += (HIGH - LOW) * (place > LOW)
    data = nested(random)
    for name, multiple in {"ceiling": START, "most": LOW, "fewest": HIGH, "floor": STOP}.items():
        data[name] = data["at_risk"] * place / multiple
    tau = rb.AtRisk("fewest", "most", mass=MASS, support=("floor", "ceiling"))
    reference, exposed = -np.expm1(-RATE * np.array([1, RATIO]))
    truth = {"risk_reference": reference, "risk_exposed": exposed}
    truth |= {"risk_difference": exposed - reference, "risk_ratio": exposed / reference}
    study = rb.RiskSet("case ~ x", data, sets="set", time="time")
    return Drawn(study, {"tau": tau, "window": (0, 1)}, truth)


def analyse(drawn, seed):
    return rb.bounds(drawn.study, "x", draws=1000, seed=seed, **drawn.options)


SCENARIOS = {
    "at the most at risk": partial(scenario, LOW),
    "at the fewest at risk": partial(scenario, HIGH),
}

if __name__ == "__main__":
    replicates.main(__doc__, SCENARIOS, analyse)
