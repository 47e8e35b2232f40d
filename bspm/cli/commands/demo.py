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
    """Make a 567-lead case with a known driver, map it and draw it. Needs no file or network."""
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
    say(f"Figure:    {paths['figure']}")
    say(f"Recording: {output / stem}.npz")
