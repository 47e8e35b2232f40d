"""Every lead's signal, activations and spectrum, small enough for a page."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bspm.core.methods import Json
from bspm.methods.df.result import DFMap
from bspm.plotting.maps import spectra
from bspm.report.packing import array, scaled_rows

LOWEST_RATE = 100.0
MOST_BINS = 300


@dataclass(frozen=True)
class Fidelity:
    """The most samples kept of all leads together, and the integers that hold them."""

    samples: int
    dtype: str


FULL = Fidelity(2_400_000, "u2")
COMPACT = Fidelity(300_000, "u1")


def lead_signals(maps: Sequence[DFMap], fidelity: Fidelity) -> Json:
    first = next((result for result in maps if result.method == "wavelet"), maps[0])
    traces, fs = first.traces, first.fs
    welch = next((result for result in maps if result.spectra is not None), first)
    frequencies, density = spectra.spectra(traces, fs, welch.frequencies, welch.spectra)
    bins = slice(None, None, math.ceil(len(frequencies) / MOST_BINS))

    merged = max(1, min(math.ceil(traces.size / fidelity.samples), int(fs / LOWEST_RATE)))
    length = min(traces.shape[1] // merged, fidelity.samples // len(traces))
    with np.errstate(invalid="ignore"):
        shown = traces[:, : length * merged].reshape(len(traces), length, merged).mean(axis=2)
    times = spectra.activations(traces, fs, first.activation_times).astype(np.float32)
    times[list(first.excluded)] = np.nan
    start = first.trace_start + (merged - 1) / 2 / fs
    beats = np.asarray([] if first.beat_times is None else first.beat_times)
    return {
        "traces": scaled_rows(shown, fidelity.dtype),
        "start": start,
        "fs": fs / merged,
        "windowed": first.window_times is not None,
        "averaged": merged > 1,
        "activations": array(first.trace_start + times, "f4"),
        "beats": beats[(beats >= start) & (beats <= start + length * merged / fs)],
        "frequencies": np.round(frequencies[bins].astype(float), 3),
        "spectra": scaled_rows(density[:, bins], fidelity.dtype),
    }
