"""Find movements and coughs, which would pass for beats and spoil the templates of all others."""

from __future__ import annotations

import numpy as np

from bspm.cleaning.blocks import blocks
from bspm.cleaning.running import running_max, running_quantile
from bspm.core.blockwise import each_block
from bspm.core.corrections import Span
from bspm.core.spans import Spans
from gpu_kernels.conditioning import band_pass

BAND = (3.0, 30.0)
FRAME_SECONDS = 0.08
# The floor is the level that a second mostly stays above. Beats, being brief, do not raise it.
FLOOR_FRAMES, FLOOR_QUANTILE = 13, 0.25
# In most leads, an artefact's floor is this many times the usual one, and these shares of the
# usual QRS and of its own peaks. A run of fast beats falls short of the last.
OVER_USUAL, QRS_SHARE, PEAK_SHARE = 5.0, 0.2, 0.2
# It reaches as far as the floor stays this far up, and then this many seconds.
EDGE_OVER_USUAL, MARGIN_SECONDS = 2.5, 0.15
SHORTEST_SECONDS = 6.0


def find_artefacts(probes: Spans, fs: float, unseen: np.ndarray) -> list[Span]:
    """Seconds in which most of a few leads never come to rest, block by block.

    The ``unseen`` samples, which are bridged, have no say in what is usual.
    """
    frame = round(FRAME_SECONDS * fs)
    if not len(probes) or probes.shape[1] < SHORTEST_SECONDS * fs or fs < 2.5 * BAND[1]:
        return []

    def restless(block: tuple[slice, slice]) -> list[Span]:
        (wide, own), spans = block, []
        passed = band_pass(probes[:, wide], fs, *BAND)
        count = passed.shape[1] // frame
        sizes = np.sqrt(
            np.square(passed[:, : count * frame]).reshape(-1, count, frame).mean(axis=2)
        )
        floor = running_quantile(sizes, FLOOR_FRAMES, FLOOR_QUANTILE)
        peaks = running_max(sizes, 2 * FLOOR_FRAMES - 1)
        # Where a lead is silent, it has come off or was filled in.
        seen = ~unseen[wide][::frame][:count] & (_typical(peaks) > 1e-3 * _typical(peaks).max())
        if seen.sum() * frame < SHORTEST_SECONDS * fs / 2:
            return []
        usual, qrs = (
            np.quantile(level[:, seen], 0.35, axis=1, keepdims=True) + 1e-30
            for level in (floor, peaks)
        )
        least = np.maximum(np.maximum(OVER_USUAL * usual, QRS_SHARE * qrs), PEAK_SHARE * peaks)
        sure = _typical(floor / least) > 1
        raised = _typical(floor / usual) > EDGE_OVER_USUAL
        for first, last in np.flatnonzero(np.diff(raised, prepend=0, append=0)).reshape(-1, 2):
            start, stop = wide.start + first * frame, wide.start + last * frame
            if sure[first:last].any() and start < own.stop and stop > own.start:
                spans.append((start / fs - MARGIN_SECONDS, stop / fs + MARGIN_SECONDS))
        return spans

    found = each_block(restless, blocks(probes.shape[1], fs), "Finding artefacts")
    spans, duration = [span for some in found for span in some], probes.shape[1] / fs
    return [(max(float(start), 0.0), min(float(stop), duration)) for start, stop in spans]


def _typical(values: np.ndarray) -> np.ndarray:
    """The lower median of the leads, so that one of two cannot decide."""
    return np.sort(values, axis=0)[(len(values) - 1) // 2]
