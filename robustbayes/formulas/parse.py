"""Read a formula. Column names are swapped for aliases, so that none is taken for a function."""

import ast
import re
from dataclasses import dataclass
from functools import partial

import pandas as pd

from robustbayes import limits
from robustbayes.data.table import Table
from robustbayes.errors import RobustBayesError, quote
from robustbayes.formulas.grammar import Reader
from robustbayes.formulas.terms import ALIAS, Expansion, Term
from robustbayes.formulas.tokens import Token, tokenize

_FACTOR_MAKERS = ("C", "relevel", "ordered", "as.ordered")
_EXAMPLE = 'such as "case ~ exposure + age"'


@dataclass(frozen=True)
class Formula:
    """A formula's columns, and its right side written in their aliases."""

    text: str
    outcome: tuple[str, ...]  # one column, or the two of cbind()
    second_is_total: bool  # cbind(cases, total - cases)
    right: str
    aliases: dict[str, str]  # by column, for the right side
    factors: frozenset[str]  # columns under C()
    terms: tuple[Term, ...]  # all but the intercept
    variables: dict[str, ast.expr]  # what the terms multiply
    categories: dict[str, tuple[object, ...]]  # of categorical columns, even those of nobody
    scales: dict[Term, float]  # what multiplies each term: 2 in 2:age, and otherwise 1

    def readable(self, text: str) -> str:
        """Put the columns' names back."""
        return _readable(self.aliases, text)

    def columns_in(self, text: str) -> list[str]:
        """The columns that a piece of the right side uses."""
        return [name for name, alias in self.aliases.items() if alias in text]


def parse(text: object, table: Table) -> Formula:
    """Check a formula against a table's columns."""
    if not isinstance(text, str):
        raise RobustBayesError(f"The formula comes first and must be text, {_EXAMPLE}.")
    limits.check("characters in the formula", len(text), limits.FORMULA_CHARACTERS, "Shorten it.")
    try:
        return _parse(text, table)
    except RecursionError:
        raise RobustBayesError(
            f"The formula {quote(text)} nests too many operations. Make its longest term a column."
        ) from None


def _parse(text: str, table: Table) -> Formula:
    incomplete = RobustBayesError(
        f"The formula {quote(text)} needs an outcome, one ~ and the terms, {_EXAMPLE}."
    )
    tokens = tokenize(text, table)
    tildes = [place for place, token in enumerate(tokens) if token == Token("sign", "~")]
    if len(tildes) != 1 or not 0 < tildes[0] < len(tokens) - 1:
        raise incomplete
    on_left: dict[str, str] = {}
    left = Reader(text, tokens[: tildes[0]], table, partial(_alias, table, on_left)).read()
    outcome, second_is_total = _outcome(text, left, on_left)
    aliases: dict[str, str] = {}
    right = Reader(text, tokens[tildes[0] + 1 :], table, partial(_alias, table, aliases)).read()
    if not aliases:
        raise incomplete
    for name in set(outcome) & set(aliases):
        raise RobustBayesError(f"The outcome {quote(name)} is also on the right of the formula.")
    expansion = Expansion(text, right, partial(_readable, aliases))
    if not expansion.terms:
        raise incomplete
    under_factor = {_factor_argument(node) for node in ast.walk(right)}
    types = {name: table[name].dtype for name in aliases}
    return Formula(
        text,
        outcome,
        second_is_total,
        " + ".join(":".join(term) for term in expansion.terms),
        aliases,
        frozenset(name for name, alias in aliases.items() if alias in under_factor),
        expansion.terms,
        expansion.variables,
        {
            name: tuple(kind.categories)
            for name, kind in types.items()
            if isinstance(kind, pd.CategoricalDtype)
        },
        expansion.scales,
    )


def _alias(table: Table, aliases: dict[str, str], name: str) -> str:
    return aliases.setdefault(table.name(name), f"_c{len(aliases)}_")


def _readable(aliases: dict[str, str], text: str) -> str:
    names = {alias: name for name, alias in aliases.items()}
    return re.sub(ALIAS, lambda found: names.get(found[0], found[0]), text)


def _outcome(text: str, left: ast.expr, aliases: dict[str, str]) -> tuple[tuple[str, ...], bool]:
    """The outcome's columns, and whether the second is the total."""
    shape = ast.unparse(left)
    if shape not in ("_c0_", "cbind(_c0_, _c1_)", "cbind(_c0_, _c1_ - _c0_)"):
        raise RobustBayesError(
            f"The left side of {quote(text)} must be one column, or cbind(cases, controls). To say "
            "which value means a case, use case=."
        )
    return tuple(aliases), "-" in shape


def _factor_argument(node: ast.AST) -> str | None:
    """The alias of the column that this node makes a factor of, if it does."""
    match node:
        case ast.Call(ast.Name(function), [ast.Name(alias), *_]) if function in _FACTOR_MAKERS:
            return alias
    return None
