"""``bspm forward``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bspm.cli.batch_text import printer
from bspm.cli.option_groups import json_option, option_group
from bspm.cli.run_options import resumable_run
from bspm.io.options import READ_OPTIONS

if TYPE_CHECKING:
    from bspm.runs.outcomes import FileOutcome


def _shares(_context: Any, _option: Any, text: str | None) -> float | dict[int, float] | None:
    try:
        if text is None or "=" not in text:
            return None if text is None else float(text)
        pairs = (pair.split("=") for pair in text.split(","))
        return {int(region): float(share) for region, share in pairs}
    except ValueError:
        raise click.BadParameter("give a number, or regions such as 3=0,12=0.5.") from None


_READING = ("fs", "variable", "units", "start", "stop", "max_size_mb")
body_options = option_group(
    "body",
    click.Option(
        ["--atria"], required=True, metavar="FILE", help="The mesh that was simulated on."
    ),
    click.Option(["--torso"], metavar="FILE", help="Your own torso mesh, in the atria's frame."),
    click.Option(["--electrodes"], metavar="FILE", help="Lead positions on the torso."),
    click.Option(["--axes"], metavar="CODE", help="Where those files' axes point.  [default: LPS]"),
    click.Option(
        ["--thickness"],
        type=click.FloatRange(0.1, 20),
        metavar="MM",
        help="Of each layer of a surface mesh.  [default: 2]",
    ),
    click.Option(
        ["--conductivity"],
        callback=_shares,
        metavar="SHARES",
        help="Of the tissue, against the usual: a number, or by region as in 3=0,12=0.5.",
    ),
    click.Option(["--lungs"], is_flag=True, help="Add lungs that conduct poorly."),
    click.Option(["--blood"], is_flag=True, help="Add blood in the heart, and lungs."),
)


@click.command("forward", short_help="Turn your own simulation into a recording on the torso.")
@click.argument("inputs", metavar="VM...", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    help="The .npz file to write; for several inputs, a folder.",
)
@json_option
@click.option("--overwrite", is_flag=True, help="Replace earlier outputs.")
@body_options
@option_group("reading", *(option for option in READ_OPTIONS if option.name in _READING))
def command(
    inputs: tuple[str, ...],
    output: Path,
    as_json: bool,
    overwrite: bool,
    body: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Compute the torso's potentials from VM: transmembrane voltages on the nodes of --atria.

    VM is openCARP's vm.igb or its folder, Chaste's .h5, a .pvd series, or a matrix in .npy, .h5
    or .mat. The wall's fastest rate and the driver's site are saved too, as the truth that
    `bspm map` and `bspm sweep` score against. A rerun skips what is finished.
    """
    single = output.suffix.lower() == ".npz"
    if single and len(inputs) > 1:
        raise click.BadParameter("several inputs go into a folder.", param_hint="-o")
    with resumable_run():
        from bspm.runs.commands.forward_files import forward_files

        report = printer(output.parent if single else output, as_json, _text)
        outcomes = forward_files(
            inputs, output, overwrite=overwrite, progress=True, on_result=report, **body, **reading
        )
    if any(outcome.error for outcome in outcomes):
        raise SystemExit(1)


def _text(outcome: FileOutcome, summary: dict[str, Any], skipped: str) -> str:
    rate, site = summary["true_hdf"], summary["driver_site"]
    truth = "no true rate" if rate is None else f"fastest wall {rate:.2f} Hz"
    if None not in site:
        truth += ", from ({:.0f}, {:.0f}, {:.0f}) mm in LPS".format(*site)
    size = f"{summary['n_leads']} leads, {summary['duration']:g} s at {summary['fs']:g} Hz"
    return f"{outcome.input}  {outcome.files[0].name}: {size}  {truth}{skipped}"
