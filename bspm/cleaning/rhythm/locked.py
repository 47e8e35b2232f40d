"""Give back the flutter waves that went into the templates, being locked to the beats."""

from __future__ import annotations

import numpy as np

from bspm.cleaning.rhythm.features import RhythmFeatures, t_wave_end
from bspm.cleaning.rhythm.stretches import RhythmStretch, beats_in
from bspm.core.spans import Spans, release_pages

HARMONICS = np.arange(1, 5)
T_WAVE_WEIGHT = 0.15
RIDGE = 0.03
FADE_SECONDS = 0.5


def restore_flutter(
    raw: Spans, left: np.ndarray, fs: float, beats: np.ndarray, stretches: list[RhythmStretch]
) -> None:
    """Add to ``left``, in place, the periodic wave that fits what each stretch has lost."""
    waiting: list[tuple[slice, np.ndarray]] = []
    for stretch in stretches:
        assert stretch.features is not None
        window = stretch.window
        release_pages()
        lost = raw[:, window] - left[:, window]
        wave = _periodic_part(lost, fs, beats_in(window, beats, fs), stretch.features)
        # A window is written only once those that overlap it have been read.
        while waiting and waiting[0][0].stop <= window.start:
            place, earlier = waiting.pop(0)
            left[:, place] += earlier
        waiting.append((window, wave * _own_share(stretch, fs, left.shape[1])))
    for place, wave in waiting:
        left[:, place] += wave


def _own_share(stretch: RhythmStretch, fs: float, n: int) -> np.ndarray:
    """One in the stretch's own samples, fading into its neighbours."""
    samples, own = np.arange(stretch.window.start, stretch.window.stop), stretch.own
    start, stop = own.start or -np.inf, own.stop if own.stop < n else np.inf
    inside = np.minimum(samples - start, stop - samples) / (FADE_SECONDS * fs)
    return np.clip(inside + 0.5, 0, 1).astype(np.float32)


def _periodic_part(
    lost: np.ndarray, fs: float, beats: np.ndarray, features: RhythmFeatures
) -> np.ndarray:
    times, rate = np.arange(lost.shape[1]) / fs, features.locked_rate
    intervals = np.diff(beats)
    # The beats set the phase, so that it does not slip where the rate drifts.
    counted = np.append(0, np.cumsum(np.round(intervals * rate)))
    cycles = rate * times + np.interp(times, beats, counted - rate * beats)
    angles = 2 * np.pi * np.outer(HARMONICS, cycles)
    waves = np.vstack([np.cos(angles), np.sin(angles)])

    lags = times[1:] - beats[:, None]
    t_end = t_wave_end(float(np.median(intervals)))
    weights = np.where(((lags > 0) & (lags < t_end)).any(axis=0), T_WAVE_WEIGHT, 1.0)
    weights[((lags > features.qrs_onset) & (lags < features.qrs_end)).any(axis=0)] = 0
    weights[(lags[0] < -intervals[0] + t_end) | (lags[-1] > intervals[-1] + features.qrs_onset)] = 0
    # Slopes are fitted, which leaves the wander out.
    slopes = np.diff(waves, axis=1)
    gram = np.einsum("as,bs->ab", slopes * weights, slopes)
    # At 2:1 under half of each cycle is clear, and the smoothest wave that fits is the likeliest.
    ridge = RIDGE * np.tile(HARMONICS**2, 2) * gram.diagonal() + 1e-12
    solver = np.linalg.solve(gram + np.diag(ridge), slopes * weights)
    sizes = np.einsum("ls,as->la", np.diff(lost, axis=1), solver)
    return np.einsum("la,as->ls", sizes, waves).astype(np.float32)
