"""Sizes past which input is refused before it can take the machine's memory."""

from robustbayes.errors import RobustBayesError

ROWS = 20_000_000
TERMS = 1_000
MATRIX_CELLS = 300_000_000  # distinct rows × terms
FORMULA_CHARACTERS = 20_000
DRAWS = 1_000_000
STORED_DRAWS = 200_000_000  # draws × (terms, or sets with a prior each)
CHAINS = 64
IMPUTED_TABLES = 1_000
OBSERVATIONS = 2_000_000  # people who are each an observation of a PyMC model
SET_WORK = 1_000_000_000  # people × draws, in a few sets of several cases
SET_TERMS = 1_000_000  # of those sets' exact likelihood, as NUTS needs it
CONTRASTS = 50
ATTRIBUTED = 8  # exposures, each set of which is a scenario
FILE_BYTES = 2 * 2**30
WORKBOOK_BYTES = 2 * 2**30  # unpacked
FILE_CELLS = 500_000_000
SHEET_CELLS = 50_000_000


def check(what: str, size: float, limit: int, remedy: str) -> None:
    """Refuse a size past its limit."""
    if size > limit:
        raise RobustBayesError(f"Too many {what}: {size:,.0f}; the limit is {limit:,}. {remedy}")
