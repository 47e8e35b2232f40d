"""What every reader is asked, and what it answers."""

from __future__ import annotations

import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from zlib_ng import zlib_ng

from bspm.core.corrections import NONE, Corrections
from bspm.core.errors import InputError
from geometry.surface import Surface

MAX_SIZE_MB = 2000.0
_TILE_VALUES = 16_000
_DAMAGE: tuple[Any, ...] = (struct.error, zlib.error, zlib_ng.error, zipfile.BadZipFile, EOFError)


class GeometryFileError(InputError):
    """A file given as a recording holds electrodes or a mesh."""

    def __init__(self, message: str = "") -> None:
        cure = "it holds geometry, not signals; give it with --electrodes or --mesh."
        super().__init__(message or cure)


@dataclass(frozen=True)
class Request:
    """The options of `bspm.read`, and how many electrodes ``electrodes`` may stand for.

    With ``transmembrane``, the voltages on a mesh's nodes are wanted rather than leads.
    """

    fs: float | None = None
    electrodes: Any = None
    axes: str = "LPS"
    variable: str | None = None
    units: str | None = None
    mesh: Any = None
    start: float | None = None
    stop: float | None = None
    leads: Any = None
    time_axis: int | None = None
    max_size_mb: float = MAX_SIZE_MB
    electrode_counts: tuple[int, ...] = ()
    corrections: Any = None
    bad_leads: Any = None
    good_leads: Any = None
    exclude: Any = None
    beats: Any = None
    stream: bool = False
    transmembrane: bool = False

    def check_size(self, n_bytes: float, *, divisible: bool = False) -> None:
        """Refuse to take more memory than the limit. A ``divisible`` file can be read in part."""
        if n_bytes > self.max_size_mb * 1e6:
            part = "Read a part with --start, --stop or --leads, or raise" if divisible else "Raise"
            raise InputError(
                f"it would take {n_bytes / 1e6:.6g} MB, over the size limit of "
                f"{self.max_size_mb:g} MB. {part} the limit with --max-size-mb "
                "(max_size_mb= in Python)."
            )


@dataclass(kw_only=True)
class Source:
    """A recording as its file describes it.

    Attributes
    ----------
    load : gives these channels and samples in the file's units, as an array of the caller's own
    in_part : whether ``load`` reads no more than it is asked for, so that the file can be streamed
    check_span : raises if these channels and samples are not one recording
    n_samples, fs : of a channel whose ``rate_ratios`` entry is 1; ``fs`` is None if not stated
    rate_ratios : each channel's rate over ``fs``, where they may differ
    units : as written, one per channel; empty where the file gives none
    itemsize : bytes per loaded sample
    channel_major : whether a channel's samples lie together in the file, and not an instant's
    positions, mesh : in the file's own axes, which ``axes`` names if the file does
    marks : the corrections that the file itself holds, such as BAD_ annotations
    """

    format: str
    n_channels: int
    n_samples: int
    load: Callable[[list[int], slice], np.ndarray]
    fs: float | None
    in_part: bool = False
    check_span: Callable[[list[int], slice], None] | None = None
    names: list[str] | None = None
    units: list[str] | None = None
    rate_ratios: list[float] | None = None
    itemsize: int = 4
    channel_major: bool = False
    bad_leads: dict[int, str] = field(default_factory=dict)
    positions: np.ndarray | None = None
    mesh: Surface | None = None
    axes: str | None = None
    true_hdf: float | None = None
    notes: list[str] = field(default_factory=list)
    saved_by_bspm: bool = False
    marks: Corrections = NONE


def float_type(dtype: np.dtype) -> np.dtype:
    """The narrowest float type that holds every value of ``dtype``."""
    return np.dtype(np.float32 if np.can_cast(dtype, "f4") else np.float64)


def take(matrix: np.ndarray, rows: list[int], samples: slice) -> np.ndarray:
    """Part of a ``(channels, samples)`` matrix as writable floats; copied only if it has to be."""
    whole = rows == list(range(len(matrix)))
    part = matrix[:, samples] if whole else matrix[rows, samples]
    if part.flags.c_contiguous or not part.size:
        return np.require(part, float_type(matrix.dtype), ["C", "W", "E"])
    # A transpose that stays in the cache is several times as fast as NumPy's own.
    signals, step = np.empty(part.shape, float_type(matrix.dtype)), _TILE_VALUES // len(part) + 64
    for first in range(0, part.shape[1], step):
        signals[:, first : first + step] = part[:, first : first + step]
    return signals


@contextmanager
def naming(file: object) -> Iterator[None]:
    """Turn what goes wrong in reading ``file`` into one line that names it."""
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"{file}: {damaged(error)}") from None
    except ValueError as error:
        message = " ".join(str(error).split())
        named = message.startswith(f"{file}:")
        kind = type(error) if isinstance(error, InputError) else InputError
        raise kind(message if named else f"{file}: {message}") from None


def damaged(cause: object) -> InputError:
    reason = " ".join(str(cause).split()).rstrip(".")[:200]
    return InputError(f"it is truncated or damaged ({reason}). Copy or export it again.")
