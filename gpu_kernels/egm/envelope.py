"""Botteron and Smith's envelope of an electrogram, and the rate read from its spectrum."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from gpu_kernels.backend import Array, Backend, backend_of
from gpu_kernels.egm import evidence
from gpu_kernels.egm.resampling import Resampler, butterworth
from gpu_kernels.primitives import to_backend

ENVELOPE_RATE = 100.0
FILTER_ORDER = 4


class Envelope:
    """Band-pass, rectify and low-pass, down to 100 Hz. With no ``passband``, only decimate."""

    def __init__(
        self,
        n: int,
        fs: float,
        passband: tuple[float, float] | None,
        cutoff: float,
        dtype: str,
        backend: Backend,
    ) -> None:
        self.fs, self.xp, self.values_per_lead = fs, backend.xp, 8 * n
        self.bandpass = smoothing = None
        if passband is not None:
            gain = butterworth(FILTER_ORDER, passband, "bandpass", fs)
            self.bandpass = Resampler(n, fs, fs, dtype, backend, gain)
            smoothing = butterworth(FILTER_ORDER, cutoff, "lowpass", fs)
        self.decimate = Resampler(n, fs, ENVELOPE_RATE, dtype, backend, smoothing)

    def __call__(self, signals: Array) -> tuple[Array, Array, Array]:
        """The envelope, the burstiness, and whether the envelope varies."""
        if self.bandpass is None:
            bursts = evidence.slope_burstiness(signals, self.fs)
            slow = self.decimate(signals)
            return slow, bursts, self.xp.std(slow, axis=1) > 0.1 * self.xp.std(signals, axis=1)
        sharp = self.bandpass(signals)
        envelope = self.decimate(self.xp.abs(sharp))
        return envelope, evidence.burstiness(sharp), evidence.is_modulated(envelope)


envelope_plan = lru_cache(maxsize=8)(Envelope)


def read_spectra(
    power: Array, frequencies: np.ndarray, band: tuple[float, float], top: float
) -> tuple[Array, Array, Array, Array]:
    """DF in ``band``, its fundamental, the organisation index up to ``top`` Hz, and quality."""
    backend = backend_of(power)
    xp = backend.xp
    first, last = np.flatnonzero(np.abs(np.clip(frequencies, *band) - frequencies) < 1e-9)[[0, -1]]
    searched = power[:, int(first) : int(last) + 1]
    height = xp.max(searched, axis=1)
    df = xp.take(to_backend(frequencies[first:], backend), xp.argmax(searched, axis=1))
    df = xp.where((height > 0) & xp.isfinite(height), df, math.nan)
    fundamental = df / evidence.harmonic_number(power, frequencies, df, band[0])
    span = (band[0] - evidence.TOOTH_HALF_WIDTH, top)
    oi, flat = evidence.comb_share(power, frequencies, fundamental[:, None], span)
    return df, fundamental, oi[:, 0], evidence.above_chance(oi, flat)[:, 0]
