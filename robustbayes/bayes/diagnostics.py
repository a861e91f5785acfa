"""Judge a sampler's draws."""

from collections.abc import Mapping

import numpy as np

from robustbayes.arrays import Array
from robustbayes.bayes import stack
from robustbayes.bayes.importance import Resampled
from robustbayes.errors import counted
from robustbayes.records.rows import Fields

MOST_R_HAT, LEAST_ESS = 1.01, 400
_WATCHED_COLUMNS = 40  # of one variable, such as a tau for each of hundreds of sets


def judge_chains(variables: Mapping[str, Array], chains: int, divergences: int) -> Fields:
    """The worst figures of any variable, whose chains lie end to end."""
    figures: list[tuple[float, float, float]] = []
    for name, draws in variables.items():
        values = draws.reshape(chains, len(draws) // chains, -1)
        step = 1 if name == "coefficients" else -(-values.shape[2] // _WATCHED_COLUMNS)
        moving = [v for v in np.moveaxis(values[..., ::step], 2, 0) if v.min() < v.max()]
        figures += map(stack.convergence, moving)
    r_hat, bulk, tail = np.nan_to_num(figures or [(np.inf, 0, 0)], nan=0, posinf=1e9).T
    faults = []
    if r_hat.max() > MOST_R_HAT:
        faults.append(f"R-hat is {r_hat.max():.3f} (above {MOST_R_HAT})")
    if (ess := min(bulk.min(), tail.min())) < LEAST_ESS:
        faults.append(f"the effective sample size is {ess:.0f} (below {LEAST_ESS})")
    if divergences:
        faults.append(f"{counted(divergences, 'transition')} diverged")
    advice = "Raise draws=; for divergences, narrow the priors or merge sparse levels."
    messages = [f"The sampling is not reliable: {'; '.join(faults)}. {advice}"] if faults else []
    return {
        "method": "nuts",
        "r_hat": float(r_hat.max()),
        "ess_bulk": float(bulk.min()),
        "ess_tail": float(tail.min()),
        "divergences": divergences,
        "pareto_k": None,
        "ok": not faults,
        "warnings": messages,
    }


def judge_resampled(found: Resampled) -> Fields:
    """The same figures for importance sampling that passed as good."""
    few = []
    if found.ess_bulk < LEAST_ESS:
        few.append(f"The effective sample size is only {found.ess_bulk:.0f}. Raise draws=.")
    return {
        "method": "importance",
        "r_hat": None,
        "ess_bulk": found.ess_bulk,
        "ess_tail": found.ess_tail,
        "divergences": 0,
        "pareto_k": found.pareto_k,
        "ok": not few,
        "warnings": few,
    }


def poor_importance(found: Resampled) -> str:
    return (
        f"Importance sampling is poor here (Pareto k {found.pareto_k:.2f}, effective sample size "
        f"{min(found.ess_bulk, found.ess_tail):.0f} of {len(found.sigmas):,}), so NUTS was used "
        "instead."
    )
