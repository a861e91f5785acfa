"""Turn the command line's words into the library's arguments."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

import robustbayes as rb
from robustbayes.cli.options import CLASSICAL, QUESTION, STUDY
from robustbayes.data import words
from robustbayes.data.columns import numbers
from robustbayes.data.table import Table, find_name
from robustbayes.errors import RobustBayesError, one_of, quote
from robustbayes.priors.elicitation import shares_in

DESIGNS = ("case-control", "risk-set", "matched", "cohort")
_FLAGS = {f"{name}=": f"--{name.replace('_', '-')}" for name in STUDY | QUESTION | CLASSICAL} | {
    "rb.ByStratum": "--stratum-tau, or --tau with --population",
    "rb.AtRisk": "--at-risk",
    "rb.SamplingFraction": "--fraction",
    "rb.Unknown": "--tau unknown",
    "rb.Contrast": "--exposed with --reference",
    "rb.RiskSet": "--time with --sets",
    "rb.Matched": "--sets",
    "rb.Cohort": "--cohort",
}


def number(text: str, flag: str) -> float:
    found = words.as_number(text.strip())
    if found is None:
        raise RobustBayesError(f"{flag} takes numbers, not {quote(text)}.")
    return found


def two_numbers(text: str, flag: str) -> tuple[float, float]:
    low, colon, high = text.partition(":")
    if not colon:
        raise RobustBayesError(f"{flag} takes LOW:HIGH, not {quote(text)}.")
    return number(low, flag), number(high, flag)


def assignments(
    texts: list[str] | None, flag: str, names: list[str] | None = None
) -> dict[str, str]:
    """NAME=VALUE pairs. One text may hold several, parted by commas."""
    found = {}
    for text in texts or []:
        several = all("=" in piece for piece in text.split(","))
        for piece in text.split(",") if several else [text]:
            known = [name for name in names or [] if piece.startswith(f"{name}=")]
            name, equals, value = piece.partition("=") if names else piece.rpartition("=")
            if known:
                name, value = known[0], piece[len(known[0]) + 1 :]
            if not (equals and name.strip() and value.strip()) or name.strip() in found:
                raise RobustBayesError(
                    f"{flag} takes NAME=VALUE, each name once, not {quote(text)}."
                )
            found[name.strip()] = value.strip()
    return found


def prior_class(text: str, mass: float | None = None, support: str | None = None) -> Any:
    """A value, a range, 'unknown', 'prior:LOW:HIGH' or 'beta:A:B'."""
    kind, _, rest = text.strip().lower().partition(":")
    if kind in ("unknown", "beta") and (mass is not None or support):
        raise RobustBayesError("--mass and --support go with a range, such as 0.001:0.005.")
    if kind == "unknown" and not rest:
        return rb.Unknown()
    if kind == "beta":
        return rb.Prior.beta(*two_numbers(rest, "beta:"))
    ends = shares_in(rest if kind == "prior" else text)
    if kind == "prior":
        return rb.Prior.between(ends[0], ends[-1], 0.95 if mass is None else mass)
    outer: Any = tuple(shares_in(support)) if support else None
    return rb.Range(ends[0], ends[-1], 1 if mass is None else mass, outer)


def window(text: str | None) -> tuple[Any, Any] | None:
    """START:END, as numbers or dates."""
    if text is None:
        return None
    ends = text.split(":")
    if len(ends) != 2:
        raise RobustBayesError(f"--window takes START:END, not {quote(text)}.")
    start, end = (piece if (n := words.as_number(piece.strip())) is None else n for piece in ends)
    return start, end


def exposure(
    given: list[str], reference: list[str] | None, exposed: list[str] | None
) -> tuple[Any, Any]:
    """The exposure and the reference: a column's levels, or a contrast of stated values."""
    if len(given) == 1 and not exposed and len(reference or []) <= 1:
        return given[0], reference[0] if reference else None
    if not len(given) == len(reference or []) == len(exposed or []):
        raise RobustBayesError(
            "For a contrast, give each --exposure one --reference and one --exposed."
        )
    sides = (dict(zip(given, side or [], strict=True)) for side in (reference, exposed))
    return rb.Contrast(*sides), None


@dataclass(frozen=True)
class Request:
    """A command's options, with the table that they refer to."""

    options: dict[str, Any]
    data: pd.DataFrame

    def columns(self, name: str) -> list[str] | None:
        """A flag that is repeated, or lists columns with commas."""
        known = list(map(str, self.data.columns))
        texts = self.options[name] or []
        return [c for t in texts for c in ([t] if find_name(t, known) else t.split(","))] or None

    def study(self) -> Any:
        o = self.options
        implied = "risk-set" if o["time"] else "matched" if o["sets"] else "case-control"
        design = one_of(
            "--design",
            o["design"] or ("cohort" if o["cohort"] or o["person_time"] else implied),
            DESIGNS,
        )
        if o["cohort"] and design != "cohort":
            raise RobustBayesError(f"--cohort contradicts --design {design}. Give one of them.")
        build, allowed, needed = {
            "case-control": (rb.CaseControl, ["counts", "strata"], []),
            "risk-set": (
                rb.RiskSet,
                ["sets", "time", "strata", "share_of_cases"],
                ["sets", "time"],
            ),
            "matched": (rb.Matched, ["sets"], ["sets"]),
            "cohort": (rb.Cohort, ["counts", "person_time"], []),
        }[design]
        given = {name: o[name] for name in ("counts", "time", "person_time", "share_of_cases")}
        given |= {name: self.columns(name) for name in ("sets", "strata")}
        given = {name: value for name, value in given.items() if value is not None}
        for name in [*(set(given) - set(allowed)), *(set(needed) - set(given))]:
            verb = "has no use for" if name in given else "needs"
            raise RobustBayesError(f"A {design} study {verb} {flag(name)}.")
        return build(o["formula"], self.data, case=o["case"], **given)

    def by_stratum(self, name: str, study: Any) -> dict[Any, Any] | None:
        """STRATUM=VALUE pairs, or a column with a value for each stratum (LOW:HIGH for two)."""
        texts = self.options[name]
        if not texts:
            return None
        if not study._stratum_names or not isinstance(study, rb.CaseControl):
            raise RobustBayesError(f"{flag(name)} is for a frequency-matched study; add --strata.")
        if len(texts) == 1 and "=" not in texts[0]:
            found = [study._stratum_values(column, study._strata) for column in texts[0].split(":")]
            values = found[0].tolist() if len(found) == 1 else list(zip(*found, strict=True))
            return dict(zip(study._strata.keys, values, strict=True))
        read = prior_class if name == "stratum_tau" else lambda text: number(text, flag(name))
        several = len(study._stratum_names) > 1
        pairs = assignments(texts, flag(name)).items()
        return {tuple(key.split("/")) if several else key: read(text) for key, text in pairs}

    def tau(self, study: Any) -> Any:
        o = self.options
        stated = [name for name in ("tau", "stratum_tau", "at_risk", "fraction") if o[name]]
        if len(stated) > 1:
            raise RobustBayesError(f"Give only one of {' and '.join(map(flag, stated))}.")
        if (o["mass"] is not None or o["support"]) and not (o["tau"] or o["fraction"]):
            raise RobustBayesError("--mass and --support go with --tau or --fraction.")
        population = self.by_stratum("population", study)
        if o["at_risk"] or o["fraction"]:
            return self._for_sets()
        if o["dependence"]:
            raise RobustBayesError("--dependence goes with --at-risk or --fraction.")
        if o["stratum_tau"]:
            return rb.ByStratum(self.by_stratum("stratum_tau", study), population=population)
        overall = prior_class(o["tau"] or "unknown", o["mass"], o["support"])
        return (
            overall if population is None else rb.ByStratum(overall=overall, population=population)
        )

    def _for_sets(self) -> Any:
        o = self.options
        text, dependence = o["at_risk"] or o["fraction"], o["dependence"] or "together"
        ends = [
            end if (n := words.as_number(end.strip())) is None else n for end in text.split(":")
        ]
        if o["fraction"] and (
            o["mass"] is not None or "%" in text or ends[0] in ("unknown", "prior", "beta")
        ):
            return rb.SamplingFraction(
                prior_class(text, o["mass"], o["support"]), dependence=dependence
            )
        if len(ends) > 2:
            raise RobustBayesError(f"Give one number or column, or LOW:HIGH, not {quote(text)}.")
        kind = rb.AtRisk if o["at_risk"] else rb.SamplingFraction
        return kind(ends[0], ends[-1], dependence=dependence)

    def per_100000(self, column: str) -> None:
        """Turn a column of rates per 100,000 into proportions, before the study is built."""
        table = Table(self.data)
        self.data[table.name(column)] = numbers(table[column], column, "rates") / 1e5


def flags_for(message: str) -> str:
    """A line that gives the flags for the Python words of a message; empty if there are none."""
    found = [
        f"{word} is {own}"
        for word, own in _FLAGS.items()
        if re.search(rf"(?<![\w-]){re.escape(word)}", message) and own.split()[0] not in message
    ]
    found += ["a range is LOW:HIGH"] * bool(re.search(r"\([\d.e-]+, [\d.e-]+\)", message))
    return f"\nOn the command line, {'; '.join(found)}." if found else ""


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
