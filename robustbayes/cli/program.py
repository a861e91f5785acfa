"""The program itself: how a function becomes a command, and the entry point."""

import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from types import GenericAlias, UnionType
from typing import Annotated, get_args, get_origin

import typer

import robustbayes as rb
from robustbayes.cli.messages import reported
from robustbayes.cli.options import Flags, flag
from robustbayes.errors import RobustBayesError

app = typer.Typer(
    help="Risks and risk differences from case-control studies, bounded and fully Bayesian.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_METAVARS = {str: "TEXT", list[str]: "TEXT", float: "NUMBER", int: "INTEGER"}


def command(run: Callable[..., str]) -> Callable[..., str]:
    """Register a function that returns the text to print.

    Each parameter is a group of flags, or else an argument annotated with its help.
    """

    def parsed(**typed: object) -> None:
        with reported():
            text = run(**_arguments(run, typed))
        print(text)

    parameters = list(_declarations(run))
    parsed.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    parsed.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(run.__name__.replace("_", "-"), help=run.__doc__)(parsed)
    return run


def _is_group(annotation: object) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Flags)


def _value_type(parameter: inspect.Parameter) -> type:
    """The `str` of ``Annotated[str | None, help]``."""
    kind = get_args(parameter.annotation)[0]
    return get_args(kind)[0] if isinstance(kind, UnionType) else kind


def _declarations(taker: Callable[..., object]) -> Iterator[inspect.Parameter]:
    """The parameters of a command or of a group, as Typer wants them."""
    for parameter in inspect.signature(taker).parameters.values():
        if _is_group(parameter.annotation):
            yield from _declarations(parameter.annotation)
            continue
        kind, text = _value_type(parameter), get_args(parameter.annotation)[1]
        annotation: object
        if not _is_group(taker):
            annotation = Annotated[kind, typer.Argument(help=text)]
        else:
            # Every value is gathered in a list, since a parser keeps only the last of repeats.
            gathered = kind if kind is bool or get_origin(kind) else GenericAlias(list, kind)
            option = typer.Option(flag(parameter.name), help=text, metavar=_METAVARS.get(kind))
            annotation = Annotated[gathered, option]
        yield parameter.replace(kind=parameter.KEYWORD_ONLY, annotation=annotation)


def _arguments(taker: Callable[..., object], typed: Mapping[str, object]) -> dict[str, object]:
    """The arguments of a command or of a group, from what Typer parsed."""
    arguments = {}
    for name, parameter in inspect.signature(taker).parameters.items():
        if _is_group(parameter.annotation):
            arguments[name] = parameter.annotation(**_arguments(parameter.annotation, typed))
        else:
            repeatable = get_origin(_value_type(parameter)) is list
            arguments[name] = _value(name, typed[name], repeatable)
    return arguments


def _value(name: str, typed: object, repeatable: bool) -> object:
    if not isinstance(typed, list):
        return typed
    if "" in typed:  # most often a shell variable that was never set
        raise RobustBayesError(f"{flag(name)} is empty. Give it a value, or leave it out.")
    if repeatable or not typed:
        return typed or None
    if len(typed) > 1:
        raise RobustBayesError(f"Give {flag(name)} once; write a range as LOW:HIGH.")
    return typed[0]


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
