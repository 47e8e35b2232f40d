"""Cancel the ventricular beats, block by block."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bspm.cleaning.blocks import MARGIN_SECONDS, by_blocks
from bspm.cleaning.ventricular.beats import group_beats, guide_signals
from bspm.core.corrections import Span
from bspm.core.exclusions import overlapping
from gpu_kernels.backend import BackendChoice
from gpu_kernels.beat_subtraction import Beats, subtract_beats
from gpu_kernels.conditioning import band_pass


def cancel(
    signals: np.ndarray,
    fs: float,
    beats: np.ndarray,
    probes: np.ndarray,
    band: tuple[float, float] | None,
    backend: BackendChoice,
    unseen: Mapping[int, list[Span]] | None = None,
) -> int:
    """Subtract the beats, in place. Each block has its own templates, which so follow drift.

    Without a ``band`` nothing is filtered. A lead's templates do without the beats in its own
    ``unseen`` spans. Returns the number of lone beats, whose template is themselves.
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
        left = subtract_beats(block, fs, grouped, guides, band, backend=backend)
        for lead, spans in (unseen or {}).items():
            seen = ~overlapping(spans, start + grouped.times, start + grouped.times)
            if seen.any() and not seen.all():
                groups = np.unique(grouped.groups[seen], return_inverse=True)[1]
                own = Beats(grouped.times[seen], groups, grouped.t_delays[seen])
                left[lead] = subtract_beats(block[lead], fs, own, guides, band, backend=backend)
        return left

    by_blocks(signals, fs, work, overwrite=True)
    return len(lone_beats)
