"""What every bias can say of itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import copy
from dataclasses import FrozenInstanceError
from typing import ClassVar, NoReturn, Self

from robustbayes.biases.parameters import Parameter


class Bias(ABC):
    """A bias, with what is known of its `parameters`, and the `source` of that knowledge."""

    kind: ClassVar[str]
    parameters: Mapping[str, Parameter]
    source: str | None

    def __init__(
        self, parameters: Mapping[str, Parameter], source: str | None, **own: object
    ) -> None:
        vars(self).update(own, parameters=parameters, source=source)

    @abstractmethod
    def clauses(self) -> list[str]:
        """What it assumes, in words that can follow "assuming that"."""

    @abstractmethod
    def member(self) -> Self:
        """The same with one prior on each range, for a posterior."""

    @abstractmethod
    def arguments(self) -> dict[str, object]:
        """The keywords that make it."""

    @property
    def single(self) -> bool:
        """Whether it leaves one value of each quantity in each draw."""
        return not any(parameter.is_range for parameter in self.parameters.values())

    def widened(self) -> Self:
        """The same with the central 95% of each prior as a range, for bounds."""
        return self.changed({name: own.widened() for name, own in self.parameters.items()})

    def changed(self, parameters: Mapping[str, Parameter]) -> Self:
        """The same with other values of some parameters, which are not checked again."""
        other = copy(self)
        vars(other)["parameters"] = {**self.parameters, **parameters}
        return other

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise FrozenInstanceError("A bias cannot be changed. Make a new one.")

    def __repr__(self) -> str:
        given = self.arguments() | ({"source": self.source} if self.source else {})
        arguments = ", ".join(f"{name}={value!r}" for name, value in given.items())
        return f"rb.{type(self).__name__}({arguments})"

    def __str__(self) -> str:
        source = f" Source: {self.source}" if self.source else ""
        return f"It is assumed that {', and that '.join(self.clauses())}.{source}"
