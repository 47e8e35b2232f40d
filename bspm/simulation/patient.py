"""What a patient adds to the atria's signals: the ventricles and electrode artefacts."""

from __future__ import annotations

import numpy as np

from bspm.forward.torso import Torso
from bspm.forward.transfer import torso_transfer

# Each wave is a fixed dipole with a Gaussian time course: its place in the generic torso,
# its direction times its relative size, and its time from the R peak and width in s.
_WAVES = [
    ((12, -38, -8), (-0.17, -0.16, 0.03), -0.026, 0.008),  # septum
    ((38, -36, -26), (0.72, 0.1, -0.68), 0.0, 0.011),  # apex and free wall
    ((32, -14, -2), (-0.08, 0.42, 0.2), 0.026, 0.009),  # base
    ((34, -34, -20), (0.06, -0.04, -0.05), 0.19, 0.055),  # the T wave's slow rise
    ((34, -34, -20), (0.11, -0.07, -0.09), 0.25, 0.034),
]
R_MOMENT = 85_000.0  # mV·mm² at unit conductivity
SHORTEST_RR = 0.38
BREATH_SWING = 0.04  # how far breathing turns the heart, in radians
FAULTY_SHARE = 0.02
FAULTS = ("flat", "noisy", "steps")


def ventricular_places(shift: np.ndarray) -> np.ndarray:
    return np.array([wave[0] for wave in _WAVES]) + shift


def ventricular_signals(
    torso: Torso, shift: np.ndarray, times: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """``(leads, samples)`` QRST complexes in mV at irregular intervals, and their R times."""
    places = ventricular_places(shift)
    torso.require_inside(places, "ventricles")
    poles = places[:, None, None] + np.array([0.5, -0.5])[:, None, None] * np.eye(3)
    fields = torso_transfer(torso, poles.reshape(-1, 3)).reshape(-1, len(_WAVES), 2, 3)

    mean_wait = rng.uniform(0.25, 0.55)
    intervals = SHORTEST_RR + rng.gamma(3, mean_wait / 3, round(times[-1] / SHORTEST_RR) + 6)
    beats = np.cumsum(intervals) - 1.5
    breath = np.sin(2 * np.pi * (rng.uniform(0.2, 0.3) * times + rng.random()))
    turn = rng.normal(0, 0.15, 3) + BREATH_SWING * breath[:, None] * np.array([0, 1, 0.5])
    moments = np.empty((len(_WAVES), 3, len(times)))
    for moment, (_, direction, delay, width) in zip(moments, _WAVES, strict=True):
        # Repolarisation comes earlier after a short interval.
        peaks = beats + delay * (np.cbrt(intervals / 0.8) if delay > 0.1 else 1)
        course = sum(np.exp(-0.5 * ((times - peak) / width) ** 2) for peak in peaks)
        moment[:] = R_MOMENT * course * (direction + np.cross(turn, direction)).T
    signals = np.tensordot(fields[:, :, 0] - fields[:, :, 1], moments, 2)
    return signals, beats[(beats >= 0) & (beats <= times[-1])]


def with_artefacts(
    signals: np.ndarray, times: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, dict[int, str]]:
    """The signals with offsets, wander, 50 Hz hum and muscle noise, and the leads made faulty."""
    leads = len(signals)

    def sines(frequency: float, typical: float) -> np.ndarray:
        sizes, phases = rng.rayleigh(typical, (leads, 1)), rng.random((leads, 1))
        return sizes * np.sin(2 * np.pi * (frequency * times + phases))

    spoilt = signals + rng.normal(0, 1.0, (leads, 1)) + sines(50, 0.01)
    for frequency in rng.uniform(0.05, 0.35, 3):
        spoilt += sines(frequency, 0.08)
    # Differenced white noise has, like muscle's, little power at the f-waves' rates.
    muscle = np.diff(rng.normal(size=(leads, len(times) + 1))) / np.sqrt(2)
    spoilt += rng.uniform(0.002, 0.008, (leads, 1)) * muscle

    chosen = rng.choice(leads, round(FAULTY_SHARE * leads), replace=False).tolist()
    faults = {lead: FAULTS[k % len(FAULTS)] for k, lead in enumerate(chosen)}
    for lead, fault in faults.items():
        if fault == "flat":
            spoilt[lead] = spoilt[lead, 0]
        elif fault == "noisy":
            spoilt[lead] += rng.normal(0, 0.4, len(times))
        else:
            for onset in rng.uniform(0, times[-1], 3):
                decay = np.exp(-np.abs(times - onset) / 0.3) * (times >= onset)
                spoilt[lead] += rng.choice([-1, 1]) * rng.uniform(2, 5) * decay
    return spoilt, dict(sorted(faults.items()))
