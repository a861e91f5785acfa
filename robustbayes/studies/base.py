"""What all studies share, and all that the verbs know of them."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from robustbayes.arrays import Array, Index, Mask
from robustbayes.curves.base import Comparand, Curves, Question, constant_change
from robustbayes.data import words
from robustbayes.data.columns import Column, clean, flag_missing_codes
from robustbayes.data.groups import Strata
from robustbayes.data.table import Table, find_name
from robustbayes.errors import RobustBayesError, counted, listing, quote, warn
from robustbayes.fitting.draws import Draws
from robustbayes.fitting.glm import Poisson
from robustbayes.fitting.likelihood import Likelihood
from robustbayes.fitting.scaling import Scaled, standardise
from robustbayes.formulas import contrast
from robustbayes.formulas.matrix import Design, Frame
from robustbayes.formulas.parse import parse
from robustbayes.priors.base import PriorClass
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.strata import ByStratum
from robustbayes.studies import rows
from robustbayes.studies.checks_settings import describe_at, warn_of_contradictions
from robustbayes.studies.linked import warn_of_linked, warn_outside_strata

FEW = 5  # cases for each term


class Study(ABC):
    """Checked data. Everything here is internal: the public interface is the constructors."""

    _kind: str
    _non_cases = "control"
    _time_unit = ""
    _design: Design
    _strata: Strata
    _likelihood: Likelihood
    _matrix: Array
    _terms: list[str]
    _cases: Array
    _people: Array
    _meaning: str
    _notes: list[str]
    _rows_used: int
    _missing: dict[str, int]

    def _read(self, formula: str, data: Any, strata: Any) -> dict[str, Column]:
        """Clean the columns of the formula and the strata, in all the table's rows."""
        self._table = Table(data)
        self._formula = parse(formula, self._table)
        self._stratum_names = rows.column_names(self._table, strata)
        factors = self._formula.factors | set(self._stratum_names)
        return {
            name: clean(self._table[name], name, factor=name in factors)
            for name in dict.fromkeys([*self._formula.aliases, *self._stratum_names])
        }

    def _adopt(self, columns: dict[str, Column], chosen: Index) -> None:
        """Build the design on the chosen rows of the table, once `_people` is known."""
        kept = {name: column.take(chosen) for name, column in columns.items()}
        for column in kept.values():
            flag_missing_codes(column)
        self._design = Design(self._formula, kept, self._people)
        self._strata = Strata.of([kept[name] for name in self._stratum_names], len(chosen))

    def _need_both(self, cases: float, others: float) -> None:
        if not (cases and others):
            lacking = f"{self._non_cases}s" if cases else "cases"
            raise RobustBayesError(
                f"The usable rows have no {lacking} in the outcome "
                f"{quote(self._formula.outcome[0])}. Check its coding, and case=."
            )

    @property
    def _frame(self) -> Frame:
        return {name: column.values for name, column in self._design.columns.items()}

    @cached_property
    def _stratum_columns(self) -> dict[str, Column]:
        """The matching columns, and those that they settle, as an age group settles 'over 65'."""
        settled = filter(self._strata.fix, self._design.columns.values())
        return {column.name: column for column in [*settled, *self._strata.columns]}

    @cached_property
    def _scaled(self) -> Scaled:
        return standardise(self._likelihood)

    @cached_property
    def _fingerprint(self) -> str:
        """Tells whether a posterior's draws belong to this study."""
        model = self._likelihood
        value, _, information = model.evaluate(model.start())  # tells person-time and sets apart
        data = np.r_[self._cases @ self._matrix, self._people @ self._matrix**2]
        texts = (
            " ".join([self._kind, *self._terms, *(f"{number:.6e}" for number in figures)])
            for figures in (data, np.r_[value, np.diag(information)])
        )
        return "".join(hashlib.sha256(text.encode()).hexdigest()[:16] for text in texts)

    @abstractmethod
    def _complete(self, built: Array) -> Array:
        """The model's matrix for the study's rows, from the formula's."""

    @abstractmethod
    def _knowledge(self, tau: Any, question: Question) -> Knowledge:
        """Check what the user says of the unknown."""

    @abstractmethod
    def _curves(self, question: Question, draws: Draws) -> Curves:
        """The quantities against the unknown."""

    @abstractmethod
    def _population(self) -> str:
        """Whom the risks are averaged over."""

    def _lacks(self, question: Question) -> dict[str, str]:
        """Why a result has no such quantity, for those that a user might look for."""
        reasons = {}
        if question.sets_covariates:
            reasons["attributable_fraction"] = (
                "it describes the population as it is, so leave out at= to get it"
            )
        for ratio in ("odds_ratio", "rate_ratio"):
            if any(direction is None for direction in question.directions):
                reasons[ratio] = "it varies with the covariates in an interaction; set them in at="
        return reasons

    def _arm(self, setting: contrast.Setting) -> Array:
        """The model's matrix with some columns set to one value for everyone."""
        return self._complete(self._built(setting))

    def _built(self, setting: contrast.Setting) -> Array:
        size = len(self._matrix)
        if len(setting) == len(self._design.columns):
            one = self._design.build({name: np.array([code]) for name, code in setting.items()})
            return np.broadcast_to(one, (size, one.shape[1]))
        changed = {name: np.full(size, code) for name, code in setting.items()}
        return self._design.build(self._frame | changed)

    def _at_setting(self, setting: contrast.Setting) -> Mask:
        """The rows that really have these values."""
        return np.all([self._frame[name] == code for name, code in setting.items()], axis=0)

    def _in(self, strata: list[int]) -> Mask | slice:
        """The rows of some strata."""
        return (
            slice(None) if len(strata) == len(self._strata) else np.isin(self._strata.codes, strata)
        )

    def _averaged_over(self, question: Question) -> tuple[list[Array], Array]:
        """Each arm's rows and their sizes, for roughly the people that the risks describe."""
        rows = self._in(question.strata)
        return [arm[rows] for arm in question.arms], self._people[rows]

    def _ask(
        self, exposure: Any, reference: Any, at: Any, window: Any = None, over: Any = None
    ) -> Question:
        """Turn a user's contrast into design matrices."""
        if window is not None or over is not None:
            raise RobustBayesError(f"window= and over= are for rb.RiskSet, not a {self._kind}.")
        base = self._reference(exposure, reference)
        sides = [base, *contrast.exposed_settings(self._design, exposure, base)]
        fixed, subgroup, at_words = self._at(at, base)
        strata = self._strata_with(subgroup)
        if not strata:
            wanted = (self._stratum_columns[name].describe(c) for name, c in subgroup.items())
            raise RobustBayesError(f"No matching stratum has {', '.join(wanted)}.")
        settings = [side | fixed for side in sides]
        warn_outside_strata(self._design, self._strata, settings[-1], strata)
        arms, inside = [self._arm(setting) for setting in settings], self._in(strata)
        self._warn_of_linked(sides, arms, fixed)
        free = [name for name in self._design.columns if name not in settings[0] | subgroup]
        free += [n for n in self._stratum_names if n not in free and n not in subgroup]
        contrasts = [self._comparand(base, side, exposure) for side in sides[1:]]
        # The attributable fraction moves everyone to the reference, not only one exposed level.
        overall = f"{', '.join(base)}: any other vs {self._values(base)}"
        if len(sides) == 2 and np.any([self._at_setting(side) for side in sides], axis=0).all():
            overall = contrasts[0].label
        question = Question(
            arms,
            contrasts,
            overall,
            settings,
            strata,
            at_words,
            sets_covariates=bool(fixed),
            directions=[constant_change(arms[0][inside], arm[inside]) for arm in arms[1:]],
        )
        parts = [describe_at(at_words, list(fixed), selects=bool(subgroup))] if at_words else []
        parts += [f"Averaged over {listing(free, 12)} in {self._population()}."] if free else []
        return replace(question, averaging=" ".join(parts) or "No covariates.")

    def _matched_on(self, name: str) -> bool:
        """Whether the design holds a column of the formula constant among those it compares."""
        return name in self._stratum_columns

    def _warn_of_linked(
        self, sides: list[contrast.Setting], arms: list[Array], at: contrast.Setting
    ) -> None:
        scaled = self._scaled
        # A column that is collinear with the exposure has a refusal of its own.
        if scaled.identified.all() or all(scaled.estimable(arm - self._matrix) for arm in arms):
            columns = self._design.columns.values()
            reported = warn_of_linked(list(columns), self._people, sides, at, self._matched_on)
            matched = set(filter(self._matched_on, self._design.columns))
            warn_of_contradictions(self._design, self._people, sides, at, matched, reported)

    def _strata_with(self, subgroup: contrast.Setting) -> list[int]:
        keep = np.ones(len(self._strata), dtype=bool)
        for name, code in subgroup.items():
            keep &= self._stratum_columns[name].values[self._strata.first] == code
        return np.flatnonzero(keep).tolist()

    def _check_matching(self, arms: list[Array], inside: Mask | slice) -> None:
        """Refuse arms that move people across the matching, where the design has such a fault."""
        return

    def _reference(self, exposure: Any, reference: Any) -> contrast.Setting:
        base = contrast.reference_setting(self._design, exposure, reference)
        for name in set(base) & set(self._stratum_columns):
            raise RobustBayesError(
                f"The study was matched on {quote(name)}, which has one value in each stratum, so "
                "it cannot show its effect."
            )
        return base

    def _at(
        self, at: Any, exposures: contrast.Setting
    ) -> tuple[contrast.Setting, contrast.Setting, str]:
        """The covariates to set, the strata to select, and both in words."""
        if at is not None and not isinstance(at, Mapping):
            raise RobustBayesError('at must map columns to values, as in at={"age": 60}.')
        fixed, subgroup, said = {}, {}, []
        for name, value in (at or {}).items():
            found = find_name(name, {*self._stratum_names, *self._design.columns}) or ""
            if found in self._stratum_columns:
                column = self._stratum_columns[found]
                subgroup[found] = code = contrast.code_of(column, value, factor=True)
            else:
                ((found, code),) = contrast.setting(self._design, {name: value}, "In at=,").items()
                column, fixed[found] = self._design.columns[found], code
            if found in exposures:
                raise RobustBayesError(f"{quote(found)} is the exposure; take it out of at=.")
            said.append(column.describe(code))
        return fixed, subgroup, ", ".join(said)

    def _values(self, setting: contrast.Setting) -> str:
        columns = self._design.columns
        return ", ".join(str(columns[name].label(code)) for name, code in setting.items())

    def _comparand(self, base: contrast.Setting, side: contrast.Setting, given: Any) -> Comparand:
        columns, side = self._design.columns, {name: side[name] for name in base}
        exposed, reference = (
            " and ".join(columns[name].describe(code) for name, code in setting.items())
            for setting in (side, base)
        )
        label = f"{', '.join(base)}: {self._values(side)} vs {self._values(base)}"
        if isinstance(given, contrast.Contrast):
            return Comparand(label, self._values(side), exposed, reference)
        ((name, code),) = side.items()
        level = columns[name].label(code)
        usual = words.truth(level) and words.truth(columns[name].label(base[name])) is False
        return Comparand(
            label, level, exposed, reference, self._table.labels.get(name) if usual else None
        )

    def _thin_cells(self) -> tuple[list[str], list[str]]:
        """Cells of the model's factors with nobody in them, and with only one kind of outcome."""
        empty, one_sided = [], []
        for names in self._design.term_columns:
            columns = [self._design.columns[name] for name in names]
            found = [np.unique(column.values, return_inverse=True) for column in columns]
            shape = [len(seen) for seen, _ in found]
            if any(
                n > 2 and not self._design.is_factor(c) for n, c in zip(shape, names, strict=True)
            ):
                continue
            cell = np.ravel_multi_index([codes for _, codes in found], shape)
            people = np.bincount(cell, self._people, int(np.prod(shape)))
            cases = np.bincount(cell, self._cases, len(people))
            everyone = (cases == people) & (not isinstance(self._likelihood, Poisson))
            for flat in np.flatnonzero((cases == 0) | everyone):
                place = zip(columns, found, np.unravel_index(flat, shape), strict=True)
                name = " and ".join(column.describe(seen[j]) for column, (seen, _), j in place)
                lacking = f"{self._non_cases}s" if cases[flat] else "cases"
                if people[flat]:
                    one_sided.append(f"{name} (no {lacking})")
                else:
                    empty.append(f"({name})")
        return empty, one_sided

    def _for_risks(self, penalised: Array) -> Array:
        """Firth's coefficients as the risks use them. Most designs take the baseline elsewhere."""
        return penalised

    def _warn_if_small(self) -> None:
        """Warn where the normal approximation of a fit cannot be trusted."""
        slopes = len(self._terms) - self._likelihood.has_intercept
        if slopes > 2 and self._fewer_outcomes() < FEW * slopes:
            rates = isinstance(self._likelihood, Poisson)
            what = "events" if rates else "people with the rarer outcome"
            warn(
                f"There are {slopes} terms for only {self._fewer_outcomes():,.0f} {what}, so the "
                "ratios may be exaggerated. Compare "
                'fit="firth" with rb.posterior, or use fewer terms.'
            )

    def _fewer_outcomes(self) -> float:
        return min(self._cases.sum(), (self._people - self._cases).sum())

    def _statement(self, prior: PriorClass, population: Any) -> Any:
        """The `tau` that puts one class on this design's unknown."""
        return ByStratum(overall=prior, population=population) if self._stratum_names else prior

    def _model_coordinates(self) -> dict[str, list[str]]:
        """Dimensions that a user's model may give `tau`."""
        return {"stratum": self._strata.labels} if self._stratum_names else {}

    def _sample(self) -> str:
        """'200 cases (case = 1) and 775 controls'."""
        cases = self._cases.sum()
        others = counted(self._people.sum() - cases, self._non_cases)
        return f"{counted(cases, 'case')} ({self._meaning}) and {others}"

    def __repr__(self) -> str:
        return f"<{self._kind}: {self._formula.text!r}, {self._sample()!r}>".replace("'", "")
