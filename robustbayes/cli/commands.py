"""The commands. Each returns the text to print, and its docstring is its help."""

from collections.abc import Callable
from typing import Annotated

import robustbayes as rb
from robustbayes.cli import sections, values
from robustbayes.cli.estimators import estimate
from robustbayes.cli.inputs import read_files
from robustbayes.cli.options import (
    Analysis,
    Classical,
    Design,
    Exposure,
    Fit,
    Output,
    Outside,
    Printing,
    Published,
    Reading,
    Sampler,
)
from robustbayes.cli.outputs import Answer, deliver
from robustbayes.cli.program import command
from robustbayes.cli.sections import Contrasts, Crude, Doses, Over, Removals, Shared
from robustbayes.cli.verbs import prepare, sampler_keywords

File = Annotated[str, "The data file, or bundled:NAME for a bundled data set."]


@command
def bounds(file: File, analysis: Analysis, fit: Fit, output: Output) -> str:
    """Intervals that hold under every prior in a class."""
    return deliver(output, prepare(rb.bounds, file, analysis, **fit.given()))


@command
def posterior(file: File, analysis: Analysis, sampler: Sampler, output: Output) -> str:
    """The fully Bayesian analysis, under one prior."""
    return deliver(output, prepare(rb.posterior, file, analysis, **sampler_keywords(sampler)))


@command
def compare(file: File, analysis: Analysis, sampler: Sampler, output: Output) -> str:
    """Bounds and posterior side by side, with the classical checks."""
    return deliver(output, prepare(rb.compare, file, analysis, **sampler_keywords(sampler)))


@command
def table(
    file: File,
    flags: Contrasts,
    crude: Crude,
    shared: Shared,
    over: Over,
    outside: Outside,
    output: Output,
) -> str:
    """Table 2: counts, odds ratios, risks and differences for several exposures."""
    run, columns = sections.prepare(rb.table, file, shared, over, outside)
    exposures, references = sections.contrasts(flags, columns)
    return deliver(output, lambda: run(exposures, reference=references, crude=not crude.no_crude))


@command
def dose_response(
    file: File, flags: Doses, shared: Shared, over: Over, outside: Outside, output: Output
) -> str:
    """The risk at each dose, against a reference dose."""
    run, _ = sections.prepare(rb.dose_response, file, shared, over, outside)
    doses = flags.values and values.listed(flags.values, [])
    return deliver(output, lambda: run(flags.exposure, reference=flags.reference, values=doses))


@command
def interaction(
    file: File, flags: Contrasts, shared: Shared, over: Over, outside: Outside, output: Output
) -> str:
    """The additive interaction of two exposures: four risks, their contrast and RERI."""
    run, columns = sections.prepare(rb.interaction, file, shared, over, outside)
    exposures, references = sections.contrasts(flags, columns)
    if len(exposures) != 2:
        raise rb.RobustBayesError("An interaction is of two exposures. Give --exposure twice.")
    return deliver(output, lambda: run(*exposures, reference=references))


@command
def attribution(file: File, flags: Removals, shared: Shared, output: Output) -> str:
    """The shares of the cases that go with several exposures, together and each."""
    run, columns = sections.prepare(rb.attribution, file, shared)
    changes, references = sections.removals(flags, columns)
    return deliver(output, lambda: run(changes, reference=references))


@command
def classical(
    file: File,
    design: Design,
    exposure: Exposure,
    reading: Reading,
    flags: Classical,
    printing: Printing,
) -> str:
    """The classical estimators of the attributable fraction and of standardised ratios."""
    data, _ = read_files(file, reading)
    estimates = estimate(data, design, exposure, flags)
    return estimates.to_json() if printing.json else str(estimates)


@command
def convert_odds_ratio(
    odds_ratio: Annotated[float, "The published odds ratio."], published: Published, output: Output
) -> str:
    """Bounds on the risk ratio and difference from a published odds ratio."""
    keywords = published.given()
    if published.interval:
        keywords["interval"] = values.two_numbers(published.interval, "--interval")
    if published.tau:
        keywords["tau"] = values.prior_class(published.tau)
    convert: Callable[..., Answer] = rb.convert_odds_ratio
    return deliver(output, lambda: convert(odds_ratio, **keywords))


@command
def demo(output: Output) -> str:
    """Compare bounds and posterior on the oesophageal cancer study of Breslow and Day (1980)."""
    print("Heavy drinking (80 g a day or more) and oesophageal cancer (Breslow and Day, 1980).")
    print("The range for tau, the share who are cases, is an illustration. This takes a moment.\n")
    study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
    return deliver(output, lambda: rb.compare(study, "alc80", tau=(0.001, 0.005)))
