"""The bundled data sets. Their credits and terms are in ``bundled/NOTICE.md``."""

import pandas as pd

from robustbayes.data import bundled_sets
from robustbayes.errors import one_of

__all__ = ["load", "names"]


def names() -> list[str]:
    """The names that `load` takes."""
    return list(bundled_sets.LABELS)


def load(name: str) -> pd.DataFrame:
    """A fresh copy of a bundled data set, whose columns have labels until they are changed.

    Parameters
    ----------
    name : str
        ``"esoph"`` (a row a person) or ``"esoph_grouped"``: oesophageal cancer, cumulative.
        ``"breast_cancer"``, ``"bladder_cancer"``: frequency matched on age, with rates.
        ``"wilms"``: a cohort; ``"wilms_case_control"`` and ``"wilms_nested"``: samples of it.
        ``"mgus_nested"``: a nested study of old people, most of whom die of other causes.
    """
    data = bundled_sets.original(one_of("The data set", name, bundled_sets.LABELS)).copy()
    data.attrs["bundled"] = name
    return data
