"""Dominant frequency from activation times in the most energetic wavelet scale.

The scales are never built. For a mirrored signal, Parseval's identity gives the energy of
each from the DCT by one matrix product, and only the winner is transformed back.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from gpu_kernels import checks
from gpu_kernels.backend import Array, Backend, BackendChoice
from gpu_kernels.batch import DEFAULT_MEMORY_MB, Batch
from gpu_kernels.filters import butterworth_gain, without_negligible
from gpu_kernels.gaussian_wavelet import (
    CENTRE_FREQUENCY,
    passed_terms,
    wavelet_gains,
    wavelet_scales,
)
from gpu_kernels.peaks import local_maxima
from gpu_kernels.primitives import dct, sine_series, to_backend

LOWPASS_ORDER = 4
MIN_ACTIVATIONS = 3
# Where a lead is silent, rounding alone makes maxima. They lie under this share of its RMS.
ROUNDING_FLOOR = 1e-5
# Past this many DCT terms the smooth gain curves are held as cubic pieces, not term by term.
MAX_TABLE_TERMS = 32768


@dataclass(frozen=True, eq=False, repr=False)
class WaveletDF:
    """Result of `wavelet_df`. The arrays are float64 and live where the input does.

    Attributes
    ----------
    df : (...) dominant frequency in Hz; NaN with under 3 activations
    scale : (...) the scale chosen, one of `CWT.scales`; NaN for a flat or non-finite lead
    scale_frequency : (...) that scale's pseudo-frequency in Hz
    activation_times : (..., most) seconds from the first sample, padded with NaN
    n_activations : (...) integers
    backend : the back end that ran
    parameters : the settings used
    """

    df: Array
    scale: Array
    scale_frequency: Array
    activation_times: Array
    n_activations: Array
    backend: str
    parameters: dict[str, Any]

    def __repr__(self) -> str:
        return f"<WaveletDF of {tuple(self.df.shape)} leads, {self.backend}>"


def wavelet_df(
    signals: Any,
    fs: float,
    *,
    band: tuple[float, float] = (3.0, 30.0),
    n_scales: int = 40,
    lowpass: float = 30.0,
    mixing: np.ndarray | None = None,
    backend: BackendChoice = None,
    dtype: Any = "float32",
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> WaveletDF:
    """Wavelet dominant frequency of every lead (Marques et al.).

    Parameters
    ----------
    signals : (..., samples) array, in any unit
    fs : sampling rate in Hz, from 100
    band : pseudo-frequencies of the largest and the smallest scale, in Hz
    n_scales : number of scales, evenly spaced in scale
    lowpass : cut-off in Hz of the filter applied to the chosen scale
    mixing : (outputs, leads) NumPy array, optional
        Analyse ``mixing @ signals`` without building it. Leads with no weight may hold NaN.
    backend : "numpy", "cupy" or "auto"; by default, where ``signals`` lives
    dtype : "float32" or "float64", the precision of the computation
    memory_mb : budget for working arrays; at least one whole lead is worked on at a time

    Examples
    --------
    >>> t = np.arange(2000) / 500
    >>> round(float(wavelet_df(np.sin(2 * np.pi * 7 * t + 2), 500).df), 1)
    7.0
    """
    batch = Batch(signals, fs, backend, dtype, memory_mb)
    band = checks.frequency_band(band, batch.fs)
    n_scales = checks.count("n_scales", n_scales)
    lowpass = checks.cutoff_frequency("lowpass", lowpass, batch.fs)
    plan = wavelet_plan(
        batch.n_samples, batch.fs, band, n_scales, lowpass, batch.dtype, batch.backend
    )
    df, scale, frequency, times, counts = batch.estimate(plan, mixing, ragged=[3])
    parameters = {
        "fs": batch.fs,
        "band": band,
        "n_scales": n_scales,
        "lowpass": lowpass,
        "dtype": batch.dtype,
    }
    return WaveletDF(df, scale, frequency, times, counts, batch.backend.name, parameters)


class WaveletPlan:
    """The method's tables for one length, rate and device; a `batch.Estimator`."""

    def __init__(
        self,
        n: int,
        fs: float,
        band: tuple[float, float],
        n_scales: int,
        lowpass: float,
        dtype: str,
        backend: Backend,
    ) -> None:
        self.n, self.fs, self.backend = n, fs, backend
        self.values_per_lead = (6 if backend.is_numpy else 14) * n
        scales = wavelet_scales(fs, band, n_scales)
        self.n_terms = passed_terms(n, scales[0], dtype)
        terms, basis = _table_terms(self.n_terms)
        gains = wavelet_gains(scales, np.pi * terms / n)
        # The cubic pieces can overhang the Nyquist frequency, about which the gain is even.
        frequencies = np.minimum(terms, 2 * n - terms) * fs / (2 * n)
        smooth_gains = gains * butterworth_gain(frequencies, lowpass, LOWPASS_ORDER, fs)
        self.scales = to_backend(scales, backend)
        self.energy_weights = to_backend(without_negligible(gains**2, dtype).T.copy(), backend)
        self.smooth_gains = to_backend(without_negligible(smooth_gains, dtype), backend)
        self.basis = None if basis is None else to_backend(basis.astype(dtype), backend)

    def transform(self, signals: Array) -> Array:
        return dct(signals)[:, : self.n_terms]

    def estimate(self, features: Array) -> tuple[Array, ...]:
        xp = self.backend.xp
        energies = self._onto_table(features * features) @ self.energy_weights
        best, energy = xp.argmax(energies, axis=1), xp.max(energies, axis=1)
        gains = self._from_table(xp.take(self.smooth_gains, best, axis=0))
        gains *= features
        rms = xp.sqrt(energy / 2) / self.n
        positions, counts = local_maxima(sine_series(gains, self.n), ROUNDING_FLOOR * rms)

        times = positions / self.fs
        span = xp.max(xp.where(xp.isnan(times), 0.0, times), axis=1) - times[:, 0]
        df = xp.where(counts >= MIN_ACTIVATIONS, xp.astype(counts - 1, xp.float64) / span, math.nan)
        scale = xp.where((energy > 0) & xp.isfinite(energy), xp.take(self.scales, best), math.nan)
        return df, scale, CENTRE_FREQUENCY * self.fs / scale, times, counts

    def _onto_table(self, power: Array) -> Array:
        if self.basis is None:
            return power
        xp, leads, piece = self.backend.xp, power.shape[0], self.basis.shape[0]
        padding = xp.zeros(
            (leads, -self.n_terms % piece), dtype=power.dtype, device=self.backend.device
        )
        pieces = xp.reshape(xp.concat([power, padding], axis=1), (-1, piece))
        return xp.reshape(pieces @ self.basis, (leads, -1))

    def _from_table(self, gains: Array) -> Array:
        if self.basis is None:
            return gains
        xp = self.backend.xp
        pieces = xp.reshape(gains, (-1, self.basis.shape[1])) @ self.basis.T
        return xp.reshape(pieces, (gains.shape[0], -1))[:, : self.n_terms]


wavelet_plan = lru_cache(maxsize=8)(WaveletPlan)


def _table_terms(n_terms: int) -> tuple[np.ndarray, np.ndarray | None]:
    """The DCT terms to tabulate, and the ``(piece, 4)`` basis that fills in between them."""
    if n_terms <= MAX_TABLE_TERMS:
        return np.arange(n_terms, dtype=float), None
    piece = math.ceil(4 * n_terms / MAX_TABLE_TERMS)
    knots = np.array([0, 0.25, 0.75, 1])
    basis = np.vander(np.linspace(0, 1, piece), 4) @ np.linalg.inv(np.vander(knots, 4))
    return (np.arange(0, n_terms, piece)[:, None] + knots * (piece - 1)).ravel(), basis
