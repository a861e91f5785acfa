"""A design straight from a formula and a table, without a study."""

from pathlib import Path

import numpy as np
import pandas as pd

from robustbayes.data.columns import clean
from robustbayes.data.table import Table
from robustbayes.formulas.matrix import Predictors
from robustbayes.formulas.parse import parse

FIXTURES = Path(__file__).parents[1] / "fixtures" / "formulas"


def people(name="people.csv"):
    grades = pd.CategoricalDtype(["low", "mid", "high", "top"], ordered=True)
    return pd.read_csv(FIXTURES / name).astype({"grade": grades})


def design(right, data, counts=None):
    table = Table(data)
    formula = parse(f"case ~ {right}", table)
    columns = {
        name: clean(table[name], name, factor=name in formula.factors).take(np.arange(len(data)))
        for name in formula.aliases
    }
    return Predictors(formula, columns, np.ones(len(data)) if counts is None else counts)
