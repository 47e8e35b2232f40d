"""A long recording's electrograms, minute by minute, as a catheter does not stay for hours."""

from __future__ import annotations

import dataclasses
import math
import statistics
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bspm.cleaning.blocks import LONGEST_AT_ONCE_SECONDS, blocks
from bspm.core.blockwise import each_block
from bspm.core.errors import InputError, collected_warnings, warn
from bspm.core.recording import Recording
from bspm.egm.analysis_result import ElectrogramAnalysis
from bspm.egm.common import known_median


class Minute(NamedTuple):
    """The numbers of one minute's table and summary."""

    names: tuple[str, ...]
    columns: dict[str, np.ndarray]
    summary: dict[str, Any]


def by_minutes(
    recording: Recording, analyse: Callable[[Recording], ElectrogramAnalysis]
) -> ElectrogramAnalysis:
    """The analysis of a short recording; or of a long one's most typical minute, with them all."""
    if recording.duration <= LONGEST_AT_ONCE_SECONDS:
        return analyse(recording)
    fs = recording.fs
    spans = [(own.start / fs, own.stop / fs) for _, own in blocks(recording.n_samples, fs)]

    def measure(span: tuple[float, float]) -> Minute | InputError:
        part = recording.crop(*span)
        part = part.replace(signals=part.spans[:, :])  # a damaged file is no empty minute
        try:
            with collected_warnings():
                found = analyse(part)
        except InputError as error:  # such as a minute that is excluded
            return error
        columns = {name: np.array(cells) for name, cells in found.table().items()}
        numbers = {name: cells for name, cells in columns.items() if cells.dtype.kind in "fi"}
        return Minute(tuple(found.names), numbers, found.summary())

    every = list(each_block(measure, spans, "Analysing minutes"))
    done = {at: minute for at, minute in enumerate(every) if isinstance(minute, Minute)}
    if not done:
        raise InputError(str(every[0]))
    # Leads without names are told from the surface's by their signals, which may mislead.
    names = statistics.mode(minute.names for minute in done.values())
    done = {at: minute for at, minute in done.items() if minute.names == names}
    if missed := len(spans) - len(done):
        warn(f"{missed} of {len(spans)} minutes are excluded or cannot be analysed.")
    columns: dict[str, np.ndarray] = {}
    for at, minute in done.items():
        for name, cells in minute.columns.items():
            columns.setdefault(name, np.full((len(spans), len(names)), np.nan))[at] = cells
    rates = columns["rate_hz"]
    apart = np.nan_to_num(np.abs(rates - known_median(rates.T)), nan=100.0).sum(axis=1)
    start, stop = spans[min(done, key=apart.__getitem__)]
    typical = analyse(recording.crop(start, stop))
    note = (
        f"Median of {len(done)} minutes, each analysed alone. The figures and remarks are of "
        f"the most typical, which begins at {start:.0f} s."
    )
    return dataclasses.replace(
        typical,
        notes=[*typical.notes, note],
        duration=recording.duration,
        offset=recording.offset,
        input_hash=recording.content_hash(),
        minutes=columns,
        minute_starts=np.array(spans)[:, 0],
        shown_start=start,
        median_summary=_median([minute.summary for minute in done.values()]),
    )


def _median(values: list[Any]) -> Any:
    """Of like summaries: the median of each rate, and the commonest of each name or count."""
    if isinstance(values[0], dict):
        keys = dict.fromkeys(key for each in values for key in each)
        return {key: _median([each[key] for each in values if key in each]) for key in keys}
    known = [value for value in values if value is not None and value == value]
    if isinstance(values[0], float):
        return statistics.median(known) if known else math.nan
    return statistics.mode(known) if known else None
