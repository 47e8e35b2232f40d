"""openCARP's IGB: ``key:value`` text in blocks of 1024 bytes, then a frame of nodes per time."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np

from bspm.core.errors import InputError, listed, warn
from bspm.io import limits
from bspm.io.containers.binary import matrix_part
from bspm.io.source import Request, Source, damaged, float_type, take
from bspm.io.timebase import seconds_per

_BLOCK, _LONGEST_HEADER = 1024, 16 * 1024
_TYPES = {"float": "f4", "double": "f8", "byte": "u1", "char": "i1", "short": "i2"}
_TYPES |= {"ushort": "u2", "int": "i4", "uint": "u4", "long": "i8"}
_BYTE_ORDERS = {"little_endian": "<", "big_endian": ">"}


def open_igb(file: Path, request: Request) -> Source:
    header, offset = _header(file)
    kind, order = header.get("type"), header.get("systeme")
    if kind not in _TYPES:
        raise InputError(
            f"its values are of type {kind}; bspm reads one number per node: {listed(_TYPES, 9)}."
        )
    if order not in _BYTE_ORDERS:
        raise damaged("its header gives no byte order")
    dtype = np.dtype(_BYTE_ORDERS[order] + _TYPES[kind])
    counts = [header.get(key, "1" if key in "yz" else "") for key in "xyzt"]
    if not all(re.fullmatch(r"[1-9]\d{0,11}", count) for count in counts):
        raise damaged("its header does not count the nodes and the frames")
    n_nodes, n_frames = math.prod(map(int, counts[:3])), int(counts[3])
    limits.NODES.check(n_nodes, f"it has {n_nodes} nodes")
    notes: list[str] = []
    fs = _rate(header, n_frames, notes)
    present = (file.stat().st_size - offset) / (n_nodes * dtype.itemsize)
    if present != n_frames:
        n_frames = _frames_before_the_end(present, n_frames, request.fs or fs, request.stop)
    scale, zero = _number(header, "facteur", 1.0), _number(header, "zero", 0.0)

    def load(rows: list[int], samples: slice) -> np.ndarray:
        frames = matrix_part(file, offset, (n_frames, n_nodes), dtype, samples, rows)
        signals = take(frames.T, list(range(len(rows))), slice(None))
        return signals if (scale, zero) == (1, 0) else signals * scale + zero

    return Source(
        format="openCARP IGB",
        n_channels=n_nodes,
        n_samples=n_frames,
        load=load,
        fs=fs,
        units=[header.get("unites", "")] * n_nodes,
        itemsize=float_type(dtype).itemsize,
        in_part=True,
        notes=notes,
    )


def _header(file: Path) -> tuple[dict[str, str], int]:
    """The keys, and where the frames start. A form feed ends the text; ``#`` starts a comment."""
    with file.open("rb") as stream:
        head = stream.read(_LONGEST_HEADER)
    end = re.search(rb"[^\t\n\r -~\xa0-\xff]", head)
    length = end.start() + 1 if end and end[0] == b"\f" else _BLOCK
    text = re.sub(r"(?m)^#.*", "", head[:length].decode("latin-1"))
    return dict(re.findall(r"(\w+):(\S+)", text)), -(-length // _BLOCK) * _BLOCK


def _number(header: dict[str, str], key: str, default: float) -> float:
    try:
        if math.isfinite(number := float(header.get(key, default))):
            return number
    except ValueError:
        pass
    raise damaged(f"{key} in its header is no number")


def _rate(header: dict[str, str], n_frames: int, notes: list[str]) -> float | None:
    span, origin = _number(header, "dim_t", 0.0), _number(header, "org_t", 0.0)
    step = _number(header, "inc_t", span / max(1, n_frames - 1))
    unit = header.get("unites_t", "ms")
    if step <= 0 or (seconds := seconds_per(unit)) is None:
        return None
    if "unites_t" not in header:
        notes.append("The file gives no unit of time; ms is assumed.")
    misses = (abs(span - start - step * (n_frames - 1)) for start in (0, origin))
    if span and min(misses) > 1.5 * step + 1e-4 * span:
        notes.append(
            f"Its {n_frames} frames are {step:g} {unit} apart (inc_t), but span {span:g} {unit} "
            "(dim_t); the first is believed."
        )
        warn(f"{notes[-1]} If it is wrong, give --fs.")
    return float(f"{1 / (step * seconds):.13g}")


def _frames_before_the_end(
    present: float, promised: int, fs: float | None, stop: float | None
) -> int:
    """A simulation that was stopped leaves fewer frames, which are read only if asked for."""
    cause = f"its header promises {promised} frames, and it holds {max(0, present):.6g}"
    if fs is None or not 1 <= present < promised:
        raise damaged(cause)
    if stop is None or round(stop * fs) > present:
        raise InputError(
            f"{cause}. Copy it again; or, if the simulation was stopped, read its frames with "
            f"--stop {int(present) / fs:.10g}."
        )
    return int(present)
