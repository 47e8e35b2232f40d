"""Group one block's beats by shape, and align each group to a fraction of a sample."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bspm.cleaning.ventricular.sampler import Sampler
from gpu_kernels.beat_subtraction import FADE_IN, FADE_OUT, Beats
from gpu_kernels.conditioning import band_pass

GUIDES = 3
SHAPE_BAND = (5.0, 40.0)
QRS_HALF_SECONDS = 0.09
WIDEST_QRS_SECONDS = 0.16
LARGEST_SHIFT_SECONDS = 0.048
STEP_SECONDS = 0.004
# Beats of one group correlate this well with its first; a stray one may join at the second figure.
SAME_SHAPE = 0.92
NEAR_SHAPE = 0.8
LARGEST_SIZE_RATIO = 1.8
# Seconds of delay of the T wave per unit of the RR interval's square root.
QT_SLOPES = np.linspace(0, 0.45, 31)
LONGEST_T_DELAY = 0.07
T_WAVE = (0.18, 0.42)
# The share of the signal at an end of the recording that a beat beyond that end must explain.
EDGE_SHARE = 0.6


class Guides(NamedTuple):
    """``(guides, samples)`` signals, their ``sharp`` QRS band, and the leads' weights."""

    signals: np.ndarray
    sharp: np.ndarray
    mixtures: np.ndarray


def guide_signals(signals: np.ndarray, fs: float, times: np.ndarray) -> Guides:
    """The mixtures of leads in which the beats are strongest: a vectorcardiogram of sorts."""
    offsets = np.arange(-round(QRS_HALF_SECONDS * fs), round(QRS_HALF_SECONDS * fs))
    at = np.clip(np.round(times * fs).astype(int)[:, None] + offsets, 0, signals.shape[1] - 1)
    sharp = band_pass(signals, fs, *SHAPE_BAND)
    beats = sharp.take(at, axis=1).astype(np.float64)
    sizes = np.median(beats.std(axis=2), axis=1)
    # Weak leads are not raised to the others' size, which would raise their noise too.
    scale = 1 / np.maximum(sizes, np.median(sizes) + 1e-12)
    flat = (beats * scale[:, None, None]).reshape(len(signals), -1)
    mixtures = np.linalg.eigh(flat @ flat.T)[1][:, ::-1][:, :GUIDES].T * scale
    mixtures = mixtures.astype(np.float32)
    levelled = signals - signals.mean(axis=1, keepdims=True)
    return Guides(mixtures @ levelled, mixtures @ sharp, mixtures)


def group_beats(given: Guides, fs: float, times: np.ndarray) -> Beats:
    """The beats grouped and aligned, with any beat just beyond either end."""
    guides, sharp = given.signals, Sampler(given.sharp, fs)
    times = _centred(sharp, times)
    offsets = _steps(-QRS_HALF_SECONDS, QRS_HALF_SECONDS)
    shifts = _steps(-LARGEST_SHIFT_SECONDS, LARGEST_SHIFT_SECONDS)
    wide = sharp(
        times, offsets[0] + shifts[0] + STEP_SECONDS * np.arange(len(offsets) + len(shifts) - 1)
    )
    shifted = np.lib.stride_tricks.sliding_window_view(
        wide.astype(np.float32), len(offsets), axis=2
    )
    shifted = shifted.transpose(0, 2, 1, 3).reshape(len(times), len(shifts), -1)
    groups, moves = _cluster(shifted)
    times = times + shifts[moves]
    whole = (times > QRS_HALF_SECONDS) & (times < guides.shape[1] / fs - QRS_HALF_SECONDS)
    for _ in range(2):
        times = times + _remaining_shifts(sharp, times, groups, offsets)
    if whole.any():
        times, groups = _with_edge_beats(guides, fs, times[whole], groups[whole], times[~whole])
    order = np.argsort(times)
    times, groups = times[order], np.unique(groups[order], return_inverse=True)[1]
    return Beats(times, groups, _t_delays(guides, fs, times, groups))


def _steps(start: float, stop: float) -> np.ndarray:
    return STEP_SECONDS * np.arange(round(start / STEP_SECONDS), round(stop / STEP_SECONDS) + 1)


def _centred(sharp: Sampler, times: np.ndarray) -> np.ndarray:
    """The middle of each QRS's slopes. A wide one may have been found at either flank."""
    offsets = _steps(-WIDEST_QRS_SECONDS, WIDEST_QRS_SECONDS)
    slopes = (np.gradient(sharp(times, offsets), axis=2) ** 2).sum(axis=1)
    slopes = np.maximum(slopes - 0.05 * slopes.max(axis=1, keepdims=True), 0)
    return times + slopes @ offsets / (slopes.sum(axis=1) + 1e-30)


def _cluster(shifted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each beat's group and best shift, from ``(beats, shifts, samples)``."""
    n_beats, n_shifts, _ = shifted.shape
    sizes = np.sqrt(np.einsum("bks,bks->bk", shifted, shifted)) + 1e-30
    unit = shifted[:, n_shifts // 2] / sizes[:, n_shifts // 2, None]
    match = (shifted.reshape(n_beats * n_shifts, -1) @ unit.T).reshape(n_beats, n_shifts, n_beats)
    match /= sizes[..., None]
    best = match.max(axis=1).astype(float)
    size = np.log(sizes[:, n_shifts // 2])
    best[np.abs(size[:, None] - size) > np.log(LARGEST_SIZE_RATIO)] = 0
    # Noise lowers every correlation, so judge them against what neighbours usually reach.
    usual = np.median(np.sort(best, axis=1)[:, -min(4, n_beats)])
    best /= np.clip(usual, 0.8, 1)
    np.fill_diagonal(best, 2)

    seed_of = np.full(n_beats, -1)
    while (free := seed_of < 0).any():
        alike = (best > SAME_SHAPE) & free[:, None] & free
        seed = np.argmax((best * alike).sum(axis=0))
        seed_of[alike[:, seed]] = seed
    seeds, counts = np.unique(seed_of, return_counts=True)
    large = seeds[counts >= 3]
    if large.size:
        nearest = large[best[:, large].argmax(axis=1)]
        joins = ~np.isin(seed_of, large) & (best[np.arange(n_beats), nearest] > NEAR_SHAPE)
        seed_of[joins] = nearest[joins]
    return seed_of, match[np.arange(n_beats), :, seed_of].argmax(axis=1)


def _remaining_shifts(
    sharp: Sampler, times: np.ndarray, groups: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """One Gauss-Newton step of each beat toward its group's mean."""
    beats = sharp(times, offsets)
    same = groups[:, None] == groups
    means = np.tensordot(same / same.sum(axis=1, keepdims=True), beats, 1)
    slopes = np.gradient(means, STEP_SECONDS, axis=2)
    steps = ((means - beats) * slopes).sum(axis=(1, 2)) / ((slopes**2).sum(axis=(1, 2)) + 1e-30)
    return np.clip(steps, -STEP_SECONDS, STEP_SECONDS)


def _t_delays(guides: np.ndarray, fs: float, times: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The T wave comes later after a longer RR interval; find by how much, if it does here.

    One slope serves all beats and leads, so unlike a free delay it cannot follow the f-wave.
    """
    common = groups == np.bincount(groups).argmax()
    if common.sum() < 6:
        return np.zeros(len(times))
    roots = np.sqrt(np.minimum(np.diff(times), 1.5))
    roots = np.append(0, roots - np.median(roots))
    delays = np.clip(np.outer(QT_SLOPES, roots), -LONGEST_T_DELAY, LONGEST_T_DELAY)
    smooth, lags = Sampler(band_pass(guides, fs, 0.5, 12.0), fs), _steps(*T_WAVE)[::2]
    room = np.diff(times, append=guides.shape[1] / fs) - QRS_HALF_SECONDS
    seen = (lags + delays.max(axis=0)[:, None] < room[:, None]) & (times[:, None] + lags > 0.1)
    seen = seen[common, None]
    at = (times + delays)[:, common]
    waves = smooth(at.ravel(), lags).astype(np.float32, order="C").reshape(-1, len(lags))
    # Slopes, as the level of each beat is the wander's.
    slopes = waves @ np.gradient(np.eye(len(lags), dtype=np.float32), axis=1)
    slopes = slopes.reshape(*at.shape, len(guides), -1) * seen
    mean = slopes.sum(axis=1, keepdims=True) / np.maximum(seen.sum(axis=0), 1, dtype=np.float32)
    errors = np.square((slopes - mean) * seen).sum(axis=(1, 2, 3), dtype=float)
    best = int(np.argmin(errors))
    return delays[best if errors[best] < 0.9 * errors[0] else 0]


def _with_edge_beats(
    guides: np.ndarray, fs: float, times: np.ndarray, groups: np.ndarray, cut: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Add, at each end, the common beat whose visible part fits best there, if it fits well.

    A recording may start in a T wave or end in a QRS. ``cut`` are beats found that near an end.
    """
    common = np.bincount(groups).argmax()
    smooth = Sampler(guides, fs)
    lags = _steps(FADE_IN[1], FADE_OUT[0])
    beats = smooth(times[groups == common], lags)
    template = np.median(beats - beats[..., :1], axis=0)
    end = (guides.shape[1] - 1) / fs
    searches = (
        _steps(-0.36, min(QRS_HALF_SECONDS, times[0] - 0.25)),
        end + _steps(max(-QRS_HALF_SECONDS, times[-1] + 0.25 - end), 0.04),
    )
    spans = (0, times[0] + FADE_IN[1]), (times[-1] + 0.15, end)
    for candidates, (low, high) in zip(searches, spans, strict=True):
        found = cut[(cut >= low) & (cut <= high + STEP_SECONDS)][:1]
        at = candidates[:, None] + lags
        seen = ((at >= low) & (at <= high))[:, None]
        count = np.maximum(seen.sum(axis=2, keepdims=True), 1)
        parts = [np.where(seen, part, 0) for part in (smooth(candidates, lags), template)]
        signal, model = (part - seen * part.sum(axis=2, keepdims=True) / count for part in parts)
        energy = (signal**2).sum(axis=(1, 2))
        gain = energy - ((signal - model) ** 2).sum(axis=(1, 2))
        if gain.size and gain.max() > EDGE_SHARE * energy[gain.argmax()]:
            times, groups = np.append(times, candidates[gain.argmax()]), np.append(groups, common)
        elif found.size:
            times, groups = np.append(times, found), np.append(groups, groups.max() + 1)
    return times, groups
