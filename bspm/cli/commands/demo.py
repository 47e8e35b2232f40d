"""``bspm demo``."""

from __future__ import annotations

import itertools
from pathlib import Path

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
    """Make a 567-lead case with a known driver, map and locate it, draw it and write its report.

    Needs no file or network.
    """
    from bspm.methods.analysis import analyse
    from bspm.methods.location.site import locate_driver
    from bspm.methods.phase.mapping import phase_map
    from bspm.plotting import save_figure
    from bspm.report import write_report
    from bspm.runs.commands.map_outputs import FIGURE_DPI, output_paths, write_outputs
    from bspm.simulation.demo import demo_recording

    names = (f"demo-{number}" if number > 1 else "demo" for number in itertools.count(1))
    stem = next(name for name in names if not any(output.glob(f"{name}.*")))
    recording = demo_recording()
    maps = analyse(recording)
    say(f"{recording.n_leads} leads, {recording.duration:g} s at {recording.fs:g} Hz")
    say(f"  true driver  {recording.true_hdf:.2f} Hz")
    say(f"  verdict      {maps['wavelet'].verdict.headline}")
    for method, result in maps.items():
        say(
            f"  {method + ' HDF':<11}  {result.hdf:.2f} Hz"
            + f" ({result.doubt})" * bool(result.doubt)
        )
    site = locate_driver(recording)
    located = {"Phase": phase_map(recording), "Location": site}
    say(f"  place        {site.chamber} atrium, within {site.radius_mm:.0f} mm")

    paths, torso = output_paths(output, stem, maps), output / f"{stem}.3d.png"
    recording.save(output / f"{stem}.npz")
    write_outputs(maps, paths)
    say(f"Recording: {output / stem}.npz")
    say(f"Figure:    {paths['figure']}")
    # The same views as PyVista's, without the seconds that it takes to probe and to load.
    save_figure(maps["wavelet"].plot_3d(renderer="matplotlib"), torso, dpi=FIGURE_DPI)
    say(f"3D view:   {torso}")
    for label, result in located.items():
        result.save(output / f"{stem}.{result.method}.npz")
        figure = output / f"{stem}.{result.method}.png"
        save_figure(result.plot(), figure, dpi=FIGURE_DPI)
        say(f"{label + ':':<10} {figure}")
    shown = [*maps.values(), *located.values()]
    say(f"Report:    {write_report(shown, output / f'{stem}.html', title='Demo')}")
