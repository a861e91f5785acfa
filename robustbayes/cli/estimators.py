"""Run the classical estimators that apply to a study, and show them together."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from robustbayes.analysis.checks import ESTIMATORS
from robustbayes.classical.estimates import Fraction, Ratios
from robustbayes.cli import values
from robustbayes.cli.designs import build_study, design_name
from robustbayes.cli.inputs import column_names
from robustbayes.cli.options import Classical, Design, Exposure, flag
from robustbayes.data.columns import numbers
from robustbayes.data.table import Table, find_name
from robustbayes.display.text import wrap
from robustbayes.errors import (
    NotApplicable,
    RobustBayesError,
    SeparationError,
    one_of,
    probability,
    warn,
)


@dataclass(frozen=True)
class Estimates:
    """By estimator, its estimate or the reason that it has none."""

    found: dict[str, Fraction | Ratios] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        lines = [wrap(reason, f"Not applied, {name}: ") for name, reason in self.skipped.items()]
        return "\n\n".join([*map(str, self.found.values()), "\n".join(lines)]).rstrip()

    def to_json(self) -> str:
        records = {name: json.loads(found.to_json()) for name, found in self.found.items()}
        rows = [{"estimator": name} | row for name in records for row in records[name].pop("table")]
        whole = {"table": rows, "estimators": records, "not_applied": self.skipped}
        return json.dumps(whole, indent=2)


def estimate(data: pd.DataFrame, design: Design, exposure: Exposure, flags: Classical) -> Estimates:
    """Every estimator that applies, or the chosen one."""
    if len(exposure.exposure) > 1 or len(exposure.reference or []) > 1:
        raise RobustBayesError("A classical estimator takes one --exposure and one --reference.")
    column, reference = exposure.exposure[0], exposure.reference[0] if exposure.reference else None
    level = probability("level", 0.95 if flags.level is None else flags.level)
    names = list(ESTIMATORS)
    if flags.estimator:
        names = [one_of("--estimator", flags.estimator.replace("-", "_"), names)]
    if flags.per_100000:
        _divide_rates(data, flags.rates)
    study = build_study(design, data)
    own = _own_keywords(flags, design, data, column)
    results = Estimates()
    for name in names:
        try:
            found = ESTIMATORS[name](study, column, reference=reference, **own.get(name, {}))
            results.found[name] = found.at_level(level)
        except (NotApplicable, SeparationError) as error:
            if flags.estimator or own.get(name):
                raise
            results.skipped[name] = str(error)
    if not results.found:
        reasons = list(dict.fromkeys(results.skipped.values()))
        wrong_design = f"not a {study.description.kind}."
        telling = [reason for reason in reasons if not reason.endswith(wrong_design)]
        raise RobustBayesError(" ".join(telling or reasons))
    _warn_of_idle_flags(own, results)
    return results


def _divide_rates(data: pd.DataFrame, column: str | None) -> None:
    """Turn a column of rates per 100,000 into proportions, before the study is built."""
    if column is None:
        raise RobustBayesError("--per-100000 gives the unit of --rates. Name that column too.")
    table = Table(data)
    data[table.name(column)] = numbers(table[column], column, "rates") / 1e5


def _own_keywords(
    flags: Classical, design: Design, data: pd.DataFrame, exposure: str
) -> dict[str, dict[str, object]]:
    """The keywords that only one estimator takes, by estimator."""
    own = {"whittemore": flags.given("rates"), "sobel": flags.given("sampling")}
    labels = [str(label) for label in Table(data)[exposure].dropna().unique()]
    if flags.levels:
        own["sobel"]["levels"] = values.listed(flags.levels, labels)
    if flags.population:
        taker = "sobel" if design_name(design) == "cohort" else "whittemore"
        own[taker]["population"] = _population(flags.population, column_names(data), labels)
    return own


def _population(texts: list[str], columns: list[str], labels: list[str]) -> str | dict[str, float]:
    """One column's name, or NAME=SIZE pairs."""
    if len(texts) == 1 and ("=" not in texts[0] or find_name(texts[0], columns)):
        return texts[0]
    pairs = values.assignments(texts, "--population", labels)
    return {name: values.number(size, "--population") for name, size in pairs.items()}


def _warn_of_idle_flags(own: Mapping[str, Mapping[str, object]], results: Estimates) -> None:
    for name, keywords in own.items():
        if keywords and name not in results.found:
            warn(f"Only {name} uses {', '.join(map(flag, keywords))}, and it was not run.")
