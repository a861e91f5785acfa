"""Try every option in every design. As a script (`make pages`), write the manual's table."""

import re
import warnings
from functools import cache

import numpy as np
import pandas as pd

import robustbayes as rb
from tests.helpers import ENDS, RANGE, made_up
from tests.reference import ROOT

PAGE = ROOT / "docs" / "designs-and-options.md"
TABLE = re.compile(r"^\| Option .*?\n(?=\n)", re.M | re.S)
WORKS, REFUSED, IDLE = "yes", "–", "no effect"


def people():
    """One table that suits every design: 300 pairs, in two towns and at ten ages."""
    data = made_up(900)
    data = pd.concat(data[data["case"] == outcome][:300] for outcome in (1, 0))
    pair = np.tile(np.arange(300), 2)
    return data.reset_index(drop=True).assign(
        z=lambda rows: rows["z0"].round().clip(-1, 1) + 1,
        w=np.random.default_rng(0).integers(2, size=600),
        pair=pair,
        age=41 + pair % 10,
        time=41 + pair % 10,
        town=pair // 150,
        weight=1 + np.arange(600) % 7 % 3,
    )


DATA = people()
SURVEY = {"survey": rb.Survey(weights="weight", clusters="pair")}
BY_TOWN = rb.ByStratum(overall=RANGE, population={0: 1, 1: 2})
REGISTRY = rb.Incidence(rb.Rates({(40, 60): 1e-4}), age="age")
DEATHS = rb.Rates({(0, 60): 0.01})
MISCLASSIFIED = rb.Misclassification(sensitivity=0.9, specificity=0.98)
WINDOW = {"window": (40, 50)}

# The constructor, its arguments, and what a question must say.
DESIGNS = {
    "Cumulative": (rb.CaseControl, {}, {"tau": RANGE}),
    "Frequency matched": (rb.CaseControl, {"strata": "town"}, {"tau": BY_TOWN}),
    "Risk sets": (rb.RiskSet, {"sets": "pair", "time": "time"}, {"tau": rb.AtRisk(3000, 4000)}),
    "Matched sets": (rb.Matched, {"sets": "pair"}, {}),
    "Cohort": (rb.Cohort, {}, {}),
    "Person-time": (rb.Cohort, {"person_time": "time"}, {}),
    "Cumulative survey": (rb.CaseControl, SURVEY, {"tau": RANGE}),
    "Cohort survey": (rb.Cohort, SURVEY, {}),
}


class Trial:
    """A design's plain analysis, of one table or of copies of it, to which options are added."""

    def __init__(self, design, copies=None):
        self.constructor, self.arguments, asked = DESIGNS[design]
        self.asked, self.copies = asked | {"draws": 100}, copies
        self.study = self.build()

    def build(self, data=DATA, **arguments):
        data = [data] * self.copies if self.copies and not isinstance(data, list) else data
        return self.constructor("case ~ x * w + z + age", data, **self.arguments | arguments)

    def ask(self, verb, *subjects, **options):
        return verb(self.study, *subjects, **self.asked | options)

    def bounds(self, **options):
        return self.ask(rb.bounds, "x", **options)

    def rebuilt(self, **arguments):
        return rb.bounds(self.build(**arguments), "x", **self.asked)

    def added(self, base, **options):
        """The result with some options, and the one without them that it must differ from."""
        return self.bounds(**base | options), self.bounds(**base)


def _imputed(trial):
    tables = [DATA.assign(z=DATA["z"].mask(DATA.index % 10 == k, 1)) for k in range(5)]
    return trial.rebuilt(data=tables)


def _likelihood(trial):
    import pymc as pm

    with pm.Model():
        return rb.likelihood(trial.study)


def _with_registry(trial, **options):
    return trial.added({"tau": REGISTRY} | WINDOW, **options)


def _bounds(**options):
    return lambda trial: trial.bounds(**options)


SAMPLER = {"method": "importance", "chains": 1, "draws": 500}
OPTIONS = {
    "`tau=(low, high)`, or a prior class": _bounds(tau=(0.01, 0.02)),
    "`tau=rb.ByStratum(...)`": _bounds(tau=rb.ByStratum(overall=0.01, population={0: 2, 1: 1})),
    "`tau=rb.AtRisk(...)`": _bounds(tau=rb.AtRisk(2000, 3000, mass=0.99, support=(900, 9000))),
    "`tau=rb.SamplingFraction(...)`": _bounds(tau=rb.SamplingFraction(0.001, 0.002)),
    "`tau=rb.BaselineRisk(...)`": lambda t: t.added({"at": {"w": 1}}, tau=rb.BaselineRisk(*RANGE)),
    "`tau=rb.Incidence(...)`, with `window=`": _bounds(tau=REGISTRY, **WINDOW),
    "`competing=`": lambda trial: trial.added(WINDOW, competing=DEATHS),
    "`competing=` with `rb.Incidence`": lambda trial: _with_registry(trial, competing=DEATHS),
    "`at=`": _bounds(at={"w": 1}),
    "`by=`": lambda trial: trial.bounds(by="w").subgroup(1),
    "`window=`": _bounds(window=(40, 45)),
    "`over=`": _bounds(over=DATA[:50]),
    '`fit="firth"`': lambda trial: trial.added({"fit": "ml"}, fit="firth"),
    '`fit="weighting"`': _bounds(fit="weighting"),
    '`interval="pointwise"`': _bounds(interval="pointwise"),
    "`bias=rb.Selection(...)`": _bounds(bias=rb.Selection(controls=(0.8, 1))),
    "`bias=rb.Misclassification(...)`": _bounds(bias=MISCLASSIFIED),
    "`bias=rb.Confounding(...)`": _bounds(bias=rb.Confounding(exposure_ratio=2, outcome_ratio=2)),
    "`result.e_value()`": lambda trial: trial.bounds().e_value(),
    "`counts=`": lambda trial: trial.rebuilt(counts="weight"),
    "`survey=`": lambda trial: trial.rebuilt(survey=rb.Survey(weights="age", strata="town")),
    "A list of imputed tables": _imputed,
    "`rb.posterior`, `rb.compare`": lambda trial: trial.ask(rb.compare, "x", **SAMPLER).posterior,
    "`rb.likelihood`": _likelihood,
    "`rb.table`": lambda trial: trial.ask(rb.table, ["x"], at={"w": 1}),
    "`rb.dose_response`": lambda trial: trial.ask(rb.dose_response, "z", values=[1, 2]),
    "`rb.interaction`": lambda trial: trial.ask(rb.interaction, "x", "w"),
    "`rb.attribution`": lambda trial: trial.ask(rb.attribution, ["x", "w"]),
}


@cache
def _trial(design, copies):
    trial = Trial(design, copies)
    return trial, trial.bounds()


@cache
def attempt(design, option, copies=None):
    """The cell's entry, and the result or refusal behind it. Any other exception escapes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rb.RobustBayesWarning)
        trial, plain = _trial(design, copies)
        try:
            found = OPTIONS[option](trial)
        except rb.RobustBayesError as refusal:
            return REFUSED, refusal
    if isinstance(found, tuple) and isinstance(found[0], rb.Result):
        found, plain = found
    if hasattr(found, "methods"):
        assert str(found) and found.methods()
    if isinstance(found, rb.Result) and found.table[ENDS].equals(plain.table[ENDS]):
        assert set(found.about.notes) - set(plain.about.notes), f"{option} is ignored in {design}"
        return IDLE, found
    return WORKS, found


def table():
    """In Markdown."""
    rows = [["Option", *DESIGNS], ["---", *[":-:"] * len(DESIGNS)]]
    rows += [[option, *(attempt(design, option)[0] for design in DESIGNS)] for option in OPTIONS]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    PAGE.write_text(TABLE.sub(table(), PAGE.read_text("utf-8")), "utf-8")
