"""The bundled files and their labels, which hold only for columns that are still as published."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import pandas as pd


class ColumnLabel(NamedTuple):
    text: str
    levels: dict[str, str] | None = None


def _yes_no(text: str) -> ColumnLabel:
    return ColumnLabel(text, {"0": "no", "1": "yes"})


def _grams(text: str, *bands: str) -> ColumnLabel:
    return ColumnLabel(text, {band: band.removesuffix("g/day") + " g/day" for band in bands})


_ESOPH = {
    "agegp": ColumnLabel("age group"),
    "alcgp": _grams("alcohol", "0-39g/day", "40-79", "80-119", "120+"),
    "tobgp": _grams("tobacco", "0-9g/day", "10-19", "20-29", "30+"),
}
_WILMS = {
    "unfav": _yes_no("unfavourable histology"),
    "stage": ColumnLabel("stage"),
    "stage34": _yes_no("stage 3 or 4"),
    "age_y": ColumnLabel("age in years"),
}
LABELS = {
    "esoph": _ESOPH
    | {
        "case": ColumnLabel("oesophageal cancer"),
        "alc80": _yes_no("heavy drinking"),
        "tob10": _yes_no("smoking 10 g a day or more"),
    },
    "esoph_grouped": _ESOPH | {"ncases": ColumnLabel("oesophageal cancer")},
    "breast_cancer": {
        "cases": ColumnLabel("breast cancer"),
        "late_first_birth": _yes_no("a first birth after age 24"),
        "over_12_years_education": _yes_no("over 12 years of education"),
    },
    "bladder_cancer": {"cases": ColumnLabel("bladder cancer"), "smoker": _yes_no("smoking")},
    "wilms": _WILMS | {"rel": ColumnLabel("relapse"), "edrel": ColumnLabel("follow-up (days)")},
    "wilms_case_control": _WILMS | {"case": ColumnLabel("relapse")},
    "wilms_nested": _WILMS
    | {"case": ColumnLabel("relapse"), "time": ColumnLabel("follow-up (days)")},
    "mgus_nested": {
        "case": ColumnLabel("progression"),
        "time": ColumnLabel("follow-up (years)"),
        "high_spike": _yes_no("a spike of 1.5 g/dL or more"),
        "male": _yes_no("male sex"),
        "age": ColumnLabel("age at diagnosis"),
    },
}


@cache
def original(name: str) -> pd.DataFrame:
    """A data set as published. The frame is shared, so it must not be changed."""
    with (files("robustbayes.data") / "bundled" / f"{name}.csv").open("rb") as file:
        return pd.read_csv(file)


def labels_of(frame: pd.DataFrame) -> dict[str, ColumnLabel]:
    """The labels of a frame that began as a bundled data set.

    Rows may have been dropped or reordered, and values blanked. A column loses its label if any
    value differs from the published one at the same index, as after recoding.
    """
    name = frame.attrs.get("bundled")
    if not isinstance(name, str) or name not in LABELS or frame.index.dtype.kind != "i":
        return {}
    published, names = original(name), list(frame.columns)
    return {
        column: label
        for column, label in LABELS[name].items()
        if names.count(column) == 1 and _unchanged(frame[column].dropna(), published[column])
    }


def _unchanged(values: pd.Series, published: pd.Series) -> bool:
    return values.tolist() == published.reindex(values.index).tolist()
