"""Split a model into what NUTS must sample, and what can be drawn exactly given that.

A variable on which no observation or potential depends has its prior as its posterior, given its
parents. Drawing it directly finds every mode, which NUTS may not.
"""

import numpy as np
import pymc as pm
from pymc.distributions.transforms import _default_transform
from pytensor.graph import ancestors
from pytensor.tensor import TensorVariable

from robustbayes.arrays import Array
from robustbayes.bayes.model import StudyPart


def informed_variables(model: pm.Model) -> list[TensorVariable]:
    """The free variables that must be sampled."""
    evidence = [*model.observed_RVs, *model.potentials]
    reached = set(ancestors(evidence))
    undrawable = [v for v in model.free_RVs if v not in reached and not _drawable(model, v)]
    reached.update(ancestors(undrawable))
    return [variable for variable in model.free_RVs if variable in reached]


def _drawable(model: pm.Model, variable: TensorVariable) -> bool:
    """A user's transform, such as an ordering, is part of the prior but not of a draw."""
    transform = model.rvs_to_transforms[variable]
    usual = _default_transform(variable.owner.op, variable)
    if transform is not None and type(transform) is not type(usual):
        return False
    try:
        pm.draw(variable, random_seed=0, mode="FAST_COMPILE")
    except NotImplementedError:  # a flat prior, or one given only by its density
        return False
    return True


def model_to_sample(model: pm.Model, part: StudyPart, free: list[TensorVariable]) -> pm.Model:
    """The same posterior of some `free` variables, with the study's equal rows taken together."""
    with pm.Model(model=None) as lean:
        for variable in free:
            lean.register_rv(
                variable,
                variable.name,
                default_transform=model.rvs_to_transforms[variable],
                initval=model.rvs_to_initial_values[variable],
            )
        for variable in model.observed_RVs:
            if variable is not part.observed:
                lean.register_rv(variable, variable.name, observed=model.rvs_to_values[variable])
        for potential in model.potentials:
            pm.Potential(potential.name, potential)
        pm.Potential(part.observed.name, part.outcomes.total(part.change))
    return lean


def draw_the_rest(
    model: pm.Model, sampled: dict[str, Array], random: np.random.Generator
) -> dict[str, Array]:
    """The other free variables and the deterministics, at each of the sampled draws."""
    rest = [v for v in [*model.free_RVs, *model.deterministics] if v.name not in sampled]
    given = [model[name] for name in sampled]
    seed = int(random.integers(2**31))
    draw = pm.pytensorf.compile(given, rest, random_seed=seed, on_unused_input="ignore")
    found = [draw(*point) for point in zip(*sampled.values(), strict=True)]
    columns = zip(*found, strict=True)
    return {v.name: np.array(values) for v, values in zip(rest, columns, strict=True)}
