"""From the flags of bounds, posterior and compare to a call of the library."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import robustbayes as rb
from robustbayes.cli import values
from robustbayes.cli.biases import stated_biases
from robustbayes.cli.designs import build_study
from robustbayes.cli.inputs import column_names, read_files
from robustbayes.cli.options import Analysis, Exposure, Sampler
from robustbayes.cli.outputs import Answer
from robustbayes.cli.rates import stated_figures
from robustbayes.data.table import find_name
from robustbayes.errors import RobustBayesError, quote


def prepare(
    verb: Callable[..., Answer], file: str, flags: Analysis, **keywords: object
) -> Callable[[], Answer]:
    """Read the files and build the study. Returns the call of the verb, ready to be made."""
    question = flags.question
    data, people = read_files(file, flags.reading, question.over, question.over_sheet)
    columns = column_names(data)
    study = build_study(flags.design, data)
    exposure, reference = _contrast(flags.exposure, question.exposed, columns)
    at = values.assignments(question.at, "--at", columns, labels=True)
    _refuse_repeats(at, "--at", columns)
    return partial(
        verb,
        study,
        exposure,
        **stated_figures(flags.known, flags.outside, study, columns),
        reference=reference,
        at=at or None,
        window=values.window(question.window) if question.window else None,
        over=people,
        bias=stated_biases(flags.bias),
        **flags.subgroup.given(),
        **keywords,
    )


def sampler_keywords(sampler: Sampler) -> dict[str, object]:
    keywords = sampler.given()
    del keywords["shrink"], keywords["no_shrink"]
    if sampler.shrink and sampler.no_shrink:
        raise RobustBayesError("--shrink and --no-shrink contradict each other. Give one.")
    if sampler.shrink or sampler.no_shrink:
        keywords["shrink"] = sampler.shrink
    if keywords.pop("prior", None):
        ranges = values.assignments(sampler.prior, "--prior").items()
        keywords["priors"] = {term: values.two_numbers(text, "--prior") for term, text in ranges}
    return keywords


def _contrast(
    flags: Exposure, exposed: list[str] | None, columns: Sequence[str]
) -> tuple[str | rb.Contrast, str | None]:
    """The exposure and the reference: a column's levels, or a contrast of stated values."""
    names, reference, exposed = flags.exposure, flags.reference or [], exposed or []
    if len(names) == 1 and not exposed and len(reference) <= 1:
        return names[0], reference[0] if reference else None
    if not len(names) == len(reference) == len(exposed):
        raise RobustBayesError(
            "For a contrast, give each --exposure one --reference and one --exposed."
        )
    _refuse_repeats(names, "--exposure", columns)
    sides = (dict(zip(names, side, strict=True)) for side in (reference, exposed))
    return rb.Contrast(*sides), None


def _refuse_repeats(names: Iterable[str], flag: str, columns: Sequence[str]) -> None:
    found = [find_name(name, columns) or name for name in names]
    for name in found:
        if found.count(name) > 1:
            raise RobustBayesError(f"{flag} names {quote(name)} twice. Give each column once.")
