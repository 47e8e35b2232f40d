"""Source models with a known driver, and ways to spoil a case, for fitting and validation."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.interpolate import make_interp_spline

import bspm

KINDS = ("independent", "locked", "alone", "flutter", "irregular")
N_HARMONICS = 5


def source_model(
    kind: str, rng: np.random.Generator, fs: float = 500.0, seconds: float = 4.0
) -> bspm.Recording:
    """567 leads that see a driver, what follows it, and a background of high rank.

    Slower sources keep their own time ("independent"), or follow the driver 2:1, 3:2 or 4:3
    ("locked"). "alone" and "flutter" have none, and harmonics that can outweigh the rate.
    "irregular" is like a patient's f-waves: one unsteady rhythm among slow leftovers.
    """
    times = np.arange(round(seconds * fs)) / fs
    rate = rng.uniform(3.3, 5.5) if kind == "flutter" else rng.uniform(4.3, 11)
    unsteadiness = rng.uniform(0.2, 0.7) if kind == "irregular" else rng.choice([0, 0.05, 0.15])
    phase = _phase(rate, unsteadiness, times, rng)
    # One case in four is made of near sines, so that harmonics are not taken for granted.
    decays = (2, 6) if rng.random() < 0.25 else (0.5, 1.5)
    if kind in ("alone", "flutter"):
        signals = _source(phase, rng.uniform(decays[0] - 0.6, decays[1] - 0.3), rng)
    else:
        signals = _source(phase, rng.uniform(*decays), rng) * 10 ** rng.uniform(-0.8, 0.1)
    if kind == "independent":
        for slower in rng.uniform(max(3, 0.45 * rate), rate - 0.9, rng.integers(1, 4)):
            own = _phase(slower, rng.choice([0, 0.1, 0.3, 0.6]), times, rng)
            signals += _source(own, rng.uniform(*decays), rng) * rng.uniform(0.4, 1)
    if kind == "locked":
        ratio = rng.choice([r for r in (1 / 2, 2 / 3, 3 / 4) if r * rate > 2.7])
        slip = _phase(0, rng.choice([0, 0.1, 0.3]), times, rng)
        signals += _source(ratio * phase + slip, rng.uniform(*decays), rng)
    background = _background(rng.uniform(0.5, 0.9) * rate, times, rng)
    signals += background * signals.std() * 10 ** rng.uniform(-2.5, 0)
    if kind == "irregular" or (kind == "flutter" and rng.random() < 0.5):
        signals += _background(rng.uniform(1, 3), times, rng) * signals.std() * rng.uniform(0.3, 1.2)
    truth = np.polyfit(times, phase, 1)[0] / (2 * np.pi)
    return bspm.Recording(signals.astype(np.float32), fs, _leads(), true_hdf=truth)


def pure_noise(rng: np.random.Generator, fs: float = 500.0, seconds: float = 4.0) -> bspm.Recording:
    """567 leads of white to brown noise, either their own or from shared dipoles."""
    n, shared = round(seconds * fs), rng.random() < 0.5
    rows = rng.choice([3, 10, 40]) if shared else len(_leads())
    gain = np.maximum(np.fft.rfftfreq(n, 1 / fs), 0.5) ** -rng.choice([0, 0.5, 1])
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal((rows, n))) * gain, n)
    return bspm.Recording(_dipoles(rows, 30, rng) @ noise if shared else noise, fs, _leads())


def with_white_noise(case: bspm.Recording, snr_db: float, rng: np.random.Generator) -> bspm.Recording:
    noise = rng.standard_normal(case.signals.shape, dtype=np.float32)
    return _with_noise(case, noise, snr_db)


def with_harmonic(case: bspm.Recording, snr_db: float, rng: np.random.Generator) -> bspm.Recording:
    """A sine at twice the true rate, in one phase on every lead."""
    cycles = 2 * case.true_hdf * np.arange(case.n_samples) / case.fs + rng.random()
    return _with_noise(case, np.sqrt(2) * np.sin(2 * np.pi * cycles), snr_db)


def with_spoiled_lead(case: bspm.Recording, rng: np.random.Generator) -> bspm.Recording:
    """One lead is swamped by a tone of 3 to 12 Hz."""
    signals, lead = case.signals.copy(), rng.integers(case.n_leads)
    cycles = rng.uniform(3, 12) * np.arange(case.n_samples) / case.fs
    signals[lead] += 10 * signals[lead].std() * np.sin(2 * np.pi * cycles)
    return case.replace(signals=signals)


def wandering(case: bspm.Recording, rng: np.random.Generator, hz: float = 0.3) -> bspm.Recording:
    """Time resampled so that the driver's rate swings by ``hz`` either way, every 1 to 8 s."""
    times = np.arange(case.n_samples) / case.fs
    swing = np.sin(2 * np.pi * (times / 8 ** rng.random() + rng.random()))
    warped = np.cumsum(1 + hz / case.true_hdf * (swing - swing.mean()))
    return _resampled(case, (warped - warped[0]) / case.fs, case.true_hdf)


def at_rate(case: bspm.Recording, hz: float) -> bspm.Recording:
    """The case played so that its driver runs at ``hz``. Played faster, it is shorter."""
    speed = hz / case.true_hdf
    return _resampled(case, np.arange(int(case.n_samples / max(speed, 1))) * speed / case.fs, hz)


def _resampled(case: bspm.Recording, times: np.ndarray, true_hdf: float) -> bspm.Recording:
    spline = make_interp_spline(np.arange(case.n_samples) / case.fs, case.signals, axis=1)
    return case.replace(signals=spline(times).astype(np.float32), true_hdf=true_hdf)


def _with_noise(case: bspm.Recording, unit_noise: np.ndarray, snr_db: float) -> bspm.Recording:
    size = case.signals.std(axis=1, keepdims=True) * 10 ** (-snr_db / 20)
    return case.replace(signals=(case.signals + size * unit_noise).astype(np.float32))


@cache
def _leads() -> np.ndarray:
    return bspm.torso_leads()


def _dipoles(count: int, spread_mm: float, rng: np.random.Generator) -> np.ndarray:
    """``(leads, count)`` potentials of a cluster of dipoles in an unbounded conductor."""
    centre = np.array([0, 0, 10]) + rng.uniform(-30, 30, 3)
    offsets = _leads()[:, None] - centre - rng.uniform(-spread_mm, spread_mm, (count, 3))
    field = np.sum(offsets * rng.standard_normal((count, 3)), axis=2)
    field /= np.linalg.norm(offsets, axis=2) ** 3
    return field - field.mean(axis=0)


def _phase(rate: float, sd_hz: float, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    swings = np.sin(2 * np.pi * (rng.uniform(0.1, 1.5, (6, 1)) * times + rng.random((6, 1))))
    rates = rate + sd_hz * swings.sum(axis=0) / np.sqrt(3)
    return 2 * np.pi * (np.cumsum(rates) * times[1] + rng.random())


def _source(phase: np.ndarray, decay: float, rng: np.random.Generator) -> np.ndarray:
    """A few nearby dipoles that fire in turn; the harmonics' amplitudes fall by ``decay``."""
    count, orders = rng.choice([2, 3, 6, 12]), np.arange(1, N_HARMONICS + 1)
    shape = np.exp(-decay * (orders - 1) - rng.uniform(0.1, 0.7) * np.maximum(orders - 2, 0))
    delays = np.exp(2j * np.pi * (rng.random((count, 1)) * orders + rng.random(N_HARMONICS)))
    moments = np.real(shape * delays @ np.exp(1j * orders[:, None] * phase))
    signals = _dipoles(count, rng.uniform(0, 20), rng) @ moments
    return signals / signals.std()


def _background(centre_hz: float, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    count, rates = 40, np.fft.rfftfreq(len(times), times[1])
    gain = 1 / np.hypot(1, (rates - centre_hz) / rng.uniform(0.7, 4))
    moments = np.fft.irfft(np.fft.rfft(rng.standard_normal((count, len(times)))) * gain, len(times))
    signals = _dipoles(count, 35, rng) @ moments
    return signals / signals.std()
