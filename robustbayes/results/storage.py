"""The stored format: one netCDF file, with no pickle. docs/reporting.md describes it."""

import io
import json
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from robustbayes.data.output import PathLike, as_path
from robustbayes.envelope.extremes import Extremes
from robustbayes.errors import RobustBayesError
from robustbayes.results.about import About
from robustbayes.results.result import Comparison, Posterior, Reported, Result
from robustbayes.results.views import Sensitivity, StoredViews, Views

FORMAT = 1
_OWN_GROUP = "robustbayes"


def encode(result: Reported) -> bytes:
    """The file's bytes."""
    import xarray as xr

    parts = [result.bounds, result.posterior] if isinstance(result, Comparison) else [result._main]
    record: dict[str, Any] = {part.about.method: _describe(part) for part in parts}
    if isinstance(result, Comparison):
        record["comparison"] = {
            "checks": _packed(result.checks),
            "not_applied": result.not_applied,
            "costs": result.costs,
        }
    own: dict[str, Any] = {"record": ("byte", np.frombuffer(json.dumps(record).encode(), np.uint8))}
    groups = {}
    for part in parts:
        name = part.about.method
        own[name] = (f"{name}_row", "side", "draw"), np.array(list(part._extremes.values()))
        if isinstance(part, Posterior):
            from robustbayes.bayes.stack import groups_of

            own["coefficients"] = ("draw", "term"), part._coefficient_draws
            groups = groups_of(part.idata)
    groups |= {"/": xr.Dataset(attrs={"robustbayes_format": FORMAT}), _OWN_GROUP: xr.Dataset(own)}
    packing = {"zlib": True, "complevel": 1, "fletcher32": True}
    encoding = {
        f"/{name}": {key: packing for key, array in group.data_vars.items() if array.ndim}
        for name, group in groups.items()
        if name != "/"
    }
    buffer = io.BytesIO()
    xr.DataTree.from_dict(groups).to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    return buffer.getvalue()


def load(path: PathLike) -> Result | Posterior | Comparison:
    """Open a result written by ``result.save``. It can still be plotted, reported and queried."""
    import xarray as xr

    file = as_path(path)
    if not file.is_file():
        raise RobustBayesError(f"There is no file {path}. Check its name and its folder.")
    try:
        with xr.open_datatree(file, engine="h5netcdf", decode_timedelta=False) as tree:
            version = tree.attrs["robustbayes_format"]
            if version > FORMAT:
                raise RobustBayesError(
                    f"{file.name} has format {version}, from a later robustbayes. Upgrade to open "
                    f"it."
                )
            groups = {name: child.to_dataset().load() for name, child in tree.children.items()}
        own = groups.pop(_OWN_GROUP)
        record = json.loads(own["record"].values.tobytes())
        parts = {
            n: _restore(record[n], own, groups) for n in ("bounds", "posterior") if n in record
        }
    except RobustBayesError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError):
        raise RobustBayesError(
            f"{file.name} is not a whole robustbayes result: it is truncated, damaged, or another "
            "kind of file. Copy it again, or rerun the analysis. For a data file, use rb.read."
        ) from None
    if "comparison" not in record:
        return next(iter(parts.values()))
    checks = record["comparison"]
    return Comparison(
        parts["bounds"],
        parts["posterior"],
        _unpacked(checks["checks"]),
        checks["not_applied"],
        checks["costs"],
    )


def _describe(part: Result) -> dict[str, Any]:
    record = {
        "about": asdict(part.about),
        "table": _packed(part.table),
        "coefficients": _packed(part.coefficients.reset_index()),
        "rows": list(part._extremes),
        "floor": [[*key, *ends] for key, ends in part._floor.items()],
        "views": _describe_views(part._views),
    }
    if isinstance(part, Posterior):
        record |= {"priors": _packed(part.priors.reset_index()), "diagnostics": part.diagnostics}
    return record


def _describe_views(views: Views) -> dict[str, Any]:
    curve = views.sensitivity
    return {
        "sensitivity": curve and [curve.label, curve.stated, _packed(curve.table), curve.certain],
        "ignorance": _packed(views.ignorance),
        "over_time": _packed(views.over_time),
    }


def _restore(record: dict[str, Any], own: Any, groups: dict[str, Any]) -> Any:
    about, views = About(**record["about"]), record["views"]
    curve = views["sensitivity"]
    sides = own[about.method].values
    shared = (
        about,
        _unpacked(record["table"]),
        _unpacked(record["coefficients"]).set_index("term"),
        {tuple(key): Extremes(*ends) for key, ends in zip(record["rows"], sides, strict=True)},
        {(contrast, name): (low, high) for contrast, name, low, high in record["floor"]},
        StoredViews(
            curve
            and Sensitivity(
                curve[0], curve[1] and tuple(curve[1]), _unpacked(curve[2]), *curve[3:]
            ),
            _unpacked(views["ignorance"]),
            _unpacked(views["over_time"]),
        ),
    )
    if about.method == "bounds":
        return Result(*shared)
    from robustbayes.bayes.stack import from_groups

    priors = _unpacked(record["priors"]).set_index("term")
    draws = own["coefficients"].values
    return Posterior(*shared, from_groups(groups), None, draws, priors, record["diagnostics"])


def _packed(table: pd.DataFrame | None) -> dict[str, Any] | None:
    if table is None:
        return None
    dates = [name for name in table if table[name].dtype.kind == "M"]
    return {"dates": dates, "columns": table.astype(dict.fromkeys(dates, str)).to_dict("list")}


def _unpacked(record: dict[str, Any] | None) -> Any:
    if record is None:
        return None
    return pd.DataFrame(record["columns"]).astype(dict.fromkeys(record["dates"], "datetime64[s]"))
