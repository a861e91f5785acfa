"""Read a formula. Column names are swapped for aliases, so no text of a file is ever evaluated."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from formulaic.transforms import TRANSFORMS

from robustbayes import limits
from robustbayes.data.table import Table, find_name
from robustbayes.data.words import tidy
from robustbayes.errors import RobustBayesError, quote, suggestion

FUNCTIONS: dict[str, Any] = {
    "sqrt": np.sqrt,
    "log1p": np.log1p,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
}
_SYNONYMS = {"factor": "C", "as.factor": "C", "TRUE": "True", "FALSE": "False"}
_KNOWN = (set(TRANSFORMS) - {"Q", "lag", "hashed"}) | set(FUNCTIONS)
_KEYWORDS = {"True", "False", "None", "and", "or", "not", "in", "if", "else"}
_ADVICE = {
    "strata": "Name the matched sets in sets=, or the frequency-matching factor in strata=.",
    "offset": "For person-time, use rb.Cohort(..., person_time=).",
    "ns": "For a natural spline, write cr(x, df=3, constraints='center').",
}
_ALIAS = r"_c\d+_"


@dataclass(frozen=True)
class Formula:
    """A formula's columns, and its right side written in their aliases."""

    text: str
    outcome: tuple[str, ...]  # one column, or the two of cbind()
    second_is_total: bool  # cbind(cases, total - cases)
    right: str
    aliases: dict[str, str]  # by column, for the right side
    factors: frozenset[str]  # columns under C()

    def readable(self, text: str) -> str:
        """Put the columns' names back."""
        names = {alias: name for name, alias in self.aliases.items()}
        return re.sub(_ALIAS, lambda found: names.get(found[0], found[0]), text)

    def columns_in(self, text: str) -> list[str]:
        """The columns that a piece of the right side uses."""
        return [name for name, alias in self.aliases.items() if alias in text]


def parse(text: Any, table: Table) -> Formula:
    """Check a formula against a table's columns."""
    example = 'such as "case ~ exposure + age"'
    if not isinstance(text, str):
        raise RobustBayesError(f"The formula comes first and must be text, {example}.")
    limits.check("characters in the formula", len(text), limits.FORMULA_CHARACTERS, "Shorten it.")
    names: list[str] = []
    left, tilde, right = _with_aliases(text, table, names).partition("~")
    if not (left.strip() and tilde and re.search(_ALIAS, right)) or "~" in right:
        raise RobustBayesError(
            f"The formula {quote(text)} needs an outcome, one ~ and the terms, {example}."
        )
    alias = r"_c(\d+)_"
    shape = re.fullmatch(rf"{alias}|cbind\({alias},{alias}(-_c\2_)?\)", "".join(left.split()))
    if shape is None:
        raise RobustBayesError(
            f"The left side of {quote(text)} must be one column, or cbind(cases, controls). To say "
            "which value means a case, use case=."
        )
    outcome = tuple(names[int(place)] for place in shape.groups()[:3] if place)
    aliases = {names[int(place)]: f"_c{place}_" for place in re.findall(alias, right)}
    for name in set(outcome) & set(aliases):
        raise RobustBayesError(f"The outcome {quote(name)} is also on the right of the formula.")
    _refuse_lone_powers(right, names)
    factors = {names[int(place)] for place in re.findall(rf"\bC\(\s*{alias}\s*[,)]", right)}
    return Formula(text, outcome, bool(shape[4]), right, aliases, frozenset(factors))


def _refuse_lone_powers(right: str, names: list[str]) -> None:
    """Outside a function, a power crosses terms, so x^2 would quietly be plain x."""
    text = re.sub(r"\{[^{}]*\}", "call", right)
    while found := re.search(r"([\w.]*)\(([^()]*)\)", text):  # from the innermost brackets out
        inner = re.findall(_ALIAS, found[2])
        text = text[: found.start()] + _collapsed(found, inner) + text[found.end() :]
    for place in re.findall(r"_c(\d+)_\s*\*\*", text):
        name = names[int(place)]
        raise RobustBayesError(
            f"A power of {quote(name)} outside I() would be just {quote(name)}, since ^ and ** "
            f"cross terms there. For its square, write I({name}^2)."
        )


def _collapsed(brackets: re.Match[str], aliases: list[str]) -> str:
    """One word for a bracketed piece: its alias if it has just one, and a call's powers hidden."""
    if not brackets[1] and re.search(rf"{_ALIAS}\s*\*\*", brackets[2]):
        return f" {brackets[2]} "
    return aliases[0] if len(set(aliases)) == 1 else "several"


def _with_aliases(text: str, table: Table, names: list[str]) -> str:
    spaced = sorted(filter(lambda name: _can_stand_bare(name, table), table.names), key=len)
    bare = "|".join(re.escape(tidy(name)) for name in reversed(spaced)) or "(?!)"
    token = re.compile(
        r"`(?P<ticked>[^`]*)`"
        r"|Q\((?P<mark>[\"'])(?P<q>.*?)(?P=mark)\)"
        r"|\"[^\"]*\"|'[^']*'"
        rf"|(?<![\w.])(?P<bare>(?i:{bare}))(?![\w.])"
        r"|\d[\w.]*|\.\d+"
        r"|(?P<word>[^\W\d][\w.]*)(?P<after>\s*(?:\(|=(?!=)))?"
        r"|(?P<sign>[\^.`])"
    )

    def alias(name: str) -> str:
        column = table.name(name)
        if column not in names:
            names.append(column)
        return f"_c{names.index(column)}_"

    def swap(found: re.Match[str]) -> str:
        for group in ("ticked", "q", "bare"):
            if found[group] is not None:
                return alias(found[group])
        if found["sign"] == "^":
            return "**"  # R's power; in Python it would be a silent exclusive or
        if found["sign"]:
            raise RobustBayesError(
                f"The formula has a stray {quote(found['sign'])}. List the terms by name, with "
                "unusual names between backticks."
            )
        word, after = _SYNONYMS.get(found["word"], found["word"]), found["after"] or ""
        if word is None or after.endswith("="):
            return found[0]
        head, dot, rest = word.partition(".")
        if dot and find_name(head, table.names) and head not in ("np", "contr") and after:
            return alias(head) + dot + rest + after
        if after and head not in _KNOWN | _KEYWORDS | {"cbind"}:
            advice = _ADVICE.get(word) or suggestion(word, sorted(_KNOWN))
            raise RobustBayesError(f"The formula uses {word}(), which is not known. {advice}")
        # Besides functions, names such as np.pi, contr.sum and Treatment are the formula's own.
        own = head in _KNOWN and (dot or word.istitle()) and not find_name(word, table.names)
        return word + after if after or own or word in _KEYWORDS else alias(word)

    return token.sub(swap, tidy(text))


def _can_stand_bare(name: str, table: Table) -> bool:
    """Whether an unusual name, without backticks, cannot be read as a piece of formula."""
    if name.isidentifier() or not re.fullmatch(r"[^`~]*[^\W\d][^`~]*", tidy(name)):
        return False
    pieces = re.findall(r"[^\W\d][\w.]*", name)
    signs = re.search(r"[-+*/:^()\[\]{},=<>!&|]", name)
    return not (signs and all(p in table.names or p in _KNOWN | _KEYWORDS for p in pieces))
