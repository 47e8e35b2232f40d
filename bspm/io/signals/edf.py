"""EDF, EDF+, BDF and BDF+.

The samples are decoded here, block by block, because the libraries for these formats load all of
a BDF file, or give float64. On BDF, edfio takes several times the time and the memory
(benchmarks/speed/reading.py). On EDF it comes close, but EDF is the same code with two bytes.
"""

from __future__ import annotations

import functools
import math
import re
from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from bspm.core.corrections import EXCLUDE, Corrections
from bspm.core.errors import InputError, listed, warn
from bspm.io.channels import is_status
from bspm.io.numbers import parse_number
from bspm.io.source import Request, Source, damaged
from gpu_kernels.compiled import library

_BLOCK_BYTES = 16_000_000
# In the transducer's field of a file that bspm wrote.
BAD_LEAD_MARK = "bad lead: "
_TIMED_NOTES = re.compile(rb"([+-]\d+(?:\.\d*)?)\x15(\d+(?:\.\d*)?)\x14([^\0]*)")
FIELD_WIDTHS = {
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
    record_seconds: float
    counts: list[int]
    gains: list[float]
    offsets: list[float]
    clock_channel: int | None
    given_fs: float | None

    @property
    def header_bytes(self) -> int:
        return 256 * (len(self.counts) + 1)

    @functools.cached_property
    def starts(self) -> list[int]:
        """Each channel's first byte in a record, and then the record's size."""
        return [0, *(np.cumsum(self.counts) * self.width).tolist()]


def open_edf(file: Path, request: Request) -> Source:
    with file.open("rb") as stream:
        head = _exactly(stream.read(256), 256)
        n_channels = _count(head[252:256], "number of channels", least=1)
        fields = _channel_fields(_exactly(stream.read(256 * n_channels), 256 * n_channels))
    width, kind = (3, "BDF") if head[0] == 0xFF else (2, "EDF")
    if file.suffix.lower() == (".edf" if width == 3 else ".bdf"):
        warn(f"{file} is named {file.suffix} but holds {kind} data, and is read as that.")
    names = [_text(label) for label in fields["label"]]
    counts = [_count(count, "samples per record") for count in fields["samples per record"]]
    seconds = _number(head[244:252], "record duration")
    if seconds <= 0 or not any(counts):
        raise InputError("it holds only annotations, no signal.")
    gains, offsets, bad = _calibration(fields, names)
    variant = re.match(rb"[EB]DF\+([CD])", head[192:197])
    clocks = [r for r, name in enumerate(names) if name.endswith("DF Annotations") and counts[r]]
    clock = clocks[0] if variant and variant[1] == b"D" and clocks else None
    layout = _Layout(file, width, seconds, counts, gains, offsets, clock, request.fs)
    notes: list[str] = []
    n_records = _records(layout, head[236:244], notes)
    return Source(
        format=kind + "+" * bool(variant),
        n_channels=n_channels,
        n_samples=n_records * max(counts),
        load=functools.partial(_load, layout),
        in_part=True,
        check_span=functools.partial(_check_continuous, layout),
        fs=max(counts) / seconds,
        names=names,
        units=[_text(unit) for unit in fields["unit"]],
        rate_ratios=[count / max(counts) for count in counts],
        bad_leads=bad,
        notes=notes,
        marks=_bad_spans(layout, clocks, n_records),
    )


def _bad_spans(layout: _Layout, channels: list[int], n_records: int) -> Corrections:
    """The annotations that begin with BAD. MNE writes one lead's as ``BAD_why@@lead``."""
    notes, spans = [], []
    with layout.file.open("rb", buffering=0) as stream:
        for record, row in product(range(n_records), channels):
            stream.seek(layout.header_bytes + record * layout.starts[-1] + layout.starts[row])
            notes.append(stream.read(layout.counts[row] * layout.width))
    clocks = [re.match(rb"[+-]\d+(\.\d*)?", note) for note in notes[:: max(1, len(channels))]]
    onsets = [float(clock[0]) if clock else 0.0 for clock in clocks]
    for onset, duration, texts in _TIMED_NOTES.findall(b"\0".join(notes)):
        # Times count the pauses of a discontinuous file, and ours count its samples.
        record = max(0, bisect_right(onsets, float(onset)) - 1) * (layout.clock_channel is not None)
        start = record * layout.record_seconds + float(onset) - onsets[record]
        stop = start + float(duration)
        for text in map(_text, texts.split(b"\x14")):
            if text.lower().startswith("bad") and stop > max(start, 0):
                spans.append((EXCLUDE, text.partition("@@")[2] or None, max(start, 0), stop))
    return Corrections.of(spans)


def _records(layout: _Layout, field: bytes, notes: list[str]) -> int:
    """How many records to read. A recorder writes their number last, if it gets that far."""
    present = (layout.file.stat().st_size - layout.header_bytes) // layout.starts[-1]
    stated = _count(field, "number of records", least=-1) if _text(field) else -1
    seconds = layout.record_seconds
    if not present:
        raise damaged("it ends before its first record does")
    if stated < 1:
        notes.append(f"The header gives no length; the file holds {present * seconds:g} s.")
        return present
    if present < stated:
        notes.append(
            f"The file is unfinished or cut short: its header promises {stated * seconds:g} s, "
            f"and the {present * seconds:g} s that it holds are read."
        )
    elif present > stated:
        spare = (present - stated) * seconds
        notes.append(f"{spare:g} s of data after the length in the header are not read.")
    if present != stated:
        warn(notes[-1])
    return min(present, stated)


def _calibration(
    fields: dict[str, list[bytes]], names: list[str]
) -> tuple[list[float], list[float], dict[int, str]]:
    gains, offsets, bad = [], [], {}
    for row, name in enumerate(names):
        low, high, digital_low, digital_high = (
            0.0 if is_status(name) else _number(values[row], what)
            for what, values in fields.items()
            if what.endswith("imum")
        )
        if digital_high == digital_low or high == low:
            bad[row] = "no calibration in the file"
            low, high, digital_low, digital_high = 0, 1, 0, 1
        elif (kind := _text(fields["transducer"][row])).startswith(BAD_LEAD_MARK):
            bad[row] = kind.removeprefix(BAD_LEAD_MARK)
        gains.append((high - low) / (digital_high - digital_low))
        offsets.append(low - digital_low * gains[-1])
    return gains, offsets, bad


def _load(layout: _Layout, rows: list[int], samples: slice) -> np.ndarray:
    count, record_bytes = layout.counts[rows[0]], layout.starts[-1]
    records = range(samples.start // count, math.ceil(samples.stop / count))
    signals = np.empty((len(rows), samples.stop - samples.start), np.float32)
    tables = [np.array(table)[rows] for table in (layout.starts, layout.gains, layout.offsets)]
    per_block = max(1, _BLOCK_BYTES // record_bytes)
    for first in records[::per_block]:
        n_records = min(per_block, records.stop - first)
        # A map reads only the pages touched, and a new one per block gives them back.
        # It starts a byte early so that a 24-bit sample can be the top of a 32-bit word.
        at = layout.header_bytes + first * record_bytes - 1
        block = np.memmap(layout.file, np.uint8, "r", at, n_records * record_bytes + 1)
        begin = max(samples.start, first * count)
        end = min(samples.stop, (first + n_records) * count)
        if layout.width == 3 and library.available():
            shape = (record_bytes, count)
            wanted = (begin - first * count, end - first * count)
            place = (signals, signals.shape[1], begin - samples.start)
            library.call("scale_counts", block[1:], *shape, *tables, len(rows), *wanted, *place)
            continue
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


def _check_continuous(layout: _Layout, rows: list[int], samples: slice) -> None:
    """EDF+D may pause between records; each record's annotations start with its own time."""
    if layout.clock_channel is None:
        return
    count, onsets = layout.counts[rows[0]], []
    records = range(samples.start // count, math.ceil(samples.stop / count))
    with layout.file.open("rb") as stream:
        for record in records:
            at = record * layout.starts[-1] + layout.starts[layout.clock_channel]
            stream.seek(layout.header_bytes + at)
            onsets.append(_number(stream.read(40).split(b"\x14")[0], "time of a record"))
    jumps = np.abs(np.diff(onsets) - layout.record_seconds)
    pauses = np.flatnonzero(jumps > 0.5 * layout.record_seconds / max(layout.counts))
    if pauses.size:
        step = layout.record_seconds if layout.given_fs is None else count / layout.given_fs
        edges = [records.start, *(records[pause + 1] for pause in pauses), records.stop]
        # Every digit counts: a time that is rounded would reach into the next stretch.
        stretches = (f"--start {a * step:.12g} --stop {b * step:.12g}" for a, b in pairwise(edges))
        raise InputError(
            f"the recording is discontinuous: it pauses for {jumps[pauses[0]]:g} s after "
            f"{edges[1] * step:.12g} s of samples. Read one stretch: {listed(stretches, 6)}."
        )


def _channel_fields(header: bytes) -> dict[str, list[bytes]]:
    fields, at, n_channels = {}, 0, len(header) // 256
    for name, width in FIELD_WIDTHS.items():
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


def _count(field: bytes, what: str, least: int = 0) -> int:
    number = _number(field, what)
    if not least <= number < 1e8 or number % 1:
        raise damaged(f"the header's {what} is {_text(field)!r}")
    return int(number)
