"""The command line."""

import inspect
import json
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from types import GenericAlias
from typing import Annotated, Any

import typer

import robustbayes as rb
from robustbayes.analysis.checks import ESTIMATORS
from robustbayes.cli import values
from robustbayes.cli.options import (
    CLASSICAL,
    DRAWS,
    FILE,
    FIT,
    JSON,
    LEVEL,
    MANY,
    OUTPUT,
    PUBLISHED,
    QUESTION,
    REQUIRED,
    SAMPLER,
    STUDY,
    Spec,
)
from robustbayes.data.output import check_output, check_report, check_saved, write
from robustbayes.display.page import visible
from robustbayes.display.text import wrap
from robustbayes.errors import (
    NotApplicable,
    RobustBayesError,
    SeparationError,
    one_of,
    probability,
    warn,
)

app = typer.Typer(
    help="Risks and risk differences from case-control studies, bounded and fully Bayesian.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Options = dict[str, Any]


def command(
    argument: tuple[str, type, str] | None, spec: Spec
) -> Callable[[Callable[[Options], Any]], None]:
    """Register a command whose options are shared tables, and give it them as a dict."""

    def register(run: Callable[[Options], Any]) -> None:
        def wrapped(**options: Any) -> None:
            _guarded(lambda given: run(_once(given, spec)), options)

        kinds = {}
        if argument is not None:
            kinds[argument[0]] = Annotated[argument[1], typer.Argument(help=argument[2])]
        for name, (kind, text) in spec.items():
            # Every flag is gathered in a list, since a parser keeps only the last of repeats.
            gathered: Any = kind if kind in (bool, MANY) else GenericAlias(list, kind)
            optional = gathered if name in REQUIRED or kind is bool else gathered | None
            kinds[name] = Annotated[optional, typer.Option(values.flag(name), help=text)]
        defaults = {
            name: False if spec[name][0] is bool else None for name in spec.keys() - REQUIRED
        }
        make = inspect.Parameter
        parameters = [
            make(name, make.KEYWORD_ONLY, default=defaults.get(name, make.empty), annotation=kind)
            for name, kind in kinds.items()
        ]
        wrapped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapped.__annotations__ = kinds
        app.command(run.__name__.replace("_", "-"), help=run.__doc__)(wrapped)

    return register


def _once(options: Options, spec: Spec) -> Options:
    """Unpack the flags that take one value."""
    single = [
        name for name, (kind, _) in spec.items() if kind not in (bool, MANY) and options[name]
    ]
    for name in single:
        if len(options[name]) > 1:
            raise RobustBayesError(f"Give {values.flag(name)} once; write a range as LOW:HIGH.")
    return options | {name: options[name][0] for name in single}


def _guarded(run: Callable[[Options], Any], options: Options) -> None:
    """Keep standard output for the result, and turn bad input into a message and exit 2."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", rb.RobustBayesWarning)
        warnings.showwarning = lambda message, *_, **__: print(
            wrap(str(message), "Warning: ") + values.flags_for(str(message)), file=sys.stderr
        )
        try:
            with redirect_stdout(sys.stderr):
                text = run(options)
        except (RobustBayesError, MemoryError) as error:
            reason = (
                "The machine ran out of memory." if isinstance(error, MemoryError) else str(error)
            )
            print(f"Error: {visible(reason)}{values.flags_for(reason)}", file=sys.stderr)
            raise typer.Exit(2) from None
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            raise typer.Exit(130) from None
    print(text)


def _given(options: Options, *names: str) -> Options:
    return {name: options[name] for name in names if options.get(name) is not None}


def _read(path: str, options: Options) -> Any:
    if path.startswith("bundled:"):
        return rb.datasets.load(path.removeprefix("bundled:"))
    reading = _given(options, "sheet", "encoding", "separator", "decimal")
    if reading.get("separator") in ("tab", "\\t"):
        reading["separator"] = "\t"
    return rb.read(path, **reading)


def _deliver(options: Options, work: Callable[[], Any]) -> str:
    """Check the output paths, then do the work, write the files and give the text to print."""
    checks = {"report": check_report, "save": check_saved, "table": check_output}
    paths = {name: check(options[name]) for name, check in checks.items() if options[name]}
    if len(set(paths.values())) < len(paths):
        raise RobustBayesError("Two outputs have the same path. Give each its own.")
    exports = {".csv": "to_csv", ".md": "to_markdown", ".tex": "to_latex"}
    ending = (
        one_of("The ending of --table", paths["table"].suffix.lower(), exports)
        if "table" in paths
        else ""
    )
    result = work()
    for name, path in paths.items():
        if name == "table":
            write(path, getattr(result, exports[ending])())
        else:
            getattr(result, name)(path)
        print(f"Wrote {visible(options[name])}")
    return result.to_json().rstrip() if options["json"] else str(result)


def _analyse(verb: Callable[..., Any], options: Options) -> str:
    request = values.Request(options, _read(options["file"], options))
    study = request.study()
    exposure, reference = values.exposure(
        options["exposure"], options["reference"], options["exposed"]
    )
    arguments = _given(options, "level", "draws", "seed", "fit", "interval", "chains", "method")
    arguments |= {
        "tau": request.tau(study),
        "reference": reference,
        "at": values.assignments(options["at"], "--at", list(map(str, request.data.columns))),
        "window": values.window(options["window"]),
        "over": _read(options["over"], {}) if options["over"] else None,
    }
    if stated := values.assignments(options.get("prior"), "--prior"):
        arguments["priors"] = {
            term: values.two_numbers(text, "--prior") for term, text in stated.items()
        }
    return _deliver(options, lambda: verb(study, exposure, **arguments))


@command(FILE, STUDY | QUESTION | DRAWS | FIT | OUTPUT)
def bounds(options: Options) -> str:
    """Intervals that hold under every prior in a class."""
    return _analyse(rb.bounds, options)


@command(FILE, STUDY | QUESTION | DRAWS | SAMPLER | OUTPUT)
def posterior(options: Options) -> str:
    """The fully Bayesian analysis, under one prior."""
    return _analyse(rb.posterior, options)


@command(FILE, STUDY | QUESTION | DRAWS | SAMPLER | OUTPUT)
def compare(options: Options) -> str:
    """Bounds and posterior side by side, with the classical checks."""
    return _analyse(rb.compare, options)


@command(FILE, STUDY | CLASSICAL | LEVEL | JSON)
def classical(options: Options) -> str:
    """The classical estimators of the attributable fraction and of standardised ratios."""
    request = values.Request(options, _read(options["file"], options))
    if options["per_100000"] and options["rates"]:
        request.per_100000(options["rates"])
    study = request.study()
    level = probability("level", 0.95 if options["level"] is None else options["level"])
    exposure, reference = values.exposure(options["exposure"], options["reference"], None)
    own = {"whittemore": _given(options, "rates"), "sobel": _given(options, "levels", "sampling")}
    if sizes := options["population"]:
        pairs = values.assignments(sizes, "--population") if "=" in sizes[0] else {}
        population = {
            key: values.number(text, "--population") for key, text in pairs.items()
        } or sizes[0]
        own["sobel" if isinstance(study, rb.Cohort) else "whittemore"]["population"] = population
    chosen = options["estimator"] and one_of(
        "--estimator", options["estimator"].replace("-", "_"), ESTIMATORS
    )
    found, skipped = {}, {}
    for name in [chosen] if chosen else ESTIMATORS:
        try:
            estimate = ESTIMATORS[name](study, exposure, reference=reference, **own.get(name, {}))
            found[name] = replace(estimate, _level=level)
        except RobustBayesError as error:
            if chosen or own.get(name) or not isinstance(error, NotApplicable | SeparationError):
                raise
            skipped[name] = str(error)
    if not found:
        fitting = [text for text in skipped.values() if not text.endswith(f"not a {study._kind}.")]
        raise RobustBayesError(" ".join(dict.fromkeys(fitting or skipped.values())))
    for name in own.keys() - found.keys():
        if own[name]:
            warn(f"Only {name} uses {', '.join(map(values.flag, own[name]))}, and it was not run.")
    if not options["json"]:
        lines = [wrap(reason, f"Not applied, {name}: ") for name, reason in skipped.items()]
        return "\n\n".join([*map(str, found.values()), "\n".join(lines)]).rstrip()
    records = {name: json.loads(estimate.to_json()) for name, estimate in found.items()}
    rows = [
        {"estimator": name} | row for name, record in records.items() for row in record.pop("table")
    ]
    return json.dumps({"table": rows, "estimators": records, "not_applied": skipped}, indent=2)


@command(("odds_ratio", float, "The published odds ratio."), PUBLISHED | LEVEL | OUTPUT)
def convert_odds_ratio(options: Options) -> str:
    """Bounds on the risk ratio and difference from a published odds ratio."""
    interval = (
        values.two_numbers(options["interval"], "--interval") if options["interval"] else None
    )
    arguments = _given(options, "exposed_controls", "level")
    arguments["tau"] = values.prior_class(options["tau"] or "unknown")
    return _deliver(
        options, lambda: rb.convert_odds_ratio(options["odds_ratio"], interval, **arguments)
    )


@command(None, OUTPUT)
def demo(options: Options) -> str:
    """Compare bounds and posterior on the oesophageal cancer study of Breslow and Day (1980)."""
    print("Heavy drinking (80 g a day or more) and oesophageal cancer (Breslow and Day, 1980).")
    print("The range for tau, the share who are cases, is an illustration. This takes a moment.\n")
    study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
    return _deliver(options, lambda: rb.compare(study, "alc80", tau=(0.001, 0.005)))


def _version(asked: bool) -> None:
    if asked:
        print(f"robustbayes {rb.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    """Options before the command."""


def main() -> None:
    """The entry point."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a legacy console lacks many letters
    # Under an ASCII locale, the accents of the arguments arrive as undecoded UTF-8.
    arguments = [
        a.encode(errors="surrogateescape").decode(errors="surrogateescape") for a in sys.argv[1:]
    ]
    app(arguments, prog_name="robustbayes")
