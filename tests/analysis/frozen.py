"""Analyses that span the designs, classes and verbs. Their tables in release 0.1.0 are frozen."""

import warnings

import numpy as np

import robustbayes as rb
from tests.helpers import ESOPH, PROFILE, RANGE, WILMS, made_up, nested, pairs, stratified
from tests.reference import table

load = rb.datasets.load
AT_RISK = rb.AtRisk(1500, 4100)
SUPPORT = (0.0005, 0.01)
ANALYSES = {}


def analysis(name, study, exposure, verb="bounds", **options):
    """Register an analysis. Its study, and any option that is a function, are made when it runs."""
    if verb == "bounds":
        options = {"draws": 1000, "fit": "ml"} | options
    else:
        options = {"draws": 250, "method": "importance"} | options

    def run():
        given = {key: value() if callable(value) else value for key, value in options.items()}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rb.RobustBayesWarning)
            return getattr(rb, verb)(study(), exposure, **given)

    ANALYSES[name] = run


def esoph(formula=ESOPH):
    return lambda: rb.CaseControl(formula, load("esoph"))


def bladder():
    return stratified("bladder_cancer", "smoker")[0]


def by_age():
    _, rates, sizes = stratified("bladder_cancer", "smoker")
    return rb.ByStratum({age: (0.7 * r, 1.3 * r) for age, r in rates.items()}, population=sizes)


def overall():
    return rb.ByStratum(overall=(5e-4, 1e-3), population=stratified("bladder_cancer", "smoker")[2])


def nested_in_strata():
    data = load("wilms_nested")
    return nested(data.assign(centre=data["set"] % 2), strata="centre")


def with_lost_sets():
    data = load("wilms_nested")
    return nested(data.assign(age_y=data["age_y"].mask(data.index % 17 == 0)))


def wilms(formula="rel ~ unfav + stage34 + age_y", **options):
    return lambda: rb.Cohort(formula, load("wilms"), **options)


def matched():
    return rb.Matched(WILMS, load("wilms_nested"), sets="set")


def many_rows():
    return rb.CaseControl("case ~ x + z0 + z1", made_up(3000, covariates=2))


def many_terms():
    data = load("wilms_nested").query("set <= 60")
    noise = np.random.default_rng(0).normal(size=(3, len(data)))
    return nested(data.assign(a=noise[0], b=noise[1], c=noise[2]), WILMS + " + a + b + c")


CLASSES = {
    "range": RANGE,
    "known": 0.002,
    "ignorance": None,
    "mass": rb.Range(*RANGE, mass=0.9, support=(0, 0.05)),
    "quantiles": rb.Quantiles({0.05: 0.001, 0.95: 0.005}, SUPPORT),
    "contaminated": rb.Contaminated(rb.Prior.between(*RANGE), 0.1, SUPPORT),
    "one prior": rb.Prior.beta(6.4, 2440),
}
for name, tau in CLASSES.items():
    analysis(f"cumulative, {name}", esoph(), "alc80", tau=tau)
analysis("cumulative, pointwise", esoph(), "alc80", tau=RANGE, interval="pointwise")
analysis("cumulative, Firth", esoph(), "alc80", tau=RANGE, fit="firth")
analysis(
    "cumulative, profile", esoph(), "alc80", tau=(0.01, 0.6), at={"tob10": 1, "agegp": "55-64"}
)
analysis(
    "cumulative, levels", esoph("case ~ alcgp + agegp"), "alcgp", tau=RANGE, reference="0-39g/day"
)
analysis("cumulative, interaction", esoph("case ~ alc80 * tob10"), "alc80", tau=(0.05, 0.5))
analysis("cumulative, many rows", many_rows, "x", tau=(0.05, 0.2))
analysis("cumulative, posterior", esoph(), "alc80", "posterior", tau=RANGE)
analysis("cumulative, compare", esoph(), "alc80", "compare", tau=rb.Prior.between(*RANGE))
analysis("strata, each its range", bladder, "smoker", tau=by_age)
analysis("strata, overall", bladder, "smoker", tau=overall)
analysis("strata, one of them", bladder, "smoker", tau=by_age, at={"age": "70-74"})
analysis("strata, ignorance", bladder, "smoker")
analysis("strata, compare", bladder, "smoker", "compare", tau=by_age)
analysis("risk sets, profile", nested, "unfav", tau=AT_RISK, at=PROFILE, window=(0, 1826))
analysis("risk sets, known", nested, "unfav", tau=rb.AtRisk("n_at_risk"))
analysis("risk sets, over", nested, "unfav", tau=AT_RISK, over=lambda: load("wilms"))
analysis("risk sets, ignorance", nested, "unfav", at=PROFILE)
analysis(
    "risk sets, smooth",
    nested,
    "unfav",
    at=PROFILE,
    tau=rb.SamplingFraction(CLASSES["quantiles"], dependence="smooth"),
)
analysis(
    "risk sets, ties",
    lambda: nested(table("nwtco_ncc_tied.csv")),
    "unfav",
    at=PROFILE,
    tau=rb.SamplingFraction(0.001, 0.004),
)
analysis("risk sets, strata", nested_in_strata, "unfav", tau=AT_RISK, at=PROFILE)
analysis("risk sets, lost sets", with_lost_sets, "unfav", tau=AT_RISK, at=PROFILE)
analysis("risk sets, many terms", many_terms, "unfav", tau=AT_RISK)
analysis("risk sets, posterior", nested, "unfav", "posterior", tau=AT_RISK, at=PROFILE)
analysis("matched, pairs", lambda: pairs(12, 43, 7, 121), "exposed")
analysis("matched, covariates", matched, "unfav")
analysis("matched, compare", lambda: pairs(12, 43, 7, 121), "exposed", "compare")
analysis("cohort", wilms(), "unfav")
analysis("cohort, levels, Firth", wilms("rel ~ C(stage) + unfav"), "stage", fit="firth")
analysis("cohort, person-time", wilms(person_time="edrel"), "unfav", at={"stage34": 1})
analysis("cohort, compare", wilms("rel ~ unfav * stage34"), "unfav", "compare")
