"""PhysioNet's WFDB records, through the wfdb package."""

from __future__ import annotations

import functools
import math
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from bspm.core.errors import InputError, listed
from bspm.io import limits
from bspm.io.signals.wfdb_headers import Header, mended, read_header
from bspm.io.signals.wfdb_segments import join_segments
from bspm.io.source import Source, damaged, take

_BLOCK_VALUES = 4_000_000
# Bytes per sample. The FLAC formats have no fixed size.
_WIDTHS = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 3 / 2}
_WIDTHS |= {"310": 4 / 3, "311": 4 / 3}
_NO_GAIN = re.compile(r"(0*\.?0*)([(/].*)?")


def open_wfdb(file: Path) -> Source:
    header = _checked_header(file)
    if not header.has_segments:
        return _open_signals(header)

    def open_segment(name: str) -> Source:
        segment = header.beside(f"{name}.hea")
        if not segment.is_file():
            raise InputError(f"its segment, {segment.name}, is missing; put it beside the header.")
        return _open_signals(_checked_header(segment))

    return join_segments(header, open_segment)


def _checked_header(file: Path) -> Header:
    header = read_header(file)
    if len(header.record) < 2 or not header.record[1].isdecimal():
        raise InputError(
            "it is not a WFDB header, which starts with a name and the number of signals."
        )
    limits.CHANNELS.check(int(header.record[1]), f"it has {header.record[1]} channels")
    return header


def _open_signals(header: Header) -> Source:
    if not 0 < len(header.lines) == int(header.record[1]):
        raise damaged(f"the header counts {header.record[1]} signals and has {len(header.lines)}")
    for name in dict.fromkeys(line[0] for line in header.lines):
        if name != "~" and not header.beside(name).is_file():
            raise InputError(f"its signal file, {name}, is missing; put it beside the header.")
    record, plain = None, header.is_plain
    if plain:
        with suppress(InputError), _wfdb_errors():  # such as a date that it cannot parse
            record = import_wfdb().rdheader(_own_name(header))
    if record is None:
        with mended(header) as name, _wfdb_errors():
            record, plain = import_wfdb().rdheader(name), False
    dtype = np.dtype(np.float64 if "32" in record.fmt else np.float32)
    names, notes = _names(record), []
    gains = ["".join(line[2:3]) for line in header.lines]
    if raw := [row for row, gain in enumerate(gains) if _NO_GAIN.fullmatch(gain)]:
        notes.append(
            f"Assumed 200 counts per unit for {listed((names[r] if names else r for r in raw), 8)}"
            ": the header's gain is 0 or missing, which means uncalibrated."
        )
    # wfdb drops the letters that are not ASCII, which turns µV into V.
    units = zip(record.units, (gain.partition("/")[2] for gain in gains), strict=True)
    return Source(
        format="WFDB",
        n_channels=record.n_sig,
        n_samples=record.sig_len or min(_frames_present(record, header).values(), default=0),
        load=functools.partial(_load, header, plain, record, dtype),
        in_part=bool(record.sig_len) and "8" not in record.fmt,
        fs=float(record.fs),
        names=names,
        units=[(unit or "") if written.isascii() else written for unit, written in units],
        rate_ratios=[float(count or 1) for count in record.samps_per_frame],
        itemsize=dtype.itemsize,
        notes=notes,
    )


def open_record(record: Any) -> Source:
    """A ``wfdb.Record`` that is already in memory, with physical or digital samples."""
    if hasattr(record, "multi_to_single"):
        record = record.multi_to_single(physical=True)
    ratios = None
    if record.p_signal is not None:
        channels = list(record.p_signal.T)
    elif record.d_signal is not None:
        channels = list(record.dac().T)
    elif record.e_p_signal is not None or record.e_d_signal is not None:
        channels = record.e_p_signal or record.dac(expanded=True)
        ratios = [len(channel) / len(channels[0]) for channel in channels]
    else:
        raise InputError("it holds no samples; read it with wfdb.rdrecord, not wfdb.rdheader.")

    def load(rows: list[int], samples: slice) -> np.ndarray:
        part = np.array([channels[row][samples] for row in rows])
        return take(part, list(range(len(rows))), slice(None))

    own_rate = 1 if ratios is None else record.samps_per_frame[0]
    return Source(
        format="WFDB",
        n_channels=len(channels),
        n_samples=len(channels[0]),
        load=load,
        fs=None if record.fs is None else float(record.fs) * own_rate,
        names=_names(record),
        units=record.units and [unit or "" for unit in record.units],
        rate_ratios=ratios,
        itemsize=8,
    )


def _own_name(header: Header) -> str:
    # An absolute path is never taken for the address of a remote record.
    return str(header.file.absolute().with_suffix(""))


def _names(record: Any) -> list[str] | None:
    return [name or "" for name in record.sig_name] if any(record.sig_name or ()) else None


def _load(
    header: Header, plain: bool, record: Any, dtype: np.dtype, rows: list[int], samples: slice
) -> np.ndarray:
    for file, frames in _frames_present(record, header).items():
        if frames < (record.sig_len or 0):
            raise damaged(f"the header promises {record.sig_len} samples, {file} holds {frames}")
    per_frame = record.samps_per_frame[rows[0]] or 1
    frames_wanted = range(samples.start // per_frame, math.ceil(samples.stop / per_frame))
    step = max(1, _BLOCK_VALUES // record.n_sig)
    if not record.sig_len or "8" in record.fmt:
        # Format 8 stores differences, so it is right only from the start; and wfdb finds a
        # missing length only when it reads to the end.
        frames_wanted, step = range(frames_wanted.stop), frames_wanted.stop
    signals = np.empty((len(rows), samples.stop - samples.start), dtype)
    with nullcontext(_own_name(header)) if plain else mended(header) as name:
        for first in frames_wanted[::step]:
            last = min(first + step, frames_wanted.stop)
            with _wfdb_errors():
                part = import_wfdb().rdrecord(
                    name, first, last if record.sig_len else None, rows, smooth_frames=False
                )
            begin, end = max(samples.start, first * per_frame), min(samples.stop, last * per_frame)
            for lead, channel in zip(signals, part.e_p_signal, strict=True):
                wanted = channel[begin - first * per_frame : end - first * per_frame]
                lead[begin - samples.start : end - samples.start] = wanted
    return signals


def _frames_present(record: Any, header: Header) -> dict[str, int]:
    """How many frames each signal file of fixed width has room for."""
    frame_bytes: dict[str, float] = defaultdict(float)
    skipped: dict[str, int] = {}
    columns = (header.lines, record.fmt, record.samps_per_frame, record.byte_offset)
    for (file, *_), fmt, count, offset in zip(*columns, strict=True):
        if file != "~" and fmt in _WIDTHS:
            frame_bytes[file] += _WIDTHS[fmt] * (count or 1)
            skipped.setdefault(file, offset or 0)
    return {
        file: int((header.beside(file).stat().st_size - skipped[file]) / size + 1e-6)
        for file, size in frame_bytes.items()
    }


@functools.cache
def import_wfdb() -> Any:
    # Its import uses pandas in ways that newer pandas warns of, which users can do nothing about.
    try:
        with warnings.catch_warnings(action="ignore"):
            import wfdb
    except Exception as error:  # beside a pandas that it does not know, of any kind
        raise InputError(
            f"the wfdb package, which reads such records, does not import ({str(error)[:200]}). "
            "Run pip install --upgrade wfdb."
        ) from None
    return wfdb


@contextmanager
def _wfdb_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError, MemoryError):
        raise
    except Exception as error:  # wfdb raises every kind, the base class included
        raise InputError(
            f"the wfdb package cannot read it ({str(error)[:200]}). Check its header."
        ) from None
