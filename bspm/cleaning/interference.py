"""Recognise what is not the heart: gaps, pacemaker spikes, mains hum and wander."""

from __future__ import annotations

import numpy as np
import scipy.fft
from scipy import ndimage

from bspm.cleaning.blocks import blocks

# Under this rate a spike is as wide as a QRS's upstroke, and is left to the templates.
MIN_SPIKE_RATE = 250.0
SPIKE_HALF_SECONDS = 0.006
SPIKE_SURROUND_SECONDS = 0.03
SPIKE_CONTRAST = 4.0
MAX_SPIKES_PER_SECOND = 8
MAINS = (50.0, 60.0)
# A line this many times the power beside it is hum.
HUM_CONTRAST = 30.0
SURVEY_SECONDS = 30.0


def bridge(signals: np.ndarray, missing: np.ndarray) -> None:
    """Draw straight lines, in place, over the ``missing`` samples of all leads."""
    at, known = np.flatnonzero(missing), ~missing
    beside = np.flatnonzero(known & ndimage.binary_dilation(missing))
    if not beside.size:
        signals[:, at] = 0
        return
    place = np.interp(at, beside, np.arange(len(beside)))
    before, after = beside[np.floor(place).astype(int)], beside[np.ceil(place).astype(int)]
    signals[:, at] = signals[:, before] + place % 1 * (signals[:, after] - signals[:, before])


def find_spikes(signals: np.ndarray, rows: np.ndarray, fs: float) -> np.ndarray:
    """True at the samples of pacemaker spikes: jumps in most ``rows`` with calm on both sides."""
    n = signals.shape[1]
    spikes = np.zeros(n, dtype=bool)
    if fs < MIN_SPIKE_RATE or not len(rows) or n < fs:
        return spikes
    half, surround = max(2, round(SPIKE_HALF_SECONDS * fs)), round(SPIKE_SURROUND_SECONDS * fs)
    ring = np.r_[-surround:-half, half + 1 : surround + 1]
    count = 0
    for wide, own in blocks(n, fs):
        with np.errstate(invalid="ignore"):
            steps = np.abs(np.diff(signals[rows, wide], axis=1))
        steps = np.nan_to_num(steps, copy=False, posinf=0)
        steps /= steps.mean(axis=1, keepdims=True) + 1e-30
        # The mean finds the few places that are worth a median.
        mean = steps.mean(axis=0)
        at = np.flatnonzero((mean > 6) & (mean == ndimage.maximum_filter1d(mean, 2 * half + 1)))
        at = at[(at >= own.start - wide.start) & (at < own.stop - wide.start)]
        around = steps[:, np.clip(at[:, None] + ring, 0, len(mean) - 1)]
        around = np.quantile(around, 0.85, axis=2) if at.size else around.max(axis=2)
        at = at[np.median(steps[:, at] / (around + 1), axis=0) > SPIKE_CONTRAST]
        # A step that does not come back is a sharp wave's edge, or a lead's offset changing.
        near = np.clip(wide.start + at[:, None] + np.arange(-half, half + 2), 0, n - 1)
        shapes = np.nan_to_num(signals[rows[:, None, None], near], posinf=0, neginf=0)
        stays = np.abs(shapes[..., -1] - shapes[..., 0]) / (np.ptp(shapes, axis=2) + 1e-30)
        near = near[np.median(stays, axis=0) < 0.5]
        spikes[near] = True
        count += len(near)
    return spikes if count <= MAX_SPIKES_PER_SECOND * n / fs else np.zeros(n, dtype=bool)


def find_hum(signals: np.ndarray, fs: float, mains: float | None, share: float) -> list[float]:
    """The measured frequencies of the mains and its harmonics; empty if there is no hum.

    Hum counts from this ``share`` of a lead's power in 3-12 Hz. Given ``mains``, they are
    returned whether or not they stand out.
    """
    middle, half = signals.shape[1] // 2, round(SURVEY_SECONDS * fs / 2)
    part = signals[:, max(0, middle - half) : middle + half]
    n = part.shape[1]
    part = (part - part.mean(axis=1, keepdims=True)) * np.hanning(n).astype(np.float32)
    padded = scipy.fft.next_fast_len(2 * n, real=True)
    power = np.abs(scipy.fft.rfft(part, padded)) ** 2
    frequencies = scipy.fft.rfftfreq(padded, 1 / fs)
    atrial = power[:, (frequencies >= 3) & (frequencies <= 12)].sum(axis=1)
    best, line = 0.0, mains
    for nominal in MAINS if mains is None else (mains,):
        distance = np.abs(frequencies - nominal)
        near, beside = distance <= 0.5, (distance > 1) & (distance < 5)
        if nominal > 0.49 * fs or not near.any() or not beside.any():
            continue
        contrast = power[:, near].max(axis=1) / (np.median(power[:, beside], axis=1) + 1e-30)

        matters = power[:, near].sum(axis=1) > share * atrial
        score = np.sum(contrast[(contrast > HUM_CONTRAST) & matters])
        if score > best:
            best, line = score, frequencies[near][power[:, near].sum(axis=0).argmax()]
    if line is None:
        return []
    return [float(k * line) for k in (1, 2, 3) if k * line <= 0.49 * fs]


def has_wander(signals: np.ndarray, fs: float) -> bool:
    """Whether a quarter of the leads hold more power under 1 Hz than half their f-waves'."""
    power = scipy.fft.dct(signals - signals.mean(axis=1, keepdims=True)) ** 2
    one_hz = 2 * signals.shape[1] / fs
    slow = power[:, 1 : round(one_hz) + 1].sum(axis=1)
    atrial = power[:, round(2 * one_hz) : round(30 * one_hz)].sum(axis=1)
    return bool(np.mean(slow > 0.5 * atrial) >= 0.25)
