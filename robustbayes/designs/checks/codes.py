"""Notice codes that are about to be used as amounts, in columns outside the formula's terms."""

import numpy as np

from robustbayes.arrays import Array
from robustbayes.data.columns import Column, flag_missing_codes
from robustbayes.data.missing_codes import suspects
from robustbayes.data.times import as_date
from robustbayes.errors import quote, warn

LEAST_ROWS = 12  # in a smaller table, any amount can stand far from the rest
LEAST_CODE = 77  # a 7, 8 or 9 is an everyday count or time
NINES = {10.0**digits - 1 for digits in range(3, 10)}
# What databases, spreadsheets, Stata, SAS and Unix write for no date, in days since 1970.
BLANK_DATES = {-25569.0, -25568.0, -25567.0, -3653.0, 0.0}
FAR_FUTURE = 84_006  # the year 2200


def flag_codes_in_amounts(name: str, values: Array) -> None:
    """Warn of a 999, a −9 or the like among counts, times or numbers at risk."""
    values = values[~np.isnan(values)]
    if len(values) < LEAST_ROWS or (values.min() >= 0 and values.max() < LEAST_CODE):
        return
    top = values.max()
    rest = values[values < top]
    # Amounts can come near the code, so that only its repeats and a gap give it away.
    if top in NINES and 3 <= len(values) - len(rest) < len(rest) and top > 1.1 * rest.max():
        warn(
            f"Column {quote(name)} has the value {top:.0f} again and again, far from the others "
            f"({rest.min():g} to {rest.max():g}). It is used as a number; if it means 'missing', "
            "blank it."
        )
    else:
        flag_missing_codes(Column(name, values, suspects=tuple(suspects(values))))


def flag_codes_in_dates(name: str, days: Array) -> None:
    """Warn of a date such as 1900-01-01 or 9999-12-31 that stands far from the others."""
    days = days[~np.isnan(days)]
    coded = np.isin(days, list(BLANK_DATES)) | (days > FAR_FUTURE)
    rest = days[~coded]
    for day in np.unique(days[coded])[:3] if len(rest) else ():
        if np.abs(rest - day).min() > max(np.ptp(rest) / 2, 365):
            warn(
                f"Column {quote(name)} has the date {as_date(day)}, far from the others "
                f"({as_date(rest.min())} to {as_date(rest.max())}). It is used as a date; if it "
                "means 'missing', blank it."
            )
