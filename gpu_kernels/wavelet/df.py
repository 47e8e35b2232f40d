"""Dominant frequency from activation times in the most energetic wavelet scale."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from gpu_kernels import checks
from gpu_kernels.backend import Array, Backend, BackendChoice
from gpu_kernels.batch import DEFAULT_MEMORY_MB, Batch, Estimator
from gpu_kernels.compiled.transforms import can_transform
from gpu_kernels.wavelet.compiled_plan import CompiledWavelet
from gpu_kernels.wavelet.plan import WaveletPlan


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
    mixing: Array | None = None,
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
    mixing : (outputs, leads) array, optional
        Analyse ``mixing @ signals`` without building it. Leads with no weight may hold NaN.
        The compiled path may skip terms under a millionth of an output's largest.
    backend : "numpy", "cupy" or "auto"; by default, where ``signals`` lives
    dtype : "float32" or "float64", the precision of the computation
    memory_mb : budget for working arrays; at least one whole lead is worked on at a time

    Returns
    -------
    WaveletDF
        For each lead, its ``df`` in Hz, the scale chosen, and the activation times in seconds.

    References
    ----------
    Marques VG, Rodrigo M, Guillem MS, Salinet J. A wavelet-based method for non-invasive dominant
    frequency detection in atrial fibrillation.

    Examples
    --------
    >>> import numpy as np
    >>> t = np.arange(2000) / 500
    >>> round(float(wavelet_df(np.sin(2 * np.pi * 7 * t + 2), 500).df), 1)
    7.0
    """
    batch = Batch(signals, fs, backend, dtype, memory_mb)
    band = checks.frequency_band(band, batch.fs)
    n_scales = checks.count("n_scales", n_scales)
    lowpass = checks.cutoff_frequency("lowpass", lowpass, batch.fs)
    plan = _plan(batch.n_samples, batch.fs, band, n_scales, lowpass, batch.dtype, batch.backend)
    df, scale, frequency, times, counts = batch.estimate(plan, mixing, ragged=[3])
    parameters = {
        "fs": batch.fs,
        "band": band,
        "n_scales": n_scales,
        "lowpass": lowpass,
        "dtype": batch.dtype,
    }
    return WaveletDF(df, scale, frequency, times, counts, batch.backend.name, parameters)


@lru_cache(maxsize=8)
def _plan(
    n: int,
    fs: float,
    band: tuple[float, float],
    n_scales: int,
    lowpass: float,
    dtype: str,
    backend: Backend,
) -> Estimator:
    plan = WaveletPlan(n, fs, band, n_scales, lowpass, dtype, backend)
    compiled = backend.is_numpy and dtype == "float32" and can_transform(plan.tiling.length)
    return CompiledWavelet(plan) if compiled else plan
