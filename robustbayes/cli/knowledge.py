"""From the flags that say what is known to the library's ``tau=``."""

from collections.abc import Callable, Sequence
from functools import partial

import robustbayes as rb
from robustbayes.cli import values
from robustbayes.cli.options import Known, flag
from robustbayes.data import words
from robustbayes.data.table import find_name
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError, quote

Statement = values.Stated | rb.ByStratum | rb.AtRisk | rb.SamplingFraction | rb.BaselineRisk


def stated_tau(known: Known, study: Study, columns: Sequence[str]) -> Statement:
    _refuse_idle_flags(known)
    if text := known.at_risk or known.fraction:
        return _for_sets(text, known, columns)
    if known.baseline_risk:
        return rb.BaselineRisk(values.prior_class(known.baseline_risk, known.mass, known.support))
    sizes = None
    if known.population:
        size = partial(values.number, flag="--population")
        sizes = _by_stratum(known.population, "--population", size, study, columns)
    by_stratum: Callable[..., rb.ByStratum] = partial(rb.ByStratum, population=sizes)
    if known.stratum_tau:
        return by_stratum(
            _by_stratum(known.stratum_tau, "--stratum-tau", values.prior_class, study, columns)
        )
    overall = values.prior_class(known.tau or "unknown", known.mass, known.support)
    return overall if sizes is None else by_stratum(overall=overall)


def _refuse_idle_flags(known: Known) -> None:
    stated = known.given("tau", "stratum_tau", "at_risk", "fraction", "baseline_risk")
    if len(stated) > 1:
        raise RobustBayesError(f"Give only one of {' and '.join(map(flag, stated))}.")
    if known.given("mass", "support") and not set(stated) - {"stratum_tau"}:
        raise RobustBayesError(
            "--mass and --support go with --tau, --at-risk or --fraction, or --baseline-risk."
        )
    if known.dependence and not (known.at_risk or known.fraction):
        raise RobustBayesError("--dependence goes with --at-risk or --fraction.")
    if known.population and (known.at_risk or known.fraction or known.baseline_risk):
        raise RobustBayesError("--population goes with --tau or --stratum-tau.")


def _for_sets(text: str, known: Known, columns: Sequence[str]) -> Statement:
    kind: Callable[..., Statement] = rb.AtRisk if known.at_risk else rb.SamplingFraction
    if known.fraction and _states_a_class(text, known.support, columns):
        return kind(
            values.prior_class(text, known.mass, known.support), **known.given("dependence")
        )
    if known.support and known.mass is None:
        raise RobustBayesError("--support needs a --mass, such as --mass 0.99.")
    support = None if known.support is None else _ends(known.support, columns)
    return kind(*_ends(text, columns), support=support, **known.given("mass", "dependence"))


def _ends(text: str, columns: Sequence[str]) -> tuple[float | str, float | str]:
    """The low and the high end of a figure for each set: numbers, or columns' names."""
    ends: list[float | str] = []
    for end in values.parted(text, ":", columns):
        number = words.as_number(end.strip())
        ends.append(end if number is None else number)
    if len(ends) > 2:
        raise RobustBayesError(f"Give one number or column, or LOW:HIGH, not {quote(text)}.")
    return ends[0], ends[-1]


def _states_a_class(text: str, support: str | None, columns: Sequence[str]) -> bool:
    """Whether --fraction is written as --tau is, and not in plain numbers or columns."""
    ends = values.parted(text, ":", columns)
    outer = values.parted(support, ":", columns) if support else []
    if any(find_name(end, columns) for end in ends + outer):
        return False
    named = ends[0].strip().lower() in ("unknown", "prior", "beta")
    return named or "%" in text or bool(support)


def _by_stratum(
    texts: list[str], name: str, read: Callable[[str], object], study: Study, columns: Sequence[str]
) -> dict[object, object]:
    """STRATUM=VALUE pairs, or a column with a value for each stratum (LOW:HIGH for two)."""
    strata = study.sample.strata.keys if "stratum" in study.coordinates() else []
    if not strata:
        raise RobustBayesError(f"{name} is for a frequency-matched study; add --strata.")
    named = values.parted(texts[0], ":", columns)
    if len(texts) == 1 and all("=" not in end or find_name(end, columns) for end in named):
        ends = [study.values_by_stratum(column).tolist() for column in named]
        figures = ends[0] if len(ends) == 1 else list(zip(*ends, strict=True))
        return dict(zip(strata, figures, strict=True))
    # A stratum of several columns is typed with slashes, which its labels may hold too.
    typed = ["/".join(map(str, stratum)) for stratum in strata]
    pairs = values.assignments(texts, name, typed)
    if len(strata[0]) == 1:
        return {stratum: read(text) for stratum, text in pairs.items()}
    labels = list({str(label) for stratum in strata for label in stratum})
    return {
        tuple(values.parted(stratum, "/", labels)): read(text) for stratum, text in pairs.items()
    }
