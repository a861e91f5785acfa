"""Read tokens into a tree, with R's order of operations.

The tree is made of Python's `ast` nodes, which can print themselves as the names of terms. It is
never compiled. A column is a `Name` that holds its alias, `a:b` is a `MatMult`, and `{x}` a `Set`.
"""

import ast
from collections.abc import Callable
from typing import TypeVar

from robustbayes.data.table import Table, find_name
from robustbayes.errors import RobustBayesError, quote, suggestion
from robustbayes.formulas.factors import CODINGS, SHORT_CODINGS
from robustbayes.formulas.functions import (
    ADVICE,
    ATTRIBUTES,
    CONSTANTS,
    FUNCTIONS,
    METHODS,
    ROW_MIXING,
)
from robustbayes.formulas.tokens import WORD_SIGNS, Token

Item = TypeVar("Item")

# How tightly each operator binds, from the loosest.
_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _PERCENT, _COLON, _NEGATION, _POWER = range(1, 11)
_BINARY: dict[str, tuple[int, ast.operator | ast.cmpop]] = {
    "|": (_OR, ast.BitOr()),
    "or": (_OR, ast.BitOr()),
    "&": (_AND, ast.BitAnd()),
    "and": (_AND, ast.BitAnd()),
    "<": (_COMPARISON, ast.Lt()),
    "<=": (_COMPARISON, ast.LtE()),
    ">": (_COMPARISON, ast.Gt()),
    ">=": (_COMPARISON, ast.GtE()),
    "==": (_COMPARISON, ast.Eq()),
    "!=": (_COMPARISON, ast.NotEq()),
    "in": (_COMPARISON, ast.In()),
    "+": (_SUM, ast.Add()),
    "-": (_SUM, ast.Sub()),
    "*": (_PRODUCT, ast.Mult()),
    "/": (_PRODUCT, ast.Div()),
    "//": (_PRODUCT, ast.FloorDiv()),
    "%": (_PRODUCT, ast.Mod()),
    "%%": (_PERCENT, ast.Mod()),
    "%/%": (_PERCENT, ast.FloorDiv()),
    "%in%": (_PERCENT, ast.In()),
    ":": (_COLON, ast.MatMult()),
    "^": (_POWER, ast.Pow()),
    "**": (_POWER, ast.Pow()),
}
_PREFIX: dict[str, tuple[int, ast.unaryop]] = {
    "!": (_NOT, ast.Not()),
    "not": (_NOT, ast.Not()),
    "-": (_NEGATION, ast.USub()),
    "+": (_NEGATION, ast.UAdd()),
}
_LITERALS = {"TRUE": True, "FALSE": False, "True": True, "False": False, "NULL": None, "None": None}
_SYNONYMS = {"factor": "C", "as.factor": "C"}
_HINTS = {
    "&&": "Write & for 'and'.",
    "||": "Write | for 'or'.",
    "=": "To compare, write ==.",
    "if": "Write ifelse(test, yes, no).",
    "[": "Rows cannot be picked in a formula; pass a part of the data.",
}


class Reader:
    """Reads one side of a formula."""

    def __init__(
        self, text: str, tokens: list[Token], table: Table, alias: Callable[[str], str]
    ) -> None:
        self._text, self._table, self._alias = text, table, alias
        self._tokens = [*tokens, Token("end", ""), Token("end", "")]
        self._place = 0
        self._depth = 0  # of functions and braces, inside which operators are arithmetic

    def read(self) -> ast.expr:
        """The tree of the whole side."""
        tree = self._expression()
        if self._peek().kind != "end":
            raise self._unexpected()
        return tree

    def _expression(self, loosest: int = _OR) -> ast.expr:
        left = self._operand()
        compared = False
        while self._peek().kind == "sign" and (sign := self._peek().text) in _BINARY:
            binding, operator = _BINARY[sign]
            nests = sign == "in" and not self._depth
            if nests:
                binding = _PRODUCT
            if binding < loosest:
                break
            if binding == _COMPARISON and compared:
                raise self._error("comparisons cannot be chained. Write (1 < x) & (x < 5).")
            compared = binding == _COMPARISON
            self._place += 1
            right = self._expression(binding if binding == _POWER else binding + 1)
            if nests:
                left = ast.BinOp(right, ast.Div(), left)
            elif isinstance(operator, ast.cmpop):
                left = ast.Compare(left, [operator], [right])
            elif sign == ":" and self._depth:
                left = ast.Call(ast.Name("seq"), [left, right], [])
            else:
                left = ast.BinOp(left, operator, right)
        if self._depth and loosest == _OR and self._accept("if"):
            test = self._expression()
            self._expect("else")
            return ast.IfExp(test, left, self._expression())
        return left

    def _operand(self) -> ast.expr:
        token = self._peek()
        if token.kind == "sign" and token.text in _PREFIX:
            self._place += 1
            binding, operator = _PREFIX[token.text]
            return ast.UnaryOp(operator, self._expression(binding))
        found = self._atom()
        while True:
            if self._peek().kind == "word" and self._peek().text.startswith("."):
                found = self._member(found, self._next().text[1:])
            elif self._at("[") and self._at(":", ahead=1) and self._at(",", ahead=2):
                self._place += 3
                found = ast.Subscript(found, ast.Tuple([ast.Slice(), self._expression()]))
                self._expect("]")
            else:
                return found

    def _atom(self) -> ast.expr:
        if self._accept("("):
            return self._bracketed()
        if self._accept("["):
            return ast.List(self._items(self._expression, "]"))
        if self._accept("{"):
            return self._braced()
        if any(self._at(word) and word in self._table.names for word in WORD_SIGNS):
            return ast.Name(self._alias(self._next().text))
        if self._peek().kind in ("sign", "end"):
            raise self._unexpected()
        token = self._next()
        if token.kind == "number":
            whole = token.text.isdigit() and len(token.text) < 19
            return ast.Constant(int(token.text) if whole else float(token.text))
        if token.kind == "text":
            return ast.Constant(token.text)
        if token.kind == "column":
            return ast.Name(self._alias(token.text))
        return self._call(token.text) if self._at("(") else self._word(token.text)

    def _bracketed(self) -> ast.expr:
        first = self._expression()
        if self._depth and self._accept(","):
            return ast.Tuple([first, *self._items(self._expression, ")")])
        self._expect(")")
        if not self._depth and is_logical(first):
            return ast.Set([first])  # y ~ (age > 50) needs no I()
        return first

    def _braced(self) -> ast.expr:
        if self._depth and (self._at(",", ahead=1) or self._at("}", ahead=1)):
            return ast.Set(self._items(self._expression, "}"))
        if self._depth:
            pairs = self._items(self._pair, "}")
            return ast.Dict([key for key, _ in pairs], [value for _, value in pairs])
        self._depth += 1
        inner = self._expression()
        self._depth -= 1
        self._expect("}")
        return ast.Set([inner])

    def _pair(self) -> tuple[ast.expr, ast.expr]:
        key = self._operand()
        self._expect(":")
        return key, self._expression()

    def _word(self, word: str) -> ast.expr:
        """A name that no bracket follows is a column, unless it can only be a constant."""
        if word not in self._table.names:
            if word in _LITERALS:
                return ast.Constant(_LITERALS[word])
            if self._depth and word in CONSTANTS:
                near = find_name(word, self._table.names)
                if near and self._tokens[self._place - 2] != Token("sign", "="):
                    raise self._error(
                        f"{word} may be a constant or the column {quote(near)}. Spell the column "
                        "as the data do, or write the constant another way."
                    )
                return ast.Name(word)
            if word.endswith(tuple(f".{name}" for name in ATTRIBUTES)):
                return self._of_column(word) or ast.Name(self._alias(word))
        return ast.Name(self._alias(word))

    def _call(self, word: str) -> ast.expr:
        name = _SYNONYMS.get(word, word)
        if name in FUNCTIONS:
            return self._arguments(ast.Name(name), takes_coding=name == "C")
        if name in ADVICE or word.startswith(("np.", "contr.")):
            raise _unknown(word)
        if found := self._of_column(word):
            return found
        raise _unknown(word)

    def _of_column(self, word: str) -> ast.expr | None:
        """A method or attribute of the longest column name that a dotted word starts with."""
        column = word
        while column := column.rpartition(".")[0]:
            if find_name(column, self._table.names):
                return self._member(ast.Name(self._alias(column)), word[len(column) + 1 :])
        return None

    def _member(self, owner: ast.expr, name: str) -> ast.expr:
        for attribute in ATTRIBUTES:
            if name == attribute:
                return ast.Attribute(owner, name)
            if name.startswith(f"{attribute}."):
                return self._member(ast.Attribute(owner, attribute), name[len(attribute) + 1 :])
        if name not in METHODS:
            raise _unknown(f".{name}")
        return self._arguments(ast.Attribute(owner, name), takes_coding=False)

    def _arguments(self, function: ast.expr, *, takes_coding: bool) -> ast.expr:
        call = ast.Call(function, [], [])

        def argument() -> None:
            keyword = None
            if self._peek().kind == "word" and self._at("=", ahead=1):
                keyword = self._next().text
                self._place += 1
            second = keyword in ("contr", "contrasts") or (not keyword and len(call.args) == 1)
            word = self._peek().text if self._peek().kind == "word" else ""
            is_coding = word in CODINGS or word in SHORT_CODINGS
            if takes_coding and second and is_coding and not self._at("(", ahead=1):
                self._place += 1
                value: ast.expr = ast.Name(word)
            else:
                value = self._expression()
            if keyword:
                call.keywords.append(ast.keyword(keyword, value))
            else:
                call.args.append(value)

        self._expect("(")
        self._items(argument, ")")
        return call

    def _items(self, read: Callable[[], Item], closing: str) -> list[Item]:
        """Whatever stands between commas, up to a closing bracket."""
        self._depth += 1
        items = []
        while not self._accept(closing):
            items.append(read())
            if not self._at(closing):
                self._expect(",")
        self._depth -= 1
        return items

    def _peek(self) -> Token:
        return self._tokens[self._place]

    def _next(self) -> Token:
        self._place += 1
        return self._tokens[self._place - 1]

    def _at(self, sign: str, ahead: int = 0) -> bool:
        return self._tokens[self._place + ahead] == Token("sign", sign)

    def _accept(self, sign: str) -> bool:
        found = self._at(sign)
        if found:
            self._place += 1
        return found

    def _expect(self, sign: str) -> None:
        if not self._accept(sign):
            raise self._unexpected()

    def _unexpected(self) -> RobustBayesError:
        token = self._peek()
        if token.kind == "end":
            return self._error("it ends too soon. Check its brackets and its last sign.")
        hint = _HINTS.get(token.text, "Check the brackets and signs near it.")
        return self._error(f"{quote(token.text)} is out of place. {hint}")

    def _error(self, reason: str) -> RobustBayesError:
        return RobustBayesError(f"The formula {quote(self._text)} could not be evaluated: {reason}")


def is_logical(node: ast.expr) -> bool:
    """Whether the outermost operator compares or negates, or joins comparisons."""
    if isinstance(node, ast.Compare):
        return not isinstance(node.ops[0], ast.In) or _is_list(node.comparators[0])
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Not)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitOr):
        # Not so (1 | centre) and (age | centre), which are meant as random effects.
        return any(isinstance(s, ast.Set) or is_logical(s) for s in (node.left, node.right))
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd)


def _is_list(node: ast.expr) -> bool:
    return isinstance(node, ast.Call) and ast.unparse(node.func) == "c"


def _unknown(word: str) -> RobustBayesError:
    if word.rpartition(".")[2] in ROW_MIXING:
        return RobustBayesError(
            f"The formula uses {word}(), which depends on other rows, so it would change its "
            "meaning when the exposure is set. Make it a column."
        )
    choices = [f".{name}" for name in METHODS] if word.startswith(".") else list(FUNCTIONS)
    advice = ADVICE.get(word) or suggestion(word, choices)
    return RobustBayesError(f"The formula uses {word}(), which is not known. {advice}")
