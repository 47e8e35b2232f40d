"""Small ECGs whose every part is known."""

import numpy as np

import bspm

F_WAVE_HZ = 6.3
# Centre and width in seconds, and height in mV, of each wave of a beat.
NORMAL = ((-0.025, 0.008, -0.15), (0, 0.011, 1.0), (0.028, 0.01, -0.35), (0.25, 0.05, 0.25))
ECTOPIC = ((-0.02, 0.025, -1.1), (0.04, 0.025, 0.5), (0.29, 0.06, 0.35))
P_WAVE = ((-0.18, 0.025, 0.12),)
GAINS = np.array([1.0, -0.7, 0.5])


def clock(seconds, fs):
    return np.arange(round(seconds * fs)) / fs


def irregular(seconds, seed=0):
    beats = np.cumsum(np.random.default_rng(seed).uniform(0.5, 1.1, round(2 * seconds)))
    return beats[beats < seconds - 0.2]


def waves(t, beats, shape=NORMAL, sizes=1.0):
    """Three leads. The last sees each wave differently, as no real lead copies another."""
    signals = np.zeros((3, len(t)))
    for beat, size in zip(beats, np.broadcast_to(sizes, len(beats)), strict=True):
        near = slice(*np.searchsorted(t, (beat - 0.4, beat + 0.7)))
        for k, (centre, width, height) in enumerate(shape):
            wave = size * height * np.exp(-0.5 * ((t[near] - beat - centre) / width) ** 2)
            signals[:, near] += np.outer(GAINS * (1, 1, 1 + k / 2), wave)
    return signals


def f_waves(t, rate=F_WAVE_HZ, wobble=0.6):
    """``rate`` may be an array like ``t``."""
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(rate, t.shape)) * t[1]
    phase = phase + wobble * np.sin(2 * np.pi * 0.37 * t) + np.array([[0], [1], [2.2]])
    return 0.04 * (np.sin(phase) + 0.25 * np.sin(2 * phase))


def record(signals, fs, noise=0.002):
    hiss = noise * np.random.default_rng(1).standard_normal(signals.shape)
    return bspm.Recording(signals + hiss, fs, names=["I", "II", "V1"])


def af(seconds=20, fs=250, beats=None, rate=F_WAVE_HZ):
    """The recording, its f-waves and its beats."""
    t, beats = clock(seconds, fs), irregular(seconds) if beats is None else beats
    atrial = f_waves(t, rate)
    return record(atrial + waves(t, beats), fs), atrial, beats


def error(found, true):
    """The worst lead's RMS error, as a share of its true RMS."""
    return np.max(np.std(found - true, axis=-1) / np.std(true, axis=-1))
