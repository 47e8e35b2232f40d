"""Turn down bursts of artefact, a few of which would outweigh minutes of f-waves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bspm.cleaning.running import running_max, running_mean, running_quantile

FRAME_SECONDS = 0.125
BURST_FRAMES = 5
# The usual level is that of the seconds around, so an episode of larger f-waves is no burst.
SURROUND_SECONDS = 20.0
BURST_RATIO = 2.0


@dataclass(frozen=True)
class Bursts:
    """``(leads, frames)`` gains that were applied, and a frame's length in samples."""

    gains: np.ndarray
    frame: int

    @property
    def share(self) -> float:
        """Of all leads' time, how much was turned down by a tenth or more."""
        return float(np.mean(self.gains < 0.9))

    def lowest_gains(self, starts: np.ndarray, length: int) -> np.ndarray:
        """``(leads, windows)`` for windows given in samples."""
        size = (max(1, length // self.frame) - 1) | 1
        lowest = -running_max(-self.gains, size)
        return lowest[:, np.minimum(starts // self.frame + size // 2, lowest.shape[1] - 1)]


def damp_bursts(signals: np.ndarray, fs: float) -> Bursts:
    """Scale each lead, in place and smoothly, wherever it is far above its usual level."""
    frame = round(FRAME_SECONDS * fs)
    count = signals.shape[1] // frame
    gains = np.ones((len(signals), count), np.float32)
    surround = min(round(SURROUND_SECONDS / FRAME_SECONDS), count) | 1
    for signal, gain in zip(signals, gains, strict=True):
        frames = signal[: count * frame].reshape(count, frame)
        power = np.einsum("fs,fs->f", frames, frames).astype(np.float64)
        power = sliding_window_view(
            np.pad(power, BURST_FRAMES // 2, "symmetric"), BURST_FRAMES
        ).sum(axis=1)
        limit = BURST_RATIO**2 * running_quantile(power, surround, 0.5)
        if not (loud := (power > limit) & (limit > 1e-3 * np.median(power))).any():
            continue
        # The louder a burst, the less of it is left, as it holds ever less f-wave.
        gain[loud] = limit[loud] / power[loud]
        gain[:] = running_mean(-running_max(-gain, 3), 3)
        edges = np.minimum(np.append(gain, gain[-1]), np.append(gain[0], gain))
        frames *= edges[:-1, None] + np.diff(edges)[:, None] * (
            np.arange(frame, dtype="f4") / frame
        )
        signal[count * frame :] *= edges[-1]
    return Bursts(gains, frame)
