"""Decide which rows are cases."""

import numpy as np
import pandas as pd

from robustbayes.arrays import Array
from robustbayes.data import words
from robustbayes.data.columns import clean_outcome
from robustbayes.errors import RobustBayesError, listing, quote


def case_indicator(series: pd.Series, name: str, case: words.Value | None) -> tuple[Array, str]:
    """1 for a case, 0 for a non-case and NaN where missing; and words for what a case is."""
    column = clean_outcome(series, name)
    codes = np.unique(column.values[~column.missing])
    labels = [column.label(code) for code in codes[:50]]
    shown = listing(map(quote, labels))
    meanings = [words.truth(label) for label in labels]
    if len(codes) > 2 and (None in meanings or case is not None):
        raise RobustBayesError(
            f"The outcome {quote(name)} has more than two values: {shown}. Recode it to cases and "
            "controls, and blank any code that means 'missing'."
        )
    if case is not None:
        meanings = [column.key(label) == column.key(case) for label in labels]
        if not any(meanings):
            raise RobustBayesError(
                f"No row has case={quote(case)} in the outcome {quote(name)}, which holds {shown}."
            )
    elif None in meanings:
        choices = " or ".join(f"case={quote(label)}" for label in labels)
        raise RobustBayesError(
            f"The outcome {quote(name)} holds {shown}, and it is not plain which means a case. "
            f"Say so, with {choices} (--case on the command line)."
        )
    case_codes = codes[np.array(meanings, dtype=bool)]
    indicator = np.where(column.missing, np.nan, np.isin(column.values, case_codes))
    return indicator, " or ".join(map(column.describe, case_codes)) or name
