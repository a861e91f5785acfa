"""What a survey refuses, warns of, and says of itself."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import robustbayes as rb
from robustbayes import cli
from tests.helpers import assert_same, made_up, nested, pairs, refused, warns
from tests.surveys import DESIGN, FORMULA, SURVEY, surveyed

DATA = surveyed()
FIRST = DATA.index == 0


@pytest.mark.parametrize("design", [rb.Cohort, rb.CaseControl])
@pytest.mark.parametrize(
    ("changes", "survey", "message"),
    [
        ({"psu": DATA.psu * (DATA.stratum != 2)}, {}, r"only one cluster.*\(stratum = 2\). Merge"),
        ({"stratum": np.where(FIRST, 9, 1)}, {"clusters": None}, "only one person"),
        ({"psu": 1}, {"strata": None}, "survey has only one cluster"),
        ({"weight": DATA.weight.mask(FIRST, -9)}, {}, "weight -9 in row 1. Weights cannot be neg"),
        ({"weight": DATA.weight.mask(FIRST)}, {}, "'weight' gives weights, but is missing in 1 "),
        ({"weight": DATA.weight.mask(FIRST, np.inf)}, {}, "infinite in row 1"),
        ({"weight": 0}, {}, "Every weight"),
        ({"weight": "heavy"}, {}, "must hold numbers"),
        ({"psu": DATA.psu.mask(FIRST)}, {}, "'psu' gives strata or clusters, but is missing"),
        ({}, {"weights": "wieght"}, "Did you mean 'weight'"),
        ({"size": 0.2}, {"sizes": "size"}, "number drawn over the fraction"),
        ({"size": 6}, {"sizes": "size"}, "whole population"),
        ({"size": 20 + DATA.psu}, {"sizes": "size"}, "one size for each stratum"),
    ],
)
def test_bad_columns(design, changes, survey, message):
    with refused(message):
        design(FORMULA, DATA.assign(**changes), survey=rb.Survey(**DESIGN | survey))


def test_bad_arguments():
    for arguments, message in [
        ({}, "at least one column"),
        ({"weights": DATA.weight}, "name of a column, not a Series"),
        ({"weights": ["a", "b"]}, "name of a column"),
        ({"clusters": []}, "name of a column"),
    ]:
        with refused(message):
            rb.Survey(**arguments)
    with refused("survey= takes an rb.Survey"):
        rb.Cohort(FORMULA, DATA, survey="weight")
    with refused(r"whole numbers.*survey=rb.Survey\(weights='weight'\)"):
        rb.Cohort(FORMULA, DATA.eval("weight = weight / 3"), counts="weight")


def test_one_usable_cluster_is_refused():
    data = DATA.assign(weight=(DATA.psu == 0) & (DATA.stratum == 0))
    with warns("weight of 0"), refused("fewer than two sampled clusters"):
        rb.Cohort(FORMULA, data, survey=SURVEY)


def test_a_stratum_that_was_taken_whole_may_have_one_cluster():
    whole = DATA.stratum == 0
    data = DATA.assign(psu=DATA.psu.mask(whole, 0), size=DATA["size"].mask(whole, 1))
    study = rb.Cohort(FORMULA, data, survey=rb.Survey(**DESIGN, sizes="size"))
    assert rb.bounds(study, "unfav", draws=200).about.degrees_of_freedom == 15


def test_what_cannot_be_weighted_is_refused_by_name(study):
    with refused("survey= is for rb.CaseControl and rb.Cohort"):
        nested(survey=SURVEY)
    with refused("survey= is for rb.CaseControl and rb.Cohort"):
        rb.Matched(FORMULA, DATA, sets="psu", survey=SURVEY)
    cohort = rb.Cohort(FORMULA, DATA, survey=SURVEY)
    for other, exposure in ((cohort, "unfav"), (pairs(12, 43, 17, 121), "exposed")):
        with refused('fit="weighting" is for rb.CaseControl'):
            rb.bounds(other, exposure, fit="weighting")
    with refused("not for a frequency-matched study"):
        rb.bounds(rb.CaseControl(FORMULA, DATA, strata="stage34"), "unfav", fit="weighting")
    for tau in (None, rb.Unknown()):
        with refused("away from 0 and 1"):
            rb.bounds(study, "alc80", tau=tau, fit="weighting")
    with refused('fit="firth" is not for a survey'):
        rb.bounds(cohort, "unfav", fit="firth")
    with pytest.raises(rb.RobustBayesError, match="ignores the survey's weights"):
        rb.classical.greenland_drescher(cohort, "unfav")
    separated = rb.Cohort(FORMULA, DATA.eval("rel = rel * (1 - stage34)"), survey=SURVEY)
    with refused("Separation.*weighted fit has no finite answer"):
        rb.bounds(separated, "unfav")


def test_uneven_clusters_are_warned_of():
    data = DATA.assign(weight=1 + 9 * (DATA.psu == 0))
    shares = data.groupby(["stratum", "psu"])["weight"].sum() / data["weight"].sum()
    with warns(f"24 clusters count as about {1 / (shares**2).sum():.0f} equal"):
        rb.Cohort(FORMULA, data, survey=SURVEY)


def test_an_exposure_or_subgroup_in_one_cluster_is_warned_of():
    data = DATA.assign(town=(DATA.psu == 0) & (DATA.stratum == 0))
    study = rb.Cohort("rel ~ unfav + town", data, survey=SURVEY)
    with warns("effect rests on about 1 of the 24"):
        rb.bounds(study, "town", draws=200)
    with warns("subgroup town = True rests on about 1 of"):
        rb.bounds(study, "unfav", by="town", draws=200)


def test_many_terms_are_warned_of():
    data = made_up(200, covariates=30, effect=2).assign(weight=1)
    formula = "case ~ x + " + " + ".join(f"z{k}" for k in range(30))
    with warns("weighted fit is biased"):
        rb.bounds(rb.Cohort(formula, data, survey=rb.Survey(weights="weight")), "x", draws=200)


def test_a_result_states_its_design_and_keeps_it(tmp_path):
    study = rb.CaseControl(FORMULA, DATA, survey=SURVEY)
    design = "sampling weights (weight) and 24 clusters (psu) in 4 strata (stratum)"
    for fit, words in (("auto", "prior correction"), ("weighting", "weighting estimator")):
        result = rb.bounds(study, "unfav", tau=(0.1, 0.2), fit=fit, draws=200)
        assert all(part in result.methods() for part in (design, words, "on 20 degrees of"))
    loaded = rb.load(result.save(tmp_path / "survey.nc"))
    assert (str(loaded), loaded.methods()) == (str(result), result.methods())
    assert design in loaded.report(tmp_path / "survey.html").read_text()


def test_the_flags_make_the_same_survey(tmp_path):
    DATA.to_csv(tmp_path / "survey.csv", index=False)
    flags = "--weights weight --clusters psu --survey-strata stratum --survey-sizes size"
    flags += " --exposure unfav --tau 0.1 --fit weighting --draws 200 --json"
    words = ["bounds", str(tmp_path / "survey.csv"), "--formula", FORMULA, *flags.split()]
    printed = json.loads(CliRunner().invoke(cli.app, words).stdout)
    study = rb.CaseControl(FORMULA, DATA, survey=rb.Survey(**DESIGN, sizes="size"))
    result = rb.bounds(study, "unfav", tau=0.1, fit="weighting", draws=200)
    assert [row["lower"] for row in printed["table"]] == pytest.approx(list(result.table["lower"]))


def test_ml_is_the_weighted_fit():
    study = rb.Cohort(FORMULA, DATA, survey=SURVEY)
    assert_same(*(rb.bounds(study, "unfav", fit=fit, draws=200) for fit in ("auto", "ml")))
