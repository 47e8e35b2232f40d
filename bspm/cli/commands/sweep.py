"""``bspm sweep``."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bspm.cli.option_groups import json_option, option_group, output_folder_option, read_options
from bspm.cli.reporting import say
from bspm.cli.run_options import (
    RunFlags,
    method_option,
    resumable_run,
    run_options,
    warning_line,
    words,
)
from bspm.core.options import BACKEND
from bspm.methods.df.options import PERCENTILE

if TYPE_CHECKING:
    from bspm.io.options import ReadOptions
    from bspm.robustness import SweepResult

_PAPER_SNRS = "60,30,10,5,1"


def _levels(flag: str, kind: type, default: str, text: str) -> click.Option:
    def parse(_context: Any, _option: Any, values: tuple[str, ...]) -> list[Any]:
        try:
            return [kind(word) for word in words(values) if word.lower() not in ("none", "all")]
        except ValueError:
            raise click.BadParameter(f"give numbers with commas, as {default}; or none.") from None

    return click.Option(
        [flag],
        multiple=True,
        default=[default],
        show_default=True,
        callback=parse,
        metavar="LIST",
        help=f"{text}; or none.",
    )


_design_options = option_group(
    "design",
    method_option,
    _levels("--white-snr", float, _PAPER_SNRS, "SNRs of white noise in dB"),
    _levels("--harmonic-snr", float, _PAPER_SNRS, "SNRs of a sine at twice the HDF in dB"),
    _levels("--layouts", int, "256,127,67,64,32,16", "Numbers of evenly spread leads"),
    click.Option(["--crossed"], is_flag=True, help="Run every combination of the levels."),
    click.Option(["--repeats"], type=click.IntRange(1), help="Draws of the noise.  [default: 1]"),
    click.Option(["--seed"], type=click.IntRange(0), help="Seed of the noise.  [default: 0]"),
    click.Option(["--grid/--no-grid"], default=True, help="Take the map's HDF, or the leads'."),
    PERCENTILE,
    click.Option(["--clean"], is_flag=True, help="Clean raw recordings before adding noise."),
    click.Option(["--locate"], is_flag=True, help="Also score the driver's place in the atria."),
    BACKEND,
)


@click.command("sweep", short_help="Measure how the methods bear noise and fewer leads.")
@click.argument("inputs", nargs=-1, required=True)
@output_folder_option
@json_option
@click.option(
    "--lead-list",
    "lead_lists",
    multiple=True,
    metavar="NAME=LEADS",
    help="A further layout: leads as for --leads, or a text file of them.",
)
@click.option(
    "--estimator",
    "estimators",
    multiple=True,
    metavar="FILE.py:NAME",
    help="A further method: your function from a Recording to its HDF.",
)
@_design_options
@run_options
@read_options
def command(
    inputs: tuple[str, ...],
    output: Path,
    as_json: bool,
    lead_lists: tuple[str, ...],
    estimators: tuple[str, ...],
    design: dict[str, Any],
    running: RunFlags,
    reading: ReadOptions,
) -> None:
    """Run the robustness study of Marques et al. on INPUTS: files, folders or manifest CSVs.

    Writes trials.csv, accuracy.csv, tests.csv, cases.csv, box plots and sweep.npz. Errors are
    against each case's true_hdf, or without one against the clean estimate from all leads.
    """
    cases: list[dict[str, Any]] = []

    def report(case: dict[str, Any]) -> None:
        cases.append(case)
        if case["error"] is not None:
            say(case["error"], error=True)
        for warning in case["warnings"]:
            say(warning_line(case["input"], warning), error=True)

    result = None
    with resumable_run():
        from bspm.robustness import sweep
        from bspm.robustness.design import make_design
        from bspm.robustness.estimators import load_estimator

        with _as_wrong_usage():
            layouts = {str(count): count for count in design["layouts"]}
            design["layouts"] = layouts | _lead_lists(lead_lists, layouts)
            others = ("backend", "methods", "locate")
            make_design(**{key: value for key, value in design.items() if key not in others})
            design["methods"] += [load_estimator(reference) for reference in estimators]
        # The user's own functions may not survive a move to another process.
        design["jobs"] = running.pop("jobs", 1 if estimators else None)
        try:
            result = sweep(
                inputs, output, progress=True, on_case=report, **design, **running, **reading
            )
        finally:
            if as_json:
                _print_json(cases, result)
    if not as_json:
        say(f"{result.describe()}\n\n{len(result.trials['case'])} trials. Tables: {output}")
    if result.failed:
        raise SystemExit(1)


@contextmanager
def _as_wrong_usage() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def _lead_lists(given: tuple[str, ...], taken: dict[str, int]) -> dict[str, str]:
    from bspm.robustness.design import named_lead_list

    lists = [named_lead_list(text) for text in given]
    if len({*taken, *(name for name, _ in lists)}) < len(taken) + len(lists):
        raise click.UsageError("Two layouts have one name; give --lead-list NAME=LEADS for each.")
    return dict(lists)


def _print_json(cases: list[dict[str, Any]], result: SweepResult | None) -> None:
    from bspm.core.tables import json_line

    for case in cases:
        if case["error"] is not None:
            say(json_line({"input": case["input"], "error": case["error"]}))
        elif result is not None:
            own = result.trials["case"] == case["case"]
            trials = {name: cells[own] for name, cells in result.trials.items() if name != "case"}
            known = {key: value for key, value in case.items() if key != "error"}
            if result.sites is not None:
                own = result.sites["case"] == case["case"]
                known["sites"] = {k: cells[own] for k, cells in result.sites.items() if k != "case"}
            say(json_line({"input": case["input"], **known, "trials": trials}))
