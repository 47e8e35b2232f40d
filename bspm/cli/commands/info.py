"""``bspm info``."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from bspm.cli.option_groups import read_options
from bspm.cli.reporting import collected_warnings, explain, say, user_errors
from bspm.core.errors import listed

if TYPE_CHECKING:
    from bspm.io.description import GeometryFacts, RecordingFacts
    from bspm.io.options import ReadOptions


@click.command("info", short_help="Say what a file holds and what was assumed.")
@click.argument("files", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object per input.")
@read_options
def command(files: tuple[str, ...], as_json: bool, reading: ReadOptions) -> None:
    """Say what was read from each of FILES, what was assumed, and which leads look bad."""
    from bspm.core.blockwise import bars_within_recordings
    from bspm.core.tables import json_line
    from bspm.io.description import describe

    failed = False
    for file in files:
        try:
            with collected_warnings() as warnings, bars_within_recordings(True):
                facts = describe(file, **reading)
        except user_errors() as error:
            failed, message = True, explain(error)
            say(message if message.startswith(f"{file}:") else f"{file}: {message}", error=True)
            if as_json:
                say(json_line({"input": file, "error": message}))
            continue
        if as_json:
            say(json_line({"input": file, **asdict(facts), "warnings": warnings}))
            continue
        say(file)
        for label, text in _lines(facts, warnings):
            # Names come from the file, and must not steer the terminal.
            say(f"  {label:<10} {''.join(c if c.isprintable() else '?' for c in text)}")
    if failed:
        raise SystemExit(1)


def _lines(facts: RecordingFacts | GeometryFacts, warnings: list[str]) -> Iterator[tuple[str, str]]:
    from bspm.io.description import GeometryFacts

    yield "format", facts.format
    if isinstance(facts, GeometryFacts):
        for part in facts.parts:
            named = f"{part.path}: " if len(facts.parts) > 1 else ""
            yield "positions", f"{named}{part.n_positions}{_mesh(part.mesh)}"
    else:
        yield from _signal_lines(facts)
    for note in facts.notes:
        if not any(warning.startswith(note) for warning in warnings):
            yield "note", note
    for warning in warnings:
        yield "warning", warning


def _signal_lines(facts: RecordingFacts) -> Iterator[tuple[str, str]]:
    if len(facts.files) > 1:
        yield "files", listed(facts.files, 4)
    yield "leads", f"{facts.n_leads}: {listed(facts.names, 15)}"
    yield "length", f"{facts.duration:g} s, {facts.n_samples} samples at {facts.fs:g} Hz"
    if math.isfinite(facts.amplitude_mv):
        yield "amplitude", f"{facts.amplitude_mv:.3g} mV in a typical lead"
    placed = f"{facts.n_positions} of {facts.n_leads} leads"
    yield "positions", (placed if facts.n_positions else "none") + _mesh(facts.mesh)
    if facts.true_hdf is not None:
        yield "true HDF", f"{facts.true_hdf:.2f} Hz"
    by_reason: dict[str, list[str]] = {}
    for lead in facts.bad_leads:
        by_reason.setdefault(str(lead["reason"]), []).append(str(lead["name"]))
    for reason, names in by_reason.items():
        yield "bad leads", f"{listed(names)}: {reason}"
    if not by_reason:
        yield "bad leads", "none found"


def _mesh(mesh: dict[str, int] | None) -> str:
    return f"; a mesh of {mesh['n_vertices']} vertices, {mesh['n_faces']} faces" if mesh else ""
