"""From the flags of a registry's rates and of competing events to ``tau=`` and ``competing=``."""

import os
from collections.abc import Callable, Sequence

import robustbayes as rb
from robustbayes.cli import values
from robustbayes.cli.inputs import BUNDLED
from robustbayes.cli.knowledge import stated_tau
from robustbayes.cli.options import Known, Outside, flag
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError, one_of

_GOES_WITH = {
    "incidence": ("age", "incidence_per", "incidence_scale", "incidence_columns"),
    "competing": ("competing_exposed", "competing_per", "competing_scale", "competing_columns"),
}


def stated_figures(
    known: Known, outside: Outside, study: Study, columns: Sequence[str]
) -> dict[str, object]:
    """The keywords for all that is known from outside the study."""
    for main, others in _GOES_WITH.items():
        for name in outside.given(*others) if not outside.given(main) else ():
            raise RobustBayesError(f"{flag(name)} goes with {flag(main)}.")
    found: dict[str, object] = {}
    if outside.incidence is None:
        found["tau"] = stated_tau(known, study, columns)
    else:
        for name in known.given():
            raise RobustBayesError(f"Give only one of --incidence and {flag(name)}.")
        if outside.age is None:
            raise RobustBayesError("--incidence needs --age, the column of ages.")
        found["tau"] = rb.Incidence(
            _rates(outside.incidence, "incidence", outside), age=outside.age
        )
    if outside.competing is not None:
        found["competing"] = _rates(outside.competing, "competing", outside)
    if outside.competing_exposed is not None:
        exposed = _rates(outside.competing_exposed, "competing", outside)
        found["competing"] = {"reference": found["competing"], "exposed": exposed}
    return found


def _rates(text: str, kind: str, outside: Outside) -> rb.Rates:
    per, scale, named = (getattr(outside, f"{kind}_{part}") for part in ("per", "scale", "columns"))
    keywords: dict[str, object] = {"per": per}
    for role, column in values.assignments(named, f"--{kind}-columns").items():
        keywords[one_of(f"A name in --{kind}-columns", role, ("band", "rate", "risk"))] = column
    if scale is not None:
        read = values.two_numbers if ":" in scale else values.number
        keywords["scale"] = read(scale, f"--{kind}-scale")
    rates: Callable[..., rb.Rates] = rb.Rates
    if text.startswith(BUNDLED):
        return rates(rb.datasets.load(text.removeprefix(BUNDLED)), **keywords)
    if "=" not in text or os.path.isfile(text):
        return rates(text, **keywords)
    bands = {
        values.two_numbers(band, f"--{kind}") if ":" in band else band: values.number(
            rate, f"--{kind}"
        )
        for band, rate in values.assignments([text], f"--{kind}").items()
    }
    return rates(bands, **keywords)
