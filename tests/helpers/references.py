"""The methods written the plain way, in float64 with SciPy, and signals to try them on."""

import numpy as np
from scipy import ndimage, signal


def f_waves(rng, leads, n, fs):
    """Leads that each mix three wandering sawtooth rhythms, in mV, with a little noise."""
    t = np.arange(n) / fs
    rates, wander = rng.uniform(4, 10, (leads, 3, 1)), rng.uniform(0.2, 1, (leads, 3, 1))
    phase = 2 * np.pi * (rates * t + rng.random((leads, 3, 1))) + np.sin(2 * np.pi * wander * t)
    waves = rng.normal(0, 0.04, (leads, 3, 1)) * signal.sawtooth(phase, 0.7)
    return waves.sum(axis=1) + rng.normal(0, 0.002, (leads, n))


def scales(fs):
    return np.linspace(0.2 * fs / 30, 0.2 * fs / 3, 40)


def wavelet_transform(x, scale):
    """Proportional to the CWT at one scale."""
    return scale**1.5 * ndimage.gaussian_filter1d(
        x, scale / np.sqrt(2), order=1, mode="reflect", truncate=6
    )


def wavelet_activations(signals, fs):
    """Each lead's scale of greatest energy, and its activation times."""
    signals = np.asarray(signals, dtype=float)
    energies = [(wavelet_transform(signals, a) ** 2).sum(axis=1) for a in scales(fs)]
    best, pad = scales(fs)[np.argmax(energies, axis=0)], round(fs)
    sections, times = signal.butter(4, 30, fs=fs, output="sos"), []
    for lead, scale in zip(signals, best, strict=True):
        mirrored = wavelet_transform(np.pad(lead, pad, "symmetric"), scale)
        times.append(signal.find_peaks(signal.sosfiltfilt(sections, mirrored)[pad:-pad])[0] / fs)
    return best, times


def wavelet_df(signals, fs):
    _, times = wavelet_activations(signals, fs)
    return np.array([1 / np.diff(t).mean() if len(t) >= 3 else np.nan for t in times])


def welch_spectrum(signals, fs, band=(2, 15), resolution=0.1):
    length = round(2.7 * fs)
    frequencies, power = signal.welch(
        np.asarray(signals, dtype=float),
        fs,
        nperseg=length,
        noverlap=round(0.9 * length),
        nfft=round(fs / resolution),
    )
    inside = (frequencies > band[0] - 1e-9) & (frequencies < band[1] + 1e-9)
    return frequencies[inside], power[..., inside]


def welch_df(signals, fs):
    frequencies, power = welch_spectrum(signals, fs)
    return frequencies[power.argmax(axis=-1)]
