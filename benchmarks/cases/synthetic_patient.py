"""Turn an atrial simulation into what a patient's raw recording looks like."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bspm import Recording

FAULTS = ("flat", "clipped", "noisy", "inverted", "loose")
# Centre and width in seconds, and height, of Q, R, S and T; each has a dipole of its own.
NORMAL = ((-0.026, 0.008, 0.2), (0.0, 0.011, 1.0), (0.028, 0.010, 0.45), (0.25, 0.05, 0.25))
ECTOPIC = ((-0.02, 0.024, 0.9), (0.035, 0.026, 0.7), (0.29, 0.06, 0.4))


@dataclass(frozen=True)
class Patient:
    recording: Recording
    atrial: np.ndarray
    beats: np.ndarray
    broken: dict[int, str]


def mirrored(recording: Recording, seconds: float) -> Recording:
    n = round(seconds * recording.fs)
    extra = max(0, n - recording.n_samples)
    return recording.replace(
        signals=np.pad(recording.signals, ((0, 0), (0, extra)), "symmetric")[:, :n]
    )


def irregular_beats(seconds: float, rng: np.random.Generator) -> np.ndarray:
    times = np.cumsum(rng.uniform(0.45, 1.15, round(seconds / 0.45) + 3)) - 1.2
    return times[times < seconds + 0.1]


def qrst(
    positions: np.ndarray,
    times: np.ndarray,
    beats: np.ndarray,
    rng: np.random.Generator,
    ectopic_share: float = 0.0,
) -> np.ndarray:
    """Beats from dipoles left of the torso's middle, which breathing scales by 10 % and turns."""
    size = np.ptp(positions, axis=0).max()
    offsets = (positions - positions.mean(axis=0)) / size - (0.06, -0.04, 0)
    lead_field = offsets / np.linalg.norm(offsets, axis=1, keepdims=True) ** 3
    shapes = [(waves, rng.standard_normal((len(waves), 3))) for waves in (NORMAL, ECTOPIC)]
    moment = np.zeros((3, len(times)))
    for beat in beats:
        near = slice(*np.searchsorted(times, (beat - 0.2, beat + 0.7)))
        waves, directions = shapes[int(rng.random() < ectopic_share)]
        for (centre, width, height), direction in zip(waves, directions, strict=True):
            wave = height * np.exp(-0.5 * ((times[near] - beat - centre) / width) ** 2)
            moment[:, near] += np.outer(direction / np.linalg.norm(direction), wave)
    breath = np.sin(2 * np.pi * (0.25 * times + rng.random()))
    cos, sin = np.cos(np.radians(4) * breath), np.sin(np.radians(4) * breath)
    x, y, z = moment * (1 + 0.1 * breath)
    turned = np.array([cos * x - sin * z, y, sin * x + cos * z])
    return lead_field.astype(np.float32) @ turned.astype(np.float32)


def make_patient(
    atria: Recording,
    seed: int,
    *,
    beats: np.ndarray | None = None,
    faults: tuple[str, ...] = FAULTS,
    ectopic_share: float = 0.0,
    mains: float = 50.0,
) -> Patient:
    """Add beats of 10 to 20 times the f-waves, peak to peak; wander; hum; and broken leads."""
    rng = np.random.default_rng(seed)
    times = np.arange(atria.n_samples) / atria.fs
    beats = irregular_beats(atria.duration, rng) if beats is None else beats
    size = float(np.median(np.ptp(atria.signals, axis=1)))
    signals = qrst(atria.positions, times, beats, rng, ectopic_share)
    signals *= rng.uniform(10, 20) * size / np.median(np.ptp(signals, axis=1))
    signals += atria.signals
    for frequency, height in ((0.11, 2.0), (0.25, 2.0), (0.4, 0.5), (mains + 0.03, 0.5)):
        phase = 2 * np.pi * frequency * times
        weights = height * size * rng.standard_normal((atria.n_leads, 2))
        signals += weights.astype("f4") @ np.array([np.cos(phase), np.sin(phase)], "f4")
    broken = dict(zip(rng.permutation(atria.n_leads).tolist(), faults, strict=False))
    for lead, fault in broken.items():
        signal, noise = signals[lead], rng.standard_normal(len(times))
        drift = np.convolve(noise, np.hanning(round(0.08 * atria.fs)), "same")
        signals[lead] = {
            "flat": 0.3,
            "clipped": np.clip(signal, *np.quantile(signal, (0.03, 0.97))),
            "noisy": signal + 4 * size * noise,
            "inverted": -signal,
            "loose": size * drift / drift.std(),
        }[fault]
    inside = beats[(beats >= 0) & (beats < atria.duration)]
    return Patient(atria.replace(signals=signals), atria.signals, inside, broken)
