"""Studies made of matched sets, which the conditional logit fits."""

from typing import Any

import numpy as np
import pandas as pd

from robustbayes.arrays import Array, Index, Mask
from robustbayes.curves.base import Question
from robustbayes.data import columns as cleaning
from robustbayes.data import words
from robustbayes.data.columns import Column
from robustbayes.data.groups import group, group_ranges
from robustbayes.errors import RobustBayesError, counted, listing, quote, warn
from robustbayes.fitting.conditional import Conditional
from robustbayes.studies import rows
from robustbayes.studies.base import Study
from robustbayes.studies.checks_sets import warn_of_damaged_ids, warn_of_small_sets


class InSets(Study):
    """Rows sorted by set. Sets are numbered as in the table; `_usable` lists those kept."""

    _likelihood: Conditional
    _gives_risks = False

    def _find_sets(self, sets: Any, case: Any) -> rows.Outcome:
        if len(self._formula.outcome) > 1:
            raise RobustBayesError(f"A {self._kind} needs one row for each person, not cbind().")
        outcome = rows.read_outcome(self._formula, self._table, None, case)
        names = rows.column_names(self._table, sets)
        if not names:
            raise RobustBayesError("sets= must name the column that says which rows form a set.")
        self._ids = [_set_ids(self._table[name], name, outcome.cases) for name in names]
        self._in_a_set = np.flatnonzero(~np.any([column.missing for column in self._ids], axis=0))
        found = (column.values[self._in_a_set] for column in self._ids)
        self._set_of, first = group(found, len(self._in_a_set))
        self._set_rows = self._in_a_set[first]
        self._meaning = outcome.meaning
        table, inside = self._table, self._in_a_set
        others = [n for n in table.names if n not in names and table.names.count(n) == 1]
        warn_of_damaged_ids(
            [column.take(inside) for column in self._ids],
            self._set_of,
            outcome.cases[inside] == 1,
            {n: table[n] if len(inside) == len(table) else table[n].iloc[inside] for n in others},
            tied_times=self._gives_risks,
        )
        self._cases_in_no_set = np.nansum(outcome.cases) - np.nansum(outcome.cases[self._in_a_set])
        return outcome

    def _set_label(self, number: int | np.integer) -> str:
        row = self._set_rows[number]
        return ", ".join(str(column.label(column.values[row])) for column in self._ids)

    def _per_set(self, values: Array, name: str, show: Any = quote) -> Array:
        """The one value that a column has in each set; it need be written on only one row."""
        low, high = group_ranges(values[self._in_a_set], self._set_of, len(self._set_rows))
        if (apart := high - low > 1e-12 * np.abs(high)).any():
            j = int(apart.argmax())
            raise RobustBayesError(
                f"Set {self._set_label(j)} has two values of {quote(name)}: {show(low[j])} and "
                f"{show(high[j])}. A set must have one. If set ids repeat between strata or "
                "centres, name both columns in sets=."
            )
        return low

    def _spread(self, per_set: Array) -> Array:
        """A value for each row of the table, from its set's."""
        values = np.full(len(self._table), np.nan)
        values[self._in_a_set] = per_set[self._set_of]
        return values

    def _keep_sets(
        self,
        columns: dict[str, Column],
        outcome: rows.Outcome,
        missing: dict[str, Mask],
        order: Array,
    ) -> None:
        """Drop incomplete rows and the sets that they leave useless; sort the rest by `order`."""
        missing = (
            outcome.missing | {c.name: c.missing for c in [*self._ids, *columns.values()]} | missing
        )
        complete, self._missing = rows.complete_rows(missing)
        self._need_both(outcome.cases[complete].sum(), (1 - outcome.cases[complete]).sum())
        inside, is_case = complete[self._in_a_set], outcome.cases[self._in_a_set] == 1
        sizes, cases = (np.bincount(self._set_of, n) for n in (inside, inside & is_case))
        self._drawn_sizes = np.bincount(self._set_of)
        self._drawn_cases = np.bincount(self._set_of, is_case)
        usable = (cases > 0) & (cases < sizes)
        self._report_lost(cases, sizes, usable)
        self._usable = np.flatnonzero(usable)[np.argsort(order[usable], kind="stable")]
        rank = np.full(len(usable), -1)
        rank[self._usable] = np.arange(len(self._usable))
        kept = np.flatnonzero(inside & usable[self._set_of])
        chosen = self._in_a_set[kept[np.argsort(rank[self._set_of[kept]], kind="stable")]]
        self._rows_used, self._cases = len(chosen), outcome.cases[chosen]
        self._people = np.ones(len(chosen))
        self._adopt(columns, chosen)
        self._drop_matched_terms(sizes[self._usable].astype(int))
        matched = set(filter(self._matched_on, self._design.columns))
        warn_of_small_sets(self._design, None, self._cases, self._people, matched)

    def _report_lost(self, cases: Array, sizes: Array, usable: Mask) -> None:
        kinds = {
            "lost the case to missing values": (cases == 0) & (self._drawn_cases > 0),
            "had no case": self._drawn_cases == 0,
            "had no control left": (cases > 0) & (cases == sizes),
        }
        reasons = "; ".join(
            f"{lost.sum():,} {reason} ({listing(map(self._set_label, np.flatnonzero(lost)), 5)})"
            for reason, lost in kinds.items()
            if lost.any()
        )
        if not usable.any():
            raise RobustBayesError(
                f"No set has both a case and a control: {reasons}. Check that sets= names the "
                "matched set, and not a person's id."
            )
        if reasons:
            warn(
                f"Dropped {(~usable).sum():,} of {counted(len(usable), 'set')}, with "
                f"{counted(sizes[~usable].sum(), 'complete row')}: {reasons}."
            )

    def _drop_matched_terms(self, sizes: Index) -> None:
        everything = Conditional(self._design.matrix, self._cases, sizes)
        self._varies = everything.matrix.any(axis=0)
        self._terms = [t for t, keep in zip(self._design.terms, self._varies, strict=True) if keep]
        self._matched_terms = [t for t in self._design.terms[1:] if t not in self._terms]
        if not self._terms:
            raise RobustBayesError(
                f"Every term is constant within every set "
                f"({listing(map(quote, self._matched_terms))}), so the sets hold no information on "
                f"any effect."
            )
        if self._matched_terms:
            warn(
                f"Dropped {listing(map(quote, self._matched_terms))}: constant within every set, "
                "so the matching already adjusts for it and its effect cannot be estimated."
            )
        self._matrix = self._design.matrix[:, self._varies]
        self._likelihood = everything.on(np.ascontiguousarray(everything.matrix[:, self._varies]))

    def _complete(self, built: Array) -> Array:
        return built[:, self._varies]

    def _matched_on(self, name: str) -> bool:
        """Whether a column of the formula is constant within every set."""
        values, sizes = self._design.columns[name].values, self._likelihood.sizes
        return bool((values == np.repeat(values[np.cumsum(sizes) - sizes], sizes)).all())

    def _reference(self, exposure: Any, reference: Any) -> dict[str, float]:
        base = super()._reference(exposure, reference)
        for name in filter(self._matched_on, base):
            raise RobustBayesError(
                f"The exposure {quote(name)} is constant within every set, so the sets hold no "
                "information on its effect."
            )
        return base

    def _check_settings(self, question: Question) -> None:
        """Refuse a contrast that moves a term whose effect the sets cannot show."""
        if not self._matched_terms:
            return
        inside = self._in(question.strata)
        built = [self._built(setting)[inside] for setting in question.settings]
        # A ratio compares the arms; a risk also needs each arm against the people as they are.
        start = self._design.matrix[inside] if self._gives_risks else built[0]
        moved = np.any([~np.isclose(arm, start).all(axis=0) for arm in built], axis=0)
        if (moved := moved & ~self._varies).any():
            raise RobustBayesError(
                f"The question changes {quote(self._design.terms[int(moved.argmax())])}, which is "
                "constant within every set, so its effect is unknown. Merge that level with "
                "another, take the term out, or name a matching stratum in at=."
            )

    def _ask(
        self, exposure: Any, reference: Any, at: Any, window: Any = None, over: Any = None
    ) -> Question:
        question = super()._ask(exposure, reference, at, window, over)
        self._check_settings(question)
        return question

    def _sample(self) -> str:
        return f"{super()._sample()} in {counted(len(self._usable), 'set')}"


def _set_ids(series: pd.Series, name: str, cases: Array) -> Column:
    """Ids are labels: '01' and '1', or 'a' and 'A', differ if each is a whole set on its own."""
    if series.dtype.kind in "iu" and not series.isna().any():
        seen, codes = np.unique(series.to_numpy(dtype=np.int64), return_inverse=True)
        return Column(name, codes.astype(float), tuple(seen.tolist()))
    if series.dtype.kind == "f":
        if 2**53 < series.abs().max() < np.inf:
            raise RobustBayesError(
                f"The ids in {quote(name)} are too long to be kept as numbers. Store them as text."
            )
        return cleaning.clean(series, name)
    codes, values = cleaning.distinct(series, name)
    texts = np.array([quote(v) if isinstance(v, float) else str(v) for v in values] + [""])
    seen, merged = np.unique(texts, return_inverse=True)
    folded = np.unique([str(words.key(text)).casefold() for text in seen], return_inverse=True)[1]
    size, had = (np.bincount(merged[codes], n, len(seen)) for n in (cases >= 0, cases == 1))
    partial = np.bincount(folded, (size > 0) & ((had == 0) | (had == size))) > 0
    if (joined := (partial & (np.bincount(folded) > 1))[folded]).any():
        first = np.unique(folded, return_index=True)[1]
        merged = np.where(joined, first[folded], np.arange(len(seen)))[merged]
        warn(
            f"In {quote(name)}, ids such as a and A, or 1 and 1.0, are read as one set, since one "
            "of them lacks a case or a control. If they are different sets, rename one."
        )
    return Column(name, np.where(codes < 0, np.nan, merged[codes]), tuple(seen.tolist()))
