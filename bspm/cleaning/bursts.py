"""Turn down bursts of artefact, a few of which would outweigh minutes of f-waves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bspm.cleaning.running import running_max, running_mean, running_quantile
from bspm.core.blockwise import each_block
from bspm.core.spans import pieces

FRAME_SECONDS = 0.125
BURST_FRAMES = 5
# The usual level is that of the seconds around, so an episode of larger f-waves is no burst.
SURROUND_SECONDS = 20.0
BURST_RATIO = 2.0
MANY_FRAMES = 4000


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
        at = np.minimum(starts // self.frame + size // 2, self.gains.shape[1] - 1)
        return np.array([-running_max(-gain, size)[at] for gain in self.gains])


def damp_bursts(signals: np.ndarray, fs: float) -> Bursts:
    """Scale each lead, in place and smoothly, wherever it is far above its usual level."""
    frame = round(FRAME_SECONDS * fs)
    count = signals.shape[1] // frame

    def frames(run: slice) -> np.ndarray:
        return signals[:, run.start * frame : run.stop * frame].reshape(len(signals), -1, frame)

    gains = np.empty((len(signals), count), np.float32)
    for run in pieces((len(signals) * frame, count)):
        gains[:, run] = np.einsum("lfs,lfs->lf", frames(run), frames(run))
    # Until then each lead's row holds its power. A short recording's leads repay no fork.
    found = (
        each_block(_gains, gains, "Damping bursts") if count > MANY_FRAMES else map(_gains, gains)
    )
    for lead, gain in enumerate(found):
        gains[lead] = gain
    ramp = np.arange(frame, dtype="f4") / frame
    for run in pieces((len(signals) * frame, count)):
        around = gains[:, np.clip(np.arange(run.start - 1, run.stop + 1), 0, count - 1)]
        edges = np.minimum(around[:, :-1], around[:, 1:])
        damped = np.minimum(edges[:, :-1], edges[:, 1:]) != 1
        frames(run)[damped] *= edges[:, :-1][damped, None] + np.diff(edges)[damped, None] * ramp
    signals[:, count * frame :] *= gains[:, -1:]
    return Bursts(gains, frame)


def _gains(power: np.ndarray) -> np.ndarray:
    """Of one lead, from the power in each of its frames."""
    gain = np.ones(len(power), np.float32)
    surround = min(round(SURROUND_SECONDS / FRAME_SECONDS), len(power)) | 1
    power = np.pad(power.astype(np.float64), BURST_FRAMES // 2, "symmetric")
    power = sliding_window_view(power, BURST_FRAMES).sum(axis=1)
    limit = BURST_RATIO**2 * running_quantile(power.astype(np.float32), surround, 0.5)
    if not (loud := (power > limit) & (limit > 1e-3 * np.median(power))).any():
        return gain
    # The louder a burst, the less of it is left, as it holds ever less f-wave.
    gain[loud] = limit[loud] / power[loud]
    return running_mean(-running_max(-gain, 3), 3).astype(np.float32)
