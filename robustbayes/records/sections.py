"""What `table`, `dose_response`, `interaction` and `attribution` find."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from robustbayes.data import words
from robustbayes.errors import NoSuchQuantity, listing, quote, suggestion
from robustbayes.records.about import About
from robustbayes.records.results import ResultRecord
from robustbayes.records.rows import Fields, Row

SectionKind = Literal["table", "dose_response", "interaction", "attribution"]
ModelKind = Literal["adjusted", "crude"]
CELLS = ("00", "10", "01", "11")  # whether the first exposure is present, and the second


@dataclass(frozen=True, eq=False)
class Part:
    """One question's record. But in an attribution, its first contrast is the reference itself."""

    record: ResultRecord
    exposure: str = ""
    model: ModelKind = "adjusted"
    p_values: dict[str, float] = field(default_factory=dict)  # by contrast

    @cached_property
    def rows(self) -> dict[tuple[str, str], Fields]:
        """The table's rows, by contrast and quantity."""
        return {(r["contrast"], r["quantity"]): r for r in self.record.table.to_dict("records")}

    def counts(self, place: int) -> tuple[float, float]:
        """The cases and the others at a level; NaN for a dose, which few people have."""
        model = self.record.about.model
        if model is None or not model.counts:
            return np.nan, np.nan
        return model.counts[place].cases, model.counts[place].others


class Found(NamedTuple):
    """A row, and the part that it is in."""

    part: Part
    row: Row


@dataclass(frozen=True, eq=False)
class SectionRecord:
    """A table has a part for each exposure and model, the adjusted first. The rest have one."""

    kind: SectionKind
    parts: list[Part]

    @property
    def about(self) -> About:
        return self.parts[0].record.about

    def of_model(self, model: ModelKind) -> list[Part]:
        return [part for part in self.parts if part.model == model]

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = [
            row | self._further_columns(part, row["contrast"])
            for part in self.parts
            for row in part.rows.values()
        ]
        table = pd.DataFrame(rows)
        if self.kind == "table":  # so that a level 1 beside a dose of 2.5 stays as it is
            table["level"] = pd.Series([row["level"] for row in rows], dtype=object)
        return table

    def _further_columns(self, part: Part, contrast: str) -> Fields:
        contrasts = part.record.about.contrasts
        labels = [own["label"] for own in contrasts]
        if self.kind == "dose_response":
            return {"dose": contrasts[labels.index(contrast)]["level"]}
        if self.kind != "table":
            return {}
        place = labels.index(contrast)
        cases, controls = part.counts(place)
        return {
            "exposure": part.exposure,
            "level": contrasts[place]["level"],
            "model": part.model,
            "cases": cases,
            "controls": controls,
            "p_value": part.p_values.get(contrast, np.nan),
        }

    def find(self, key: object) -> Found:
        """The row for a quantity, followed by as much as it takes to tell which."""
        quantity, *which = key if isinstance(key, tuple) and key else (key,)
        part = self._part(which) if self.kind == "table" else self.parts[0]
        about = part.record.about
        rows = {label: row for (label, name), row in part.rows.items() if name == quantity}
        if not rows:
            reason = about.lacks.get(quantity) if isinstance(quantity, str) else None
            others = suggestion(quantity, part.record.table["quantity"])
            advice = f": {reason}." if reason else f". {others}"
            raise NoSuchQuantity(f"This result has no {quote(quantity)}{advice}")
        levels = [contrast["level"] for contrast in about.contrasts]
        if which and not str(quantity).endswith("_reference"):
            place = words.find(which[0], levels)
            label = str(which[0]) if place is None else about.contrasts[place]["label"]
            if len(which) > 1 or label not in rows:
                advice = suggestion(which[0], levels) if place is None else "Name less."
                named = listing(map(quote, which))
                raise NoSuchQuantity(f"There is no {quantity} for {named}. {advice}")
            return Found(part, Row.of(rows[label]))
        if len(rows) > 1 and self.kind != "attribution":
            rows.pop(about.contrasts[0]["label"], None)
        if len(rows) > 1:
            raise NoSuchQuantity(
                f"There is a {quantity} for each of {listing(map(quote, levels))}. Add one to the "
                "key."
            )
        return Found(part, Row.of(*rows.values()))

    def _part(self, which: list[object]) -> Part:
        """Takes the exposure off the start of `which`, and the model off its end."""
        names = [part.exposure for part in self.of_model("adjusted")]
        place = words.find(which[0], names) if which else None
        if place is not None:
            del which[0]
        elif len(names) > 1:
            raise NoSuchQuantity(
                f"Name an exposure after the quantity, as in result['odds_ratio', {names[0]!r}]. "
                + suggestion(which[0] if which else "", names)
            )
        parts = self.of_model("adjusted")
        levels = [contrast["level"] for contrast in parts[place or 0].record.about.contrasts]
        if which and which[-1] in ("crude", "adjusted") and (which[1:] or which[0] not in levels):
            parts = self.of_model("crude" if which.pop() == "crude" else "adjusted")
        if not parts:
            raise NoSuchQuantity("This table has no crude model; pass crude=True.")
        return parts[place or 0]
