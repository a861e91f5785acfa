"""What each bias adds to an interval, and how a limit moves with two of their parameters."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, product
from math import comb

import numpy as np
import pandas as pd

from robustbayes.analysis import tables
from robustbayes.analysis.biased import BiasedQuestion, under
from robustbayes.analysis.tables import Limits
from robustbayes.arrays import Array
from robustbayes.biases.box import Biases
from robustbayes.biases.confounding import inverse_bounding_factor
from robustbayes.biases.parameters import Parameter
from robustbayes.biases.varying import held_still, in_words, kind_of, parameters_of, with_value
from robustbayes.errors import RobustBayesError
from robustbayes.priors.knowledge import Knowledge
from robustbayes.records.rows import COLUMNS
from robustbayes.records.views import BiasAxis, BiasViews

SURFACE_DRAWS, SURFACE_POINTS = 1_000, 7
EQUAL_CAPS, CAP_POINTS = 12, 21


def bias_views(fitted: BiasedQuestion, knowledge: Knowledge) -> BiasViews:
    stated, rows = list(fitted.biases), []
    for count, step in enumerate(["none", *(bias.kind for bias in stated)]):
        own = fitted if count == len(stated) else under(fitted, Biases.of(stated[:count]))
        rows += [(step, *row) for row in own.rows(knowledge)]
    return BiasViews(pd.DataFrame(rows, columns=["added", *COLUMNS]), *_surface(fitted, knowledge))


def widths(fitted: BiasedQuestion, knowledge: Knowledge) -> pd.DataFrame:
    """Each unknown's part of the width that endless subjects would leave.

    That of τ is the width with every bias held still. A bias's is what it adds to that, averaged
    over the orders in which the biases can be added.
    """
    kinds = [bias.kind for bias in fitted.biases]
    subsets = [frozenset(own) for k in range(len(kinds) + 1) for own in combinations(kinds, k)]
    limits = {}
    for free in subsets:
        own = under(fitted, held_still(fitted.biases, set(kinds) - free))
        limits[free] = tables.set_limits(own.solve_at_estimate(knowledge), fitted.level)
    rows = []
    for key in limits[frozenset(kinds)]:
        width = {free: found[key][1] - found[key][0] for free, found in limits.items()}
        rows.append((*key, "tau", width[frozenset()]))
        for kind in kinds:
            added = sum(
                (width[free | {kind}] - width[free]) / comb(len(kinds) - 1, len(free))
                for free in subsets
                if kind not in free
            )
            rows.append((*key, kind, added / len(kinds)))
    return pd.DataFrame(rows, columns=["contrast", "quantity", "unknown", "width"])


def _surface(
    fitted: BiasedQuestion, knowledge: Knowledge
) -> tuple[list[BiasAxis], pd.DataFrame | None]:
    """The two parameters, and each quantity's limits at single values of them."""
    chosen = _two_parameters(fitted)
    if not chosen:
        return [], None
    plain, draws = fitted.plain, fitted.plain.coefficients.draws
    if not plain.coefficients.sampled:  # a posterior's draws of τ go with all of its others
        fewer = replace(draws, values=draws.values[:SURFACE_DRAWS])
        plain = replace(plain, coefficients=replace(plain.coefficients, draws=fewer))
    fitted = replace(fitted, plain=plain)

    def limits_at(**values: float) -> Limits:
        biases = fitted.biases
        for name, value in values.items():
            biases = with_value(biases, name, float(value))
        return under(fitted, biases).limits(knowledge)

    grids = {name: _grid(name, own) for name, own in chosen.items()}
    rows = (_over_caps if fitted.biases.confounding else _over_points)(grids, limits_at)
    axes = [
        BiasAxis(in_words(name), kind_of(name), *_stated_range(name, own))
        for name, own in chosen.items()
    ]
    return axes, pd.DataFrame(rows, columns=["x", "y", "contrast", "quantity", "lower", "upper"])


def _over_points(grids: dict[str, Array], limits_at: Callable[..., Limits]) -> list[tuple]:
    rows = []
    for point in product(*grids.values()):
        with suppress(RobustBayesError):  # the data rule that point out
            limits = limits_at(**dict(zip(grids, point, strict=True)))
            rows += [(*point, *key, *ends) for key, ends in limits.items()]
    return rows


def _over_caps(grids: dict[str, Array], limits_at: Callable[..., Limits]) -> list[tuple]:
    """Two caps act only through their bounding factor, so equal caps are enough to solve."""
    x, y = np.array(list(product(*grids.values()))).T
    equal = np.geomspace(1, max(x.max(), y.max()), EQUAL_CAPS)
    solved = [limits_at(confounding=cap) for cap in equal]
    known, wanted = (1 / inverse_bounding_factor(*caps) for caps in ((equal, equal), (x, y)))
    rows = []
    for key in solved[0]:
        ends = [np.interp(wanted, known, [own[key][side] for own in solved]) for side in (0, 1)]
        rows += [
            (*point[:2], *key, *point[2:]) for point in np.column_stack([x, y, *ends]).tolist()
        ]
    return rows


def _two_parameters(fitted: BiasedQuestion) -> dict[str, Parameter]:
    """Those of the bias that is undone last; of several error rates, the two least known."""
    kind = list(fitted.biases)[-1].kind
    if kind == "misclassification" and fitted.basis.sampled is not None:
        return {}
    found = parameters_of(fitted.biases, kind)
    widest = sorted(found, key=lambda name: found[name].low - found[name].high)[:2]
    return {name: own for name, own in found.items() if name in widest}


def _stated_range(name: str, parameter: Parameter) -> tuple[float, float]:
    low, high = parameter.central
    return 1 if kind_of(name) == "confounding" else low, high


def _grid(name: str, parameter: Parameter) -> Array:
    """From no bias to the stated values, and for ratios some way beyond."""
    low, high = _stated_range(name, parameter)
    if kind_of(name) == "misclassification":
        return np.linspace(low if low < 1 else 0.95, 1, SURFACE_POINTS)
    if kind_of(name) == "selection":
        return np.geomspace(max(min(low, 1) / 2, 0.05), min(2 * max(high, 1), 20), SURFACE_POINTS)
    return np.geomspace(1, max(2 * high, 10) if high < np.inf else 10, CAP_POINTS)
