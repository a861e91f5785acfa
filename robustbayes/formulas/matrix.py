"""Design matrices: for the study's rows, and for the same rows with some columns changed."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning
from formulaic.transforms.contrasts import TreatmentContrasts

from robustbayes import limits
from robustbayes.arrays import Array
from robustbayes.data.columns import Column
from robustbayes.errors import RobustBayesError, quote
from robustbayes.formulas.parse import FUNCTIONS, Formula

Frame = dict[str, Array]  # numbers and level codes, by column

_MOST_TRAINING_ROWS = 5_000_000


class Design:
    """A formula whose levels, knots and centres are fixed by a study's people."""

    def __init__(self, formula: Formula, columns: dict[str, Column], people: Array) -> None:
        self.formula = formula
        self.columns = {name: columns[name] for name in formula.aliases}
        frame = {name: column.values for name, column in self.columns.items()}
        with self._explaining():
            parsed = formulaic.Formula(formula.right)
        if not isinstance(parsed, formulaic.SimpleFormula) or str(parsed[0]) != "1":
            raise RobustBayesError(
                f"The formula {quote(formula.text)} must keep its intercept and have one part: "
                "take out any '0 +', '- 1' or '|'."
            )
        factors = [[factor.expr for factor in term.factors] for term in parsed[1:]]
        self.term_columns = [formula.columns_in(" ".join(term)) for term in factors]
        plain = {form for a in formula.aliases.values() for form in (a, f"C({a})")}
        transformed = any(piece not in plain for term in factors for piece in term)
        self._check_size(people)
        # A spline's knots are quantiles over people, however the rows were grouped.
        repeats = np.ceil(people / max(1, people.sum() / _MOST_TRAINING_ROWS)).astype(int)
        expand = transformed and (repeats > 1).any()
        training = {name: np.repeat(v, repeats) for name, v in frame.items()} if expand else frame
        with self._explaining():
            built = parsed.get_model_matrix(
                self._data(training), context=FUNCTIONS, output="numpy", na_action="ignore"
            )
        self._spec = built.model_spec
        self.terms = [formula.readable(name) for name in self._spec.column_names]
        self.matrix = self.build(frame) if expand else self._finite(built, frame)
        if transformed:
            self._check_rowwise(frame)

    def build(self, frame: Frame) -> Array:
        """The design matrix of any rows, with every transform and interaction rebuilt."""
        with self._explaining():
            built = self._spec.get_model_matrix(self._data(frame), context=FUNCTIONS)
        return self._finite(built, frame)

    def is_factor(self, name: str) -> bool:
        """Whether a column enters by its levels."""
        return self.columns[name].levels is not None or name in self.formula.factors

    def base_level(self, name: str) -> float | None:
        """The code of the level that a factor's terms are measured against, if there is one."""
        alias, column = self.formula.aliases[name], self.columns[name]
        for factor, state in self._spec.factor_contrasts.items():
            own = factor.expr in (alias, f"C({alias})") or factor.expr.startswith(f"C({alias},")
            if own and isinstance(state.contrasts, TreatmentContrasts):
                return column.code(state.contrasts.get_drop_field(state.levels, reduced_rank=False))
        return None

    def _data(self, frame: Frame) -> pd.DataFrame:
        data: dict[str, Any] = {}
        for name, column in self.columns.items():
            values: Any = frame[name]
            if column.levels is not None:
                values = pd.Categorical.from_codes(values.astype(int), list(column.levels))
            elif name in self.formula.factors and (column.values % 1 == 0).all():
                values = values.astype(int)
            data[self.formula.aliases[name]] = values
        return pd.DataFrame(data, copy=False)

    def _finite(self, built: Any, frame: Frame) -> Array:
        with self._explaining():
            matrix = np.asarray(built, dtype=float)
        if not np.abs(matrix).max() < 1e100:
            row, term = np.argwhere(~(np.abs(matrix) < 1e100))[0]
            names = self.formula.columns_in(self._spec.column_names[term])
            where = ", ".join(self.columns[name].describe(frame[name][row]) for name in names)
            raise RobustBayesError(
                f"The term {quote(self.terms[term])} is not a usable number at {where}. Change "
                "the transform, or correct the value."
            )
        return matrix

    def _check_size(self, people: Array) -> None:
        """Refuse a huge matrix before it is built."""
        levels = {
            name: len(np.unique(column.values)) if self.is_factor(name) else 2
            for name, column in self.columns.items()
        }
        widest = max(levels, key=lambda name: levels[name])
        remedy = (
            f"Column {quote(widest)} is a factor with {levels[widest]:,} levels. If it is an id, "
            "take it out of the formula (matched sets go in sets=); otherwise merge levels."
            if levels[widest] > 20
            else "Use fewer terms or interactions."
        )
        if levels[widest] > max(50, people.sum() / 2):
            raise RobustBayesError(
                f"There are too many levels for {people.sum():,.0f} people. {remedy}"
            )
        terms = 1 + sum(prod(max(levels[name] - 1, 1) for name in t) for t in self.term_columns)
        limits.check("terms", terms, limits.TERMS, remedy)
        limits.check("distinct rows × terms", terms * len(people), limits.MATRIX_CELLS, remedy)

    def _check_rowwise(self, frame: Frame) -> None:
        """Refuse a term such as I(x - x.mean()), whose meaning would shift under a contrast."""
        ends = {int(f(values)) for values in frame.values() for f in (np.argmin, np.argmax)}
        for row in sorted(ends)[:12]:
            alone = self.build({name: values[[row, row]] for name, values in frame.items()})[0]
            differs = ~np.isclose(alone, self.matrix[row], rtol=1e-7, atol=1e-9)
            if differs.any():
                raise RobustBayesError(
                    f"The term {quote(self.terms[int(differs.argmax())])} depends on other rows, "
                    "so it would change its meaning when the exposure is set. Use center(x) or "
                    "scale(x), write the constant as a number, or make it a column."
                )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """A formula is code and can fail in any way; say so in the user's own names."""
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                # Otherwise an unseen level would be coded as the reference.
                warnings.simplefilter("error", DataMismatchWarning)
                yield
        except MemoryError:
            raise
        except Exception as error:
            reason = self.formula.readable(str(error).strip().partition("\n")[0])
            if "extend" in reason and "bound" in reason:
                reason = "a spline has no value outside the range of the data; stay within it"
            raise RobustBayesError(
                f"The formula {quote(self.formula.text)} could not be evaluated: {reason}"
            ) from None
