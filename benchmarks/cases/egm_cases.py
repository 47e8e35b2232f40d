"""The papers' synthetic cases, and one rate from each method, for validation and tests."""

from __future__ import annotations

from typing import Any

import numpy as np

import bspm
from bspm import egm


def alternation(seed: int, duration: float = 12.0) -> np.ndarray:
    """Activation times whose cycles are 160 or 200 ms at random."""
    times = 0.1 + np.cumsum(np.random.default_rng(seed).choice([0.16, 0.2], int(duration / 0.16)))
    return times[times < duration]


def bursts() -> np.ndarray:
    """12 s at 200 ms, with two bursts of eight cycles at 160 ms."""
    cycles = np.repeat([0.2, 0.16, 0.2, 0.16, 0.2], [15, 8, 15, 8, 16])
    return 0.1 + np.r_[0, np.cumsum(cycles)]


def ramp() -> np.ndarray:
    """Cycles from 160 to 200 ms, each 1 ms longer than the last."""
    return 0.1 + np.r_[0, np.cumsum(np.arange(160, 201)) / 1e3]


def tracking_errors(times: np.ndarray, fs: float = 1000.0) -> np.ndarray:
    """For each window, the ms from the tracked length to the nearest cycle centred in it."""
    made = egm.synthetic(times=times, fs=fs, duration=times[-1] + 0.1)
    found = egm.cycle_lengths(made.signals[0], fs)
    inside = np.abs((times[1:] + times[:-1]) / 2 - found.times[:, None]) <= 0.251
    errors = np.abs(found.track_ms[:, None] - 1e3 * np.diff(times))
    return np.where(inside, errors, np.inf).min(axis=1)


def f_waves(
    rate: float | tuple[float, float],
    decay: float,
    *,
    fs: float = 1000.0,
    duration: float = 10.0,
    snr_db: float = 10.0,
    leads: int = 1,
) -> np.ndarray:
    """Five harmonics that fall as ``exp(-decay·i)``, at one rate or swept between two.

    The noise is confined to the 0–25 Hz that the profile sees, so all of it counts.
    """
    t = np.arange(round(duration * fs)) / fs
    first, last = np.broadcast_to(rate, 2)
    phase = 2 * np.pi * (first * t + (last - first) * t * t / (2 * duration))
    waves = sum(0.1 * np.exp(-decay * i) * np.sin((i + 1) * phase + i) for i in range(5))
    lines = np.random.default_rng(0).standard_normal((leads, round(25 * duration), 2)) @ [1, 1j]
    noise = np.fft.irfft(lines, len(t))
    return waves + noise / noise.std(axis=1, keepdims=True) * np.std(waves) / 10 ** (snr_db / 20)


def rates(signals: np.ndarray, fs: float, **options: object) -> dict[str, np.ndarray]:
    """Each method's first answer for ``(leads, samples)`` electrograms, in Hz."""
    cycles = egm.cycle_lengths(signals, fs, **options)
    return {
        "df": egm.dominant_frequency(signals, fs, **options).df,
        "characteristic": egm.characteristic_frequencies(signals, fs, **options).frequencies[:, 0],
        "profile": bspm.spectral_profile(signals, fs, "egm", **options).mean_frequency,
        "complexes": 1e3 / egm.signal_complexes(signals, fs, **options).cycle_ms,
        "cycles": 1e3 / cycles.dominant_ms[:, 0],
    }


def analysed(signals: np.ndarray, methods: Any = None, **options: Any) -> egm.ElectrogramAnalysis:
    """`egm.analyse` of bipolar leads at 1 kHz."""
    return egm.analyse(bspm.Recording(signals, 1000), methods, kind="bipolar", **options)


def with_hum(signals: np.ndarray, mains: float, share: float = 0.1) -> np.ndarray:
    """Leads at 1 kHz, each with hum whose amplitude is this share of its range."""
    wave = np.sin(2 * np.pi * mains * np.arange(signals.shape[1]) / 1000 + 1)
    return (signals + share * np.ptp(signals, axis=1, keepdims=True) * wave).astype(np.float32)
