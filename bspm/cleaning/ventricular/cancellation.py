"""Cancel the ventricular beats, block by block."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from bspm.cleaning.blocks import blocks, joined
from bspm.cleaning.ventricular.beats import group_beats, guide_signals
from bspm.core.blockwise import each_block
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

    def work(samples: tuple[slice, slice]) -> tuple[np.ndarray, int]:
        wide, inner = samples
        block, start = signals[:, wide], wide.start / fs
        times = beats[slice(*np.searchsorted(beats, (start, wide.stop / fs)))] - start
        if not times.size:
            if band is None:
                return block - block.mean(axis=1, keepdims=True), 0
            return band_pass(block, fs, *band, backend=backend), 0
        guides = guide_signals(block[probes], fs, times)
        grouped = group_beats(guides, fs, times)
        counts = np.bincount(grouped.groups)
        lone = fs * (start + grouped.times[counts[grouped.groups] == 1])
        mixtures = guides.mixtures if np.array_equal(probes, range(len(block))) else None
        subtract = partial(subtract_beats, guides=guides.signals, band=band, backend=backend)
        left = subtract(block, fs, grouped, mixtures=mixtures)
        for lead, spans in (unseen or {}).items():
            seen = ~overlapping(spans, start + grouped.times, start + grouped.times)
            if seen.any() and not seen.all():
                groups = np.unique(grouped.groups[seen], return_inverse=True)[1]
                own = Beats(grouped.times[seen], groups, grouped.t_delays[seen])
                left[lead] = subtract(block[lead], fs, own)
        return left, int(np.count_nonzero((lone >= inner.start) & (lone < inner.stop)))

    def cancelled() -> Iterator[np.ndarray]:
        for left, lone in each_block(work, blocks(signals.shape[1], fs), "Cancelling beats"):
            lone_beats.append(lone)
            yield left

    lone_beats: list[int] = []
    joined(cancelled(), signals, fs)
    return sum(lone_beats)
