"""Expand the right side of a formula into terms, and stop as soon as there are too many."""

import ast
import re
from collections.abc import Callable, Iterable
from itertools import chain
from math import prod

from robustbayes import limits
from robustbayes.errors import RobustBayesError, quote
from robustbayes.formulas.grammar import is_logical

Term = tuple[str, ...]  # the variables that are multiplied, such as ("sex", "log(dose)")

ALIAS = r"_c\d+_"


class Expansion:
    """The terms of a formula, main effects first, and the tree of each variable in them."""

    def __init__(self, text: str, tree: ast.expr, readable: Callable[[str], str]) -> None:
        self._text, self._readable = text, readable
        self._trees: dict[str, ast.expr] = {}
        self._numbers: dict[str, float] = {}  # as in 2:age, which doubles the term's columns
        self.scales: dict[Term, float] = {}
        for written in self._sum(tree):
            term = tuple(name for name in written if name not in self._numbers)
            self.scales.setdefault(term, prod(self._numbers.get(name, 1) for name in written))
        self.terms = tuple(sorted(self.scales, key=len))
        self.variables = {name: self._trees[name] for term in self.terms for name in term}

    def _sum(self, node: ast.expr) -> list[Term]:
        steps = []  # read in a loop, since a long sum is a deep tree
        while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            steps.append((isinstance(node.op, ast.Add), node.right))
            node = node.left
        terms: dict[frozenset[str], Term] = {}
        intercept = True
        for added, piece in [(True, node), *reversed(steps)]:
            if isinstance(piece, ast.UnaryOp) and isinstance(piece.op, ast.USub) and added:
                added, piece = False, piece.operand
            if isinstance(piece, ast.Constant) and piece.value in (0, 1):
                intercept = added == bool(piece.value)
                continue
            for term in self._piece(piece):
                if added:
                    terms.setdefault(frozenset(term), term)
                else:
                    terms.pop(frozenset(term), None)
            _check_count(len(terms))
        if not intercept:
            raise self._no_intercept()
        return list(terms.values())

    def _piece(self, node: ast.expr) -> list[Term]:
        if isinstance(node, ast.Name | ast.Call | ast.Set | ast.Attribute | ast.Subscript):
            return [(self._variable(node),)]
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.UAdd):
            return self._side(node.operand)
        if isinstance(node, ast.Compare) and not is_logical(node):  # a %in% b
            return _crossed([_joined(self._side(node.comparators[0]))], self._side(node.left))
        if isinstance(node, ast.BinOp):
            match node.op:
                case ast.Add() | ast.Sub():
                    return self._sum(node)
                case ast.Pow():
                    return self._power(node)
                case ast.MatMult():
                    return self._product(node.left, node.right)
                case ast.Mult():
                    left, right = self._side(node.left), self._side(node.right)
                    return _distinct(chain(left, right, _crossed(left, right)))
                case ast.Div():
                    left, right = self._side(node.left), self._side(node.right)
                    return _distinct(chain(left, _crossed([_joined(left)], right)))
                case ast.BitOr() if not is_logical(node):
                    raise self._no_intercept()
        raise self._no_term(node)

    def _product(self, left: ast.expr, right: ast.expr) -> list[Term]:
        for number, other in ((left, right), (right, left)):
            match number:
                case ast.Constant(int() | float() as scale) if scale:
                    self._numbers[repr(scale)] = scale
                    return _crossed(self._side(other), [(repr(scale),)])
        return _crossed(self._side(left), self._side(right))

    def _side(self, node: ast.expr) -> list[Term]:
        """One side of a product, in which a 1 would be arithmetic and not the intercept."""
        for part in _summands(node):
            if isinstance(part, ast.Constant):
                raise self._no_term(part)
        return self._piece(node)

    def _power(self, node: ast.BinOp) -> list[Term]:
        """Outside a function a power crosses terms, so x^2 would quietly be plain x."""
        columns = set(re.findall(ALIAS, ast.unparse(node.left)))
        base = [] if len(columns) == 1 else self._side(node.left)
        if len(base) < 2:
            name = self._readable(columns.pop() if len(columns) == 1 else _shown(node.left))
            raise RobustBayesError(
                f"A power of {quote(name)} outside I() would be just {quote(name)}, since ^ and ** "
                f"cross terms there. For its square, write I({name}^2)."
            )
        order = node.right.value if isinstance(node.right, ast.Constant) else None
        if not isinstance(order, int) or order < 1:
            raise RobustBayesError(
                f"In {quote(self._text)}, a power that crosses terms must be a whole number, as in "
                "(a + b + c)^2. For arithmetic, use I()."
            )
        terms = base
        for _ in range(order - 1):
            before, terms = terms, _crossed(terms, base)
            if len(terms) == len(before):
                break
        return terms

    def _variable(self, node: ast.expr) -> str:
        tree = node.elts[0] if isinstance(node, ast.Set) else node
        name = ast.unparse(tree)
        if not re.search(ALIAS, name):
            raise self._no_term(tree)
        self._trees[name] = tree
        return name

    def _no_intercept(self) -> RobustBayesError:
        return RobustBayesError(
            f"The formula {quote(self._text)} must keep its intercept and have one part: take out "
            "any '0 +', '- 1' or '|'."
        )

    def _no_term(self, node: ast.expr) -> RobustBayesError:
        return RobustBayesError(
            f"In the formula {quote(self._text)}, {quote(self._readable(_shown(node)))} is not a "
            "term. Put arithmetic and comparisons inside I(), as in I(age / 10) or I(age > 50)."
        )


def _shown(node: ast.expr) -> str:
    return ast.unparse(node).replace(" @ ", ":")


def _summands(node: ast.expr) -> list[ast.expr]:
    parts = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        parts.append(node.right)
        node = node.left
    return [*parts, node]


def _joined(terms: Iterable[Term]) -> Term:
    return tuple(dict.fromkeys(chain(*terms)))


def _crossed(left: list[Term], right: list[Term]) -> list[Term]:
    return _distinct(_joined((first, second)) for first in left for second in right)


def _distinct(terms: Iterable[Term]) -> list[Term]:
    found: dict[frozenset[str], Term] = {}
    for term in terms:
        found.setdefault(frozenset(term), term)
        _check_count(len(found))
    return list(found.values())


def _check_count(count: int) -> None:
    if count >= limits.TERMS:  # the intercept is one more
        raise RobustBayesError(
            f"Too many terms: the formula expands past the limit of {limits.TERMS:,}. Use fewer "
            "terms or interactions."
        )
