"""Join the runs of a sampler in each of several imputed tables."""

from dataclasses import replace

import numpy as np
import xarray as xr

from robustbayes.bayes import stack
from robustbayes.bayes.sampling import Run
from robustbayes.fitting.draws import interleaved
from robustbayes.records.rows import Fields


def pooled_run(runs: list[Run]) -> Run:
    """Of m runs, the k-th gives draws k, k + m, ... of each chain, whose length m must divide.

    No one model and no one set of observations goes with the pooled draws, so both are left out.
    """
    count = len(runs)
    if count == 1:
        return runs[0]
    by_table = [stack.groups_of(run.idata) for run in runs]
    groups = {
        name: _in_turn([own[name] for own in by_table])
        for name in ("posterior", "sample_stats")
        if all(name in own for own in by_table)
    }
    return replace(
        runs[0],
        model=None,
        idata=stack.from_groups(groups),
        coefficients=interleaved([run.coefficients[k::count] for k, run in enumerate(runs)]),
        tau=None,
        diagnostics=_worst([run.diagnostics for run in runs]),
    )


def _in_turn(datasets: list[xr.Dataset]) -> xr.Dataset:
    count = len(datasets)
    # A whitened variable has another meaning in each table.
    names = [
        name
        for name in datasets[0].data_vars
        if "whitened" not in str(name) and all(name in own for own in datasets)
    ]
    parts = [own[names].isel(draw=slice(k, None, count)) for k, own in enumerate(datasets)]
    whole = xr.concat(parts, "draw", data_vars="all", join="exact").sortby("draw")
    return whole.assign_coords(imputation=("draw", np.arange(whole.sizes["draw"]) % count + 1))


def _worst(each: list[Fields]) -> Fields:
    """Each table is judged on its own whole run, since tables rightly differ from one another."""
    found: Fields = {"method": "nuts" if any(d["method"] == "nuts" for d in each) else "importance"}
    for name, worst in {
        "r_hat": max,
        "ess_bulk": min,
        "ess_tail": min,
        "divergences": max,
        "pareto_k": max,
    }.items():
        found[name] = worst((own[name] for own in each if own[name] is not None), default=None)
    return found | {"ok": all(own["ok"] for own in each), "warnings": [], "tables": each}
