"""Scales and spectra of the wavelet ``psi(t) = (pi/2)**-0.25 * 2t * exp(-t**2)``."""

from __future__ import annotations

import math

import numpy as np

CENTRE_FREQUENCY = 0.2  # cycles per unit of t: PyWavelets' figure for gaus1


def wavelet_scales(fs: float, band: tuple[float, float], n_scales: int) -> np.ndarray:
    """Scales in samples, evenly spaced and rising, whose pseudo-frequencies span ``band``."""
    return np.linspace(CENTRE_FREQUENCY * fs / band[1], CENTRE_FREQUENCY * fs / band[0], n_scales)


def passed_terms(n_samples: int, scale: float, dtype: str) -> int:
    """How many DCT terms the wavelet passes above rounding at this scale and all larger ones."""
    return min(n_samples, math.ceil(_reach(dtype) / scale * n_samples / math.pi) + 1)


def wavelet_reach(scale: float, dtype: str) -> int:
    """Samples each way past which the wavelet is under rounding."""
    return math.ceil(scale * (_reach(dtype) / 2 + 0.3))


def wavelet_gains(scales: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """``(scales, omega)`` factors that turn ``cos(omega * t)`` into ``sin(omega * t)``.

    ``omega`` is in radians per sample. The aliases are summed, so this is exact for the
    sampled wavelet even at scales under one sample.
    """
    gains = np.zeros((len(scales), len(omega)))
    for row, scale in zip(gains, scales, strict=True):
        aliases = int((_reach("float64") / scale + math.pi) // (2 * math.pi))
        for alias in range(-aliases, aliases + 1):
            u = scale * (omega + 2 * math.pi * alias)
            row -= (2 * math.pi) ** 0.25 * math.sqrt(scale) * u * np.exp(-u * u / 4)
    return gains


def _reach(dtype: str) -> float:
    """The ``scale * omega`` at which the wavelet's Gaussian has fallen to rounding."""
    return 2 * math.sqrt(-math.log(np.finfo(dtype).eps))
