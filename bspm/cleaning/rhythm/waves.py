"""A block of a recording at one working rate, with its QRS complexes told apart and bridged."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bspm.cleaning.interference import bridge
from gpu_kernels.tiling import quick_length

# In Hz. Every recording is brought to it, so that no feature depends on the recorder's rate.
RATE = 125.0
TINY = 1e-20
# Seconds from a beat's centre between which its QRS begins, and ends.
ONSETS, ENDS = (-0.1, -0.04), (0.04, 0.11)
QRS_REACH = 0.136
QUIET_SLOPE = 0.15
SAME_SHAPE = 0.8
# Widths in seconds of the Gaussians that bound the atrial band, about 3 to 15 Hz.
FINEST, COARSEST = 0.012, 0.05


@dataclass(frozen=True)
class BeatShapes:
    """The QRS complexes of a block.

    Attributes
    ----------
    times : (beats,) their centres, in seconds
    likeness : (beats, beats) their correlations, mostly in the leads with least noise
    onsets, ends : (beats,) seconds from each centre at which the QRS begins and ends
    sizes : (leads, beats) the RMS of their slopes
    """

    times: np.ndarray
    likeness: np.ndarray
    onsets: np.ndarray
    ends: np.ndarray
    sizes: np.ndarray


def at_working_rate(signals: np.ndarray, fs: float) -> np.ndarray:
    """The mean over each new sample's time."""
    n = signals.shape[1]
    sums = np.zeros((len(signals), n + 1))
    np.cumsum(signals, axis=1, dtype=float, out=sums[:, 1:])
    edges = np.clip((np.arange(int(n * RATE / fs) + 1) - 0.5) * fs / RATE + 0.5, 0, n)
    return (np.diff(_between(sums, edges)) / np.diff(edges)).astype(np.float32)


def _between(signals: np.ndarray, at: np.ndarray) -> np.ndarray:
    at = np.clip(at, 0, signals.shape[1] - 1)
    whole = np.minimum(at.astype(int), signals.shape[1] - 2)
    below = signals.take(whole, axis=1)
    return below + (at - whole).astype(signals.dtype) * (signals.take(whole + 1, axis=1) - below)


def around(signals: np.ndarray, times: np.ndarray, start: float, stop: float) -> np.ndarray:
    """``(leads, times, samples)`` from ``start`` to ``stop`` seconds after each time."""
    offsets = np.arange(round(start * RATE), round(stop * RATE) + 1)
    return _between(signals, times[:, None] * RATE + offsets)


def quantiles(values: np.ndarray, kept: np.ndarray, *shares: float) -> np.ndarray:
    """Of the ``kept`` values along the last axis, one share after another; 0 if none is kept."""
    ranked = np.sort(np.where(kept, values, np.inf))
    rows = ranked.reshape(-1, ranked.shape[-1])
    rows[rows[:, 0] == np.inf, 0] = 0
    last = np.broadcast_to(np.maximum(kept.sum(axis=-1) - 1, 0), ranked.shape[:-1]).ravel()
    at, each = np.outer(shares, last), np.arange(len(rows))
    low, high = rows[each, at.astype(int)], rows[each, np.ceil(at).astype(int)]
    return (low + (high - low) * (at % 1)).reshape(len(shares), *ranked.shape[:-1])


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.sqrt(np.vecdot(vectors, vectors) + TINY)[..., None]


def beat_shapes(raw: np.ndarray, left: np.ndarray, times: np.ndarray) -> BeatShapes:
    slopes = around(np.gradient(raw, axis=1), times, -QRS_REACH, QRS_REACH)
    sizes = np.sqrt(np.vecdot(slopes, slopes) / slopes.shape[2])
    noise = np.abs(np.diff(left)).mean(axis=1)
    slopes /= (np.median(sizes, axis=1) + 10 * noise + TINY)[:, None, None]
    shapes = unit(slopes.transpose(1, 0, 2).reshape(len(times), -1))
    likeness = shapes @ shapes.T

    # A QRS lasts until the slopes of the beats like it die down.
    alike = (likeness > SAME_SHAPE).astype(np.float32)
    usual = alike @ shapes
    usual = usual.reshape(len(times), len(raw), -1) ** 2
    joint = np.sqrt(usual.sum(axis=1))
    # The slope also passes through zero at each peak of the QRS.
    joint = np.maximum(np.maximum(joint[:, :-2], joint[:, 1:-1]), joint[:, 2:])
    lags = (np.arange(joint.shape[1]) - joint.shape[1] // 2) / RATE
    quiet = joint < QUIET_SLOPE * joint.max(axis=1, keepdims=True)
    onsets = np.where(quiet & (lags < -0.02), lags, -1).max(axis=1).clip(*ONSETS)
    ends = np.where(quiet & (lags > 0.02), lags, 1).min(axis=1).clip(*ENDS)
    # Beats of one shape share their edges, so that their P waves line up.
    onsets, ends = ((alike @ edge + edge) / (alike.sum(axis=1) + 1) for edge in (onsets, ends))
    return BeatShapes(times, likeness, onsets, ends, sizes)


def spans(starts: np.ndarray, stops: np.ndarray, n: int) -> np.ndarray:
    """True at the samples that lie in any of these spans of seconds."""
    first, last = (np.clip(np.ceil(at * RATE).astype(int), 0, n) for at in (starts, stops))
    return (
        np.cumsum(np.bincount(first, minlength=n + 1) - np.bincount(last, minlength=n + 1))[:n] > 0
    )


def without_qrs(raw: np.ndarray, beats: BeatShapes) -> tuple[np.ndarray, np.ndarray]:
    """The leads with straight lines for their QRS complexes, and True outside these."""
    in_qrs = spans(beats.times + beats.onsets, beats.times + beats.ends, raw.shape[1])
    bridged = raw.copy()
    bridge(bridged, in_qrs)
    return bridged, ~in_qrs


def atrial_waves(signals: np.ndarray) -> np.ndarray:
    """The atrial band, by Gaussians: unlike a sharp filter, they do not ring periodically."""
    n, margin = signals.shape[1], round(5 * COARSEST * RATE)
    length = quick_length(n + 2 * margin)
    padded = np.pad(signals, ((0, 0), (margin, length - n - margin)), "symmetric")
    turns = 2 * (np.pi * np.fft.rfftfreq(length, 1 / RATE).astype(np.float32)) ** 2
    gain = np.exp(-turns * FINEST**2) * (1 - np.exp(-turns * COARSEST**2))
    return np.fft.irfft(np.fft.rfft(padded, length) * gain, length)[:, margin : margin + n]
