"""PhysioNet's WFDB records, through the wfdb package."""

from __future__ import annotations

import functools
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bspm.core.errors import InputError
from bspm.io.source import Source, damaged, take

_BLOCK_VALUES = 4_000_000
_HEADER_BYTES = 1_000_000
# Bytes per sample. The FLAC formats have no fixed size.
_WIDTHS = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 3 / 2}
_WIDTHS |= {"310": 4 / 3, "311": 4 / 3}


def record_files(header: Path, *, segments: bool = True) -> list[Path]:
    """The header and the files that it names. It is read here because wfdb is slow to import."""
    with header.open(encoding="ascii", errors="replace") as stream:
        lines = [line.split() for line in stream.readlines(_HEADER_BYTES)]
    words = [line[0] for line in lines if line and not line[0].startswith("#")]
    files = [header]
    for name in dict.fromkeys(words[1:]):
        if name == "~" or not name.isprintable():
            continue
        if "/" not in words[0]:
            files.append(header.parent / name)
        elif segments and (segment := header.parent / f"{name}.hea").is_file():
            files += record_files(segment, segments=False)
    return files


def open_wfdb(header: Path) -> Source:
    wfdb = _import_wfdb()
    # An absolute path is never taken for the address of a remote record.
    name = str(header.absolute().with_suffix(""))
    with _wfdb_errors():
        record = wfdb.rdheader(name, rd_segments=True)
    parts = [part for part in getattr(record, "segments", [record]) if part is not None]
    if not record.n_sig or not parts or len(parts[0].fmt or ()) != record.n_sig:
        raise damaged(f"the header does not describe the {record.n_sig} signals that it counts")
    first, multi = parts[0], hasattr(record, "segments")
    n_frames = record.sig_len or min(_frames_present(first, header.parent).values(), default=0)
    dtype = np.dtype(np.float64 if "32" in first.fmt else np.float32)
    return Source(
        format="WFDB",
        n_channels=record.n_sig,
        n_samples=n_frames,
        load=functools.partial(_load, name, parts, bool(record.sig_len), dtype),
        fs=float(record.fs),
        names=_names(first),
        units=_units(first, header.parent / f"{first.record_name}.hea" if multi else header),
        rate_ratios=[float(count or 1) for count in first.samps_per_frame],
        itemsize=dtype.itemsize,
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


def _units(record: Any, header: Path) -> list[str]:
    """wfdb drops the letters that are not ASCII, which turns µV into V."""
    text = header.read_bytes().decode(errors="replace") if header.is_file() else ""
    lines = [words for line in text.splitlines() if (words := line.partition("#")[0].split())]
    written = ["".join(words[2:3]).partition("/")[2] for words in lines[1:]]
    if len(written) != record.n_sig:
        written = [""] * record.n_sig
    pairs = zip(record.units, written, strict=True)
    return [(unit or "") if own.isascii() else own for unit, own in pairs]


def _names(record: Any) -> list[str] | None:
    return [name or "" for name in record.sig_name] if any(record.sig_name or ()) else None


def _load(
    name: str, parts: list[Any], has_length: bool, dtype: np.dtype, rows: list[int], samples: slice
) -> np.ndarray:
    for part in parts:
        for file, frames in _frames_present(part, Path(name).parent).items():
            if frames < (part.sig_len or 0):
                raise damaged(f"the header promises {part.sig_len} samples, {file} holds {frames}")
    per_frame = parts[0].samps_per_frame[rows[0]] or 1
    frames_wanted = range(samples.start // per_frame, -(-samples.stop // per_frame))
    step = max(1, _BLOCK_VALUES // parts[0].n_sig)
    if not has_length or any("8" in part.fmt for part in parts):
        # Format 8 stores differences, so it is right only from the start; and wfdb finds a
        # missing length only when it reads to the end.
        frames_wanted, step = range(frames_wanted.stop), frames_wanted.stop
    signals = np.empty((len(rows), samples.stop - samples.start), dtype)
    for first in frames_wanted[::step]:
        last = min(first + step, frames_wanted.stop)
        with _wfdb_errors():
            channels = (
                _import_wfdb()
                .rdrecord(name, first, last if has_length else None, rows, smooth_frames=False)
                .e_p_signal
            )
        begin, end = max(samples.start, first * per_frame), min(samples.stop, last * per_frame)
        for lead, channel in zip(signals, channels, strict=True):
            wanted = channel[begin - first * per_frame : end - first * per_frame]
            lead[begin - samples.start : end - samples.start] = wanted
    return signals


def _frames_present(record: Any, folder: Path) -> dict[str, int]:
    """How many frames each signal file of fixed width has room for."""
    frame_bytes: dict[str, float] = defaultdict(float)
    skipped: dict[str, int] = {}
    columns = (record.file_name, record.fmt, record.samps_per_frame, record.byte_offset)
    for file, fmt, count, offset in zip(*columns, strict=True):
        if file != "~" and not (folder / file).is_file():
            raise InputError(f"its signal file, {file}, is missing; put it beside the header.")
        if file != "~" and fmt in _WIDTHS:
            frame_bytes[file] += _WIDTHS[fmt] * (count or 1)
            skipped.setdefault(file, offset or 0)
    return {
        file: int(((folder / file).stat().st_size - skipped[file]) / size + 1e-6)
        for file, size in frame_bytes.items()
    }


@functools.cache
def _import_wfdb() -> Any:
    # Its import uses pandas in ways that newer pandas warns of, which users can do nothing about.
    with warnings.catch_warnings(action="ignore"):
        import wfdb
    return wfdb


@contextmanager
def _wfdb_errors() -> Iterator[None]:
    try:
        yield
    except (OSError, MemoryError):
        raise
    except Exception as error:  # wfdb raises every kind, the base class included
        raise damaged(f"wfdb says: {error}") from None
