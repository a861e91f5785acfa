"""Functions that make factors, choose their base level, or turn them back into numbers."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise, product
from numbers import Real

import numpy as np
from formulaic.transforms.contrasts import (
    Contrasts,
    CustomContrasts,
    DiffContrasts,
    HelmertContrasts,
    PolyContrasts,
    SASContrasts,
    SumContrasts,
    TreatmentContrasts,
)
from formulaic.utils.sentinels import UNSET

from robustbayes import limits
from robustbayes.arrays import Array
from robustbayes.data import words
from robustbayes.data.columns import Column
from robustbayes.errors import listing, quote, suggestion, warn
from robustbayes.formulas.values import (
    Factor,
    Logical,
    Memory,
    Misuse,
    Value,
    constants,
    count,
    flag,
    flat,
    keep_whole,
    numbers,
    rows,
    shaped,
)


def from_column(column: Column, categories: tuple[object, ...]) -> Factor:
    """A column as a factor. As in R, a declared category keeps its place even if it is empty."""
    factor = Factor(column)
    declared = tuple(words.tidy(c) if isinstance(c, str) else c for c in categories)
    if column.declared_order and len(set(declared)) == len(declared) > len(factor.levels):
        gone = {c for c in declared if isinstance(c, str) and c.casefold() in words.MISSING}
        kept = tuple(c for c in declared if c in factor.levels or c not in gone)
        if all(level in kept for level in factor.levels):
            places = [kept.index(level) for level in factor.levels]
            factor = Factor(replace(column, values=factor.lookup(places), levels=kept))
    return replace(factor, file_codes=_file_codes(factor))


def _file_codes(factor: Factor) -> tuple[float, ...] | None:
    """Each level's number in a labelled file, if each has just one."""
    found: dict[str, list[object]] = {}
    for code, label in factor.column.value_labels:
        found.setdefault(words.spelling(label), []).append(code)
    codes = []
    for level in factor.levels:
        match found.get(words.spelling(level)):
            case [Real() as number]:
                codes.append(float(number))
            case _:
                return None
    return tuple(codes)


def _as_factor(x: Value, memory: Memory) -> Factor:
    if isinstance(x, Factor):
        return x
    if isinstance(x, Logical):
        return Factor(Column("the comparison", x.values, (False, True), declared_order=True))
    values = x if isinstance(x, np.ndarray) else rows(x)
    levels, seen = memory.once("levels", lambda: _seen_levels(values))
    places = np.searchsorted(seen, values).clip(max=len(seen) - 1)
    codes = np.where(seen[places] == values, places, np.nan)
    return Factor(Column("the factor", codes, levels, declared_order=True))


def _seen_levels(values: Array) -> tuple[tuple[object, ...], Array]:
    seen = np.unique(values[~np.isnan(values)])
    if not len(seen):
        raise Misuse("it has no value in any row.")
    return tuple(seen.tolist()), seen


def _rearranged(x: Factor, places: list[int | None], levels: tuple[object, ...]) -> Factor:
    """A factor whose levels go to new places. A level that has none becomes unknown."""
    values = x.lookup([np.nan if place is None else place for place in places])
    column = replace(x.column, values=values, levels=levels, declared_order=True)
    return replace(x, column=column, file_codes=None)


def factor(
    x: Value,
    contrasts: Value = None,
    labels: Value = None,
    *,
    levels: Value = None,
    ordered: Value = None,
    contr: Value = None,
    base: Value = None,
    spans_intercept: Value = True,
    memory: Memory,
) -> Value:
    """R's factor(x, levels, labels) and C(x, contr, base=), and formulaic's C(x, contrasts)."""
    found = _as_factor(x, memory)
    if not flag(spans_intercept, "spans_intercept"):
        raise Misuse("the model keeps its intercept, so leave out spans_intercept=False.")
    if contr is not None and contrasts is not None:
        raise Misuse("give one coding.")
    contrasts = contr if contrasts is None else contrasts
    if isinstance(contrasts, tuple) and flat(contrasts) == contrasts and levels is None:
        contrasts, levels = None, contrasts
    if levels is not None:
        found = _with_levels(found, flat(levels), memory)
    elif found.file_codes is not None:
        found = replace(found, file_codes=None)
    if labels is not None:
        found = _with_labels(found, flat(labels))
    if ordered:
        _need_declared_order(found)
    if ordered is not None:
        found = replace(found, column=replace(found.column, ordered=flag(ordered, "ordered")))
    if base is not None:
        if contrasts != TreatmentContrasts():
            raise Misuse("base= goes with contr.treatment only.")
        contrasts = _ByPosition(None, base)
    return found if contrasts is None else _with_coding(found, contrasts, memory)


def ordered(x: Value, levels: Value = None, labels: Value = None, *, memory: Memory) -> Value:
    """R's ordered."""
    return factor(x, labels=labels, levels=levels, ordered=True, memory=memory)


def _with_levels(x: Factor, wanted: tuple[Value, ...], memory: Memory) -> Factor:
    old = memory.once("listed", lambda: [x.place(level) for level in wanted])
    present = [place for place in old if place is not None]
    if len(set(present)) < len(present):
        raise Misuse("a level is listed twice.")
    new = {place: j for j, place in enumerate(old)}
    levels = tuple(
        given if place is None else x.levels[place]
        for given, place in zip(wanted, old, strict=True)
    )
    places = [new.get(place) for place in range(len(x.levels))]
    return replace(_rearranged(x, places, levels), base="implied", coding=None)


def _with_labels(x: Factor, labels: tuple[Value, ...]) -> Factor:
    _need_declared_order(x)
    if len(labels) != len(x.levels):
        raise Misuse(f"there are {len(x.levels)} levels but {len(labels)} labels.")
    levels = tuple(dict.fromkeys(labels))  # levels that share a label are merged
    found = _rearranged(x, [levels.index(label) for label in labels], levels)
    return replace(found, column=replace(found.column, value_labels=()))


def _need_declared_order(x: Factor) -> None:
    if not x.column.declared_order:
        raise Misuse(
            f"the levels of {quote(x.column.name)} are text in no declared order, so they have no "
            "positions. Name the level, or list them all with factor(x, levels=c(...))."
        )


class _ByPosition(TreatmentContrasts):
    """R's contr.treatment(n, base), in which n counts the levels and base is a position."""

    def __init__(self, size: Value, position: Value) -> None:
        super().__init__()
        self.size, self.position = size, position


def _treatment(n: Value = None, base: Value = None) -> Contrasts:
    if n is None:
        return TreatmentContrasts(UNSET if base is None else base)
    if isinstance(n, str) and base is None:
        return TreatmentContrasts(n)
    return _ByPosition(n, base)


def _custom(contrasts: Value, names: Value = None) -> Contrasts:
    if isinstance(contrasts, dict) and names is None:
        return CustomContrasts(
            {str(k): constants(v, "a contrast").tolist() for k, v in contrasts.items()}
        )
    if not isinstance(contrasts, tuple):
        raise Misuse("a coding of your own must list a row of numbers for each level.")
    table = np.array([constants(row, "a contrast") for row in contrasts])
    return CustomContrasts(table, None if names is None else list(map(str, flat(names))))


def _with_coding(x: Factor, coding: Value, memory: Memory) -> Factor:
    if isinstance(coding, tuple | dict):
        coding = _custom(coding)
    if not isinstance(coding, Contrasts):
        raise Misuse(f"{quote(coding)} is no coding. To name the base, use Treatment(level).")
    if isinstance(coding, _ByPosition):
        by_position = coding
        if coding.position is None and coding.size == len(x.levels):
            return replace(x, coding=memory.once("coding", lambda: _counted_or_named(x)))
        return _with_base(x, memory.once("base", lambda: _positioned(x, by_position)))
    if isinstance(coding, TreatmentContrasts) and coding.base is not UNSET:
        return _with_base(x, _named(x, coding.base))
    return replace(x, coding=coding, base="implied" if isinstance(coding, SASContrasts) else x.base)


def _with_base(x: Factor, place: int) -> Factor:
    return replace(x, coding=TreatmentContrasts(x.levels[place]), base="named")


def _positioned(x: Factor, coding: _ByPosition) -> int:
    size = len(x.levels)
    if coding.position is not None:
        if coding.size not in (None, size):
            raise Misuse(f"the factor has {size} levels, not {quote(coding.size)}.")
        return _at_position(x, coding.position)
    return _named(x, coding.size)


def _counted_or_named(x: Factor) -> Contrasts:
    """contr.treatment(n) of n levels. Either reading gives one fit, and names no reference."""
    size = len(x.levels)
    place = x.place(size)
    if not place:
        return TreatmentContrasts()
    warn(
        f"contr.treatment({size}) may count the levels, as in R, or name one. The terms are "
        f"measured against {quote(x.levels[place])}, but that does not make it an exposure's "
        "reference. Write Treatment(level) to name both, or leave the coding out."
    )
    return TreatmentContrasts(x.levels[place])


def _named(x: Factor, level: object) -> int:
    place = x.place(level)
    if place is None:
        raise Misuse(f"no usable row has the level {quote(level)}. {suggestion(level, x.levels)}")
    return place


def _at_position(x: Factor, position: Value) -> int:
    """R reads a number as a level's position, and not as its value."""
    if isinstance(position, str | bool):
        return _named(x, position)
    _need_declared_order(x)
    place = count(position, "a level's position", 0) - 1
    if not 0 <= place < len(x.levels):
        raise Misuse(
            f"as in R, a number is a level's position, here from 1 to {len(x.levels)}. For the "
            f"level whose value is {quote(position)}, put that in quotes."
        )
    if x.place(position) not in (None, place):
        warn(
            f"As in R, the reference {quote(position)} in the formula is a position among the "
            f"levels ({listing(map(quote, x.levels))}), so it means {quote(x.levels[place])}. To "
            "name a level by its value, put that in quotes."
        )
    return place


def relevel(x: Value, ref: Value, *, memory: Memory) -> Value:
    """R's relevel."""
    found = _as_factor(x, memory)
    first = memory.once("base", lambda: _at_position(found, ref))
    order = [first, *(place for place in range(len(found.levels)) if place != first)]
    places: list[int | None] = list(np.argsort(order).tolist())
    moved = _rearranged(found, places, tuple(found.levels[place] for place in order))
    column = replace(moved.column, ordered=False, declared_order=found.column.declared_order)
    return _with_base(replace(moved, column=column), 0)


def cut(
    x: Value,
    breaks: Value,
    labels: Value = None,
    include_lowest: Value = False,
    right: Value = True,
    dig_lab: Value = 3,
    ordered_result: Value = False,
    *,
    memory: Memory,
) -> Value:
    """R's cut."""
    values = rows(x)
    closed_right, closed_end = flag(right, "right"), flag(include_lowest, "include.lowest")
    edges = memory.once("edges", lambda: _edges(values, breaks))
    codes = np.searchsorted(edges, values, "left" if closed_right else "right").astype(float) - 1
    if closed_end:
        end, code = (edges[0], 0) if closed_right else (edges[-1], len(edges) - 2)
        codes[values == end] = code
    codes[(codes < 0) | (codes > len(edges) - 2) | np.isnan(values)] = np.nan
    if labels is False:
        return keep_whole(codes + 1)
    digits = count(dig_lab, "dig.lab", 1)
    names = memory.once("names", lambda: _interval_names(edges, digits, closed_right, closed_end))
    is_ordered = flag(ordered_result, "ordered_result")
    found = Factor(Column("cut()", codes, names, declared_order=True, ordered=is_ordered))
    return found if labels is None else _with_labels(found, flat(labels))


def _edges(values: Array, breaks: Value) -> Array:
    edges = np.sort(constants(breaks, "breaks"))
    if len(edges) == 1:
        pieces = count(breaks, "the number of intervals", 2)
        limits.check("terms", pieces, limits.TERMS, "Cut into fewer intervals.")
        low, high = np.nanmin(values), np.nanmax(values)
        edges = np.linspace(low, high, pieces + 1)
        edges[[0, -1]] = low - (high - low) / 1000, high + (high - low) / 1000
    if len(edges) < 2 or not (edges[1:] > edges[:-1]).all():
        raise Misuse(f"the breaks ({listing(map(quote, edges))}) must all differ.")
    return edges


def _interval_names(edges: Array, digits: int, right: bool, closed_end: bool) -> tuple[str, ...]:
    for shown in range(min(digits, 17), 18):
        ends = [f"{edge + 0:.{shown}g}".replace("inf", "Inf") for edge in edges]
        if len(set(ends)) == len(ends):
            break
    names = [f"({low},{high}]" if right else f"[{low},{high})" for low, high in pairwise(ends)]
    if closed_end:
        end = 0 if right else -1
        names[end] = f"[{names[end][1:-1]}]"
    return tuple(names)


def interaction(first: Value, *others: Value, memory: Memory) -> Value:
    """R's interaction: a level for each combination."""
    parts = [
        _as_factor(part, memory.once(f"part {j}", lambda: Memory(memory.people)))
        for j, part in enumerate((first, *others))
    ]
    codes, size = np.zeros(len(parts[0].column.values)), 1
    for part in parts:
        codes, size = codes + size * part.column.values, size * len(part.levels)
        limits.check("terms", size, limits.TERMS, "Combine fewer factors.")
    combinations = product(*(part.levels for part in reversed(parts)))
    levels = tuple(".".join(map(str, reversed(labels))) for labels in combinations)
    if len(set(levels)) < size:
        raise Misuse("two combinations would have one name. Write a * b instead.")
    declared = all(part.column.declared_order for part in parts)
    return Factor(Column("interaction()", codes, levels, declared_order=declared))


def as_character(x: Value, *, memory: Memory) -> Value:
    """R's as.character: the labels, without their order or codes."""
    column = _as_factor(x, memory).column
    return Factor(replace(column, declared_order=False, ordered=False, value_labels=()))


def as_numeric(x: Value) -> Value:
    """R's as.numeric: a factor's positions from 1, a labelled file's codes, or text's numbers."""
    if not isinstance(x, Factor) or x.file_codes is not None:
        return shaped(numbers(x), x)
    if x.column.declared_order:
        return x.column.values + 1
    spelled = [words.as_number(str(level)) for level in x.levels]
    if None in spelled:
        _need_declared_order(x)
    return x.lookup(spelled)


def category_codes(x: Value) -> Value:
    """pandas' cat.codes: a factor's positions from 0."""
    if not isinstance(x, Factor):
        raise Misuse("only a categorical column has codes.")
    _need_declared_order(x)
    return keep_whole(x.column.values)


def as_integer(x: Value) -> Value:
    """R's as.integer, which drops the fraction."""
    return shaped(keep_whole(np.trunc(numbers(as_numeric(x)))), x)


def text_test(test: Callable[[str, str], object]) -> Callable[[Value, Value], Value]:
    """A test of each row's label, such as whether a diagnosis starts with 'C'."""

    def apply(x: Value, text: Value) -> Value:
        wanted = flat(text)
        if not isinstance(x, Factor) or not all(isinstance(item, str) for item in wanted):
            raise Misuse("it needs a column of text, and the text to look for.")
        return Logical(x.lookup([any(test(str(v), str(w)) for w in wanted) for v in x.levels]))

    return apply


def _sized(kind: Callable[..., Contrasts]) -> Callable[..., Contrasts]:
    """Take R's count of levels too, as in contr.sum(3). Every full coding gives the same fit."""

    def make(*settings: Value, **options: Value) -> Contrasts:
        if settings and type(settings[0]) is int:
            settings = settings[1:]
        if not all(isinstance(setting, bool) for setting in settings):
            raise Misuse("give a coding's options by name.")
        return kind(*settings, **options)

    return make


CODINGS: dict[str, Callable[..., Contrasts]] = {
    "Treatment": lambda reference=UNSET: TreatmentContrasts(reference),
    "contr.treatment": _treatment,
    "contr.SAS": lambda base=UNSET: SASContrasts(base),
    "contr.custom": _custom,
    **dict.fromkeys(("Sum", "contr.sum"), _sized(SumContrasts)),
    **dict.fromkeys(("Helmert", "contr.helmert"), _sized(HelmertContrasts)),
    **dict.fromkeys(("Diff", "contr.diff"), _sized(DiffContrasts)),
    **dict.fromkeys(("Poly", "contr.poly"), _sized(PolyContrasts)),
}
SHORT_CODINGS = {name: f"contr.{name}" for name in ("treatment", "sum", "helmert", "poly", "SAS")}
