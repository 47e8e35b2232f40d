"""An option, declared once: Python checks it, and the command line makes a flag of it.

Nothing heavy is imported here, so that ``--help`` stays quick.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from bspm.core.errors import InputError, either, listed


@dataclass(frozen=True)
class Option:
    """An option of any value, which the function that uses it checks.

    Attributes
    ----------
    name : in Python. The flag is the same with hyphens, unless ``flag`` is given
    help : for the command line; without it there is no flag
    default : what applies if it is left out
    metavar : what the help calls its value
    """

    name: str
    help: str = ""
    default: Any = None
    metavar: str | None = None
    flag: str | None = None

    def checked(self, value: Any) -> Any:
        return value

    def _refusal(self, value: Any, cure: str) -> InputError:
        return InputError(f"{self.name}={value!r} is not allowed; {cure}.")


@dataclass(frozen=True)
class Switch(Option):
    """True or False. The flag turns the default round."""

    default: bool = False


@dataclass(frozen=True)
class Choice(Option):
    choices: tuple[Any, ...] = ()

    def checked(self, value: Any) -> Any:
        if value not in (*self.choices, self.default):
            raise InputError(f"{self.name}={value!r} is unknown; use {either(self.choices)}.")
        return value


@dataclass(frozen=True)
class Number(Option):
    """A finite number: from ``least``, or else above zero; up to ``most``, or ``below`` a limit."""

    least: float | None = None
    most: float = math.inf
    below: float = math.inf
    unit: str = ""
    whole: bool = False

    def checked(self, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        number = _as_float(value)
        if not self._allows(number) or (self.whole and not number.is_integer()):
            raise self._refusal(value, f"give a {'whole ' * self.whole}number {self._limits()}")
        return int(number) if self.whole else number

    def _allows(self, number: float) -> bool:
        high_enough = number > 0 if self.least is None else number >= self.least
        return high_enough and number <= self.most and number < self.below

    def _limits(self) -> str:
        unit = f" {self.unit}".rstrip()
        low = f"above 0{unit}" if self.least is None else f"of {self.least:g}{unit} or more"
        high = f", up to {self.most:g}" * (self.most < math.inf)
        return low + high + f", under {self.below:g}" * (self.below < math.inf)


@dataclass(frozen=True)
class Band(Number):
    """Two rising numbers, at least ``gap`` apart."""

    metavar: str | None = "LOW HIGH"
    unit: str = "Hz"
    gap: float = 0.0

    def checked(self, value: Any) -> Any:
        if value is None:
            return None
        edges = [_as_float(edge) for edge in value] if isinstance(value, Iterable) else []
        rising = len(edges) == 2 and edges[0] < edges[1] and edges[0] + self.gap <= edges[1]
        if not (rising and all(map(self._allows, edges))):
            apart = f", {self.gap:g} apart" * (self.gap > 0)
            raise self._refusal(value, f"give two rising numbers {self._limits()}{apart}")
        return tuple(edges)


def checked_options(declared: Iterable[Option], given: Mapping[str, Any]) -> dict[str, Any]:
    """The options given, each checked. One that is not declared is an error."""
    known = {option.name: option for option in declared}
    if unknown := given.keys() - known.keys():
        raise InputError(
            f"There is no option {listed(sorted(unknown))}; there are {listed(sorted(known), 40)}."
        )
    return {name: known[name].checked(value) for name, value in given.items()}


def _as_float(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return math.nan


BACKEND = Option("backend")
