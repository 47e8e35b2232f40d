"""Cancel the ventricular beats, block by block."""

from __future__ import annotations

import numpy as np

from bspm.cleaning.blocks import MARGIN_SECONDS, by_blocks
from bspm.cleaning.ventricular.beats import group_beats, guide_signals
from gpu_kernels.backend import BackendChoice
from gpu_kernels.beat_subtraction import subtract_beats
from gpu_kernels.conditioning import band_pass


def cancel(
    signals: np.ndarray,
    fs: float,
    beats: np.ndarray,
    probes: np.ndarray,
    band: tuple[float, float] | None,
    backend: BackendChoice,
) -> int:
    """Subtract the beats, in place. Each block has its own templates, which so follow drift.

    Without a ``band`` nothing is filtered. Returns the number of lone beats, whose template is
    themselves.
    """
    lone_beats: list[float] = []

    def work(block: np.ndarray, start: float) -> np.ndarray:
        duration = block.shape[1] / fs
        times = beats[(beats >= start) & (beats < start + duration)] - start
        if not times.size:
            return (
                block - block.mean(axis=1, keepdims=True)
                if band is None
                else band_pass(block, fs, *band, backend=backend)
            )
        guides = guide_signals(block[probes], fs, times)
        grouped = group_beats(guides, fs, times)
        counts = np.bincount(grouped.groups)
        lone = grouped.times[counts[grouped.groups] == 1]
        first = MARGIN_SECONDS if start else 0
        last = duration - MARGIN_SECONDS * (round(start * fs) + block.shape[1] < signals.shape[1])
        lone_beats.extend(lone[(lone >= first) & (lone < last)])
        return subtract_beats(block, fs, grouped, guides, band, backend=backend)

    by_blocks(signals, fs, work, overwrite=True)
    return len(lone_beats)
