"""Every argument of every public callable changes what it gives, or is refused or warned of.

`cases` holds, for each callable, a call that works and another value for each argument. A new
callable or argument fails `test_everything_is_listed` until it is added.
"""

import inspect
import io
import pickle
from contextlib import redirect_stderr
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

import robustbayes as rb
from robustbayes.simulate import Around, Design, Population
from tests.helpers import RANGE, nested, refused, stratified, two_by_two, warns
from tests.reference import ROOT

DEATHS = rb.Rates({(0, 100): 0.01})


@dataclass
class Refused:
    """A value that must be refused or warned of. Any other must change the output in silence."""

    value: object


def case(function, base, then=None, **others):
    """`then` turns what the function returns into something that shows its arguments' effect."""
    return SimpleNamespace(function=function, base=base, then=then or (lambda x: x), others=others)


def seen(value):
    """What a user can see of a value."""
    if isinstance(value, Axes):
        lines = [line.get_xydata().tolist() for line in value.lines]
        return value.figure.get_figwidth(), value.get_title("left"), lines
    if isinstance(value, pd.DataFrame):
        return value.to_csv()
    if hasattr(value, "table"):
        return value.table.to_csv(), getattr(getattr(value, "about", None), "sources", None)
    return repr(value)


def outcome(entry, /, **changes):
    """A call's output, what it writes to standard error, and the files that it leaves."""
    with redirect_stderr(io.StringIO()) as errors:
        found = seen(entry.then(entry.function(**entry.base | changes)))
    return found, bool(errors.getvalue()), sorted(Path().iterdir())


def bounded(exposure, **options):
    return lambda study: str(rb.bounds(study, exposure, draws=100, **options))


def studies():
    esoph, wilms = rb.datasets.load("esoph"), rb.datasets.load("wilms")
    esoph["two"], esoph["old"] = 2, esoph.agegp.isin(["55-64", "65-74", "75+"]) * 1
    esoph["weight"] = 1 + esoph.tob10
    wilms = wilms.assign(two=2, many=9_000, centre=wilms.index % 40)
    sets = rb.datasets.load("wilms_nested").query("set % 4 == 0")
    sets = sets.assign(years=sets.time / 365, half=sets.set % 8)
    pairs = rb.simulate.Design("matched", Population(0.01, 2), 60, 1).data()
    pairs["twos"] = (pairs.set + 1) // 2
    cells = {"exposed_cases": 60, "unexposed_cases": 40, "exposed_controls": 49}
    cells["unexposed_controls"] = 51
    kinds = {"both_exposed": 12, "case_only": 43, "control_only": 17, "neither": 121}
    at_risk, gout = rb.AtRisk(1500, 4100), {"case": "gout"}
    return {
        "CaseControl": case(
            rb.CaseControl,
            {"formula": "case ~ alc80", "data": esoph},
            bounded("alc80"),
            formula="case ~ alc80 + tob10", data=esoph[::2], counts="two", strata="old", case=0,
            labels=gout, survey=rb.Survey(weights="weight"),
        ),
        "CaseControl.from_counts": case(
            rb.CaseControl.from_counts, cells, bounded("exposed"), **dict.fromkeys(cells, 70),
            labels=gout,
        ),
        "Cohort": case(
            rb.Cohort,
            {"formula": "rel ~ unfav", "data": wilms},
            bounded("unfav"),
            formula="rel ~ unfav + stage", data=wilms[::2], counts="two", person_time="edrel",
            case=0, labels={"rel": "gout"}, time_unit=Refused("years"),
            survey=rb.Survey(weights="stage"),
        ),
        "Survey": case(
            rb.Survey,
            {"weights": "two"},
            lambda survey: bounded("unfav")(rb.Cohort("rel ~ unfav", wilms, survey=survey)),
            weights="stage", clusters="centre", strata="stage", sizes="many",
        ),
        "Matched": case(
            rb.Matched,
            {"formula": "case ~ exposed", "data": pairs, "sets": "set"},
            bounded("exposed"),
            formula=Refused("case ~ z"), data=pairs[:100], sets="twos", case=0, labels=gout,
            survey=Refused(rb.Survey(clusters="twos")),
        ),
        "Matched.from_pairs": case(
            rb.Matched.from_pairs, kinds, bounded("exposed"), **dict.fromkeys(kinds, 30),
            labels=gout,
        ),
        "RiskSet": case(
            rb.RiskSet,
            {"formula": "case ~ unfav", "data": sets, "sets": "set", "time": "time"},
            lambda study: str(rb.bounds(study, "unfav", tau=at_risk, draws=100)),
            formula="case ~ unfav + stage34", data=sets.query("half == 0"), sets=Refused("half"),
            time="years", strata=Refused("half"), case=Refused(2), share_of_cases=0.5,
            labels=gout, time_unit="weeks", survey=Refused(rb.Survey(clusters="half")),
        ),
    }  # fmt: skip


def verbs(study, table):
    shared = {"study": study, "exposure": "alc80", "tau": RANGE}
    others = {
        "study": rb.CaseControl("case ~ alc80", table), "exposure": "tob10", "tau": (0.01, 0.02),
        "reference": 1, "at": {"tob10": 1}, "window": Refused((0, 1)), "over": Refused(table),
        "competing": Refused(DEATHS),
        "bias": rb.Selection(controls=0.8),
        "by": "tob10", "level": 0.9, "draws": 600, "seed": 1,
    }  # fmt: skip
    sampling = shared | {"method": "importance", "draws": 500, "chains": 2}
    further = {"chains": 3, "method": Refused("gibbs"), "priors": {"alc80": (1, 8)}}
    further |= {"model": Refused(object()), "progress": True, "shrink": True, "fit": "weighting"}
    published = {"odds_ratio": 2.4, "interval": (1.5, 3.8), "exposed_controls": 0.3, "tau": 0.01}

    def prior_density(**arguments):
        import pymc as pm
        import pytensor

        with pm.Model() as model:
            rb.likelihood(**arguments)
        graph = [*model.basic_RVs, *model.potentials, *model.deterministics]
        return pytensor.dprint(graph, file="str")

    prior_density.__signature__ = inspect.signature(rb.likelihood)
    stored = [ROOT / "tests" / "fixtures" / f"format1_pymc{n}.nc" for n in (5, 6)]
    return {
        "bounds": case(
            rb.bounds, shared | {"draws": 200}, **others, fit="firth", interval="pointwise"
        ),
        "posterior": case(rb.posterior, sampling, **others, **further),
        "compare": case(rb.compare, sampling, **others, **further),
        "likelihood": case(
            prior_density, {"study": study}, study=others["study"], priors={"alc80": (1, 8)},
            shrink=Refused(True), exposure=Refused("alcohol"),
        ),
        "convert_odds_ratio": case(
            rb.convert_odds_ratio, published,
            odds_ratio=2.5, interval=(1.4, 4), exposed_controls=0.2, controls=400, tau=0.02,
            level=0.9,
        ),
        "Contrast": case(
            rb.Contrast,
            {"reference": {"alc80": 0, "tob10": 0}, "exposed": {"alc80": 1, "tob10": 1}},
            lambda contrast: rb.bounds(study, contrast, draws=100),
            reference={"alc80": 0, "tob10": 1}, exposed={"alc80": 1, "tob10": 0},
        ),
        "load": case(rb.load, {"path": stored[0]}, lambda r: r.bounds.about, path=stored[1]),
        "datasets.load": case(rb.datasets.load, {"name": "esoph"}, name="wilms"),
        "datasets.practice_file": case(rb.datasets.practice_file, {"path": "c.csv"}, path="d.csv"),
        "datasets.names": case(rb.datasets.names, {}),
    }  # fmt: skip


def sections(table):
    table = table.assign(years=np.arange(len(table)) % 4, w=np.arange(len(table)) % 3 // 2)
    study = rb.CaseControl("case ~ alc80 * tob10 + w + years", table)
    base = {"study": study, "tau": RANGE, "draws": 100}
    others = {
        "study": rb.CaseControl("case ~ alc80 * tob10 + w + years", table[::2]),
        "tau": (0.01, 0.02), "at": {"w": 1}, "window": Refused((0, 1)),
        "over": Refused(table),
        "competing": Refused(DEATHS), "level": 0.9, "draws": 200, "seed": 1, "fit": "firth",
        "interval": "pointwise",
    }  # fmt: skip
    removing = {name: value for name, value in others.items() if name not in ("over", "competing")}
    flipped = {"reference": {"alc80": 1}}
    return {
        "table": case(
            rb.table, base | {"exposures": ["alc80"]},
            **others, **flipped, exposures=["tob10"], crude=False,
        ),
        "dose_response": case(
            rb.dose_response, base | {"exposure": "years", "values": [1]},
            **others, exposure="alc80", reference=2, values=[3],
        ),
        "interaction": case(
            rb.interaction, base | {"first": "alc80", "second": "tob10"},
            **others, **flipped, first=Refused("tob10"), second=Refused("years"),
        ),
        "attribution": case(
            rb.attribution, base | {"exposures": ["alc80"]},
            **removing | {"at": Refused({"years": 1})}, **flipped, exposures=["tob10"],
        ),
    }  # fmt: skip


def priors(study):
    def of(function, base, then=lambda tau: rb.bounds(study, "alc80", tau=tau, draws=400), **more):
        if "source" in inspect.signature(function).parameters:
            more["source"] = "a registry"
        return case(function, base, then, **more)

    sets = nested(rb.datasets.load("wilms_nested").query("set % 4 == 0"), "case ~ unfav")
    matched, rates, sizes = stratified("bladder_cancer", "smoker")

    def in_sets(tau):
        return rb.bounds(sets, "unfav", tau=tau, draws=100)

    def sampled(tau):
        return rb.posterior(sets, "unfav", tau=tau, method="importance", draws=500, chains=2)

    ends, support, beta = {"low": 0.001, "high": 0.005}, (0.0005, 0.02), rb.Prior.beta(6, 2400)
    moved = {"low": 0.002, "high": 0.006}
    return {
        "Range": of(
            rb.Range, ends | {"mass": 0.9, "support": support}, **moved, mass=0.8, support=(0, 0.1)
        ),
        "Unknown": of(rb.Unknown, {}),
        "Quantiles": of(
            rb.Quantiles, {"quantiles": {0.5: 0.002}, "support": support},
            quantiles={0.99: 0.002}, support=(0.001, 0.1),
        ),
        "Contaminated": of(
            rb.Contaminated, {"prior": beta, "epsilon": 0.1, "support": support},
            prior=rb.Prior.beta(9, 2400), epsilon=0.2, support=(0.001, 0.1),
        ),
        "Prior": of(
            rb.Prior, {"distribution": stats.beta(6, 2400)}, distribution=stats.beta(9, 2400)
        ),
        "Prior.beta": of(rb.Prior.beta, {"a": 6, "b": 2400}, a=9, b=900),
        "Prior.between": of(rb.Prior.between, ends, **moved, mass=0.8),
        "Range.plot": case(rb.Range(*RANGE).plot, {}, ax=Figure((3, 3)).subplots()),
        "ByStratum": of(
            rb.ByStratum, {"values": rates, "population": sizes},
            lambda tau: rb.bounds(matched, "smoker", tau=tau, draws=100),
            values=dict.fromkeys(rates, 0.01), overall=Refused(0.01),
            population=dict.fromkeys(sizes, 1),
        ),
        "AtRisk": of(
            rb.AtRisk, {"low": 1500, "high": 4100, "mass": 0.9, "support": (900, 9000)}, sampled,
            low=2000, high=5000, dependence="independent", mass=0.8, support=(500, 9000),
        ),
        "SamplingFraction": of(
            rb.SamplingFraction, ends | {"mass": 0.9, "support": support}, sampled, **moved,
            dependence="independent", mass=0.8, support=(0, 0.1),
        ),
        "elicit.registry": of(
            rb.elicit.registry, {"cases": 50, "population": 20_000},
            cases=60, population=30_000, completeness=0.8, confidence=0.9,
        ),
        "elicit.rate": of(rb.elicit.rate, {"per_100000": 20, "years": 5}, per_100000=30, years=9),
        "elicit.one_in": of(rb.elicit.one_in, {"first": 900, "second": 200}, first=700, second=300),
        "elicit.phrase": of(rb.elicit.phrase, {"text": "1% to 2%"}, text="1% to 3%"),
        "elicit.sources": of(rb.elicit.sources, {"estimates": {"a": RANGE}}, estimates={"a": 0.1}),
        "elicit.percentiles": of(
            rb.elicit.percentiles, {"judgements": {50: 0.002}, "support": support},
            judgements={99: 0.002}, support=(0.001, 0.1),
        ),
        "elicit.cohort_size": of(
            rb.elicit.cohort_size, {"entry": 4000, "yearly_loss": 0.05, "time_unit": "days"},
            in_sets, entry=5000, yearly_loss=0.1, time_unit=Refused("years"), start=-100,
        ),
    }  # fmt: skip


def biases():
    def then(bias):
        return rb.bounds(two_by_two(96, 104, 109, 666), "exposed", tau=RANGE, bias=bias, draws=100)

    counts = {"true_positive": 88, "false_negative": 12, "true_negative": 392, "false_positive": 4}
    return {
        "Selection": case(rb.Selection, {"cases": 0.9}, then, cases=0.8, controls=0.7, source="a"),
        "Misclassification": case(
            rb.Misclassification, {"sensitivity": 0.9, "specificity": 0.99}, then,
            sensitivity=0.8, specificity=0.97, source="a",
        ),
        "elicit.validation": case(
            rb.elicit.validation, counts, then, **{name: 2 * n for name, n in counts.items()},
            confidence=0.9, source="a",
        ),
        "Confounding": case(
            rb.Confounding, {}, then, exposure_ratio=2, outcome_ratio=2, never_protects=True,
            exposed_no_healthier=True, source="a",
        ),
    }  # fmt: skip


def outside_rates():
    data = rb.datasets.load("breast_cancer").assign(rate=0.002, other=0.003)
    data["start"] = data.age.str[:2].astype(int) + 1
    study = rb.CaseControl("cbind(cases, controls) ~ late_first_birth", data, strata="age")
    pairs = rb.Matched.from_pairs(both_exposed=12, case_only=43, control_only=7, neither=121)

    def projected(tau):
        return rb.bounds(study, "late_first_birth", tau=tau, window=(45, 65), draws=100)

    return {
        "BaselineRisk": case(
            rb.BaselineRisk, {"low": 0.001, "high": 0.005},
            lambda tau: rb.bounds(pairs, "exposed", tau=tau, draws=100),
            low=0.002, high=0.006, source="a cohort",
        ),
        "Rates": case(
            rb.Rates, {"bands": data}, lambda rates: projected(rb.Incidence(rates, age="age")),
            bands={(0, 100): 0.001}, per=10, scale=(1, 2), band="start", rate="other",
            risk="rate", source="a registry",
        ),
        "Incidence": case(
            rb.Incidence, {"rates": rb.Rates(data), "age": "age"}, projected,
            rates=DEATHS, age=Refused("late_first_birth"),
        ),
    }  # fmt: skip


def results(study, table):
    doses = rb.CaseControl("case ~ alcgp", table)
    options = {"reference": "0-39g/day", "tau": RANGE, "draws": 100}
    result, other = (rb.bounds(doses, "alcgp", **options, fit=fit) for fit in ("ml", "firth"))
    row = {"quantity": "risk_difference", "level": "120+"}
    moved = {"quantity": "risk_exposed", "level": "40-79"}
    published = rb.convert_odds_ratio(2.4, (1.5, 3.8))
    ages = rb.CaseControl("case ~ alc80 + agegp", table)
    by_age = rb.bounds(ages, "alc80", tau=RANGE, by="agegp", draws=100)
    exports = ("to_json", "to_markdown", "to_latex", "to_csv")
    return {
        **{f"Result.{name}": case(getattr(result, name), {}, path=name) for name in exports},
        "Result.report": case(published.report, {"path": "a.html"}, path="b.html"),
        "Result.save": case(published.save, {"path": "a.nc"}, path="b.nc"),
        "Result.to_docx": case(published.to_docx, {"path": "a.docx"}, path="b.docx"),
        "Result.to_excel": case(published.to_excel, {"path": "a.xlsx"}, path="b.xlsx"),
        "Result.subgroup": case(by_age.subgroup, {"level": "35-44"}, level="45-54"),
        "Result.between": case(
            by_age.between, {"first": "35-44", "second": "45-54"}, first="75+", second="75+"
        ),
        "Result.e_value": case(
            result.e_value, {"level": "120+"}, level="40-79"
        ),
        "Result.methods": case(result.methods, {}),
        "Result.sentence": case(result.sentence, {}, exposure="Drinking"),
        "Result.over_time": case(result.over_time, {}),
        "Result.probability": case(
            result.probability, row | {"above": 0.01}, **moved, above=0.02
        ),
        "Result.plot": case(
            result.plot, row | {"kind": "forest"},
            **moved, kind="distribution", ax=Figure((3, 3)).subplots(),
        ),
        "elicit.tipping_point": case(
            rb.elicit.tipping_point, row | {"result": result, "above": 0.01}, lambda t: t.ranges,
            **moved, result=other, above=0.02, below=Refused(0.02), probability=0.8,
            bias=Refused("confounding"),
        ),
        "elicit.width": case(
            rb.elicit.width, row | {"result": result}, lambda w: w.total, **moved, result=other
        ),
        "elicit.widget": case(
            rb.elicit.widget, {"study": study, "exposure": "alc80", "draws": 100},
            lambda widget: (seen(widget.result), widget.slider.options),
            sources={"a survey": 0.00123}, hidden=True,
            study=rb.CaseControl("case ~ alc80", table), exposure="tob10", tau=(0.01, 0.02),
            population=Refused({"a": 1}), options={"level": 0.9},
        ),
    }  # fmt: skip


def classical(study, table):
    wilms, estimators = rb.datasets.load("wilms"), rb.classical
    shared = {"study": study, "exposure": "alc80"}
    others = {"study": rb.CaseControl("case ~ alc80", table), "exposure": "tob10", "reference": 1}
    matched, rates, sizes = stratified("breast_cancer", "late_first_birth")
    pairs = [Design("matched", Population(0.01, 2), 80, 1).draw(seed) for seed in (0, 1)]
    cohorts = [rb.Cohort("rel ~ C(stage) + unfav", rows) for rows in (wilms, wilms[::2])]
    plan = {"odds_ratio": 2, "exposed_cases": 0.5, "case_only": 0.25, "pairs": 10}
    by_level = {"sampling": "by_exposure", "population": {1: 4, 2: 3, 3: 2, 4: 1}}
    return {
        **{
            f"classical.{name}": case(
                getattr(estimators, name), shared, **others, target=lambda x: x / 2
            )
            for name in ("bruzzi", "greenland_drescher")
        },
        "classical.whittemore": case(
            estimators.whittemore,
            {"study": matched, "exposure": "late_first_birth"}
            | {"rates": rates, "population": sizes},
            study=Refused(pairs[0]), exposure=Refused("age"), reference=Refused(1),
            rates=dict.fromkeys(rates, 0.01), population=dict.fromkeys(sizes, 1),
        ),
        "classical.lui": case(
            estimators.lui, {"study": pairs[0]}, study=pairs[1], exposure=Refused("z"), reference=1
        ),
        "classical.sobel": case(
            estimators.sobel, {"study": cohorts[0], "exposure": "stage", "reference": 1} | by_level,
            study=cohorts[1], exposure=Refused("rel"), reference=2, levels=[4], level=0.9,
            sampling=Refused("simple"), population={1: 1, 2: 1, 3: 1, 4: 1},
        ),
        "classical.lui_coverage": case(
            estimators.lui_coverage, plan,
            odds_ratio=3, exposed_cases=0.6, case_only=0.2, pairs=12, level=0.9,
        ),
        "Fraction.interval": case(
            estimators.bruzzi(**shared).interval, {}, method="wald", level=0.9
        ),
    }  # fmt: skip


def simulation():
    population = Population(0.01, 2.0)
    design = Design("cumulative", population)
    return {
        "simulate.Population": case(
            Population, {"risk": 0.01, "ratio": 2}, lambda p: Design("cumulative", p).truth(),
            risk=0.02, ratio=3, exposed=0.4, confounder_ratio=3, confounding=2, continuous=True,
        ),
        "simulate.Design": case(
            Design, {"kind": "cumulative", "population": population}, Design.data,
            kind="cohort", population=Population(0.1, 3), cases=50, controls_per_case=1,
        ),
        "simulate.Design.data": case(design.data, {}, seed=1),
        "simulate.Design.draw": case(design.draw, {}, bounded("exposed"), seed=1),
        "simulate.Design.truth": case(design.truth, {}),
        "simulate.Around": case(
            Around, {"low": 0.5, "high": 2},
            lambda tau: rb.simulate.coverage(design, tau, replicates=1, draws=100),
            low=0.7, high=3,
        ),
        # Where the work is done must not change the numbers: see tests/simulate.
        "simulate.coverage": case(
            rb.simulate.coverage, {"design": design, "replicates": 2, "draws": 100},
            design=Design("cohort", population), tau=RANGE, replicates=3, level=0.9, draws=200,
            seed=1, fit="firth", workers=Refused(0), client=Refused("a cluster"), progress=True,
        ),
    }  # fmt: skip


def reading():
    def read(**arguments):
        Path("a.csv").write_bytes("dose;name\n1,5;Zoë\n2,5;Søren\n".encode())
        Path("b.csv").write_text("dose\n3\n4\n")
        return rb.read(**arguments)

    read.__signature__ = inspect.signature(rb.read)
    others = {"sheet": Refused("one"), "encoding": "latin-1", "separator": "|", "decimal": "."}
    return {"read": case(read, {"path": "a.csv"}, path="b.csv", **others)}


@cache
def cases():
    table = rb.datasets.load("esoph")
    study = rb.CaseControl("case ~ alc80 + tob10", table)
    found = outside_rates() | studies() | priors(study) | simulation() | reading()
    found |= sections(table) | biases()
    return found | verbs(study, table) | results(study, table) | classical(study, table)


def public(module=rb, prefix=""):
    """The names of the public callables."""
    for name in module.__all__:
        member = getattr(module, name)
        if isinstance(member, ModuleType):
            yield from public(member, f"{name}.")
        elif inspect.isfunction(member):
            yield prefix + name
        elif inspect.isclass(member) and not issubclass(member, Exception):
            if not hasattr(member, "table"):  # results are made by the verbs
                yield prefix + name
            for own, method in vars(member).items():
                if isinstance(method, classmethod) and not own.startswith("_"):
                    yield f"{prefix}{name}.{own}"


def methods(value, prefix):
    found = inspect.getmembers(type(value), inspect.isfunction)
    return {f"{prefix}.{name}" for name, _ in found if not name.startswith("_")}


def test_everything_is_listed():
    result = cases()["Result.plot"].function.__self__
    design = cases()["simulate.Design.data"].function.__self__
    wanted = set(public()) | methods(result, "Result") | methods(design, "simulate.Design")
    assert wanted <= set(cases())
    for name, entry in cases().items():
        assert set(inspect.signature(entry.function).parameters) == set(entry.others), name


@pytest.mark.slow
def test_every_argument_changes_the_output_or_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    faults = []
    for name, entry in cases().items():
        usual = outcome(entry) if entry.others else None
        for keyword, value in entry.others.items():
            given = value.value if isinstance(value, Refused) else value
            changes = given if keyword == "options" else {keyword: given}
            try:
                found = outcome(entry, **changes)
            except (rb.RobustBayesError, rb.RobustBayesWarning) as error:
                if not isinstance(value, Refused):
                    faults.append(f"{name}({keyword}=): {error}")
            else:
                if isinstance(value, Refused) or found == usual:
                    faults.append(f"{name}({keyword}=) is ignored")
    assert not faults, "\n".join(faults)


def test_a_verb_refuses_the_keywords_of_the_others(study):
    every = [rb.bounds, rb.posterior, rb.compare]
    keywords = {name for verb in every for name in inspect.signature(verb).parameters}
    for verb in every:
        assert pickle.loads(pickle.dumps(verb)) is verb
        for name in keywords - set(inspect.signature(verb).parameters):
            with refused(f"takes no {name}=. It belongs to rb."):
                verb(study, "alc80", tau=RANGE, **{name: 1})
    with refused("Did you mean 'draws'"):
        rb.elicit.widget(study, "alc80", draw=100)


def test_draws_beside_a_posterior_takes_so_many_of_its_own(study):
    sampled = rb.posterior(study, "alc80", tau=RANGE, method="importance")
    assert rb.bounds(study, "alc80", tau=RANGE, fit=sampled).about.draws == 4_000
    assert rb.bounds(study, "alc80", tau=RANGE, fit=sampled, draws=500).about.draws == 500
    with refused("has 4,000 draws"):
        rb.bounds(study, "alc80", tau=RANGE, fit=sampled, draws=5_000)


def test_each_plot_uses_or_refuses_its_arguments():
    study = rb.Cohort("rel ~ C(stage)", rb.datasets.load("wilms"))
    result = rb.compare(study, "stage", method="importance", draws=500)
    shown = result.plot("checks", quantity="standardized_risk_ratio", level=4).get_yticklabels()
    assert [tick.get_text().split("\n")[0] for tick in shown] == [
        "Sobel (1976), SRR, Stage: 4 vs 1"
    ]
    single = rb.bounds(two_by_two(60, 40, 49, 51), "exposed", draws=100)
    for plotted, arguments in (
        (result, {"kind": "levels", "level": 4}),
        (result, {"kind": "checks", "quantity": "odds_ratio"}),
        (single, {"level": 7}),
        (single, {"quantity": ["risk_ratio"]}),
        (single, {"ax": np.array([Figure().subplots()])}),
    ):
        with pytest.raises(rb.RobustBayesError):
            plotted.plot(**arguments)


def test_the_widget_keeps_the_class_and_source_that_it_was_given(study):
    stated = rb.Range(*RANGE, mass=0.9, support=(0, 0.05), source="a registry")
    widget = rb.elicit.widget(study, "alc80", tau=stated, draws=200)
    assert widget.code == f"tau = {stated!r}"
    widget.kind.value = "One prior, 95% in the range"
    assert widget.result.about.sources == ["a registry"]
    widget.kind.index, widget.slider.value = 0, (0.002, 0.005)
    assert widget.code == "tau = rb.Range(0.002, 0.005, mass=0.9, support=(0.0, 0.05))"


def test_a_simulation_names_what_it_has_no_use_for():
    population = Population(0.1, 2)
    with warns("controls_per_case has no effect"):
        Design("cohort", population, controls_per_case=4)
    with warns("takes no tau"):
        rb.simulate.coverage(Design("matched", population), Around(1, 3), replicates=1)
    with warns("no effect on a function"):
        rb.simulate.coverage(
            Design("cohort", population),
            lambda _: {"odds_ratio": (1, 3)},
            fit="firth",
            replicates=1,
        )
    with refused("give one"):
        rb.simulate.coverage(Design("cohort", population), workers=1, client=SimpleNamespace(map=0))


def test_a_function_in_a_simulation_is_not_charged_with_our_failed_fits():
    tiny = Design("cumulative", Population(0.01, 3.0, exposed=0.01), 10, 1)
    rules = {"ours": Around(1, 1), "theirs": lambda _: {"odds_ratio": (0, np.inf)}}
    failed = rb.simulate.coverage(tiny, rules, replicates=10, draws=100, fit="ml").table
    failed = failed.groupby("assumption")["failed"].max()
    assert failed["theirs"] < failed["ours"]
