"""Work out a formula's variables for some rows. Nothing is compiled, and no column is changed."""

import ast
import inspect
from functools import lru_cache

import numpy as np

from robustbayes.arrays import Array
from robustbayes.formulas import bases, factors, libraries, operators
from robustbayes.formulas.functions import ATTRIBUTES, CONSTANTS, FUNCTIONS, METHODS, SUMMARIES
from robustbayes.formulas.operators import Function, comparison, elementwise
from robustbayes.formulas.values import OTHER_ROWS, Basis, Memory, Misuse, Value, by_row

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
_SUMMARIES = {*SUMMARIES.values(), FUNCTIONS["min"], FUNCTIONS["max"], *libraries.SUMMARIES}
# These take the columns of a spline or polynomial one at a time.
_BY_COLUMN = {
    *(bases.scale, bases.center, bases.standardize),
    *(_OPERATORS[sign] for sign in (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub)),
}
_KEYWORDS = {"from": "start", "data": "x", "Boundary.knots": "Boundary_knots"}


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
        function: Function
        match node:
            case ast.Name(name):
                return columns[name] if name in columns else _constant(name)
            case ast.Constant(bool() | int() | float() | str() | None as constant):
                return constant
            case ast.List(items) | ast.Tuple(items):
                return tuple(self.value(item, columns, setting) for item in items)
            case ast.Set([inner]):
                return self.value(inner, columns, setting)
            case ast.Set(items):
                return tuple(self.value(item, columns, setting) for item in items)
            case ast.IfExp(condition, yes, no):
                function, parts = operators.conditional, [condition, yes, no]
            case ast.Subscript(owner, ast.Tuple([_, place])):
                function, parts = bases.one_column, [owner, place]
            case ast.Attribute(owner, name):
                function, parts = ATTRIBUTES[name], [owner]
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
        if memory.once("by library", lambda: _needs_library(node, function, values, options)):
            function = _of_library(node) or function
        if function in _BY_COLUMN:
            result = _by_column(function, values, options, memory)
        else:
            result = _call(function, values, options, memory)
        from_rows = any(map(by_row, values)) or "x" in options
        if function in _SUMMARIES and from_rows and not (by_row(result) or setting):
            raise Misuse(OTHER_ROWS)
        memory.learning = False
        return result


def _with_memory(
    function: Function, options: dict[str, object], memory: Memory | None
) -> dict[str, object]:
    return options | {"memory": memory} if "memory" in _signature(function).parameters else options


def _call(
    function: Function, values: list[Value], options: dict[str, object], memory: Memory
) -> Value:
    return function(*values, **_with_memory(function, options, memory))


def _by_column(
    function: Function, values: list[Value], options: dict[str, object], memory: Memory
) -> Value:
    several = [value for value in values if isinstance(value, Basis)]
    if len(several) != 1:
        return _call(function, values, options, memory)
    columns = []
    for j, column in enumerate(several[0].matrix.T):
        own = memory.once(f"column {j}", lambda: Memory(memory.people))
        given = [column if value is several[0] else value for value in values]
        columns.append(np.asarray(_call(function, given, options, own)))
    first = several[0].first_if_changed
    return Basis(np.column_stack(columns), several[0].first if first is None else first)


def _of_library(node: ast.expr) -> Function | None:
    match node:
        case ast.Call(ast.Name(name)):
            return libraries.FUNCTIONS.get(name)
        case ast.Call(ast.Attribute(_, name)):
            return libraries.METHODS.get(name)
    return None


def _needs_library(
    node: ast.expr, function: Function, values: list[Value], options: dict[str, object]
) -> bool:
    """Whether a call has arguments that only NumPy's or pandas' own function takes."""
    try:
        _signature(function).bind(*values, **_with_memory(function, options, None))
    except TypeError as error:
        if _of_library(node) in (None, function):
            raise Misuse(f"its arguments do not fit the function ({error}).") from None
        return True
    across_columns = bool(values) and isinstance(values[0], tuple) and any(map(by_row, values[0]))
    return across_columns and _of_library(node) is not None


def _constant(name: str) -> Value:
    if name in CONSTANTS:
        return CONSTANTS[name]
    return factors.CODINGS[factors.SHORT_CODINGS.get(name, name)]()


@lru_cache(maxsize=1024)
def _signature(function: Function) -> inspect.Signature:
    return inspect.signature(function)
