"""The ventricles in electrograms: which leads show mostly them, and their far field."""

from __future__ import annotations

import math

import numpy as np

from bspm.cleaning.running import running_max
from gpu_kernels.backend import Array, BackendChoice
from gpu_kernels.batch import Batch
from gpu_kernels.egm.activity import QUIET_SHARE, RATE, STEP, activity_plan
from gpu_kernels.egm.cycles import PERIOD_STEP, periodicity
from gpu_kernels.egm.resampling import Resampler
from gpu_kernels.egm.rows import is_peak

ENVELOPE_RATE = RATE / STEP
MIN_BEATS = 3
# The autocorrelation at which a lead's cycle is believed.
MIN_REGULARITY = 0.35
# In s from a beat's centre: the QRS, and where the time between two beats begins and ends.
QRS_REACH, AFTER_QRS, BEFORE_QRS = 0.07, 0.12, 0.09
# A lead is ventricular if it is this many times larger in the usual beat than between two.
DOMINANCE, OWN_DOMINANCE = 2.0, 3.0
FAINTEST_BEATS = 0.25  # of the usual one
# What ventricles can do: the shortest interval, and the range of the usual one, in s.
REFRACTORY, USUAL_INTERVAL = 0.25, (0.33, 2.0)
MOST_ODD = 0.25
# A slow rhythm whose intervals change by less than this share may be the atria's own.
STEADY = 0.05
TACHYCARDIA, FASTER = 0.55, 1.7  # an interval in s, and a ratio that 2:1 conduction passes
BEFORE_BEAT, FADE, MOST_SHIFT = 0.12, 0.03, 0.012  # s
AFTER_BEAT = {"bipolar": 0.12, "unipolar": 0.45}


def envelopes(signals: np.ndarray, fs: float, backend: BackendChoice) -> np.ndarray:
    batch = Batch(signals, fs, backend)
    resample = Resampler(batch.n_samples, fs, RATE, batch.dtype, batch.backend)
    activity = activity_plan(resample.count, batch.dtype, batch.backend)

    def kernel(chunk: Array) -> tuple[Array]:
        return (activity(resample(batch.levelled(chunk)))[1],)

    return batch.map(kernel, 8 * max(batch.n_samples, resample.count))[0]


def ventricular_leads(envelope: np.ndarray, beats: np.ndarray) -> dict[int, np.ndarray]:
    """The leads that show mostly the ventricles, each with the times of its beats.

    Without ``beats``, a lead's own large deflections must come as only ventricles' do: slowly,
    and either irregularly or beside a lead that is much faster.
    """
    if len(beats) >= MIN_BEATS:
        locked = np.flatnonzero(_dominance(envelope, beats) >= DOMINANCE).tolist()
        return {} if _may_be_one_to_one(envelope, beats) else dict.fromkeys(locked, beats)
    times = [_large_deflections(row) for row in envelope]
    steps = {lead: np.diff(at) for lead, at in enumerate(times) if len(at) > MIN_BEATS}
    usual = {lead: np.median(between) for lead, between in steps.items()}
    fastest, found = min(usual.values(), default=0.0), {}
    for lead, between in steps.items():
        if not USUAL_INTERVAL[0] <= usual[lead] <= USUAL_INTERVAL[1]:
            continue
        odd = np.mean((between < REFRACTORY) | (between > 2.5 * usual[lead]))
        if odd > MOST_ODD or not (_is_irregular(between) or usual[lead] > FASTER * fastest):
            continue
        # The more intervals that ventricles cannot make, the more the beats must stand out.
        needed = OWN_DOMINANCE * (1 + 2 * odd / MOST_ODD)
        own = envelope[lead : lead + 1]
        # Breathing swells a few of flutter's activations, and then they look like beats.
        flutter = _has_cycle_under(own, USUAL_INTERVAL[0])[0]
        if _dominance(own, times[lead])[0] >= needed and not flutter:
            found[lead] = times[lead]
    return found


def _may_be_one_to_one(envelope: np.ndarray, beats: np.ndarray) -> bool:
    """In a steady tachycardia with no faster lead, the atria may fire within each QRS."""
    between = np.diff(beats)
    usual = np.median(between)
    if usual > TACHYCARDIA or _is_irregular(between):
        return False
    return not _has_cycle_under(envelope, usual / FASTER).any()


def _is_irregular(between: np.ndarray) -> bool:
    return bool(np.median(np.abs(np.diff(between))) > STEADY * np.median(between))


def _has_cycle_under(envelope: np.ndarray, seconds: float) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        cycle, regularity = periodicity(envelope[:, :: PERIOD_STEP // STEP])
    return (cycle < 1e3 * seconds) & (regularity >= MIN_REGULARITY)


def _large_deflections(envelope: np.ndarray) -> np.ndarray:
    """The times of the peaks that reach half of what is usually the largest in 2 s."""
    starts = np.arange(0, max(1, len(envelope) - ENVELOPE_RATE), 2 * ENVELOPE_RATE).astype(int)
    top = np.median(np.maximum.reduceat(envelope, starts))
    left = is_peak(envelope[None])[0] & (envelope >= top / 2) & (top > 0)
    # Of peaks within a QRS, the tallest stays. SciPy's find_peaks takes 0.7 s to import.
    kept, size = np.zeros_like(left), 2 * math.ceil(AFTER_QRS * ENVELOPE_RATE) - 1
    while left.any():
        kept |= left & (envelope == running_max(np.where(left, envelope, 0), size))
        left &= ~running_max(kept, size)
    return np.flatnonzero(kept) / ENVELOPE_RATE


def _dominance(envelope: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Each lead's usual peak in a beat over its usual peak between two, both above the noise."""
    n, at = envelope.shape[1], np.round(beats * ENVELOPE_RATE).astype(int)
    reach, after, before = (round(s * ENVELOPE_RATE) for s in (QRS_REACH, AFTER_QRS, BEFORE_QRS))
    inside = envelope[:, np.clip(at[:, None] + np.arange(-reach, reach + 1), 0, n - 1)].max(axis=2)
    spans = np.clip(np.column_stack([at[:-1] + after, at[1:] - before]), 0, n - 1)
    spans = spans[spans[:, 1] > spans[:, 0]]
    if not spans.size:
        return np.zeros(len(envelope))
    between = np.maximum.reduceat(envelope, spans.ravel(), axis=1)[:, ::2]
    noise = np.quantile(envelope[:, ::4], QUIET_SHARE, axis=1)
    during, apart = (np.median(peaks, axis=1) - noise for peaks in (inside, between))
    # The ventricles are in every beat. Atria that fire within the QRS are so only for a while.
    always = np.quantile(inside, 0.25, axis=1) - noise >= FAINTEST_BEATS * during
    return always * during / np.maximum(apart, noise / 2 + 1e-30)


def subtract_far_field(signals: np.ndarray, fs: float, beats: np.ndarray, kind: str) -> None:
    """Take each lead's median beat from every beat, in place.

    Far field is too sharp for the surface's timing, so the beats are first aligned on it. It is
    not scaled to each beat, which would fit it to any activation that falls there.
    """
    n, shift = signals.shape[1], round(MOST_SHIFT * fs)
    offsets = np.arange(-round(BEFORE_BEAT * fs), round(AFTER_BEAT[kind] * fs) + 1)
    fade = np.clip(np.minimum(offsets - offsets[0], offsets[-1] - offsets) / (FADE * fs), 0, 1)

    def cut(centres: np.ndarray) -> np.ndarray:
        parts = np.nan_to_num(signals[:, np.clip(centres[:, None] + offsets, 0, n - 1)])
        return parts - np.median(parts, axis=2, keepdims=True)

    at, lags = np.round(beats * fs).astype(int), np.arange(-shift, shift + 1)
    for _ in range(2):
        parts = cut(at)
        template = np.median(parts, axis=1)
        # A lead counts as far as the far field stands out of what else it holds.
        weighted = (
            fade * template / (np.mean((parts - template[:, None]) ** 2, (1, 2)) + 1e-20)[:, None]
        )
        moved = np.stack([np.roll(weighted, lag, axis=1) for lag in lags], axis=2)
        at = at + lags[(parts @ moved).sum(axis=0).argmax(axis=1)]
    template = fade * np.median(cut(at), axis=1)
    for places in at[:, None] + offsets:
        inside = (places >= 0) & (places < n)
        signals[:, places[inside]] -= template[:, inside]
