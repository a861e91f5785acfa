"""Split a formula into numbers, text, names and signs."""

import re
from dataclasses import dataclass
from typing import Literal

from robustbayes.data.table import Table
from robustbayes.data.words import tidy
from robustbayes.errors import RobustBayesError, quote
from robustbayes.formulas.functions import FUNCTIONS

Kind = Literal["number", "text", "column", "word", "sign", "end"]

WORD_SIGNS = frozenset({"and", "or", "not", "in", "if", "else"})
_SIGNS = r"%in%|%/%|%\*%|%%|\*\*|//|[<>=!]=|&&|\|\||[-+*/:^()\[\]{},=<>!&|~%]"


@dataclass(frozen=True)
class Token:
    """A piece of a formula. A word may prove to be a column, a function or a constant."""

    kind: Kind
    text: str


def tokenize(text: str, table: Table) -> list[Token]:
    """The pieces of a formula, in order."""
    unusual = sorted((name for name in table.names if _can_stand_bare(name, table)), key=len)
    bare = "|".join(re.escape(tidy(name)) for name in reversed(unusual)) or "(?!)"
    pattern = re.compile(
        r"`(?P<ticked>[^`]*)`"
        r"|Q\((?P<mark>[\"'])(?P<q>.*?)(?P=mark)\)"
        r"|(?P<text>\"(?:\\.|[^\"\\])*\"|'(?:\\.|[^'\\])*')"
        rf"|(?<![\w.])(?P<bare>(?i:{bare}))(?![\w.]|\s*\(|\s*=(?!=))"
        r"|(?P<number>(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)L?"
        r"|(?:splines::)?(?P<word>[^\W\d][\w.]*)"
        rf"|(?P<sign>{_SIGNS})"
        r"|(?P<method>(?<=[)`\]])\.[a-z][\w.]*)"
        r"|\S"
    )
    return list(map(_token, pattern.finditer(tidy(text))))


def _token(found: re.Match[str]) -> Token:
    for group in ("ticked", "q", "bare"):
        if found[group] is not None:
            return Token("column", found[group])
    if found["text"]:
        return Token("text", re.sub(r"\\([\\\"'])", r"\1", found["text"][1:-1]))
    if found["number"]:
        return Token("number", found["number"].replace("_", ""))
    if found["sign"] or found["word"] in WORD_SIGNS:
        return Token("sign", found[0])
    if found["word"] or found["method"]:
        return Token("word", found["word"] or found["method"])
    raise RobustBayesError(
        f"The formula has a stray {quote(found[0])}. List the terms by name, with unusual names "
        "between backticks."
    )


def _can_stand_bare(name: str, table: Table) -> bool:
    """Whether an unusual name, without backticks, cannot be read as a piece of formula."""
    if name.isidentifier() or not re.fullmatch(r"[^`~]*[^\W\d][^`~]*", tidy(name)):
        return False
    pieces = re.findall(r"([^\W\d][\w.]*)(\s*\()?", name)
    signs = re.search(r"[-+*/:^()\[\]{},=<>!&|]", name)
    known = (
        word in FUNCTIONS if called else word in table.names or word in WORD_SIGNS
        for word, called in pieces
    )
    return not (signs and all(known))
