"""The stored format: one netCDF file, with no pickle. docs/reporting.md describes it."""

import io
import json
from collections.abc import Iterator
from dataclasses import asdict
from itertools import islice
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from robustbayes.arrays import Array
from robustbayes.data.output import PathLike, as_path
from robustbayes.envelope.extremes import Extremes
from robustbayes.errors import RobustBayesError
from robustbayes.records.about import About
from robustbayes.records.results import (
    ComparisonRecord,
    PosteriorRecord,
    ResultRecord,
    VerbRecord,
)
from robustbayes.records.rows import Fields
from robustbayes.records.sections import Part, SectionRecord
from robustbayes.records.subgroups import Findings, Subgroups
from robustbayes.records.views import (
    NO_E_VALUE,
    BiasAxis,
    BiasViews,
    Sensitivity,
    StoredViews,
    Views,
)

if TYPE_CHECKING:
    from xarray import Dataset

FORMAT = 2
_OWN_GROUP = "robustbayes"

Groups: TypeAlias = dict[str, "Dataset"]


def encode(result: VerbRecord, arviz_groups: Groups) -> bytes:
    """The file's bytes."""
    import xarray as xr

    parts = [result.bounds, result.posterior] if isinstance(result, ComparisonRecord) else [result]
    record = {part.about.method: _describe(part) for part in parts}
    if isinstance(result, ComparisonRecord):
        record["comparison"] = {
            "checks": _packed(result.checks),
            "not_applied": result.not_applied,
            "costs": result.costs,
        }
    own = xr.Dataset({"record": ("byte", np.frombuffer(json.dumps(record).encode(), np.uint8))})
    for part in parts:
        name = part.about.method
        own[name] = (f"{name}_row", "side", "draw"), _sides(part)
        if isinstance(part, PosteriorRecord):
            own["coefficients"] = ("draw", "term"), part.coefficient_draws
    return _file(own, arviz_groups)


def encode_section(section: SectionRecord) -> bytes:
    """The same for a part of a results section."""
    import xarray as xr

    parts = [
        [_describe(part.record), part.exposure, part.model, part.p_values] for part in section.parts
    ]
    text = json.dumps({"section": section.kind, "parts": parts})
    own = xr.Dataset({"record": ("byte", np.frombuffer(text.encode(), np.uint8))})
    for place, part in enumerate(section.parts):
        sides = _sides(part.record)
        own[f"part{place}"] = (f"part{place}_row", "side", f"part{place}_draw"), sides
    return _file(own, {})


def _file(own: "Dataset", arviz_groups: Groups) -> bytes:
    import xarray as xr

    groups = arviz_groups | {"/": xr.Dataset(attrs={"robustbayes_format": FORMAT}), _OWN_GROUP: own}
    packing = {"zlib": True, "complevel": 1, "fletcher32": True}
    encoding = {
        f"/{name}": {key: packing for key, array in group.data_vars.items() if array.ndim}
        for name, group in groups.items()
        if name != "/"
    }
    buffer = io.BytesIO()
    xr.DataTree.from_dict(groups).to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    return buffer.getvalue()


def decode(path: PathLike) -> tuple[VerbRecord | SectionRecord, Groups]:
    """A file's record, and ArviZ's groups."""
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
        return _restore(json.loads(own["record"].values.tobytes()), own), groups
    except RobustBayesError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError):
        raise RobustBayesError(
            f"{file.name} is not a whole robustbayes result: it is truncated, damaged, or another "
            "kind of file. Copy it again, or rerun the analysis. For a data file, use rb.read."
        ) from None


def _sides(part: ResultRecord) -> Array:
    """(rows, side, draws): the extremes, followed by those of any subgroups and uncorrected."""
    further: list[Findings | ResultRecord]
    further = [*_saved_findings(part.subgroups), *filter(None, [part.uncorrected])]
    tables = [part.extremes, *(own.extremes for own in further)]
    return np.array([ends for table in tables for ends in table.values()])


def _saved_findings(subgroups: Subgroups | None) -> list[Findings]:
    if subgroups is None:
        return []
    return [*subgroups.within, *(subgroups.between[pair] for pair in subgroups.saved_pairs)]


def _describe_numbers(part: ResultRecord | Findings) -> Fields:
    return {
        "table": _packed(part.table),
        "rows": list(part.extremes),
        "floor": [[*key, *ends] for key, ends in part.floor.items()],
        "views": _describe_views(part.views),
    }


def _describe(part: ResultRecord) -> Fields:
    record = _describe_numbers(part) | {
        "about": asdict(part.about),
        "coefficients": _packed(part.coefficients.reset_index()),
    }
    if part.uncorrected is not None:
        record["uncorrected"] = _describe(part.uncorrected)
    if (subgroups := part.subgroups) is not None:
        record["subgroups"] = {
            "column": subgroups.column,
            "levels": subgroups.levels,
            "codes": subgroups.codes,
            "pairs": subgroups.saved_pairs,
            "findings": [
                [own.subgroup, own.versus, own.lacks, _describe_numbers(own)]
                for own in _saved_findings(subgroups)
            ],
        }
    if isinstance(part, PosteriorRecord):
        record |= {"priors": _packed(part.priors.reset_index()), "diagnostics": part.diagnostics}
    return record


def _describe_views(views: Views) -> Fields:
    curve, factors, biases = views.sensitivity, views.null_factors, views.biases
    return {
        "sensitivity": curve and [curve.label, curve.stated, _packed(curve.table), curve.certain],
        "ignorance": _packed(views.ignorance),
        "over_time": _packed(views.over_time),
        "null_factors": factors if isinstance(factors, str) else _packed(factors),
        "biases": biases and [_packed(biases.steps), biases.axes, _packed(biases.surface)],
        "widths": _packed(views.widths),
    }


def _restore(record: Fields, own: "Dataset") -> VerbRecord | SectionRecord:
    if "section" in record:
        parts = [
            Part(_restore_result(described, own, f"part{place}"), *rest)
            for place, (described, *rest) in enumerate(record["parts"])
        ]
        return SectionRecord(record["section"], parts)
    if "posterior" not in record:
        return _restore_result(record["bounds"], own)
    sampled = record["posterior"]
    posterior = PosteriorRecord(
        **vars(_restore_result(sampled, own)),
        coefficient_draws=own["coefficients"].values,
        priors=_unpacked(sampled["priors"]).set_index("term"),
        diagnostics=sampled["diagnostics"],
    )
    if "comparison" not in record:
        return posterior
    bounds, checks = _restore_result(record["bounds"], own), record["comparison"]
    return ComparisonRecord(
        bounds, posterior, _unpacked(checks["checks"]), checks["not_applied"], checks["costs"]
    )


def _restore_result(record: Fields, own: "Dataset", name: str = "") -> ResultRecord:
    return _restore_from(record, iter(own[name or record["about"]["method"]].values))


def _restore_from(record: Fields, sides: Iterator[Array]) -> ResultRecord:
    return ResultRecord(
        about=About.of(record["about"]),
        coefficients=_unpacked(record["coefficients"]).set_index("term"),
        **_restore_numbers(record, sides),
        subgroups=record.get("subgroups") and _restore_subgroups(record["subgroups"], sides),
        uncorrected=record.get("uncorrected") and _restore_from(record["uncorrected"], sides),
    )


def _restore_numbers(record: Fields, sides: Iterator[Array]) -> Fields:
    """Takes as many of the `sides` as the record has rows."""
    own = islice(sides, len(record["rows"]))
    return {
        "table": _unpacked(record["table"]),
        "extremes": {
            tuple(key): Extremes(*ends) for key, ends in zip(record["rows"], own, strict=True)
        },
        "floor": {(contrast, name): (low, high) for contrast, name, low, high in record["floor"]},
        "views": _restore_views(record["views"]),
    }


def _restore_subgroups(record: Fields, sides: Iterator[Array]) -> Subgroups:
    found = [
        Findings(subgroup, versus, lacks, **_restore_numbers(numbers, sides))
        for subgroup, versus, lacks, numbers in record["findings"]
    ]
    count = len(record["levels"])
    pairs = ((first, second) for first, second in record["pairs"])
    between = dict(zip(pairs, found[count:], strict=True))
    return Subgroups(record["column"], record["levels"], found[:count], between, record["codes"])


def _restore_views(views: Fields) -> StoredViews:
    curve = None
    if views["sensitivity"]:
        label, stated, table, *certain = views["sensitivity"]  # earlier files lack `certain`
        curve = Sensitivity(label, stated and tuple(stated), _unpacked(table), *certain)
    ignorance, over_time, widths = (
        _unpacked(views[name]) if views.get(name) else None
        for name in ("ignorance", "over_time", "widths")
    )
    biases = None
    if views.get("biases"):
        steps, axes, surface = views["biases"]
        axes = [BiasAxis(*axis) for axis in axes]
        biases = BiasViews(_unpacked(steps), axes, surface and _unpacked(surface))
    factors = views.get("null_factors", NO_E_VALUE)
    factors = factors if isinstance(factors, str) else _unpacked(factors)
    return StoredViews(curve, ignorance, over_time, factors, biases, widths)


def _packed(table: pd.DataFrame | None) -> Fields | None:
    if table is None:
        return None
    dates = [name for name in table if table[name].dtype.kind == "M"]
    return {"dates": dates, "columns": table.astype(dict.fromkeys(dates, str)).to_dict("list")}


def _unpacked(record: Fields) -> pd.DataFrame:
    return pd.DataFrame(record["columns"]).astype(dict.fromkeys(record["dates"], "datetime64[s]"))
