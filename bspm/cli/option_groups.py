"""Options that several commands share; a group reaches its command as one dictionary."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from bspm.core.errors import InputError
from bspm.core.options import BACKEND, Band, Choice, Number, Option, Switch
from bspm.io.options import READ_OPTIONS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def option_group(argument: str, *given: click.Option | Option) -> Decorator:
    """Add options to a command, whose ``argument`` then holds those that are not None."""
    flags = (option if isinstance(option, click.Option) else _flag(option) for option in given)
    options = [option for option in flags if option is not None]

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def gather(**values: Any) -> Any:
            group = {option.name: values.pop(str(option.name)) for option in options}
            given = {name: value for name, value in group.items() if value is not None}
            return function(**values, **{argument: given})

        # Click collects a command's options here, last first.
        earlier = getattr(function, "__click_params__", [])
        gather.__dict__["__click_params__"] = [*earlier, *reversed(options)]
        return gather

    return decorate


def _flag(option: Option) -> click.Option | None:
    """The library's option as a flag that is None unless it is given."""
    if option == BACKEND:
        return click.Option(
            ["--backend"],
            type=click.Choice(["auto", "numpy", "cupy"]),
            default="auto",
            show_default=True,
            help="Where to compute; auto takes a GPU if CuPy can run.",
        )
    if not option.help:
        return None
    names = [option.flag or "--" + option.name.replace("_", "-"), option.name]
    if isinstance(option, Switch):
        turned = not option.default
        return click.Option(
            names,
            is_flag=True,
            help=option.help,
            callback=lambda _c, _o, on: turned if on else None,
        )
    choices = {str(choice): choice for choice in getattr(option, "choices", ())}

    def checked(_context: Any, _option: Any, value: Any) -> Any:
        try:
            return None if value is None else option.checked(choices.get(value, value))
        except InputError as error:
            raise click.BadParameter(str(error)) from None

    kind: Any = click.Choice(list(choices)) if isinstance(option, Choice) else str
    if isinstance(option, Number):
        kind = (float, float) if isinstance(option, Band) else int if option.whole else float
    text = option.help + (f"  [default: {_words(option.default)}]" * (option.default is not None))
    return click.Option(names, type=kind, metavar=option.metavar, callback=checked, help=text)


def _words(value: Any) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_words, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


read_options = option_group("reading", *READ_OPTIONS)
output_folder_option = click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder to write to.",
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object per input."
)
