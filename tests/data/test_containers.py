"""Estimates do not depend on the container, the order of rows, or the names of things."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import rdata
from scipy.special import expit

import robustbayes as rb
from robustbayes.data.columns import clean
from robustbayes.data.table import Table
from robustbayes.data.times import event_times
from tests.helpers import estimates

SITES = ["3", "1", "20"]


def sample(seed):
    """Sets of four with one case each, which every design can take."""
    random = np.random.default_rng(seed)
    case, sets = np.tile([1, 0, 0, 0], 90), np.repeat(np.arange(90), 4)
    site = random.integers(0, 3, 360)
    return pd.DataFrame(
        {
            "y": case,
            "x": np.where(random.random(360) < expit(case + (site == 1) - 1), "heavy", "light"),
            "site": pd.Categorical.from_codes(site, SITES),
            "z": random.normal(0.3 * case).round(2),
            "band": np.array(["young", "old"])[sets % 2],
            "group": sets + 100,
            "day": 5.0 * sets + 5,
        }
    )


def analyse(design, data, names=None, levels=None, site="{}"):
    """The estimates of one design, with columns and levels under their new names."""
    name = {column: column for column in ("y", "x", "site", "z", "band", "group", "day")}
    name |= names or {}
    level = {text: text for text in ("light", "young", "old", SITES[0])} | (levels or {})
    y, x, s, z = (f"`{name[column]}`" for column in ("y", "x", "site", "z"))
    formula = f"{y} ~ {x} + {site.format(s)} + {z}"
    options = {"reference": level["light"], "draws": 100}
    if design == "cumulative":
        study, options["tau"] = rb.CaseControl(formula, data), (0.01, 0.05)
        options["at"] = {name["site"]: level[SITES[0]]}
    elif design == "stratified":
        study = rb.CaseControl(formula, data, strata=name["band"])
        options["tau"] = rb.ByStratum({level["young"]: 0.01, level["old"]: 0.05})
        options["at"] = {name["band"]: level["old"]}
    elif design == "cohort":
        study = rb.Cohort(formula, data)
    elif design == "matched":
        study = rb.Matched(formula, data, sets=name["group"])
    else:
        study = rb.RiskSet(formula, data, sets=name["group"], time=name["day"])
        options |= {"tau": rb.AtRisk(5000), "window": (0, 300)}
    return estimates(rb.bounds(study, name["x"], **options))


DESIGNS = ["cumulative", "stratified", "cohort", "matched", "risk set"]


def with_durations(data):
    return data.assign(day=pd.to_timedelta(data.day, unit="D"))


def in_polars(data, site):
    return pl.from_pandas(with_durations(data).astype({"site": str})).cast({"site": site})


def labelled(write):
    def written(data, path):
        coded = data.assign(site=data.site.cat.codes + 1.0)
        write(coded, path, variable_value_labels={"site": dict(enumerate(SITES, start=1))})

    return written


def for_r(data):
    return data.astype({"x": object, "band": object})


FRAMES = {
    "objects": lambda d: with_durations(d).astype({"day": object, "z": object}),
    "Arrow": lambda d: pa.table(with_durations(d)),
    "Arrow columns": lambda d: pa.table(with_durations(d)).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": lambda d: in_polars(d, pl.Categorical),
    "lazy polars": lambda d: in_polars(d, pl.Enum(SITES)).lazy(),
    "polars columns": lambda d: in_polars(d, pl.Categorical).to_dict(),
    "Arrow from polars": lambda d: in_polars(d, pl.Categorical).to_arrow(),
}
TYPED_FILES = {
    "parquet": lambda d, path: with_durations(d).to_parquet(path),
    "numbered.parquet": lambda d, path: d.assign(site=d.site.cat.rename_categories(int)).to_parquet(
        path
    ),
    "polars.parquet": lambda d, path: in_polars(d, pl.Categorical).write_parquet(path),
    "dta": labelled(pyreadstat.write_dta),
    "sav": labelled(pyreadstat.write_sav),
    "rds": lambda d, path: rdata.write_rds(path, for_r(d)),
    "rda": lambda d, path: rdata.write_rda(path, {"study": for_r(d)}),
}
UNTYPED_FILES = {
    "csv": lambda d, path: with_durations(d).to_csv(path, index=False),
    "csv.gz": lambda d, path: d.to_csv(path, index=False, sep=";", decimal=","),
    "zip": lambda d, path: d.to_csv(path, index=False, sep="\t"),
    "xlsx": lambda d, path: d.to_excel(path, index=False),
    "xpt": lambda d, path: pyreadstat.write_xport(d.astype({"site": int}), path),
}


@pytest.fixture(scope="module")
def expected():
    return {design: analyse(design, sample(0)) for design in DESIGNS}


@pytest.mark.parametrize("container", [*FRAMES, *TYPED_FILES, *UNTYPED_FILES])
def test_the_container_and_the_order_of_rows_change_nothing(container, expected, tmp_path):
    data = sample(0).sample(frac=1, random_state=len(container)).reset_index(drop=True)
    if container in FRAMES:
        data = FRAMES[container](data)
    else:
        (TYPED_FILES | UNTYPED_FILES)[container](data, tmp_path / f"a.{container}")
        data = rb.read(tmp_path / f"a.{container}")
    site = "C({})" if container in UNTYPED_FILES else "{}"
    for design in DESIGNS:
        found = analyse(design, data, site=site)
        np.testing.assert_allclose(found, expected[design], rtol=1e-6, err_msg=design)


NAMES = ["C", "I", "log", "np", "Intercept", "class", "a b", "a.b", "a_b", "A", "a", "1st", "é:ü"]
NAMES += ["x + z", "dose (g)", "y~", "T.1", "50%", "it's", "年齢", "center", "None", "a[0]"]
LEVELS = [
    ["01", "1", "001"],
    ["2.1", "2.10", "2.100"],
    ["Aa", "aa", "AA"],
    ["a]", "[T.a]", "a:b"],
    ["None", "class", "1 + 1"],
    ["it's", '"', "\\"],
    ["<5", "5-9", "≥10"],
    ["男", "女", "é"],
    ["a, b", "a", "b"],
]


@pytest.mark.parametrize("seed", range(12))
def test_renaming_levels_and_columns_changes_nothing(seed, expected):
    random = np.random.default_rng(seed)
    data = sample(0).sample(frac=1, random_state=seed)
    names = dict(zip(data, random.permutation(NAMES).tolist(), strict=False))
    levels = {}
    for step, column in enumerate(["x", "site", "band"]):
        new = random.permutation(LEVELS[(seed + 4 * step) % len(LEVELS)]).tolist()
        levels |= dict(zip(data[column].unique(), new, strict=False))
        data[column] = data[column].astype(str).map(levels).astype("category")
    data["group"] = data["group"].map(lambda number: f"{number // 10}.{'0' * (number % 10)}0")
    for design in DESIGNS:
        found = analyse(design, data.rename(columns=names), names, levels)
        np.testing.assert_allclose(found, expected[design], rtol=1e-6, err_msg=design)


def column_of(data, name="x"):
    return clean(Table(data)[name], name)


def through_parquet(table, folder):
    pq.write_table(table, folder / "a.parquet")
    return rb.read(folder / "a.parquet")


def test_an_order_that_nobody_declared_is_in_doubt(tmp_path):
    cells = ["light", "Heavy", "light", "former"]
    frame = pd.DataFrame({"x": cells, "id": range(4)})
    dictionary = pa.table({"x": pa.array(cells).dictionary_encode()})
    polars = pl.DataFrame({"x": cells}, schema={"x": pl.Categorical})
    enum = polars.cast({"x": pl.Enum(sorted(set(cells)))})
    coded = pd.DataFrame({"x": [2, 1, 2, 3], "id": range(4)})
    labels = {"x": {1: "Heavy", 2: "light", 3: "former"}}
    pyreadstat.write_dta(coded, tmp_path / "a.dta", variable_value_labels=labels)
    stata = rb.read(tmp_path / "a.dta")
    stata.to_parquet(tmp_path / "stata.parquet")
    doubtful = {
        "pandas": frame.astype("category"),
        "R's alphabet": {"x": pd.Categorical(cells, ["former", "Heavy", "light"])},
        "Arrow": dictionary,
        "Arrow columns": dictionary.to_pandas(types_mapper=pd.ArrowDtype),
        "Parquet": through_parquet(dictionary, tmp_path),
        "polars": polars,
        "Parquet from polars": through_parquet(polars.to_arrow(), tmp_path),
        "Enum": enum,
        "Parquet from Enum": through_parquet(enum.to_arrow(), tmp_path),
        "Stata": stata,
        "Stata, merged": stata.merge(frame[["id"]]),
        "Stata, renamed": stata.rename(columns={"x": "w"}).assign(x=lambda d: d.w),
        "Stata, through Parquet": rb.read(tmp_path / "stata.parquet"),
    }
    assert [kind for kind, data in doubtful.items() if not column_of(data).unconfirmed] == []


def test_a_declared_order_survives(tmp_path):
    order, cells = ["light", "medium", "heavy"], ["heavy", "light", None, "medium"]
    frame = pd.DataFrame({"x": pd.Categorical(cells, order, ordered=True)})
    enum = pl.DataFrame({"x": cells}, schema={"x": pl.Enum(order)})
    enum.write_parquet(tmp_path / "enum.parquet")
    rdata.write_rds(tmp_path / "a.rds", frame)
    for data in (
        frame,
        enum,
        enum.to_arrow(),
        pa.table(frame),
        pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype),
        through_parquet(pa.table(frame), tmp_path),
        rb.read(tmp_path / "enum.parquet"),
    ):
        column = column_of(data)
        assert (column.levels, column.ordered, column.unconfirmed) == (tuple(order), True, False)
        np.testing.assert_array_equal(column.values, [2, 0, np.nan, 1])


ZONE = datetime.timezone(datetime.timedelta(hours=6))
TIMES = [
    ([datetime.timedelta(days=2, hours=12), None], "m", 2.5),
    ([datetime.date(1970, 1, 3), None], "M", 2),
    ([datetime.datetime(1970, 1, 3, 12), None], "M", 2.5),
    ([datetime.datetime(1970, 1, 3, 12, tzinfo=ZONE), None], "M", 2.25),
]


@pytest.mark.parametrize(("cells", "kind", "days"), TIMES)
def test_dates_and_durations_have_their_type_in_every_container(cells, kind, days, tmp_path):
    arrow = pa.table({"t": cells})
    for data in (
        pd.DataFrame({"t": cells}, dtype=object),
        pl.DataFrame({"t": cells}),
        arrow,
        arrow.to_pandas(types_mapper=pd.ArrowDtype),
        through_parquet(arrow, tmp_path),
    ):
        series = Table(data)["t"]
        assert series.dtype.kind == kind and not isinstance(series.dtype, pd.ArrowDtype)
        np.testing.assert_equal(event_times(series, "t"), ([days, np.nan], kind == "M"))
        assert clean(series, "t", factor=True).code(cells[0]) == 0


def test_a_files_durations_and_variable_labels_survive(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"t": [2.5 * 86400, 21600], "x": [0, 1]}),
        tmp_path / "a.sav",
        variable_format={"t": "TIME8"},
        column_labels={"t": "Follow-up"},
    )
    table = Table(rb.read(tmp_path / "a.sav"))
    np.testing.assert_equal(event_times(table["t"], "t"), ([2.5, 0.25], False))
    assert table.variable_labels == {"t": "Follow-up"}
