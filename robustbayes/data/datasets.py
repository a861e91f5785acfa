"""The bundled data sets. Their credits and terms are in ``bundled/NOTICE.md``."""

from importlib.resources import files

import pandas as pd

from robustbayes.errors import one_of

__all__ = ["load", "names"]

_HISTOLOGY = {"unfav": "Unfavourable histology"}
_EXPOSURE_NAMES = {
    "esoph": {"alc80": "Heavy drinking", "tob10": "Smoking 10 g a day or more"},
    "esoph_grouped": {},
    "breast_cancer": {"late_first_birth": "A first birth after age 24"},
    "bladder_cancer": {"smoker": "Smoking"},
    "wilms": _HISTOLOGY,
    "wilms_case_control": _HISTOLOGY,
    "wilms_nested": _HISTOLOGY,
}


def names() -> list[str]:
    """The names that `load` takes."""
    return list(_EXPOSURE_NAMES)


def load(name: str) -> pd.DataFrame:
    """A fresh copy of a bundled data set.

    Parameters
    ----------
    name : str
        ``"esoph"`` (a row a person) or ``"esoph_grouped"``: oesophageal cancer, cumulative.
        ``"breast_cancer"``, ``"bladder_cancer"``: frequency matched on age, with rates.
        ``"wilms"``: a cohort; ``"wilms_case_control"`` and ``"wilms_nested"``: samples of it.
    """
    one_of("The data set", name, _EXPOSURE_NAMES)
    with (files("robustbayes.data") / "bundled" / f"{name}.csv").open("rb") as file:
        data = pd.read_csv(file)
    # The count of exposed rows lets a study notice a column that was recoded since.
    names = _EXPOSURE_NAMES[name].items()
    data.attrs["exposure_names"] = {
        column: (text, int(data[column].sum())) for column, text in names
    }
    return data
