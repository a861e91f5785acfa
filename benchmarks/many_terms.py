"""Populations for models of many terms, with truths that are plain sums. None uses the engine.

`SCENARIOS` maps a name to a function from a random generator to a `Drawn` study. Its exposure is
"x", its model is right, and its `options` state the true τ or numbers at risk.
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

import robustbayes as rb

PEOPLE = 60_000  # kinds of person in a population
LOG_RATIO = np.log(2.5)


@dataclass(frozen=True)
class Drawn:
    study: object
    options: dict
    truth: dict


@dataclass(frozen=True, eq=False)
class Population:
    """`predictor` is each person's linear predictor if unexposed; `effect` is what x adds."""

    table: pd.DataFrame
    covariates: list
    predictor: np.ndarray
    effect: np.ndarray
    link: object

    def risk(self, x=None):
        return self.link(
            self.predictor + self.effect * (self.table["x"].values if x is None else x)
        )

    def formula(self, terms="x"):
        return " + ".join([f"case ~ {terms}", *self.covariates])

    def truth(self, rows=slice(None), weights=None, ratio="odds_ratio", measure="risk"):
        reference, exposed, observed = (
            np.average(self.risk(x)[rows], weights=weights) for x in (0, 1, None)
        )
        found = {
            f"{measure}_reference": reference,
            f"{measure}_exposed": exposed,
            f"{measure}_difference": exposed - reference,
            "risk_ratio": exposed / reference,
            "attributable_fraction": 1 - reference / observed,
        }
        return found | ({} if np.ptp(self.effect) else {ratio: np.exp(self.effect[0])})


def cloglog_risk(predictor):
    return -np.expm1(-np.exp(predictor))


@cache
def population(
    risk, covariates, *, centres=1, spread=0.0, exposed=0.25, weak=False, link=expit, seed=0
):
    """Half the covariates are normal and half binary.

    Four of them confound, and the rest have small effects either way. With `weak`, all confound a
    little in the same direction. Centres differ in their baselines, and by `spread` in the effect.
    """
    random = np.random.default_rng([seed, covariates, centres])
    z = random.normal(size=(PEOPLE, covariates))
    z[:, 1::2] = z[:, 1::2] > 0.4
    on_disease, on_exposure = random.normal(0, 0.15, (2, covariates))
    on_disease[:4], on_exposure[:4] = 0.45, 0.35
    if weak:
        on_disease, on_exposure = np.full((2, covariates), 0.15)
    centre = np.arange(PEOPLE) % centres
    pull = z @ on_exposure
    chance = expit(pull + brentq(lambda a: expit(a + pull).mean() - exposed, -30, 30))
    x = (random.random(PEOPLE) < chance).astype(int)
    effect = LOG_RATIO + spread * random.normal(size=centres)[centre]
    predictor = z @ on_disease + 0.3 * random.normal(size=centres)[centre]
    predictor += brentq(lambda a: link(a + predictor + effect * x).mean() - risk, -30, 5)
    table = pd.DataFrame(z).add_prefix("z")
    return Population(table.assign(x=x, centre=centre), list(table), predictor, effect, link)


def pick(random, mass, count):
    return random.choice(len(mass), count, p=mass / mass.sum())


def rows_of(people, cases, controls):
    table = people.table.iloc[np.r_[cases, controls]]
    return table.assign(case=np.repeat([1, 0], [len(cases), len(controls)]))


def cumulative(random, cases, controls, terms="x", **kind):
    people = population(**kind)
    risk = people.risk()
    data = rows_of(people, pick(random, risk, cases), pick(random, 1 - risk, controls))
    return Drawn(rb.CaseControl(people.formula(terms), data), {"tau": kind["risk"]}, people.truth())


def matched_on_centres(random, people, cases, per_case):
    """Cases in the order of their centres, and controls drawn in the same order."""
    risk, centre = people.risk(), people.table["centre"].values
    ill = pick(random, risk, cases)
    ill = ill[np.argsort(centre[ill])]
    wanted = np.bincount(centre[ill]) * per_case
    well = [pick(random, (1 - risk) * (centre == k), n) for k, n in enumerate(wanted)]
    return rows_of(people, ill, np.concatenate(well))


def frequency_matched(random, cases, terms="x", **kind):
    people = population(**kind)
    data = matched_on_centres(random, people, cases, 2)
    centre = people.table["centre"].values
    taus = pd.Series(people.risk()).groupby(centre).mean()[np.unique(data["centre"])]
    tau = rb.ByStratum(taus.to_dict(), population=dict.fromkeys(taus.index, 1))
    study = rb.CaseControl(people.formula(terms), data, strata="centre")
    return Drawn(study, {"tau": tau}, people.truth())


def pairs(random, cases, **kind):
    people = population(**kind)
    data = matched_on_centres(random, people, cases, 1).assign(pair=np.tile(np.arange(cases), 2))
    truth = {name: people.truth()[name] for name in ("odds_ratio", "attributable_fraction")}
    return Drawn(rb.Matched(people.formula(), data, sets="pair"), {}, truth)


def risk_sets(random, cases, *, over, periods=None, **kind):
    """Two controls for each case. With `periods`, the events of a period share one set."""
    people = population(link=cloglog_risk, **kind)
    cohort = random.integers(PEOPLE, size=round(cases / kind["risk"]))
    rates = -np.log1p(-people.risk())
    times = random.exponential(1 / rates[cohort])
    if periods:
        times = np.ceil(times * periods) / periods
    order = np.argsort(times)
    cohort, times, sets = cohort[order], times[order], []
    for time, first, count in zip(*np.unique(times[times <= 1], True, False, True), strict=True):
        later = first + count + random.choice(len(cohort) - first - count, 2 * count, replace=False)
        sets += [
            (row, row < first + count, time, len(cohort) - first)
            for row in np.r_[first : first + count, later]
        ]
    place, case, time, at_risk = map(np.array, zip(*sets, strict=True))
    data = people.table.iloc[cohort[place]].assign(case=case * 1, time=time, at_risk=at_risk)
    study = rb.RiskSet(
        people.formula(),
        data.assign(set=data["time"].rank(method="dense")),
        sets="set",
        time="time",
    )
    standard = np.arange(300) if over else cohort[place[~case]]
    options = {"tau": rb.AtRisk("at_risk")} | (
        {"over": people.table.iloc[standard]} if over else {}
    )
    among_cases = np.average(people.table["x"], weights=people.risk())
    fraction = {"attributable_fraction": among_cases * -np.expm1(-LOG_RATIO)}
    return Drawn(study, options, people.truth(standard, ratio="rate_ratio") | fraction)


def cohort(random, size, terms="x", **kind):
    people = population(**kind)
    rows = random.integers(PEOPLE, size=size)
    data = people.table.iloc[rows].assign(case=1 * (random.random(size) < people.risk()[rows]))
    return Drawn(rb.Cohort(people.formula(terms), data), {}, people.truth())


def person_time(random, size, **kind):
    people = population(link=np.exp, **kind)
    rows, years = random.integers(PEOPLE, size=size), random.uniform(0.5, 1.5, size)
    data = people.table.iloc[rows].assign(case=random.poisson(people.risk()[rows] * years))
    study = rb.Cohort(people.formula(), data.assign(t=years), person_time="t", case="count")
    truth = people.truth(rows, years, "rate_ratio", "rate")
    return Drawn(study, {}, {name: truth[name] for name in truth if name != "risk_ratio"})


BY_CENTRE = {"terms": "x * C(centre)", "risk": 0.02, "covariates": 0, "spread": 0.2}
SCENARIOS = {
    "200 cases, 400 controls, 3 terms": partial(
        cumulative, cases=200, controls=400, risk=0.01, covariates=2
    ),
    "150 and 300, 20 terms": partial(cumulative, cases=150, controls=300, risk=0.01, covariates=19),
    "150 and 300, 19 weak confounders": partial(
        cumulative, cases=150, controls=300, risk=0.01, covariates=19, weak=True
    ),
    "200 and 200, 30 terms, τ = 0.15": partial(
        cumulative, cases=200, controls=200, risk=0.15, covariates=29
    ),
    "exposure × 21 centres, 6 exposed cases each": partial(
        cumulative, cases=280, controls=560, centres=21, **BY_CENTRE
    ),
    "frequency matched on 10 strata, 15 terms": partial(
        frequency_matched, cases=150, risk=0.02, covariates=14, centres=10
    ),
    "frequency matched, exposure × 21 strata": partial(
        frequency_matched, cases=280, centres=21, **BY_CENTRE
    ),
    "100 pairs, 10 terms": partial(pairs, cases=100, risk=0.001, covariates=9, centres=10),
    "200 risk sets, 20 terms, with over=": partial(
        risk_sets, cases=200, over=True, risk=0.05, covariates=19
    ),
    "200 risk sets, 20 terms": partial(risk_sets, cases=200, over=False, risk=0.05, covariates=19),
    "50 risk sets of 3 cases, 12 terms": partial(
        risk_sets, cases=150, over=True, periods=50, risk=0.05, covariates=11
    ),
    "cohort of 8,000 in 100 centres": partial(
        cohort, size=8000, terms="x + C(centre)", risk=0.05, covariates=0, centres=100
    ),
    "person-time, 120 events, 20 terms": partial(person_time, size=600, risk=0.2, covariates=19),
    "exposure × 40 centres, 1 exposed control each": partial(
        cumulative, cases=1200, controls=400, centres=40, exposed=0.1, **BY_CENTRE
    ),
}
