"""Preprocessing and the logarithmic time-frequency distribution of Stridh et al."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.egm import evidence
from gpu_kernels.egm.hum import HumNotches
from gpu_kernels.egm.resampling import Resampler, butterworth, quick_length
from gpu_kernels.filters import without_negligible
from gpu_kernels.padding import extended
from gpu_kernels.primitives import cosine_series, dct, to_backend

RATE = 50.0
BINS_PER_OCTAVE = 48
AXIS = 2.5 * 2 ** (np.arange(160) / BINS_PER_OCTAVE)  # to 24.8 Hz
BASELINE_CUTOFF = 1.0
ENVELOPE_CUTOFF = 20.0
# The compressor halves a deflection of this many times the lead's mean rectified level.
KNEE = 4.0
WEIGHT_ZERO_HZ = 30.0


class LogSpectra:
    """From signals to magnitude spectra ``(leads, windows, bins)``, in the signal's unit.

    With a ``passband`` the signals are electrograms, and are rectified and compressed first.
    """

    def __init__(
        self,
        n: int,
        fs: float,
        passband: tuple[float, float] | None,
        window: float,
        step: float,
        dtype: str,
        backend: Backend,
    ) -> None:
        self.backend = backend
        baseline = butterworth(4, BASELINE_CUTOFF, "highpass", fs)
        smoothing = butterworth(4, ENVELOPE_CUTOFF, "lowpass", fs)
        self.bandpass = None
        if passband is not None:
            points = quick_length(n, fs)
            frequencies = np.arange(points) * fs / (2 * points)
            gain = butterworth(2, passband, "bandpass", fs)(frequencies)
            self.bandpass = to_backend(without_negligible(gain, dtype), backend)
            self.hum = HumNotches(frequencies, dtype, backend)

        def slow_gain(frequencies: np.ndarray) -> np.ndarray:
            if passband is not None:
                return baseline(frequencies) * smoothing(frequencies)
            # Flat to 24 Hz, or the filter would pass for harmonic decay.
            return baseline(frequencies) * np.clip(RATE / 2 - frequencies, 0, 1)

        self.decimate = Resampler(n, fs, RATE, dtype, backend, slow_gain)
        self.length = min(round(window * RATE), self.decimate.count)
        starts = np.arange(0, self.decimate.count - self.length + 1, round(step * RATE))
        self.times = (starts + self.length / 2) / RATE
        self.frames = to_backend(np.add.outer(starts, np.arange(self.length)).ravel(), backend)
        taper = np.hanning(self.length + 1)[:-1]
        phase = 2 * np.pi * np.outer(np.arange(self.length), AXIS) / RATE
        weight = np.ones(len(AXIS)) if passband is None else 1 - AXIS / WEIGHT_ZERO_HZ
        scale = np.outer(2 * taper / taper.sum(), weight)
        self.cosines, self.sines = (
            to_backend((scale * wave(phase)).astype(dtype), backend) for wave in (np.cos, np.sin)
        )
        self.values_per_lead = 7 * n + 14 * math.ceil(len(AXIS) * (len(starts) + 3))

    def __call__(self, signals: Array) -> tuple[Array, Array, Array]:
        """The spectra, the signal at 50 Hz, and whether it can be more than noise or hum."""
        xp, leads = self.backend.xp, signals.shape[0]
        if self.bandpass is None:
            slow = self.decimate(signals)
            energy = xp.vecdot(signals, signals) / signals.shape[1]
            edge = slow.shape[1] // 10
            active = xp.var(slow[:, edge:-edge], axis=1) > 1e-5 * energy
        else:
            passed = dct(extended(signals, self.bandpass.shape[0])) * self.bandpass
            self.hum.remove(passed)
            size = xp.abs(cosine_series(passed, passed.shape[1])[:, : signals.shape[1]])
            active = evidence.burstiness(size) >= evidence.MIN_BURSTINESS / 2
            knee = KNEE * xp.mean(size, axis=1, keepdims=True)
            size /= size + knee
            slow = self.decimate(size) * knee
        frames = xp.reshape(xp.take(slow, self.frames, axis=1), (-1, self.length))
        spectra = xp.sqrt((frames @ self.cosines) ** 2 + (frames @ self.sines) ** 2)
        return xp.reshape(spectra, (leads, -1, len(AXIS))), slow, active


log_spectra_plan = lru_cache(maxsize=8)(LogSpectra)
