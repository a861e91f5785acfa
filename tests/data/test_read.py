import sys
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustbayes as rb
from robustbayes import limits
from robustbayes.data.times import event_times
from tests.helpers import refused, warns

TABLE = pd.DataFrame(
    {
        "case": [1, 0, 1, 0],
        "dose in µg": [1.5, np.nan, 1250.25, -0.125],
        "région": ["Île", "None", "Côte, nord", "Île"],
    }
)
CSV = TABLE.to_csv(index=False)
COMMAS = TABLE.to_csv(index=False, sep=";", decimal=",")
SAVINGS = {
    "plain": CSV.encode(),
    "utf-8 mark": CSV.encode("utf-8-sig"),
    "utf-16": TABLE.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "semicolons and decimal commas": COMMAS.encode(),
    "grouped thousands": COMMAS.replace("1250", "1.250").encode(),
    "spaced thousands": COMMAS.replace("1250", "1\u00a0250").encode(),
    "quoted decimal commas": TABLE.to_csv(index=False, decimal=",").encode(),
    "quoted thousands": CSV.replace("1250.25", '"1,250.25"').encode(),
    "excel's hint": ("sep=|\n" + TABLE.to_csv(index=False, sep="|")).encode(),
    "titles": ("Study 7\nExported 2024, May\n\n" + CSV).encode(),
    "a title as wide as the table": ("Export, March 2020, final\n" + CSV).encode(),
    "padded titles": ("Study 7,,\n,,\n" + CSV).encode(),
    "empty rows": (CSV.replace("\n", "\n\n", 2) + ",,\n \n").encode(),
    "spaces": COMMAS.replace(";", " ; ").replace("\n", " \n").encode(),
    "trailing separators": CSV.replace("\n", ",\n").encode(),
    "windows": CSV.replace("\n", "\r\n").encode(),
    "old mac": CSV.replace("\n", "\r").encode(),
    "fields padded with NUL": CSV.replace("None", "None\0\0").encode() + b"\0",
    "missing codes": CSV.replace(",,", ", n/a ,").encode(),
}


@pytest.fixture
def read(tmp_path):
    def written(content, name="study.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return rb.read(tmp_path / name, **options)

    return written


def assert_is_the_table(found):
    pd.testing.assert_frame_equal(
        found.astype(object), TABLE.astype(object), check_column_type=False
    )
    assert [dtype.kind in "if" for dtype in found.dtypes] == [True, True, False]


@pytest.mark.parametrize("name", SAVINGS)
def test_resavings_read_the_same(read, name):
    assert_is_the_table(read(SAVINGS[name]))


def test_legacy_code_pages(read):
    with warns("read as cp1252"):
        assert_is_the_table(read(CSV.encode("cp1252")))
    assert_is_the_table(read(CSV.encode("mac_roman"), encoding="mac_roman"))
    with refused("no text encoding"):
        read(CSV, encoding="klingon")


@pytest.mark.parametrize("last", ["Total,5,", "Source: the registry"])
def test_a_closing_total_or_note_is_left_out_aloud(read, last):
    with warns("total or a note"):
        assert_is_the_table(read(CSV + last))


@pytest.mark.parametrize("units", ["-,µg,", "-,µg a day,-", "(0/1),(µg),(name)"])
def test_a_row_of_units_is_left_out_aloud(read, units):
    with warns("units or descriptions"):
        assert_is_the_table(read(CSV.replace("\n", f"\n{units}\n", 1)))


def test_a_first_row_with_a_stray_word_is_data(read):
    assert len(read("case,age\nyes,unknown\nno,51\nYes,60\nno,47\n")) == 4


def test_rs_row_names_do_not_shift_the_columns(read):
    assert read('"a"\t"b"\n"1"\t5\t6\n"2"\t7\t8\n')[["a", "b"]].to_numpy().tolist() == [
        [5, 6],
        [7, 8],
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b\n1,234;1\n2,500;0\n", "1234 or 1.234.*decimal="),
        ("a;b\n1.234;1\n900;0\n", "1.234 or 1234.*decimal="),
        ("a,b\n1,2\n3,4,5\n6,7\n", "Line 3 .* 3 fields"),
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", "Line 3 .* 2 fields"),
        ('a,b\n1,"2\n3,4\n', "quotation mark"),
        ("1,2\n3,4\n", "no header"),
        ("a,b\n", "no rows"),
        ("", "empty"),
        (b"\x01\x02\x00\x03abcdefghijklmnop", "not a text table"),
    ],
)
def test_ambiguous_and_broken_files(read, content, message):
    with refused(message):
        read(content)


def test_decimal_settles_an_ambiguity(read):
    assert [read("a;b\n1,234;1\n", decimal=mark)["a"][0] for mark in ",."] == [1.234, 1234]


def test_workbooks(tmp_path, monkeypatch):
    path = tmp_path / "study.xlsx"
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame({"About this file": []}).to_excel(writer, sheet_name="Notes", index=False)
        TABLE.astype({"case": str}).to_excel(
            writer, sheet_name="Data", index=False, startrow=3, startcol=1
        )
        writer.sheets["Data"]["A1"] = "Study 7"
    assert_is_the_table(rb.read(path))
    with pd.ExcelWriter(path, mode="a") as writer:
        TABLE[:2].to_excel(writer, sheet_name="Pilot", index=False)
    with refused("several sheets.*'Data', 'Pilot'"):
        rb.read(path)
    assert_is_the_table(rb.read(path, sheet="data"))
    assert len(rb.read(path, sheet=2)) == 2
    with refused("Did you mean 'Pilot'"):
        rb.read(path, sheet="Pilto")
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    with refused("unpacked workbook"):
        rb.read(path)
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    with refused("bytes in the file"):
        rb.read(path)


def test_a_sheet_that_claims_every_cell_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "vast.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", '<dimension ref="A1:XFD1048576"/>')
    with refused("cells in a sheet"):
        rb.read(tmp_path / "vast.xlsx")


LABELS = {"smoke": {1: "Never", 2: "Former", 3: "Current"}}


def test_stata_and_spss_keep_their_labels_and_missing_codes(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"smoke": [3, 1, 9, 2]}),
        tmp_path / "a.sav",
        variable_value_labels=LABELS,
        missing_ranges={"smoke": [9]},
    )
    pyreadstat.write_dta(
        pd.DataFrame({"smoke": [3, 1, "a", 2]}),
        tmp_path / "a.dta",
        variable_value_labels=LABELS,
        missing_user_values={"smoke": ["a"]},
    )
    for name in ("a.sav", "a.dta"):
        found = rb.read(tmp_path / name)["smoke"]
        assert list(found.cat.categories) == ["Never", "Former", "Current"]
        assert list(found.cat.codes) == [2, 0, -1, 1]
    pyreadstat.write_sav(
        pd.DataFrame({"age": [50, 999]}),
        tmp_path / "b.sav",
        variable_value_labels={"age": {999: "Refused"}},
    )
    with warns("999 = 'Refused'"):
        assert list(rb.read(tmp_path / "b.sav")["age"]) == [50, 999]


def test_sas_takes_labels_from_a_catalog_beside_it(tmp_path, monkeypatch):
    pyreadstat.write_xport(
        pd.DataFrame({"smoke": [3, 1, np.nan, 2]}),
        tmp_path / "a.xpt",
        variable_format={"smoke": "SMK"},
    )
    assert rb.read(tmp_path / "a.xpt")["smoke"].fillna(0).tolist() == [3, 1, 0, 2]
    (tmp_path / "formats.sas7bcat").touch()  # only SAS can write one
    catalog = type("Catalog", (), {"value_labels": {"SMK": LABELS["smoke"]}})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda path: (None, catalog))
    assert rb.read(tmp_path / "a.xpt")["smoke"][0] == "Current"


def test_parquet_and_missing_extras(tmp_path, read, monkeypatch):
    TABLE.set_index("case").to_parquet(tmp_path / "a.parquet")
    assert_is_the_table(rb.read(tmp_path / "a.parquet"))
    for name in ("a.parquet", "a.dta", "a.sav", "a.sas7bdat", "a.xlsx"):
        with refused("damaged"):
            read("nonsense", name)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with refused("'files' extra.*pip install pyreadstat"):
        rb.read(tmp_path / "a.dta")
    with refused("There is no file"):
        rb.read(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y", "%Y/%m/%d %H:%M:%S"],
)
def test_dates_in_one_order_are_read(spelling):
    dates = pd.Series(pd.to_datetime(["1970-01-03", "1971-02-25", None]))
    days, dated = event_times(dates.dt.strftime(spelling), "t")
    np.testing.assert_array_equal(days, [2, 420, np.nan])
    assert dated


def test_day_and_month_are_never_guessed():
    with refused("'01/02/2024', which can be read with the day or the month first"):
        event_times(pd.Series(["03/03/2024", "01/02/2024"]), "t")
    for dates in (["25/01/2024", "01/25/2024"], ["25/01/24"]):
        with refused("not a date like the others"):
            event_times(pd.Series(dates), "t")


PIECES = st.sampled_from(
    [*',;\t|"\n\n\r .-01a', "1,5", "NA", "é", "case", "\0", "sep=", "1e999", "\ufeff", "Total"]
)
TEXTS = st.lists(PIECES, max_size=40).map("".join)
ENCODED = st.builds(str.encode, TEXTS, st.sampled_from(["utf-8", "utf-16", "utf-16-le"]))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::robustbayes.RobustBayesWarning")
@settings(max_examples=1500)
@given(
    st.one_of(
        st.binary(max_size=60), ENCODED, TEXTS.map(lambda text: ("case,x\n1,0\n" + text).encode())
    )
)
def test_any_file_gives_a_table_or_a_message(tmp_path, content):
    (tmp_path / "any.csv").write_bytes(content)
    try:
        found = rb.read(tmp_path / "any.csv")
        assert len(found)
        assert rb.bounds(rb.CaseControl("case ~ x", found), "x", draws=100, fit="firth").sentence()
    except rb.RobustBayesError as error:
        assert str(error)


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("ids", [("1.1", "1.10"), ("01", "1")])
def test_ids_that_numbers_would_merge_stay_apart(read, separator, ids):
    lines = [
        "set,case,x",
        *(f"{name},{case},{case ^ j}" for j, name in enumerate(ids) for case in (1, 0)),
    ]
    study = rb.Matched("case ~ x", read("\n".join(lines).replace(",", separator)), sets="set")
    assert "in 2 sets" in repr(study)


def test_remarks_and_a_level_named_total_lose_no_row(read):
    found = read("id,x,kind,,\n1,0,m,,\n2,1,f,,\n3,1,f,check,JS\n4,0,m,,\n")
    assert (list(found.columns[:3]), len(found)) == (["id", "x", "kind"], 4)
    assert len(read("surgery,case\nnone,1\nsubtotal,0\ntotal,1\ntotal,0\n")) == 4


def test_a_files_codes_do_not_choose_the_reference_in_silence(esoph, tmp_path):
    labels = {"alc80": {1: "Heavy", 2: "Light"}}
    pyreadstat.write_sav(
        esoph.assign(alc80=2 - esoph.alc80), tmp_path / "a.sav", variable_value_labels=labels
    )
    with warns("reference is alc80 = Heavy"):
        rb.bounds(rb.CaseControl("case ~ alc80", rb.read(tmp_path / "a.sav")), "alc80")


def test_dates_packed_into_numbers_are_refused():
    with refused("20041231, which look like dates"):
        event_times(pd.Series([20041231, 20050101]), "t")


@pytest.mark.parametrize("label", ["Total", "All ages"])
def test_a_total_for_each_level_is_left_out_aloud(read, label):
    text = rb.datasets.load("bladder_cancer").iloc[:, :4].to_csv(index=False)
    with warns("ends in 2 rows"):
        assert read(f"{text}{label},0,42,74\n{label},1,235,220\n")["cases"].sum() == 277


def test_a_labelled_column_answers_to_its_codes(esoph, tmp_path):
    labels = {"case": {0: "Well", 1: "Cancer"}, "alc80": {1: "Heavy", 2: "Light"}}
    data = esoph.assign(alc80=2 - esoph.alc80)
    pyreadstat.write_dta(data, tmp_path / "a.dta", variable_value_labels=labels)
    study = rb.CaseControl("case ~ alc80", rb.read(tmp_path / "a.dta"), case=1)
    row = rb.bounds(study, "alc80", reference=2)["odds_ratio"]
    assert row.contrast == "alc80: Heavy vs Light"
    assert row.estimate_low == pytest.approx(96 * 666 / (104 * 109))
