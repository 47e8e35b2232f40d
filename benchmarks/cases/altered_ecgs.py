"""Rhythms and faults that the public records hardly hold, made from their own beats."""

from __future__ import annotations

import numpy as np
from scipy.signal import butter, sosfiltfilt

from benchmarks.cases.synthetic_ecg import circling
from bspm import Recording

FS, SECONDS = 250.0, 10.0
TIMES = np.arange(round(FS * SECONDS)) / FS
# Seconds from a beat's centre that its template covers, and at which its P wave has ended.
LAGS, P_END = np.arange(-0.3, 0.5, 0.002), -0.065
KINDS = ("atrial", "ventricular", "both", "wandering", "fast", "paced", "flutter")


def usual_beat(signals: np.ndarray, fs: float, beats: np.ndarray) -> np.ndarray:
    """``(leads, LAGS)``, starting and ending at zero."""
    at = np.clip(np.round((beats[:, None] + LAGS) * fs).astype(int), 0, signals.shape[1] - 1)
    each = signals[:, at] - np.linspace(
        signals[:, at[:, 0]], signals[:, at[:, -1]], len(LAGS), axis=2
    )
    return np.median(each, axis=1)


def rearranged(
    beat: np.ndarray, kind: str, rng: np.random.Generator, f_waves: np.ndarray | None = None
) -> Recording:
    """A ``beat`` in another rhythm, at times with a bundle branch block.

    The kinds are premature beats of either origin or of both, a wandering sinus rate, sinus
    tachycardia, wide beats that ignore the atria, flutter, and "irregular" beats as in AF.
    ``f_waves`` take the place of the P waves.
    """
    level = beat[:, [np.searchsorted(LAGS, P_END)]] * np.interp(LAGS, (-0.3, P_END, 0.5), (0, 1, 0))
    p_wave, qrst = (beat - level) * (LAGS < P_END), (beat - level) * (LAGS >= P_END)
    p_wave *= rng.uniform(0.6, 1.3) * (f_waves is None)
    mixing = np.eye(len(beat))[rng.permutation(len(beat))] * rng.choice((-1, 1), len(beat))
    usual = rng.uniform(0.36, 0.55) if kind == "fast" else rng.uniform(0.52, 1.2)
    signals, delay = np.zeros((len(beat), len(TIMES))), rng.choice((0, 0, 0, 0.04, 0.1))
    if f_waves is not None:
        known = np.linspace(0, SECONDS, f_waves.shape[1])
        signals += [np.interp(TIMES, known, lead) for lead in f_waves]
    if kind == "flutter":
        rate, blocks = rng.uniform(3.6, 5.6), ((2,), (2,), (3,), (4,), (2, 3, 4))[rng.integers(5)]
        times = (np.cumsum(rng.choice(blocks, 40)) - 2 - rng.random()) / rate
        times, origins = times + 0.003 * rng.standard_normal(40), ["junction"] * 40
        moment = circling(2 * np.pi * rate * TIMES, rng.uniform(0.03, 0.1), 0.45, rng)
        signals += rng.standard_normal((len(beat), 3)) @ moment / 3**0.5
        usual = float(np.mean(blocks)) / rate
    else:
        times, origins = _timing(kind, usual, rng)

    def add(wave: np.ndarray, at: float, lags: np.ndarray = LAGS) -> None:
        near = slice(*np.searchsorted(TIMES, at + lags[[0, -1]]))
        size = 1 + 0.05 * np.sin(1.5 * at)
        signals[:, near] += [size * np.interp(TIMES[near] - at, lags, lead) for lead in wave]

    t_end = 0.5 * min(1.0, usual / 0.9) ** 0.5
    narrow = np.interp(LAGS, (-0.3, 0.06, 0.5), (-0.3, 0.06, t_end))
    wide = np.interp(LAGS, (-0.3, -0.05, 0.05, 0.5), (-0.3, -0.095, 0.095, t_end + 0.04))
    narrow = wide if rng.random() < (0.5 if kind == "irregular" else 0.2) else narrow
    for at, origin in zip(times, origins, strict=True):
        if origin in ("sinus", "atrial"):
            add(p_wave if origin == "sinus" else 0.7 * mixing @ p_wave, at - delay * (usual > 0.6))
        if origin == "ventricular":
            add(1.3 * mixing @ qrst, at, wide)
        else:
            add(qrst, at, narrow)
    if kind == "paced":
        for at in np.arange(-rng.random(), SECONDS + 1, rng.uniform(0.6, 1.0)):
            add(p_wave, at)
    signals += rng.uniform(0.002, 0.02) * _band(signals.shape, 1, 60, rng)
    return Recording(signals + rng.uniform(0.01, 0.06) * _band(signals.shape, 0.1, 1, rng), FS)


def _timing(kind: str, usual: float, rng: np.random.Generator) -> tuple[np.ndarray, list[str]]:
    early = {
        "atrial": ["atrial"],
        "ventricular": ["ventricular"],
        "both": ["atrial", "ventricular"],
    }
    every, share, coupling = (
        rng.choice((2, 3, 0, 0)),
        rng.uniform(0.1, 0.45),
        rng.uniform(0.55, 0.8),
    )
    swing = {"wandering": rng.uniform(0.06, 0.2), "fast": 0.006, "paced": 0}.get(kind, 0.02)
    breath, times, origins = rng.uniform(1, 2.2), [-rng.random()], ["sinus"]
    owed = 0.0
    while times[-1] < SECONDS:
        interval = usual * (1 + swing * (np.sin(breath * times[-1]) + 0.5 * rng.standard_normal()))
        origin = "ventricular" if kind == "paced" else "sinus"
        if kind == "irregular":
            origin = "ventricular" if rng.random() < share / 2 else "junction"
            step = max(0.33, usual * 0.85 * rng.lognormal(0, 0.2))
        elif kind in early and (len(times) % every == 0 if every else rng.random() < share):
            origin = str(rng.choice(early[kind]))
            step = max(0.34, interval * (coupling + 0.05 * rng.standard_normal()))
            owed = (interval - step) * (1 if origin == "ventricular" else rng.uniform(0, 0.8))
        else:
            step, owed = interval + owed, 0.0
        times.append(times[-1] + step)
        origins.append(origin)
    return np.array(times), origins


def tremor(n: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """A rhythmic artefact at 4 to 10 Hz with an RMS of 1, from nearly a tone to a broad band."""
    rate, width = rng.uniform(4, 10), rng.uniform(0.1, 1.5)
    return _band((n,), rate - width, rate + width, rng, fs)


def muscle_noise(shape: tuple[int, ...], fs: float, rng: np.random.Generator) -> np.ndarray:
    """Of 20 to 80 µV, waxing and waning: enough to hide P waves, but not the beats."""
    swell = np.exp(0.4 * _band(shape, 0.1, 1, rng, fs))
    return rng.uniform(0.02, 0.08) * swell * _band(shape, rng.uniform(1, 8), 40, rng, fs)


def movement(signals: np.ndarray, fs: float, rng: np.random.Generator) -> np.ndarray:
    """The signals under bursts of artefact that rival their QRS complexes."""
    bursts = _band(signals.shape, 0.5, rng.uniform(5, 30), rng, fs)
    bursts *= np.exp(rng.uniform(0.6, 1.2) * _band(signals.shape[1:], 0.1, 2, rng, fs))
    return signals + rng.uniform(0.08, 0.3) * np.ptp(signals, axis=1, keepdims=True) * bursts


def _band(
    shape: tuple[int, ...], low: float, high: float, rng: np.random.Generator, fs: float = FS
) -> np.ndarray:
    margin = round(5 * fs)
    white = rng.standard_normal((*shape[:-1], shape[-1] + 2 * margin))
    noise = sosfiltfilt(butter(2, (low, high), "band", fs=fs, output="sos"), white)
    return noise[..., margin:-margin] / noise[..., margin:-margin].std()
