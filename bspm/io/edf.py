"""EDF, EDF+, BDF and BDF+.

The samples are decoded here, block by block, because the libraries for these formats load all of
a BDF file, or give float64: several times the memory of the result.
"""

from __future__ import annotations

import functools
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bspm.core.errors import InputError, warn
from bspm.io.numbers import parse_number
from bspm.io.source import Source, damaged

_BLOCK_BYTES = 16_000_000
_FIELD_WIDTHS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filter": 80,
    "samples per record": 8,
    "reserved": 32,
}


@dataclass(frozen=True)
class _Layout:
    """Where the samples are: records follow the header, each with a run of every channel."""

    file: Path
    width: int
    n_records: int
    record_seconds: float
    counts: list[int]
    gains: list[float]
    offsets: list[float]
    clock_channel: int | None

    @property
    def header_bytes(self) -> int:
        return 256 * (len(self.counts) + 1)

    @functools.cached_property
    def starts(self) -> list[int]:
        """Each channel's first byte in a record, and then the record's size."""
        return [0, *(np.cumsum(self.counts) * self.width).tolist()]


def open_edf(file: Path) -> Source:
    with file.open("rb") as stream:
        head = _exactly(stream.read(256), 256)
        n_channels = _count(head[252:256], "number of channels")
        fields = _channel_fields(_exactly(stream.read(256 * n_channels), 256 * n_channels))
    width, kind = (3, "BDF") if head[0] == 0xFF else (2, "EDF")
    if file.suffix.lower() == (".edf" if width == 3 else ".bdf"):
        warn(f"{file} is named {file.suffix} but holds {kind} data, and is read as that.")
    names, notes = [_text(label) for label in fields["label"]], []
    counts = [_count(count, "samples per record") for count in fields["samples per record"]]
    seconds = _number(head[244:252], "record duration")
    if seconds <= 0:
        raise InputError("it holds only annotations, no signal.")
    if _number(head[236:244], "number of records") == -1:
        n_records = (file.stat().st_size - 256 * (n_channels + 1)) // (sum(counts) * width)
        notes.append(f"The header gives no length; the file holds {n_records * seconds:g} s.")
    else:
        n_records = _count(head[236:244], "number of records")

    gains, offsets, bad = _calibration(fields)
    variant = re.match(rb"[EB]DF\+([CD])", head[192:197])
    clocks = [row for row, name in enumerate(names) if name.endswith("DF Annotations")]
    clock = clocks[0] if variant and variant[1] == b"D" and clocks else None
    layout = _Layout(file, width, n_records, seconds, counts, gains, offsets, clock)
    spare = (file.stat().st_size - layout.header_bytes) // layout.starts[-1] - n_records
    if spare > 0:
        notes.append(f"{spare * seconds:g} s of data after the length in the header are not read.")
        warn(notes[-1])
    return Source(
        format=kind + "+" * bool(variant),
        n_channels=n_channels,
        n_samples=n_records * max(counts),
        load=functools.partial(_load, layout),
        fs=max(counts) / seconds,
        names=names,
        units=[_text(unit) for unit in fields["unit"]],
        rate_ratios=[count / max(counts) for count in counts],
        bad_leads=bad,
        notes=notes,
    )


def _calibration(fields: dict[str, list[bytes]]) -> tuple[list[float], list[float], dict[int, str]]:
    limits = [
        [_number(value, name) for value in values]
        for name, values in fields.items()
        if name.endswith("imum")
    ]
    gains, offsets, bad = [], [], {}
    for row, (low, high, digital_low, digital_high) in enumerate(zip(*limits, strict=True)):
        if digital_high == digital_low or high == low:
            bad[row] = "no calibration in the file"
            low, high, digital_low, digital_high = 0, 1, 0, 1
        gains.append((high - low) / (digital_high - digital_low))
        offsets.append(low - digital_low * gains[-1])
    return gains, offsets, bad


def _load(layout: _Layout, rows: list[int], samples: slice) -> np.ndarray:
    count, record_bytes = layout.counts[rows[0]], layout.starts[-1]
    present = (layout.file.stat().st_size - layout.header_bytes) // record_bytes
    if present < layout.n_records:
        raise damaged(f"the header promises {layout.n_records} records, the file holds {present}")
    records = range(samples.start // count, math.ceil(samples.stop / count))
    _check_continuous(layout, records)
    signals = np.empty((len(rows), samples.stop - samples.start), np.float32)
    per_block = max(1, _BLOCK_BYTES // record_bytes)
    for first in records[::per_block]:
        n_records = min(per_block, records.stop - first)
        # A map reads only the pages touched, and a new one per block gives them back.
        # It starts a byte early so that a 24-bit sample can be the top of a 32-bit word.
        at = layout.header_bytes + first * record_bytes - 1
        block = np.memmap(layout.file, np.uint8, "r", at, n_records * record_bytes + 1)
        begin = max(samples.start, first * count)
        end = min(samples.stop, (first + n_records) * count)
        for lead, row in zip(signals, rows, strict=True):
            digital = _digital(block, layout, row, n_records)
            physical = digital[begin - first * count : end - first * count] * layout.gains[row]
            physical += layout.offsets[row]
            lead[begin - samples.start : end - samples.start] = physical
    return signals


def _digital(block: np.ndarray, layout: _Layout, row: int, n_records: int) -> np.ndarray:
    shape, strides = (n_records, layout.counts[row]), (layout.starts[-1], layout.width)
    if layout.width == 2:
        return np.ndarray(shape, "<i2", block.data, layout.starts[row] + 1, strides).ravel()
    return np.ndarray(shape, "<i4", block.data, layout.starts[row], strides).ravel() >> 8


def _check_continuous(layout: _Layout, records: range) -> None:
    """EDF+D may pause between records; each record's annotations start with its own time."""
    if layout.clock_channel is None:
        return
    onsets = []
    with layout.file.open("rb") as stream:
        for record in records:
            at = record * layout.starts[-1] + layout.starts[layout.clock_channel]
            stream.seek(layout.header_bytes + at)
            onsets.append(_number(stream.read(40).split(b"\x14")[0], "time of a record"))
    jumps = np.abs(np.diff(onsets) - layout.record_seconds)
    pauses = np.flatnonzero(jumps > 0.5 * layout.record_seconds / max(layout.counts))
    if pauses.size:
        at_seconds = records[pauses[0] + 1] * layout.record_seconds
        raise InputError(
            f"the recording is discontinuous: it pauses for {jumps[pauses[0]]:g} s after "
            f"{at_seconds:g} s of samples. Read one stretch, with --stop {at_seconds:g} "
            f"or --start {at_seconds:g}."
        )


def _channel_fields(header: bytes) -> dict[str, list[bytes]]:
    fields, at, n_channels = {}, 0, len(header) // 256
    for name, width in _FIELD_WIDTHS.items():
        fields[name] = [header[at + i * width : at + (i + 1) * width] for i in range(n_channels)]
        at += n_channels * width
    return fields


def _exactly(content: bytes, size: int) -> bytes:
    if len(content) < size:
        raise damaged("it ends inside the header")
    return content


def _text(field: bytes) -> str:
    try:
        return field.decode().strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")


def _number(field: bytes, what: str) -> float:
    try:
        number = parse_number(_text(field).replace(",", "."))
    except InputError:
        number = math.nan
    if not math.isfinite(number):
        raise damaged(f"the header's {what} is {_text(field)!r}")
    return number


def _count(field: bytes, what: str) -> int:
    number = _number(field, what)
    if not 1 <= number < 1e8 or number % 1:
        raise damaged(f"the header's {what} is {_text(field)!r}")
    return int(number)
