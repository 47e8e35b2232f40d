"""Options that several commands share; a group reaches its command as one dictionary."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def option_group(argument: str, *options: click.Option) -> Decorator:
    """Add ``options`` to a command, whose ``argument`` then holds those that are not None."""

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


backend_option = click.Option(
    ["--backend"],
    type=click.Choice(["auto", "numpy", "cupy"]),
    default="auto",
    show_default=True,
    help="Where to compute; auto takes a GPU if CuPy can run.",
)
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
