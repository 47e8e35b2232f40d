"""``bspm demo``."""

from __future__ import annotations

import itertools
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click

from bspm.cli.reporting import say


@click.command("demo", short_help="Make a 567-lead case with a known driver, and map it.")
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="bspm-demo",
    show_default=True,
    help="Folder to write to.",
)
def command(output: Path) -> None:
    """Make a 567-lead case with a known driver, map it, draw it and write its report.

    Needs no file or network.
    """
    from bspm.plotting.opengl import opengl_problem

    # The probe is another process, so it runs while the rest is done.
    with ThreadPoolExecutor(1) as pool:
        probe = pool.submit(opengl_problem)
        stem, maps = _map_demo(output)
        from bspm.map_outputs import FIGURE_DPI
        from bspm.plotting import save_figure
        from bspm.report import write_report

        report = write_report(maps, output / f"{stem}.html", title="Demo")
        problem = probe.result()
    torso = output / f"{stem}.3d.png"
    renderer = "matplotlib" if problem else "pyvista"
    save_figure(maps["wavelet"].plot_3d(renderer=renderer), torso, dpi=FIGURE_DPI)
    say(f"3D view:   {torso}")
    say(f"Report:    {report}  (open it in a browser)")
    if problem:
        say(f"The 3D view is drawn with Matplotlib. {problem}", error=True)


def _map_demo(output: Path) -> tuple[str, dict[str, Any]]:
    """Write what `bspm map` would, under a name that is free. Returns that name and the maps."""
    from bspm.analysis import analyse
    from bspm.demo import demo_recording
    from bspm.map_outputs import output_paths, write_outputs

    names = (f"demo-{number}" if number > 1 else "demo" for number in itertools.count(1))
    stem = next(name for name in names if not any(output.glob(f"{name}.*")))
    recording = demo_recording()
    maps = analyse(recording)
    paths = output_paths(output, stem, maps)
    recording.save(output / f"{stem}.npz")
    write_outputs(maps, paths)

    say(f"{recording.n_leads} leads, {recording.duration:g} s at {recording.fs:g} Hz")
    say(f"  true driver  {recording.true_hdf:.2f} Hz")
    for method, result in maps.items():
        say(f"  {method + ' HDF':<11}  {result.hdf:.2f} Hz")
    say(f"Recording: {output / stem}.npz")
    say(f"Figure:    {paths['figure']}")
    return stem, maps
