"""Ways to spoil a case whose driver is known, for fitting and validation."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.interpolate import make_interp_spline

import bspm
from benchmarks.cases.driver_models import background, jitter
from bspm import Recording


def on_vest(case: Recording, count: int) -> Recording:
    """``count`` evenly spread leads."""
    if count == case.n_leads:
        return case
    return case.pick(_spread(case.positions.tobytes(), int(count)))


def with_white_noise(case: Recording, snr_db: float, rng: np.random.Generator) -> Recording:
    return _with_noise(case, rng.standard_normal(case.signals.shape, dtype=np.float32), snr_db)


def with_harmonic(
    case: Recording, snr_db: float, rng: np.random.Generator, *, one_phase: bool = True
) -> Recording:
    """A sine at twice the true rate, in one phase on every lead or in each lead's own."""
    angle = 4 * np.pi * case.true_hdf * np.arange(case.n_samples) / case.fs
    shift = rng.uniform(0, 2 * np.pi, (1 if one_phase else case.n_leads, 1))
    wave = np.hstack([np.cos(shift), np.sin(shift)]) @ [np.sin(angle), np.cos(angle)]
    return _with_noise(case, np.sqrt(2) * wave, snr_db)


def with_background(case: Recording, snr_db: float, rng: np.random.Generator) -> Recording:
    """Irregular activity in the atrial band, which raises the rank as a patient's atria do."""
    size = float(case.signals.std(axis=1).mean()) * 10 ** (-snr_db / 20)
    return case.replace(signals=case.signals + size * background(case, rng))


def with_spoiled_lead(case: Recording, rng: np.random.Generator) -> Recording:
    """One lead is swamped by a tone of 3 to 12 Hz."""
    signals, lead = case.signals.copy(), rng.integers(case.n_leads)
    cycles = rng.uniform(3, 12) * np.arange(case.n_samples) / case.fs
    signals[lead] += 10 * signals[lead].std() * np.sin(2 * np.pi * cycles)
    return case.replace(signals=signals)


def wandering(case: Recording, rng: np.random.Generator, hz: float = 0.3) -> Recording:
    """Time resampled so that the driver's rate swings by ``hz`` either way, every 1 to 8 s."""
    times = np.arange(case.n_samples) / case.fs
    swing = np.sin(2 * np.pi * (times / 8 ** rng.random() + rng.random()))
    swing -= swing.mean()
    warped = np.cumsum(1 + hz / case.true_hdf * swing / (np.ptp(swing) / 2))
    return _resampled(case, (warped - warped[0]) / case.fs, case.true_hdf)


def irregular(
    case: Recording, rng: np.random.Generator, share: float = 0.15, sigma: float = 0.05
) -> Recording:
    """Time resampled so that every rate swings, from cycle to cycle, with an SD of ``share``."""
    warped = np.cumsum(1 + share * jitter(case.n_samples, case.fs, rng, sigma))
    return _resampled(case, (warped - warped[0]) / case.fs, case.true_hdf)


def at_rate(case: Recording, hz: float) -> Recording:
    """The case played so that its driver runs at ``hz``. Played faster, it is shorter."""
    speed = hz / case.true_hdf
    return _resampled(case, np.arange(int(case.n_samples / max(speed, 1))) * speed / case.fs, hz)


@cache
def _spread(positions: bytes, count: int) -> np.ndarray:
    return bspm.spread_subset(np.frombuffer(positions).reshape(-1, 3), count)


def _resampled(case: Recording, times: np.ndarray, true_hdf: float) -> Recording:
    spline = make_interp_spline(np.arange(case.n_samples) / case.fs, case.signals, axis=1)
    return case.replace(signals=np.ascontiguousarray(spline(times), np.float32), true_hdf=true_hdf)


def _with_noise(case: Recording, unit_noise: np.ndarray, snr_db: float) -> Recording:
    size = case.signals.std(axis=1, keepdims=True) * 10 ** (-snr_db / 20)
    return case.replace(signals=(case.signals + size * unit_noise).astype(np.float32))
