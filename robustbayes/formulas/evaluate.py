"""Work out a formula's variables for some rows. Nothing is compiled, and no column is changed."""

import ast
import inspect
from functools import lru_cache

import numpy as np

from robustbayes.arrays import Array
from robustbayes.formulas import bases, factors, operators
from robustbayes.formulas.functions import CONSTANTS, FUNCTIONS, METHODS, SUMMARIES
from robustbayes.formulas.operators import Function, comparison, elementwise
from robustbayes.formulas.values import Memory, Misuse, Value, by_row

_OPERATORS: dict[type[ast.AST], Function] = {
    ast.Add: elementwise(np.add, 2, whole=True),
    ast.Sub: elementwise(np.subtract, 2, whole=True),
    ast.Mult: elementwise(np.multiply, 2, whole=True),
    ast.Div: elementwise(np.divide, 2),
    ast.FloorDiv: elementwise(np.floor_divide, 2, whole=True),
    ast.Mod: elementwise(np.mod, 2, whole=True),
    ast.Pow: elementwise(np.power, 2, whole=True),
    ast.USub: elementwise(np.negative, 1, whole=True),
    ast.UAdd: elementwise(np.positive, 1, whole=True),
    ast.BitAnd: operators.both,
    ast.BitOr: operators.either,
    ast.Not: operators.negate,
    ast.In: operators.is_in,
    ast.Eq: comparison(np.equal),
    ast.NotEq: comparison(np.not_equal),
    ast.Lt: comparison(np.less),
    ast.LtE: comparison(np.less_equal),
    ast.Gt: comparison(np.greater),
    ast.GtE: comparison(np.greater_equal),
}
# After their first argument these take settings, which may be summaries of the study's people.
_TAKE_SETTINGS = {
    *(bases.ns, bases.bs, bases.cr, bases.cc, bases.scale, bases.standardize, factors.cut),
    *(FUNCTIONS[name] for name in ("findInterval", "np.digitize")),
}
_SUMMARIES = {*SUMMARIES.values(), FUNCTIONS["min"], FUNCTIONS["max"]}
_KEYWORDS = {"from": "start", "Boundary.knots": "Boundary_knots"}


class Evaluator:
    """Evaluates trees. Its first evaluation of each must be on the study's own rows."""

    def __init__(self, people: Array) -> None:
        self._people = people
        self._memories: dict[ast.expr, Memory] = {}

    @property
    def width(self) -> int:
        """The number of columns in the splines and polynomials so far."""
        return sum(memory.width for memory in self._memories.values())

    def value(self, node: ast.expr, columns: dict[str, Value], setting: bool = False) -> Value:
        """The value of a tree, given the columns by their aliases."""
        match node:
            case ast.Name(name):
                return columns[name] if name in columns else _constant(name)
            case ast.Constant(bool() | int() | float() | str() | None as constant):
                return constant
            case ast.List(items) | ast.Tuple(items):
                return tuple(self.value(item, columns, setting) for item in items)
            case ast.Set([inner]):
                return self.value(inner, columns, setting)
            case ast.Dict(keys, items):
                pairs = [(key, item) for key, item in zip(keys, items, strict=True) if key]
                return {self.value(k, columns): self.value(item, columns) for k, item in pairs}
            case ast.UnaryOp(operator, operand):
                function, parts = _OPERATORS[type(operator)], [operand]
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                function, parts = _OPERATORS[type(sign)], [left, right]
            case ast.Compare(left, [test], [right]):
                function, parts = _OPERATORS[type(test)], [left, right]
            case ast.Call(ast.Name(name), arguments) if name in FUNCTIONS:
                function, parts = FUNCTIONS[name], arguments
            case ast.Call(ast.Attribute(owner, name), arguments):
                function, parts = METHODS[name], [owner, *arguments]
            case _:
                raise Misuse("a:b crosses terms, and cannot stand in a comparison.")
        return self._apply(node, function, parts, columns, setting)

    def _apply(
        self,
        node: ast.expr,
        function: Function,
        parts: list[ast.expr],
        columns: dict[str, Value],
        setting: bool,
    ) -> Value:
        later = setting or function in _TAKE_SETTINGS
        values = [self.value(p, columns, later if j else setting) for j, p in enumerate(parts)]
        options: dict[str, object] = {}
        for keyword in node.keywords if isinstance(node, ast.Call) else ():
            name = _KEYWORDS.get(str(keyword.arg), str(keyword.arg).replace(".", "_"))
            if name in options or name == "memory":
                raise Misuse(f"{keyword.arg}= is given twice, or is not known.")
            options[name] = self.value(keyword.value, columns, setting if name == "x" else later)
        memory = self._memories.setdefault(node, Memory(self._people))
        signature = _signature(function)
        if "memory" in signature.parameters:
            options["memory"] = memory
        if memory.learning:
            try:
                signature.bind(*values, **options)
            except TypeError as error:
                raise Misuse(f"its arguments do not fit the function ({error}).") from None
        result = function(*values, **options)
        from_rows = any(map(by_row, values)) or "x" in options
        if function in _SUMMARIES and from_rows and not (by_row(result) or setting):
            raise Misuse(
                "it depends on other rows, so it would change its meaning when the exposure is "
                "set. Use center(x) or scale(x), write the constant as a number, or make it a "
                "column."
            )
        memory.learning = False
        return result


def _constant(name: str) -> Value:
    if name in CONSTANTS:
        return CONSTANTS[name]
    return factors.CODINGS[factors.SHORT_CODINGS.get(name, name)]()


@lru_cache(maxsize=1024)
def _signature(function: Function) -> inspect.Signature:
    return inspect.signature(function)
