"""Design matrices: for the study's rows, and for the same rows with some columns changed."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from math import prod
from typing import Literal

import numpy as np

from robustbayes.arrays import Array
from robustbayes.data.columns import Column, flag_codes_of_groups
from robustbayes.errors import RobustBayesError, listing, quote, warn
from robustbayes.formulas.coding import (
    Block,
    Coder,
    FactorCoder,
    blocks_of,
    coder_for,
    left_out_by_r,
)
from robustbayes.formulas.evaluate import Evaluator
from robustbayes.formulas.factors import from_column
from robustbayes.formulas.parse import Formula
from robustbayes.formulas.values import Factor, Logical, Misuse, Value, check_width, keep_whole

Frame = dict[str, Array]  # numbers and level codes, by column


class Predictors:
    """A formula whose levels, knots and centres are fixed by a study's people.

    With `like`, whose formula has this one's variables, the knots and centres are taken from it.
    """

    evaluator: Evaluator

    def __init__(
        self,
        formula: Formula,
        columns: dict[str, Column],
        people: Array,
        like: "Predictors | None" = None,
    ) -> None:
        self.formula = formula
        self.columns = {name: columns[name] for name in formula.aliases}
        self.term_columns = [formula.columns_in(" ".join(term)) for term in formula.terms]
        remedy = self._check_levels(people)
        check_width(1 + len(formula.terms), len(people), remedy)
        self._factors = {
            name: _declared(column, formula.categories.get(name, ()))
            for name, column in self.columns.items()
            if column.levels is not None
        }
        self._whole = {
            name
            for name in formula.factors - set(self._factors)
            if (self.columns[name].values % 1 == 0).all()
        }
        frame = {name: column.values for name, column in self.columns.items()}
        inputs = self._inputs(frame)
        self.evaluator = Evaluator(people) if like is None else like.evaluator
        self._coders: dict[str, Coder] = {}
        values = {}
        for variable, tree in formula.variables.items():
            with self._explaining(variable):
                values[variable] = self.evaluator.value(tree, inputs)
                self._coders[variable] = coder_for(values[variable])
            check_width(self.evaluator.width, len(people), remedy)
        self._blocks = self._lay_out(len(people), remedy)
        self.terms = ["Intercept", *(name for b in self._blocks for name in self._names(b))]
        self._bases = list(self._find_bases(values))
        self.matrix = self._assemble(values, frame)
        _flag_difference_from_r(formula, self._coders)
        for column in self.columns.values():
            flag_codes_of_groups(column, people)

    def build(self, frame: Frame) -> Array:
        """The design matrix of any rows, with every transform and interaction rebuilt."""
        inputs, values = self._inputs(frame), {}
        for variable, tree in self.formula.variables.items():
            with self._explaining(variable):
                values[variable] = self.evaluator.value(tree, inputs)
        return self._assemble(values, frame)

    def is_factor(self, name: str) -> bool:
        """Whether a column enters by its levels."""
        return self.columns[name].levels is not None or name in self.formula.factors

    def base_level(self, name: str) -> float | None:
        """The code of the level that a factor's terms are measured against, if there is one."""
        return next((code for column, code, _ in self._bases if column == name), None)

    def chosen_bases(self, name: str, how: Literal["named", "implied"]) -> list[float]:
        """The codes of the base levels that the formula names, or implies by ordering levels."""
        codes = (code for column, code, way in self._bases if column == name and way == how)
        return list(dict.fromkeys(codes))

    def _inputs(self, frame: Frame) -> dict[str, Value]:
        inputs: dict[str, Value] = {}
        for name, alias in self.formula.aliases.items():
            values = np.asarray(frame[name], dtype=float)
            if name in self._factors:
                factor, places = self._factors[name]
                column = replace(factor.column, values=places[values.astype(int)])
                inputs[alias] = replace(factor, column=column)
            elif name in self._whole:
                inputs[alias] = keep_whole(values)
            else:
                inputs[alias] = Logical(values) if self.columns[name].boolean else values
        return inputs

    def _lay_out(self, rows: int, remedy: str) -> dict[Block, float]:
        """The blocks of the matrix and their scales, refused as soon as they are too wide."""
        spanned: set[frozenset[str]] = {frozenset()}
        blocks: dict[Block, float] = {}
        width = 1
        for term in self.formula.terms:
            coders = [self._coders[variable] for variable in term]
            cells = prod(max(coder.width(False), 1 + coder.spans_intercept) for coder in coders)
            check_width(cells, rows, remedy)  # before its pieces are listed
            for block in blocks_of(term, self._coders, spanned):
                width += prod(self._coders[name].width(reduced) for name, reduced in block)
                blocks[block] = self.formula.scales[term]
            check_width(width, rows, remedy)
        return blocks

    def _names(self, block: Block) -> list[str]:
        """The names of a block's columns, in which the first variable changes fastest."""
        parts = []
        for variable, reduced in reversed(block):
            stem = self.formula.readable(variable)
            parts.append([stem + suffix for suffix in self._coders[variable].names(reduced)])
        return [":".join(reversed(names)) for names in product(*parts)]

    def _assemble(self, values: dict[str, Value], frame: Frame) -> Array:
        rows = len(frame[next(iter(self.columns))])
        coded = {}
        for variable, reduced in dict.fromkeys(part for block in self._blocks for part in block):
            with self._explaining(variable):
                columns = self._coders[variable].columns(values[variable], reduced)
            self._check_usable(variable, values[variable], columns, frame)
            coded[variable, reduced] = columns
        matrix = np.empty((rows, len(self.terms)))
        matrix[:, 0], start = 1, 1
        with np.errstate(all="ignore"):
            for (first, *others), scale in self._blocks.items():
                columns = coded[first] if scale == 1 else scale * coded[first]
                for part in others:
                    crossed = coded[part][:, :, None] * columns[:, None, :]
                    columns = crossed.reshape(rows, crossed.shape[1] * crossed.shape[2])
                if others:
                    self._check_usable(
                        ":".join(v for v, _ in (first, *others)), None, columns, frame
                    )
                matrix[:, start : start + columns.shape[1]] = columns
                start += columns.shape[1]
        return matrix

    def _check_usable(self, variable: str, value: Value, columns: Array, frame: Frame) -> None:
        usable = np.abs(columns) < 1e100
        if isinstance(value, Factor) and not columns.size:
            usable = ~np.isnan(value.column.values)[:, None]
        if usable.all():
            return
        row = int(usable.all(axis=1).argmin())
        names = self.formula.columns_in(variable)
        where = ", ".join(self.columns[name].describe(frame[name][row]) for name in names)
        term = quote(self.formula.readable(variable))
        if isinstance(value, Factor):
            raise RobustBayesError(
                f"The term {term} has no level at {where}, or one that nobody in the study has. "
                "Make its levels or breaks cover that value; cut() leaves out its lowest break "
                "unless include.lowest=TRUE."
            )
        raise RobustBayesError(
            f"The term {term} is not a usable number at {where}. Change the transform, or correct "
            "the value."
        )

    def _find_bases(self, values: dict[str, Value]) -> Iterator[tuple[str, float, str | None]]:
        """Each column's value at the base of a factor made from it, and how that was chosen."""
        for variable, value in values.items():
            coder, names = self._coders[variable], self.formula.columns_in(variable)
            if isinstance(coder, FactorCoder) and isinstance(value, Factor) and len(names) == 1:
                at_base = self.columns[names[0]].values[value.column.values == coder.base]
                if len(at_base) and at_base.min() == at_base.max():
                    yield names[0], float(at_base[0]), value.base

    def _check_levels(self, people: Array) -> str:
        """Refuse an id entered as a factor. Returns the remedy for a matrix that is too wide."""
        levels = {
            name: len(np.unique(column.values)) if self.is_factor(name) else 2
            for name, column in self.columns.items()
        }
        widest = max(levels, key=lambda name: levels[name])
        if levels[widest] <= 20:
            return "Use fewer terms or interactions."
        remedy = (
            f"Column {quote(widest)} is a factor with {levels[widest]:,} levels. If it is an id, "
            "take it out of the formula (matched sets go in sets=); otherwise merge levels."
        )
        if levels[widest] > max(50, people.sum() / 2):
            raise RobustBayesError(
                f"There are too many levels for {people.sum():,.0f} people. {remedy}"
            )
        return remedy

    @contextmanager
    def _explaining(self, variable: str) -> Iterator[None]:
        """Say what went wrong, and in which term, in the user's own names."""
        try:
            with np.errstate(all="ignore"):
                yield
        except RobustBayesError:
            raise
        except (Misuse, ValueError, TypeError, ArithmeticError, RecursionError, re.error) as error:
            reason = str(error).strip().partition("\n")[0]
            term = quote(self.formula.readable(variable))
            raise RobustBayesError(f"The term {term} could not be evaluated: {reason}") from None


def _flag_difference_from_r(formula: Formula, coders: dict[str, Coder]) -> None:
    """Warn of the rare formula, such as x:a + a:b, for which R fits a smaller model."""
    if pieces := left_out_by_r(formula.terms, coders):
        shown = listing(quote(formula.readable(":".join(piece))) for piece in pieces)
        warn(
            f"The formula's interactions are fitted in full, which takes in {shown}. R would leave "
            "that out, because of the order of the terms. Add it to the formula, and both agree."
        )


def _declared(column: Column, categories: tuple[object, ...]) -> tuple[Factor, Array]:
    """A column's levels as a factor, and the place in it of each of the column's codes."""
    codes = np.arange(len(column.levels or ()), dtype=float)
    factor = from_column(replace(column, values=codes), categories)
    return factor, factor.column.values
