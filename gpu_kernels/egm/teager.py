"""The Teager-energy envelope of Nguyen et al. and its magnitude spectrum.

Every signal is brought to the paper's 1200 Hz first, so its filters and bins are the paper's.
"""

from __future__ import annotations

import math
from functools import cache, lru_cache

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.egm import evidence
from gpu_kernels.egm.fir import BlockFilter, gaussian_taps
from gpu_kernels.egm.resampling import Resampler
from gpu_kernels.padding import mirror_index
from gpu_kernels.primitives import to_backend

RATE = 1200.0
PASS_EDGE, STOP_EDGE, STOP_DB = 120.0, 150.0, 32.0
BASELINE_WAVELET, BASELINE_LEVEL = "db11", 9
SIGMA = 5.52e-3  # the Gaussian that is 3 dB down at 24 Hz
DECIMATION = 8
ENVELOPE_RATE = RATE / DECIMATION
FFT_POINTS = 8192
TOP_FREQUENCY = 31.5


@cache
def equiripple_taps() -> np.ndarray:
    """The shortest odd equiripple low-pass that is 32 dB down from 150 Hz."""
    from scipy import signal

    stopband = np.linspace(STOP_EDGE, RATE / 2, 2000)
    length = 31
    while True:
        taps = signal.remez(length, [0, PASS_EDGE, STOP_EDGE, RATE / 2], [1, 0], fs=RATE)
        if np.abs(signal.freqz(taps, worN=stopband, fs=RATE)[1]).max() <= 10 ** (-STOP_DB / 20):
            return taps
        length += 2


def _equiripple_gain(frequencies: np.ndarray) -> np.ndarray:
    taps = equiripple_taps()
    half = taps[len(taps) // 2 :]
    series = np.r_[half[0], 2 * half[1:]]
    return np.polynomial.chebyshev.chebval(np.cos(2 * np.pi * frequencies / RATE), series)


def baseline_factors(n: int) -> tuple[np.ndarray, np.ndarray]:
    """``x @ analysis @ synthesis`` is the level-9 wavelet approximation of ``n`` samples."""
    import pywt
    from scipy import sparse

    wavelet = pywt.Wavelet(BASELINE_WAVELET)
    taps, lengths = np.array(wavelet.dec_lo), [n]
    for _ in range(BASELINE_LEVEL):
        lengths.append((lengths[-1] + len(taps) - 1) // 2)
    analysis = synthesis = np.eye(lengths[-1])
    for fine, coarse in zip(lengths[-2::-1], lengths[:0:-1], strict=True):
        output, tap = np.divmod(np.arange(coarse * len(taps)), len(taps))
        source = mirror_index(2 * output + 1 - tap, fine)
        analysis = sparse.csr_array((taps[tap], (source, output)), (fine, coarse)) @ analysis
        synthesis = pywt.idwt(synthesis, None, wavelet, "symmetric")[:, :fine]
    return analysis, synthesis


class TeagerSpectrum:
    """Mean magnitude spectrum of the envelope, over segments spread across ``n`` samples."""

    def __init__(self, n: int, fs: float, segment: float, dtype: str, backend: Backend) -> None:
        self.xp = backend.xp
        self.length = min(n, round(segment * fs))
        self.starts = np.linspace(0, n - self.length, math.ceil(n / self.length)).astype(int)
        self.lowpass = Resampler(self.length, fs, RATE, dtype, backend, _equiripple_gain)
        count = self.lowpass.count
        self.analysis, self.synthesis = (
            to_backend(np.ascontiguousarray(factor, dtype), backend)
            for factor in baseline_factors(count)
        )
        taps = gaussian_taps(SIGMA * RATE)
        # Teager's operator has no value at the first sample, so its output starts one late.
        shift = len(taps) // 2 - 1
        self.smooth = BlockFilter(
            taps / taps.sum(), shift, dtype, backend, down=DECIMATION, block=16
        )
        self.points = max(FFT_POINTS, 2 ** math.ceil(math.log2(count))) // DECIMATION
        step = ENVELOPE_RATE / self.points
        self.frequencies = np.arange(math.ceil(TOP_FREQUENCY / step)) * step
        self.values_per_lead = n + 7 * len(self.starts) * max(count, self.length)

    def __call__(self, signals: Array) -> tuple[Array, Array, Array, Array]:
        """The spectrum, the first segment's envelope, burstiness, and whether it varies."""
        xp, leads = self.xp, signals.shape[0]
        if len(self.starts) > 1:
            parts = [signals[:, at : at + self.length] for at in self.starts.tolist()]
            signals = xp.reshape(xp.stack(parts, axis=1), (-1, self.length))
        clean = self.lowpass(signals)
        clean -= (clean @ self.analysis) @ self.synthesis
        energy = clean[:, 1:-1] * clean[:, 1:-1]
        energy -= clean[:, 2:] * clean[:, :-2]
        envelope = self.smooth(energy, math.ceil(clean.shape[1] / DECIMATION))
        centred = envelope - xp.mean(envelope, axis=1, keepdims=True)
        lines = xp.fft.rfft(centred, n=self.points)[:, : len(self.frequencies)]
        spectra = xp.reshape(xp.abs(lines), (leads, len(self.starts), -1))
        bursts = xp.reshape(evidence.slope_burstiness(clean, RATE), (leads, -1))
        varies = xp.reshape(evidence.is_modulated(envelope), (leads, -1))
        return (
            xp.mean(spectra, axis=1) * (2 / envelope.shape[1]),
            envelope[:: len(self.starts), :],
            xp.mean(xp.where(xp.isnan(bursts), 0.0, bursts), axis=1),
            xp.any(varies, axis=1),
        )


teager_plan = lru_cache(maxsize=4)(TeagerSpectrum)
