"""A WFDB record of several segments. The wfdb package would join them whatever their units."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from bspm.core.errors import InputError
from bspm.io.signals.wfdb_headers import Header
from bspm.io.source import Source, damaged
from bspm.io.units import millivolts


def join_segments(header: Header, open_segment: Callable[[str], Source]) -> Source:
    """A gap, and a channel that a segment lacks, are NaN."""
    counted = int(header.record[0].rpartition("/")[2])
    if counted != len(header.lines) or not all(length.isdecimal() for _, length in header.lines):
        raise damaged(f"the header does not list the {counted} segments that it counts")
    opened = functools.cache(open_segment)
    starts = [0, *np.cumsum([int(length) for _, length in header.lines]).tolist()]
    parts = [
        (opened(name), range(starts[at], starts[at + 1]))
        for at, (name, _) in enumerate(header.lines)
        if name != "~"
    ]
    if not parts:
        raise InputError("it holds no signal. Export it again.")
    # A first segment of no length is a layout: the others have some of its channels, by name.
    layout, by_name = parts[0][0], not parts[0][1]
    parts = [(part, frames) for part, frames in parts if frames]
    rows_in = [_rows_in(part, layout, by_name) for part, _ in parts]
    units = list(layout.units or ())
    for (part, _), own in reversed(list(zip(parts, rows_in, strict=True))):
        for row in own:
            units[row] = (part.units or units)[own[row]]

    def load(rows: list[int], samples: slice) -> np.ndarray:
        per_frame = round((layout.rate_ratios or [1])[rows[0]])
        signals = np.full((len(rows), samples.stop - samples.start), np.nan, f"f{layout.itemsize}")
        for (part, frames), own in zip(parts, rows_in, strict=True):
            offset = frames.start * per_frame
            begin, end = max(samples.start, offset), min(samples.stop, frames.stop * per_frame)
            leads = [lead for lead, row in enumerate(rows) if row in own]
            if begin >= end or not leads:
                continue
            if part.n_samples < len(frames):
                raise damaged(f"a segment of {len(frames)} samples holds {part.n_samples}")
            values = part.load([own[rows[i]] for i in leads], slice(begin - offset, end - offset))
            for lead, channel in zip(leads, values, strict=True):
                scale = _scale((part.units or units)[own[rows[lead]]], units[rows[lead]])
                signals[lead, begin - samples.start : end - samples.start] = channel * scale
        return signals

    notes = list(dict.fromkeys(note for part, _ in parts for note in part.notes))
    return dataclasses.replace(layout, n_samples=starts[-1], load=load, units=units, notes=notes)


def _rows_in(part: Source, layout: Source, by_name: bool) -> dict[int, int]:
    """Where a segment has each of the record's channels."""
    names, own = layout.names or [], part.names or []
    reordered = sorted(names) == sorted(own) and names != own and len(set(own)) == len(own)
    if by_name or reordered:
        rows = {row: own.index(name) for row, name in enumerate(names) if name in own}
    elif part.n_channels == layout.n_channels:
        rows = {row: row for row in range(layout.n_channels)}
    else:
        raise InputError("its segments differ in their channels; read each segment on its own.")
    ratios, own_ratios = layout.rate_ratios or [], part.rate_ratios or []
    if part.fs != layout.fs or any(ratios[row] != own_ratios[at] for row, at in rows.items()):
        raise InputError("its segments differ in rate; read each segment on its own.")
    return rows


def _scale(unit: str, wanted: str) -> float:
    if unit.casefold() == wanted.casefold():
        return 1.0
    size, wanted_size = millivolts(unit), millivolts(wanted)
    if size is None or wanted_size is None:
        raise InputError(
            f"a channel is in {wanted} in one segment and in {unit} in another. "
            "Leave it out with --leads, or read each segment on its own."
        )
    return size / wanted_size
