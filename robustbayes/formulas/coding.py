"""Turn variables into named columns, so that the terms span the model without repeating it."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from typing import cast

import numpy as np
from formulaic.transforms.contrasts import Contrasts, CustomContrasts, TreatmentContrasts
from formulaic.utils.sentinels import UNSET

from robustbayes.arrays import Array
from robustbayes.errors import quote
from robustbayes.formulas.terms import Term
from robustbayes.formulas.values import Basis, Factor, Logical, Misuse, Value, rows

# Variables to multiply, each with whether it leaves out its base level.
Block = tuple[tuple[str, bool], ...]


@dataclass(frozen=True)
class NumberCoder:
    """Numbers, or the several columns of a basis, enter as they are."""

    suffixes: tuple[str, ...]
    spans_intercept: bool = False

    def width(self, reduced: bool) -> int:
        return len(self.names(reduced))

    def names(self, reduced: bool) -> tuple[str, ...]:
        return self.suffixes[1:] if reduced else self.suffixes

    def columns(self, value: Value, reduced: bool) -> Array:
        matrix = value.matrix if isinstance(value, Basis) else rows(value)[:, None]
        return matrix[:, 1:] if reduced else matrix


@dataclass(frozen=True)
class LogicalCoder:
    """As in R, a comparison is a factor of two levels. Its usual column has no suffix."""

    spans_intercept: bool = True

    def width(self, reduced: bool) -> int:
        return len(self.names(reduced))

    def names(self, reduced: bool) -> tuple[str, ...]:
        return ("",) if reduced else ("[False]", "[True]")

    def columns(self, value: Value, reduced: bool) -> Array:
        truth = rows(value)[:, None]
        return truth if reduced else np.hstack([1 - truth, truth])


class FactorCoder:
    """A factor enters by the levels that somebody in the study has."""

    spans_intercept = True

    def __init__(self, factor: Factor) -> None:
        codes = factor.column.values
        self._size = len(factor.levels)
        self._used = np.flatnonzero(np.bincount(codes[~np.isnan(codes)].astype(int)))
        self._levels = [cast(Hashable, factor.levels[place]) for place in self._used]
        self._coding: Contrasts = factor.coding or TreatmentContrasts()
        self.base: int | None = None  # among all the factor's levels
        if isinstance(self._coding, TreatmentContrasts) and self._levels:
            if self._coding.base is not UNSET and self._coding.base not in self._levels:
                raise Misuse(f"no usable row has the level {quote(self._coding.base)}.")
            base = self._coding.get_drop_field(self._levels, reduced_rank=False)
            self.base = int(self._used[self._levels.index(base)])

    def width(self, reduced: bool) -> int:
        if isinstance(self._coding, CustomContrasts):
            return len(self.names(reduced))
        return len(self._levels) - int(reduced)

    def names(self, reduced: bool) -> tuple[str, ...]:
        form = self._coding.get_factor_format(self._levels, reduced)
        fields = self._coding.get_coding_column_names(self._levels, reduced)
        return tuple(form.format(name="", field=field) for field in fields)

    def columns(self, value: Value, reduced: bool) -> Array:
        codes = cast(Factor, value).column.values
        table = self._reduced if reduced else self._full
        return table[np.where(np.isnan(codes), -1, codes).astype(int)]

    @cached_property
    def _reduced(self) -> Array:
        return self._table(True)

    @cached_property
    def _full(self) -> Array:
        return self._table(False)

    def _table(self, reduced: bool) -> Array:
        """A row for each level. It is NaN for a level of nobody, and for one unknown."""
        table = np.full((self._size + 1, self.width(reduced)), np.nan)
        if table.size:
            table[self._used] = np.asarray(self._coding.get_coding_matrix(self._levels, reduced))
        return table


Coder = NumberCoder | LogicalCoder | FactorCoder


def coder_for(value: Value) -> Coder:
    """How a variable enters the model, given its value in the study's rows."""
    if isinstance(value, Factor):
        if np.isnan(value.column.values).all():
            raise Misuse("no row has any of its levels.")
        return FactorCoder(value)
    if isinstance(value, Logical):
        return LogicalCoder()
    if isinstance(value, Basis):
        places = range(value.first, value.first + value.matrix.shape[1])
        return NumberCoder(tuple(f"[{place}]" for place in places), value.spans_intercept)
    if not isinstance(value, np.ndarray):
        raise Misuse("it does not give a value for each row.")
    return NumberCoder(("",))


def blocks_of(term: Term, coders: dict[str, Coder], spanned: set[frozenset[str]]) -> list[Block]:
    """The blocks that a term adds to those before it, whose pieces are in `spanned`.

    A full factor is the intercept plus the factor without its base. Multiplying that out gives a
    term's pieces. Those that are new are put together again wherever a full factor results.
    """
    choices = [
        [(name, True), None] if coders[name].spans_intercept else [(name, False)] for name in term
    ]
    pieces = []
    for choice in product(*choices):
        piece = tuple(part for part in choice if part is not None)
        names = frozenset(name for name, _ in piece)
        if names not in spanned:
            spanned.add(names)
            pieces.append(piece)
    return _merged(pieces)


def left_out_by_r(terms: Sequence[Term], coders: dict[str, Coder]) -> list[Term]:
    """The pieces of the model that R's model matrix would lack.

    R drops a factor's base level wherever the rest of its term lies within an earlier term, even
    one such as x:a that multiplies it by a number and so does not stand in for it.
    """
    ours: dict[frozenset[str], Term] = {}
    theirs: set[frozenset[str]] = {frozenset()}
    for place, term in enumerate(terms):
        factors = [name for name in term if coders[name].spans_intercept]
        full = [
            name
            for name in factors
            if isinstance(coders[name], NumberCoder)
            or not any(set(term) - {name} <= set(earlier) for earlier in terms[:place])
        ]
        for size in range(len(factors) + 1):
            for dropped in combinations(factors, size):
                piece = tuple(name for name in term if name not in dropped)
                ours.setdefault(frozenset(piece), piece)
                if set(dropped) <= set(full):
                    theirs.add(frozenset(piece))
    return [piece for names, piece in ours.items() if names not in theirs]


def _merged(pieces: Iterable[Block]) -> list[Block]:
    blocks: list[Block] = []
    for piece in sorted(pieces, key=len):
        for other in blocks:
            extra = set(piece) - set(other)
            if len(piece) == len(other) + 1 and len(extra) == 1 and next(iter(extra))[1]:
                full = tuple((part[0], False) if part in extra else part for part in piece)
                blocks = _merged([*(block for block in blocks if block != other), full])
                break
        else:
            blocks.append(piece)
    return blocks
