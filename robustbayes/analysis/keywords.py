"""Refuse a keyword that a function does not take, and say which verb does."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import ParamSpec, TypeVar

from robustbayes.errors import UnknownKeyword, suggestion

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_OF_BOUNDS = (
    "It belongs to rb.bounds. For bounds on a posterior's draws, write "
    "rb.bounds(..., fit=posterior)."
)
_OF_SAMPLING = "It belongs to rb.posterior and rb.compare, which sample; bounds do not."
_ELSEWHERE = dict.fromkeys(["fit", "interval"], _OF_BOUNDS) | dict.fromkeys(
    ["chains", "method", "priors", "shrink", "model", "progress"], _OF_SAMPLING
)
_ELSEWHERE |= dict.fromkeys(["by", "bias"], "It belongs to rb.bounds, rb.posterior and rb.compare.")


def check_keywords(caller: str, given: Iterable[str], taken: Iterable[str]) -> None:
    """Refuse the first of the `given` keywords that is not `taken`."""
    names = list(taken)
    for name in given:
        if name not in names:
            advice = _ELSEWHERE.get(name) or suggestion(name, names)
            raise UnknownKeyword(f"{caller} takes no {name}=. {advice}")


def public_verb(verb: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """The verb as the package exports it, with its keywords checked."""
    taken = inspect.signature(verb).parameters

    @wraps(verb)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        check_keywords(f"rb.{verb.__name__}", keywords, taken)
        return verb(*arguments, **keywords)

    checked.__module__ = "robustbayes"  # where pickle finds it
    return checked
