"""The bundled data sets. Their credits and terms are in ``bundled/NOTICE.md``."""

from pathlib import Path

import pandas as pd

from robustbayes.data import bundled_sets
from robustbayes.data.output import PathLike, as_path, write
from robustbayes.data.practice import practice_text
from robustbayes.errors import RobustBayesError, one_of

__all__ = ["load", "names", "practice_file"]


def names() -> list[str]:
    """The names that `load` takes.

    Examples
    --------
    >>> "esoph" in rb.datasets.names()
    True
    """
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

    Examples
    --------
    >>> rb.datasets.load("esoph").shape
    (975, 6)
    """
    data = bundled_sets.original(one_of("The data set", name, bundled_sets.LABELS)).copy()
    data.attrs["bundled"] = name
    return data


def practice_file(path: PathLike) -> Path:
    """Write the tutorial's untidy text file, and return its path. No other file is replaced.

    It is ``"esoph"`` with the faults of a real export, which were added for practice: a title, a
    closing total, an outcome coded 1 and 2, uneven spelling, and some answers missing.

    Examples
    --------
    >>> rb.datasets.practice_file("study.csv").read_text().splitlines()[2]
    'ID;Status;Age group;Alcohol;Smoking'
    """
    file, text = as_path(path), practice_text()
    if not file.exists():
        return write(file, text)
    if not file.is_file() or file.read_bytes().splitlines() != text.encode().splitlines():
        raise RobustBayesError(f"{path} exists and is not the practice file. Choose another name.")
    return file
