"""What the commands that use the runner share: methods, workers, and how a run is stopped."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypedDict

import click

from bspm.cli.option_groups import option_group
from bspm.cli.reporting import say
from bspm.core.errors import collected_warnings
from bspm.methods.catalogue import DEFAULT_METHODS, METHODS, rate_methods

INTERRUPTED_STATUS = 130


class RunFlags(TypedDict, total=False):
    recursive: bool
    figures: bool
    overwrite: bool
    jobs: int
    scheduler: str


def words(values: tuple[str, ...]) -> list[str]:
    """The values of an option that may be repeated, or hold several with commas."""
    return [word.strip() for value in values for word in value.split(",") if word.strip()]


def formats_among(*known: str) -> Callable[[Any, Any, tuple[str, ...]], list[str]]:
    """The callback of an ``--export`` flag."""

    def formats(_context: Any, _option: Any, values: tuple[str, ...]) -> list[str]:
        given = [word.lower().lstrip(".") for word in words(values)]
        if not set(given) <= set(known):
            raise click.BadParameter(f"give {', '.join(known)} or {','.join(known)}.")
        return given

    return formats


def _methods(context: click.Context, _option: Any, values: tuple[str, ...]) -> list[str]:
    given = [word.lower() for word in words(values)]
    known = [*(rate_methods() if context.command.name == "sweep" else METHODS)]
    # Finished folders are known by their methods, so "all" must go on meaning the same ones.
    groups = {name: [name] for name in known}
    groups |= {"both": [*DEFAULT_METHODS], "all": [*rate_methods()]}
    if not given or not set(given) <= groups.keys():
        raise click.BadParameter(f"give any of {', '.join(groups)}.")
    return list(dict.fromkeys(method for word in given for method in groups[word]))


def _jobs(context: click.Context, _option: Any, jobs: int | None) -> int | None:
    if jobs is None:
        return None
    if jobs < 1 and jobs != -1:
        raise click.BadParameter("give 1 or more, or -1 for one per core.")
    if jobs != 1 and context.params.get("scheduler") is not None:
        raise click.BadParameter("with --scheduler, Dask's workers do the work; leave one out.")
    return jobs


method_option = click.Option(
    ["--method", "methods"],
    multiple=True,
    default=[",".join(DEFAULT_METHODS)],
    show_default=True,
    callback=_methods,
    metavar="NAMES",
    help=f"Any of {', '.join(METHODS)}, with commas. all is those that give a rate, so "
    "all,measures is every one.",
)
_FIGURES = click.Option(["--figures/--no-figures"], default=True, help="Whether to draw figures.")
_RUNNING = (
    click.Option(["-r", "--recursive"], is_flag=True, help="Search subfolders too."),
    click.Option(["--overwrite"], is_flag=True, help="Do all anew, and replace earlier outputs."),
    click.Option(
        ["-j", "--jobs"],
        type=int,
        callback=_jobs,
        metavar="N",
        help="Processes to work in; -1 is one per core. By default, many small files "
        "get several, except in a sweep of your own functions.",
    ),
    click.Option(
        ["--scheduler"],
        metavar="ADDRESS",
        is_eager=True,
        help="Work on this Dask scheduler; also its .json file.",
    ),
)
run_options = option_group("running", _FIGURES, *_RUNNING)
run_options_without_figures = option_group("running", *_RUNNING)


@contextmanager
def resumable_run() -> Iterator[None]:
    """Print the run's own warnings as they come, and end Ctrl-C with what to do next."""
    import warnings

    with collected_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}", error=True)
        try:
            yield
        except KeyboardInterrupt:
            say(
                "Interrupted. What is finished is kept; run the command again to go on.", error=True
            )
            raise SystemExit(INTERRUPTED_STATUS) from None


def warning_line(label: str, message: str) -> str:
    from bspm.runs.failures import about

    return about(label, f"warning: {message}")
