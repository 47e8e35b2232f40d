"""Twelve-lead-like ECGs of a known rhythm, from dipoles that point at random."""

from __future__ import annotations

import numpy as np

from bspm import Recording

FS = 250.0
# Centre and width in seconds, and height in mV, of Q, R and S.
QRS = ((-0.026, 0.008, 0.2), (0.0, 0.011, 1.2), (0.028, 0.010, 0.5))


def sinus(
    per_minute: float, seed: int, seconds: float = 10.0, premature: float = 0.0, leads: int = 12
) -> Recording:
    """``premature`` is the share of beats that come early, after a P wave of another shape."""
    rng, times = np.random.default_rng(seed), np.arange(round(seconds * FS)) / FS
    early = rng.random(round(seconds * per_minute / 30)) < premature
    intervals = 60 / per_minute * (1 + 0.015 * rng.standard_normal(len(early)))
    beats = np.cumsum(intervals * np.where(early, 0.7, 1)) - 0.5
    lead_in, height = (
        rng.uniform(0.12, 0.19) * min(1, (100 / per_minute) ** 0.5),
        rng.uniform(0.08, 0.2),
    )
    moment = sum(
        np.outer(_direction(rng), height * _bumps(times, some - lead_in + lag, 0.018))
        for some in (beats[~early], beats[early])
        for lag in (-0.013, 0.013)
    )
    return _recorded(moment + _ventricles(times, beats, rng), leads, rng)


def flutter(
    rate: float, block: tuple[int, ...], seed: int, seconds: float = 10.0, leads: int = 12
) -> Recording:
    """Each beat follows a number of flutter waves that is drawn from ``block``."""
    rng, times = np.random.default_rng(seed), np.arange(round(seconds * FS)) / FS
    beats = (np.cumsum(rng.choice(block, round(seconds * rate))) - 1 - rng.random()) / rate
    beats += 0.002 * rng.standard_normal(len(beats))
    moment = circling(2 * np.pi * rate * times, rng.uniform(0.05, 0.15), 0.45, rng)
    return _recorded(moment + _ventricles(times, beats, rng), leads, rng)


def fibrillation(rate: float, seed: int, seconds: float = 10.0, leads: int = 12) -> Recording:
    rng, times = np.random.default_rng(seed), np.arange(round(seconds * FS)) / FS
    beats = np.cumsum(rng.uniform(0.4, 1.0, round(3 * seconds))) - 0.5
    swing = np.convolve(rng.standard_normal(len(times)), np.hanning(round(0.4 * FS)), "same")
    phase = 2 * np.pi * rate * np.cumsum(1 + 0.08 * (swing - swing.mean()) / swing.std()) / FS
    moment = circling(phase, rng.uniform(0.03, 0.08), 0.25, rng)
    return _recorded(moment + _ventricles(times, beats, rng), leads, rng)


def _direction(rng: np.random.Generator) -> np.ndarray:
    vector = rng.standard_normal(3)
    return vector / np.linalg.norm(vector)


def _bumps(times: np.ndarray, centres: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-0.5 * np.minimum(((times - centres[:, None]) / width) ** 2, 100)).sum(axis=0)


def circling(phase: np.ndarray, size: float, decay: float, rng: np.random.Generator) -> np.ndarray:
    parts = (
        np.outer(_direction(rng), size * decay ** (k - 1) * wave(k * phase))
        for k in (1, 2, 3)
        for wave in (np.cos, np.sin)
    )
    return np.sum(list(parts), axis=0)


def _ventricles(times: np.ndarray, beats: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    root = np.sqrt(np.median(np.diff(beats)))
    waves = (*QRS, (0.28 * root, 0.05 * root, rng.uniform(0.15, 0.4)))
    parts = [np.outer(_direction(rng), h * _bumps(times, beats + at, w)) for at, w, h in waves]
    return np.sum(parts, axis=0)


def _recorded(moment: np.ndarray, leads: int, rng: np.random.Generator) -> Recording:
    signals = np.array([_direction(rng) for _ in range(leads)]) @ moment
    breath = 2 * np.pi * (0.25 * np.arange(moment.shape[1]) / FS + rng.random((leads, 1)))
    hiss = rng.uniform(0.004, 0.015) * rng.standard_normal(signals.shape)
    return Recording(signals + 0.1 * np.sin(breath) + hiss, FS)
