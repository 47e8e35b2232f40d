"""The command line. It parses, calls the library and prints."""

from __future__ import annotations

import importlib
import os
import pkgutil
from typing import Any

import click

from bspm._version import __version__
from bspm.cli import commands
from bspm.cli.reporting import explain, user_errors


class _Commands(click.Group):
    """Each module in `bspm.cli.commands` holds one command, named ``command``."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return importlib.import_module(f"{commands.__name__}.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly when the reader of a pipe has gone
        except user_errors() as error:
            raise click.ClickException(explain(error)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="bspm")
def main() -> None:
    """Map the dominant frequency of atrial fibrillation on the torso.

    Start with `bspm demo`. Exit status: 0 all done, 1 an input failed, 2 wrong usage.
    """
    # Idle OpenBLAS threads spin for 2**26 cycles, on the cores that the kernels' threads need.
    # The setting is read when NumPy loads, which is later than this.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
