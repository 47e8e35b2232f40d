"""``bspm simulate``."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bspm.cli.option_groups import option_group
from bspm.cli.reporting import collected_warnings, explain, progress, say
from bspm.cli.run_options import resumable_run

if TYPE_CHECKING:
    from bspm.simulation.keywords import SimulationOptions

model_options = option_group(
    "model",
    click.Option(
        ["--driver"],
        type=click.Choice(["rotor", "focal", "none"]),
        help="none gives wavelets that keep breaking up.  [default: rotor]",
    ),
    click.Option(
        ["--site"],
        help="left, right, X,Y,Z in LPS mm, or la-posterior, la-roof, la-anterior, la-inferior, "
        "ra-lateral, ra-anterior, ra-posterior.",
    ),
    click.Option(["--frequency"], type=float, help="The driver's rate to aim at, 4 to 11 Hz."),
    click.Option(["--second-driver"], type=click.Choice(["rotor", "focal"]), help="A slower one."),
    click.Option(["--second-site"], help="As --site.  [default: the other atrium]"),
    click.Option(["--second-frequency"], type=float, help="At least 0.5 Hz under the first's."),
    click.Option(["--breakup"], is_flag=True, help="Let waves break up away from the drivers."),
    click.Option(["--fibrosis"], type=float, help="Share of the wall in patches, 0 to 0.5."),
    click.Option(["--gradient"], type=float, help="How much slower the rest recovers, 1 to 3."),
    click.Option(["--region-radius"], type=float, help="Of the driver's fast region, in mm."),
    click.Option(["--shortening"], type=float, help="Of the plateau, 1 to 3; adds harmonics."),
    click.Option(["--duration"], type=float, help="In seconds, 1 to 60.  [default: 4]"),
    click.Option(["--fs"], type=float, help="Sampling rate in Hz.  [default: 500]"),
    click.Option(["--snr"], type=float, help="White noise in dB; inf for none.  [default: 60]"),
    click.Option(["--ventricles"], is_flag=True, help="Add QRST complexes."),
    click.Option(["--artefacts"], is_flag=True, help="Add wander, hum, noise and faulty leads."),
    click.Option(["--vary-body"], is_flag=True, help="Give each seed its own torso and atria."),
    click.Option(["--lungs"], is_flag=True, help="Add lungs that conduct poorly."),
    click.Option(["--blood"], is_flag=True, help="Add blood in the heart, and lungs about it."),
    click.Option(["--electrode-error"], type=float, help="SD of the reported positions, in mm."),
    click.Option(["--drift"], type=float, help="Of the cycle over the recording, 0 to 0.3."),
    click.Option(["--irregularity"], type=float, help="Of the cycle, beat by beat, 0 to 0.15."),
    click.Option(["--spacing"], type=float, help="Of the atrial mesh in mm.  [default: 1.25]"),
    click.Option(["--time-step-ms"], type=float, help="The longest step.  [default: 0.25]"),
    click.Option(
        ["--engine"],
        type=click.Choice(["auto", "numba", "numpy"]),
        help="All give the same case; auto takes Numba if installed.",
    ),
)
geometry_options = option_group(
    "files",
    click.Option(["--atria"], metavar="FILE", help="Your own atrial surface mesh."),
    click.Option(["--torso"], metavar="FILE", help="Your own torso mesh."),
    click.Option(["--electrodes"], metavar="FILE", help="Lead positions on the torso."),
    click.Option(["--axes"], metavar="CODE", help="Where those files' axes point.  [default: LPS]"),
)


@click.command("simulate", short_help="Simulate AF from atria to torso, with known drivers.")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    help="The .npz file to write; with --cohort, a folder.",
)
@click.option("--seed", type=int, default=0, show_default=True, help="Which case; or the first.")
@click.option("--cohort", type=click.IntRange(1, 10_000), help="Make this many consecutive seeds.")
@click.option("--figure", is_flag=True, help="Also draw each case, as NAME.atria.png.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object per case.")
@click.option("--overwrite", is_flag=True, help="Replace earlier outputs.")
@model_options
@geometry_options
def command(
    output: Path,
    seed: int,
    cohort: int | None,
    figure: bool,
    as_json: bool,
    overwrite: bool,
    model: SimulationOptions,
    files: dict[str, str],
) -> None:
    """Simulate atrial fibrillation with one driver, two or none, and save it as a recording.

    The seed decides whatever you do not: the driver's site and rate, and the tissue. A cohort
    that was stopped goes on when you run the same command again.
    """
    from bspm import io
    from bspm.core.tables import json_line
    from bspm.runs.commands.simulated_cases import SimulateTask, write_cohort
    from bspm.simulation.case import require_npz_name
    from bspm.simulation.episode import DriverLostError
    from bspm.simulation.settings import SettingError

    axes, output, errors = files.pop("axes", "LPS"), output.expanduser(), []
    for mesh in ("atria", "torso"):
        if mesh in files:
            model[mesh] = io.read_mesh(files[mesh], axes=axes)
    if "electrodes" in files:
        model["electrodes"] = io.read_electrodes(files["electrodes"], axes=axes)

    def report(path: str, row: Mapping[str, Any], warnings: list[str], remark: str = "") -> None:
        for warning in warnings:
            say(f"{path}: warning: {warning}", error=True)
        if "error" in row:
            errors.append(row["error"])
            say(f"{path}: {row['error']}", error=True)
        if as_json:
            say(json_line({"output": path, **row, "warnings": warnings}))
        elif "error" not in row:
            say(f"{path}  {_describe(row)}{remark}")

    look = {"desc": "Simulating", "bar_format": "{l_bar}{bar}| {elapsed}<{remaining}"}
    try:
        with resumable_run(), progress(total=cohort or 1, **look) as bar:
            task = SimulateTask(model, figure, lambda k, part: bar.update(k - seed + part - bar.n))
            if cohort is None:
                require_npz_name(output)
                with collected_warnings() as warnings:
                    row = task.write(seed, output, overwrite)
                return report(str(output), row, warnings)
            with closing(
                write_cohort(task, output, range(seed, seed + cohort), overwrite)
            ) as cases:
                for number, done in enumerate(cases, seed):
                    path, entry = done.job.item.label, done.entry
                    if entry is None:
                        why = str(done.error).removeprefix(f"{path}: ")
                        report(path, {"seed": number, "error": why}, [])
                    else:
                        remark = "  (skipped)" * (done.status == "skipped")
                        report(path, entry.summary, entry.warnings, remark)
    except DriverLostError as error:
        report(str(output), {"seed": seed, "error": str(error)}, [])
    except SettingError as error:
        raise click.UsageError(explain(error)) from None
    if errors:
        raise SystemExit(1)


def _describe(row: Mapping[str, Any]) -> str:
    from bspm.simulation.case import episode_text

    followed = f", followed by {row['driver_share']:.0%} of the wall" * (row["driver"] != "none")
    return f"{row['true_hdf']:5.2f} Hz  {episode_text(row)}{followed}"
