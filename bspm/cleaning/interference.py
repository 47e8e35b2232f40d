"""Recognise what is not the heart: gaps, pacemaker spikes and wander."""

from __future__ import annotations

import numpy as np

from bspm.cleaning.blocks import blocks, sampled_blocks
from bspm.cleaning.running import running_max
from bspm.core.blockwise import each_block
from bspm.core.spans import Spans
from gpu_kernels.primitives import dct

# Under this rate a spike is as wide as a QRS's upstroke, and is left to the templates.
MIN_SPIKE_RATE = 250.0
SPIKE_HALF_SECONDS = 0.006
SPIKE_SURROUND_SECONDS = 0.03
SPIKE_CONTRAST = 4.0
MAX_SPIKES_PER_SECOND = 8
WANDER_BLOCKS = 10


def bridge(signals: np.ndarray, missing: np.ndarray) -> None:
    """Draw straight lines, in place, over the ``missing`` samples of all leads."""
    at, known = np.flatnonzero(missing), ~missing
    beside = np.flatnonzero(known & running_max(missing, 3))
    if not beside.size:
        signals[:, at] = 0
        return
    place = np.interp(at, beside, np.arange(len(beside)))
    before, after = beside[np.floor(place).astype(int)], beside[np.ceil(place).astype(int)]
    signals[:, at] = signals[:, before] + place % 1 * (signals[:, after] - signals[:, before])


def find_spikes(signals: Spans, rows: np.ndarray, fs: float) -> np.ndarray:
    """True at the samples of pacemaker spikes: jumps in most ``rows`` with calm on both sides."""
    n = signals.shape[1]
    spikes = np.zeros(n, dtype=bool)
    if fs < MIN_SPIKE_RATE or not len(rows) or n < fs:
        return spikes
    half, surround = max(2, round(SPIKE_HALF_SECONDS * fs)), round(SPIKE_SURROUND_SECONDS * fs)
    ring = np.r_[-surround:-half, half + 1 : surround + 1]

    def found(spans: tuple[slice, slice]) -> np.ndarray:
        """``(spikes, samples)``."""
        wide, own = spans
        part = signals[rows, wide]
        with np.errstate(invalid="ignore"):
            steps = np.abs(np.diff(part, axis=1))
        steps = np.nan_to_num(steps, copy=False, posinf=0)
        steps /= steps.mean(axis=1, keepdims=True) + 1e-30
        # The mean finds the few places that are worth a median.
        mean = steps.mean(axis=0)
        at = np.flatnonzero((mean > 6) & (mean == running_max(mean, 2 * half + 1)))
        at = at[(at >= own.start - wide.start) & (at < own.stop - wide.start)]
        if not at.size:
            return np.empty((0, 2 * half + 2), int)
        around = steps[:, np.clip(at[:, None] + ring, 0, len(mean) - 1)]
        around = np.quantile(around, 0.85, axis=2)
        at = at[np.median(steps[:, at] / (around + 1), axis=0) > SPIKE_CONTRAST]
        # A step that does not come back is a sharp wave's edge, or a lead's offset changing.
        near = np.clip(at[:, None] + np.arange(-half, half + 2), 0, len(mean))
        shapes = np.nan_to_num(part[:, near], posinf=0, neginf=0)
        stays = np.abs(shapes[..., -1] - shapes[..., 0]) / (np.ptp(shapes, axis=2) + 1e-30)
        return wide.start + near[np.median(stays, axis=0) < 0.5]

    near = np.vstack(list(each_block(found, blocks(n, fs), "Finding spikes")))
    spikes[near] = len(near) <= MAX_SPIKES_PER_SECOND * n / fs
    return spikes


def has_wander(signals: Spans, fs: float) -> bool:
    """Whether a quarter of the leads hold more power under 1 Hz than half their f-waves'."""
    slow, atrial = np.zeros((2, len(signals)))
    for span in sampled_blocks(signals.shape[1], fs, WANDER_BLOCKS):
        part = signals[:, span]
        power = dct((part - part.mean(axis=1, keepdims=True)).astype(np.float32, copy=False)) ** 2
        one_hz = 2 * part.shape[1] / fs
        slow += power[:, 1 : round(one_hz) + 1].sum(axis=1)
        atrial += power[:, round(2 * one_hz) : round(30 * one_hz)].sum(axis=1)
    return bool(np.mean(slow > 0.5 * atrial) >= 0.25)
