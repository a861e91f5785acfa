"""Declared categories: a file's labelled codes, and whether the order of categories is meant."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from robustbayes.data import words
from robustbayes.data.words import Value
from robustbayes.errors import listing, quote, warn

# The name of a list of categories survives merging and renaming, which a frame's `attrs` do not.
_DOUBTED = "in no declared order"
_LOWEST = re.compile(r"(low|lowest|light|mild|minimal|least|early|first)\b|[<≤]", re.I)
_GRADE = re.compile(r"\b([A-Za-z]|[IVX]+[A-Ca-c]?)$")  # B, stage IIIa
_FIGURE = re.compile(r"((?<![\w.])-)?\d+(\.\d+)?")


def doubted(values: pd.Categorical) -> pd.Categorical:
    """Mark categories whose first need not be the reference."""
    return pd.Categorical.from_codes(
        values.codes, values.categories.rename(_DOUBTED), ordered=values.ordered
    )


def in_sorted_order(values: pd.Series) -> pd.Categorical:
    """Categories for a column that is declared a factor, but has no order of its own."""
    levels = sorted(values.dropna().unique().tolist(), key=words.rank)
    return doubted(pd.Categorical(values, categories=levels))


def alphabetical(levels: Sequence[Value]) -> bool:
    """Whether text is in the order that pandas, or R in some locale, gives it unasked."""
    text = [level for level in levels if isinstance(level, str)]
    orders = (
        sorted(text),
        sorted(text, key=str.casefold),
        sorted(text, key=lambda level: re.sub(r"[\W_]", "", words.unaccented(level).casefold())),
        sorted(text, key=words.rank),
    )
    return list(levels) in orders


def order_in_doubt(
    series: pd.Series, levels: Sequence[Value], labels: Sequence[tuple[Value, Value]]
) -> bool:
    """Whether a categorical's first level may be first by accident."""
    if series.cat.categories.name == _DOUBTED:
        return True
    code_of = {words.spelling(label): code for code, label in reversed(labels)}
    codes = [code_of[text] for text in map(words.spelling, levels) if text in code_of]
    if codes and len(codes) == len(levels) and codes == sorted(codes, key=words.rank):
        return words.key(codes[0]) != 0
    as_declared = alphabetical(levels) or alphabetical(series.cat.categories.tolist())
    return as_declared and not (series.cat.ordered and _plainly_rising(levels))


def _plainly_rising(levels: Sequence[Value]) -> bool:
    """Whether the labels themselves show that the first is the lowest."""
    texts = [words.spelling(level) for level in levels]
    if not texts or _LOWEST.match(texts[0]) or all(map(_GRADE.search, texts)):
        return True
    figures = [float(found[0]) for text in texts if (found := _FIGURE.search(text))]
    return len(figures) == len(texts) and figures[0] == min(figures)


def value_labels(series: pd.Series, name: str) -> tuple[tuple[Value, Value], ...]:
    """A file's codes for a column, and the label of each, even if the column was renamed."""
    known = series.attrs.get("value_labels", {})
    if name in known:
        return tuple((code, label) for code, label in known[name])
    if not (isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered):
        return ()
    levels = set(series.cat.categories)
    fitting = {
        tuple((code, label) for code, label in pairs)
        for pairs in known.values()
        if levels <= {label for _, label in pairs}
    }
    return fitting.pop() if len(fitting) == 1 else ()


def label_columns(
    data: pd.DataFrame,
    labels: Mapping[str, Mapping[Value, str]],
    descriptions: Mapping[str, str | None],
) -> pd.DataFrame:
    """Turn a file's labelled columns into categories, and keep its codes and variable labels."""
    kept = {}
    for name, meanings in labels.items():
        present = sorted(set(data[name].dropna().unique().tolist()), key=words.rank)
        labelled = [code for code in present if code in meanings]
        if labelled and set(present) - set(labelled) <= {""}:
            meanings = {**meanings, **_distinct_labels(name, labelled, meanings)}
            data[name] = _in_order_of_codes(data[name], labelled, meanings)
        elif labelled:
            shown = listing(f"{quote(code)} = {quote(meanings[code])}" for code in labelled)
            warn(
                f"Only some values of {quote(name)} have labels ({shown}), so it keeps its codes. "
                "If one of these means 'missing', declare it missing or blank it."
            )
        kept[name] = list(meanings.items())
    data.attrs["value_labels"] = kept
    data.attrs["variable_labels"] = {
        name: words.tidy(text) for name, text in descriptions.items() if text and words.tidy(text)
    }
    return data


def _in_order_of_codes(
    values: pd.Series, codes: list[Value], labels: Mapping[Value, str]
) -> pd.Categorical:
    order = list(dict.fromkeys(labels[code] for code in codes))
    found = pd.Categorical(values.map({code: labels[code] for code in codes}), order, ordered=True)
    # Codes that do not start at 0 say nothing about which level is unexposed.
    return found if words.key(codes[0]) == 0 else doubted(found)


def _distinct_labels(
    name: str, codes: list[Value], labels: Mapping[Value, str]
) -> dict[Value, str]:
    """A label for each code. Codes that share one stay apart, unless it says yes, no or missing."""
    found = {code: words.tidy(labels[code]) or words.spelling(code) for code in codes}
    for label, count in Counter(found.values()).items():
        if count == 1 or label.casefold() in words.MISSING:
            continue
        sharing = [code for code in codes if found[code] == label]
        start = f"In {quote(name)}, the codes {listing(map(quote, sharing))} share the label"
        if label.casefold() in words.YES | words.NO and len(label) > 1:
            warn(f"{start} {quote(label)}, and are read as one level. If they differ, relabel one.")
            continue
        found |= {code: f"{label} ({words.spelling(code)})" for code in sharing}
        warn(
            f"{start} {quote(label)}, and are kept apart, as in {quote(found[sharing[0]])}. If "
            "they mean the same, recode one."
        )
    return found
