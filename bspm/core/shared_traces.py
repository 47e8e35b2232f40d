"""The maps of one recording have the same traces, so only one of their files holds them whole.

The others hold them in 8 bits, which is enough to draw from should a file be copied on its own.
"""

from __future__ import annotations

import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

# Smaller traces are not worth a second file.
FEWEST_SHARED_BYTES = 2**20
ROUNDED_NOTE = "The traces are rounded to 8 bits, as {} is not beside this file, or has changed."
_LEVELS, _VALUES_AT_ONCE = 255, 2**16


def rounded(traces: np.ndarray) -> dict[str, np.ndarray]:
    """The arrays that stand in for ``traces``. A reader that knows no better finds none."""
    extremes, levels = _extremes(traces), np.empty(traces.shape, np.uint8)
    low, high = extremes[..., None]
    size = max(1, _VALUES_AT_ONCE // traces.shape[1])
    with np.errstate(all="ignore"):
        per_mv = np.where(high > low, _LEVELS / (high - low), 0)
        for some in (slice(at, at + size) for at in range(0, len(traces), size)):
            above = traces[some] - low[some]
            above *= per_mv[some]
            levels[some] = above
    return {"traces": traces[:, :0], "traces.levels": levels, "traces.extremes": extremes}


def restored(arrays: Mapping[str, np.ndarray], holder: Path) -> tuple[np.ndarray, bool]:
    """The traces, and whether they are exact: ``holder``'s, if its leads have these extremes."""
    levels, extremes = arrays["traces.levels"], arrays["traces.extremes"]
    unreadable = OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile
    with suppress(*unreadable), zipfile.ZipFile(holder) as other, other.open("traces.npy") as file:
        traces = np.lib.format.read_array(file, allow_pickle=False)
        if traces.shape == levels.shape and np.array_equal(_extremes(traces), extremes, True):
            return traces, True
    low, high = extremes[..., None]
    with np.errstate(all="ignore"):
        return np.minimum(low + (levels + np.float32(0.5)) * ((high - low) / _LEVELS), high), False


def _extremes(traces: np.ndarray) -> np.ndarray:
    return np.array([traces.min(axis=1), traces.max(axis=1)])
