"""Centring, polynomials and splines. Each takes its constants from the study's people, once."""

from collections.abc import Callable

import numpy as np
from formulaic.transforms import basis_spline, cyclic_cubic_spline, natural_cubic_spline

from robustbayes.arrays import Array
from robustbayes.errors import listing, quote
from robustbayes.formulas.values import (
    Basis,
    Memory,
    Misuse,
    Value,
    check_width,
    constants,
    count,
    flag,
    number,
    rows,
)


def _finite_rows(x: Value) -> Array:
    values = rows(x)
    if not np.isfinite(values).all():
        raise Misuse("its argument is not a usable number in some rows, as with the log of 0.")
    return values


def scale(
    x: Value, center: Value = True, scale: Value = True, ddof: Value = 1, *, memory: Memory
) -> Value:
    """R's scale."""
    values, people = _finite_rows(x), memory.people
    if center is True:
        values = values - memory.once("centre", lambda: np.average(values, weights=people))
    elif center is not False:
        values = values - number(center)
    if scale is True:
        freedom = people.sum() - number(ddof)
        return values / memory.once("spread", lambda: np.sqrt(people @ values**2 / freedom))
    return values if scale is False else values / number(scale)


def center(x: Value, *, memory: Memory) -> Value:
    """Subtract the mean."""
    return scale(x, scale=False, memory=memory)


def standardize(
    x: Value, center: Value = True, rescale: Value = True, ddof: Value = 0, *, memory: Memory
) -> Value:
    """Patsy's standardize, which divides by n."""
    return scale(x, center, rescale, ddof, memory=memory)


def poly(x: Value, degree: Value = 1, raw: Value = False, *, memory: Memory) -> Value:
    """R's poly of one variable, by the three-term recurrence."""
    values, top = _finite_rows(x), count(degree, "degree", 1)
    memory.reserve(top)
    if flag(raw, "raw"):
        return Basis(values[:, None] ** np.arange(1, top + 1), first=0)
    if memory.learning and top >= (distinct := len(np.unique(values))):
        raise Misuse(f"the degree must be less than the number of distinct values, {distinct}.")
    people = memory.people
    centres: list[float] = memory.once("centres", list)
    norms: list[float] = memory.once("norms", lambda: [0.0])
    columns = [np.zeros(len(values)), np.full(len(values), people.sum() ** -0.5)]
    for power in range(top):
        if memory.learning:
            centres.append(float(people @ (values * columns[-1] ** 2)))
        new = (values - centres[power]) * columns[-1] - norms[power] * columns[-2]
        if memory.learning:
            norms.append(float(np.sqrt(people @ new**2)))
        columns.append(new / norms[power + 1])
    return Basis(np.column_stack(columns[2:]), first_if_changed=0)


def vander(x: Value, N: Value, increasing: Value = False, *, memory: Memory) -> Value:
    """NumPy's vander: the first N powers, from the power 0."""
    memory.reserve(width := count(N, "N", 1))
    return Basis(np.vander(rows(x), width, flag(increasing, "increasing")), first=0)


def one_column(x: Value, place: Value) -> Value:
    """NumPy's x[:, place]."""
    if not isinstance(x, Basis) or not isinstance(place, int):
        raise Misuse("[:, j] picks one column of a spline or polynomial, counting from 0.")
    if not -x.matrix.shape[1] <= place < x.matrix.shape[1]:
        raise Misuse(f"there are only {x.matrix.shape[1]} columns, counted from 0.")
    return x.matrix[:, place]


def _boundary(values: Array, given: Value, lower: Value = None, upper: Value = None) -> Array:
    if given is None:
        low = values.min() if lower is None else number(lower)
        ends = np.array([low, values.max() if upper is None else number(upper)])
    elif lower is None and upper is None:
        ends = np.sort(constants(given, "Boundary.knots"))
    else:
        raise Misuse("give Boundary.knots, or lower_bound and upper_bound, but not both.")
    if len(ends) != 2 or not -np.inf < ends[0] < ends[1] < np.inf:
        raise Misuse("a spline needs two different boundary knots, and a column that varies.")
    return ends


def _inner_knots(
    values: Array, ends: Array, df: Value, knots: Value, fewest: int, memory: Memory
) -> Array:
    """The knots given, or quantiles. `fewest` is the number of columns without any knot."""
    if df is not None and knots is not None:
        raise Misuse("give df or knots, but not both.")
    if df is None:
        inner = np.sort(constants(() if knots is None else knots, "knots"))
        memory.reserve(fewest + len(inner))
        if not ((ends[0] <= inner) & (inner <= ends[1])).all():
            raise Misuse(f"the knots must lie between {ends[0]:g} and {ends[1]:g}.")
        return inner
    width = count(df, "df", fewest)
    memory.reserve(width)
    everyone = memory.each_person(values)
    inside = everyone[(ends[0] <= everyone) & (everyone <= ends[1])]
    if not len(inside):
        raise Misuse("nobody lies between the boundary knots.")
    return np.quantile(inside, np.linspace(0, 1, width - fewest + 2)[1:-1])


def bs(
    x: Value,
    df: Value = None,
    knots: Value = None,
    degree: Value = 3,
    intercept: Value = False,
    Boundary_knots: Value = None,
    upper_bound: Value = None,
    extrapolation: Value = None,
    *,
    include_intercept: Value = False,
    lower_bound: Value = None,
    memory: Memory,
) -> Value:
    """R's bs, with formulaic's options too."""
    values, power = _finite_rows(x), count(degree, "degree", 0)
    if isinstance(Boundary_knots, int | float) and lower_bound is None:  # formulaic's sixth
        Boundary_knots, lower_bound = None, Boundary_knots
    full = flag(intercept, "intercept") or flag(include_intercept, "include_intercept")
    ends = memory.once("ends", lambda: _boundary(values, Boundary_knots, lower_bound, upper_bound))
    inner = memory.once(
        "knots", lambda: _inner_knots(values, ends, df, knots, power + full, memory)
    )
    if extrapolation is None:
        extrapolation = "raise" if Boundary_knots is None else "extend"
    if extrapolation == "raise" and (values.min() < ends[0] or values.max() > ends[1]):
        raise Misuse(
            "a spline has no value outside the range of the data; stay within it, or use ns()."
        )
    columns = basis_spline(values, None, inner, power, full, *ends, extrapolation)
    return Basis(np.column_stack(list(columns.values())), int(not full), spans_intercept=full)


def ns(
    x: Value,
    df: Value = None,
    knots: Value = None,
    intercept: Value = False,
    Boundary_knots: Value = None,
    *,
    memory: Memory,
) -> Value:
    """R's ns: a cubic spline that is straight beyond its boundary knots."""
    from scipy.interpolate import BSpline  # slow to import, and seldom needed

    values, full = _finite_rows(x), flag(intercept, "intercept")
    ends = memory.once("ends", lambda: _boundary(values, Boundary_knots))

    def natural_basis() -> BSpline:
        inner = _inner_knots(values, ends, df, knots, 1 + full, memory)
        if np.isin(inner, ends).any():  # versions of R differ here
            raise Misuse(
                f"a knot ({listing(map(quote, inner))}) falls on an end of the data, where many "
                "people share one value. Give knots=, or a smaller df."
            )
        sequence = np.concatenate([np.repeat(ends[0], 4), inner, np.repeat(ends[1], 4)])
        cubic = np.eye(len(inner) + 4)[:, int(not full) :]
        curvature = BSpline(sequence, cubic, 3)(ends, 2)
        straight_at_ends = np.linalg.qr(curvature.T, mode="complete")[0][:, 2:]
        return BSpline(sequence, cubic @ straight_at_ends, 3)

    spline = memory.once("spline", natural_basis)
    inside = values.clip(*ends)
    matrix = spline(inside)
    if (beyond := values != inside).any():
        matrix[beyond] += (values - inside)[beyond, None] * spline(inside[beyond], 1)
    return Basis(matrix)


def _regression_spline(usually_cyclic: bool) -> Callable[..., Value]:
    def spline(
        x: Value,
        df: Value = None,
        knots: Value = None,
        lower_bound: Value = None,
        upper_bound: Value = None,
        constraints: Value = None,
        cyclic: Value = usually_cyclic,
        extrapolation: Value = "extend",
        *,
        memory: Memory,
    ) -> Value:
        values = _finite_rows(x)
        transform = cyclic_cubic_spline if flag(cyclic, "cyclic") else natural_cubic_spline
        width = None if df is None else count(df, "df", 1)
        inner = None if knots is None else constants(knots, "knots")
        memory.reserve(width or (0 if inner is None else len(inner)))
        state: dict[str, object] = memory.once("state", dict)

        def columns(at: Array) -> list[Array]:
            options = (width, inner, lower_bound, upper_bound, constraints)
            return list(transform(at, *options, extrapolation=extrapolation, _state=state).values())

        if memory.learning and constraints is not None and (memory.people != 1).any():
            everyone = memory.each_person(values)  # the centre is that of people, not of rows
            check_width(memory.width, len(everyone), "Use fewer degrees of freedom.")
            columns(everyone)
        return Basis(np.column_stack(columns(values)))

    return spline


cr = _regression_spline(usually_cyclic=False)
cc = _regression_spline(usually_cyclic=True)
