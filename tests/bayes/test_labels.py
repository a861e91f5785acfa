"""A model's tau is matched by label, and a coefficient's prior lands where it was meant."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest

import robustbayes as rb
from robustbayes.bayes.tau import in_places, tau_places
from robustbayes.bayes.terms import warn_of_other_contrasts
from tests.helpers import RANGE, refused, warns

CELLS = pd.MultiIndex.from_product([[0, 1]] * 3, names=["old", "male", "x"]).to_frame(index=False)
MATCHED = rb.CaseControl(
    "cbind(y, n) ~ x", CELLS.assign(y=[300, 600] * 4, n=900), strata=["old", "male"]
)
SIZES = rb.ByStratum(population={(0, 0): 1, (0, 1): 1, (1, 0): 1, (1, 1): 1})
SIZE = pd.DataFrame({"size": ["small", "big", "large"], "y": [50, 100, 200], "n": 200})


def model_of(study, values, coords, **options):
    with pm.Model(coords=coords) as model:
        rb.likelihood(study, **options)
        pm.Deterministic("tau", pt.as_tensor(np.array(values)).copy(), dims=tuple(coords) or None)
    return model


def taken(values, coords):
    prior = SIZES.resolve(MATCHED.sample.strata, [0, 1, 2, 3])
    places = tau_places(model_of(MATCHED, values, coords), prior)
    return in_places(np.array([values]), places)[0].tolist()


def test_dimensions_of_any_name_and_order_are_matched_by_label():
    labels = ["1, 1", "0, 1", "0, 0", "1, 0"]
    assert taken([4, 2, 1, 3], {"stratum": labels}) == [1, 2, 3, 4]
    assert taken([4, 2, 1, 3], {"cell": labels}) == [1, 2, 3, 4]
    assert taken([[2, 4], [1, 3]], {"male": [1, 0], "old": [0, 1]}) == [1, 2, 3, 4]
    with warns(r"read as \(old, male\)"):
        assert taken([4, 2, 1, 3], {"cell": [(1, 1), (0, 1), (0, 0), (1, 0)]}) == [1, 2, 3, 4]
    with refused("tau has no value for '0, 0'"):
        taken([1, 2, 3, 4], {"cell": list("abcd")})


@pytest.mark.parametrize("coords", [{}, {"row": range(4)}])
def test_a_tau_without_labels_is_taken_in_order_aloud(coords):
    with warns("not labelled by stratum.*'0, 0', '0, 1'"):
        assert taken([1, 2, 3, 4], coords) == [1, 2, 3, 4]


def test_sets_are_matched_by_id_and_not_by_time(wilms):
    ids = np.random.default_rng(0).permutation(rb.datasets.load("wilms_nested")["set"].unique())
    prior = rb.AtRisk(1500, 4100).resolve(wilms.sets)
    places = tau_places(model_of(wilms, ids / 1e6, {"id": ids}), prior)
    assert list(map(str, ids[places])) == prior.sets.labels


@pytest.mark.filterwarnings("ignore:The sampling is not reliable")
def test_a_users_model_gets_both_the_matching_and_the_warning():
    coords = {"male": [1, 0], "old": [0, 1]}
    model = model_of(MATCHED, [[0.002, 0.04], [0.001, 0.02]], coords, priors={"x": (0.5, 8)})
    options = {"tau": SIZES, "at": {"old": 1, "male": 0}, "chains": 1, "draws": 200}
    with warns("from x = 0, but the contrast goes down"):
        result = rb.compare(MATCHED, "x", reference=1, model=model, **options).posterior
    odds = 0.02 / 0.98 * (300 / 900) / (900 / 1800)
    assert result["risk_exposed"].estimate_low == pytest.approx(odds / (1 + odds), rel=0.03)


def check(formula, data, term, exposure, reference):
    study = rb.CaseControl(f"cbind(y, n) ~ {formula}", data)
    column = study.sample.columns[exposure]
    settings = [{exposure: code} for code in [column.code(reference), *column.values]]
    (name,) = (name for name in study.sample.terms if name.endswith(term) and ":" not in name)
    warn_of_other_contrasts(study.sample.predictors, study.sample.terms, [name], settings)
    return name


def test_a_prior_against_another_base_names_that_base():
    study = rb.CaseControl("cbind(y, n) ~ size", SIZE)
    options = {"tau": RANGE, "priors": {"size[T.large]": (2, 8)}, "method": "importance"}
    with warns("base, size = big, and not against the reference, size = small"):
        rb.posterior(study, "size", reference="small", **options)
    assert not rb.posterior(study, "size", reference="big", **options).about.notes


def test_the_base_is_that_of_the_coding():
    formula = "C(size, contr.treatment('small'))"
    assert check(formula, SIZE, "large]", "size", "small")
    with warns("base, size = small"):
        check(formula, SIZE, "large]", "size", "big")
    with warns("not a ratio against the reference"):
        check("C(size, contr.sum)", SIZE, "large]", "size", "big")
    doses = SIZE.assign(dose=[0, 1, 2])
    assert check("I(dose == 2)", doses, ")", "dose", 1)
    with warns("base, dose = 0"):
        check("C(dose)", doses, "2]", "dose", 1)


def test_a_covariates_prior_is_checked_against_its_plain_reference():
    smoking = pd.Categorical(["current", "former", "never"] * 2)
    data = pd.concat([SIZE.assign(x=0), SIZE.assign(x=1)]).assign(smoking=smoking)
    with warns("base, smoking = current, and not against the reference, smoking = never"):
        check("x + smoking", data, "former]", "x", 0)


def test_one_term_takes_one_prior():
    study = rb.CaseControl("cbind(y, n) ~ x", SIZE.assign(x=["no", "yes", "yes"]))
    with refused("one term twice"):
        rb.posterior(study, "x", tau=RANGE, priors={"x": (1, 2), "x[T.yes]": (3, 4)})
