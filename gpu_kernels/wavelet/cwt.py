"""The continuous wavelet transform at every scale."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from gpu_kernels import checks
from gpu_kernels.backend import Array, Backend, BackendChoice
from gpu_kernels.batch import DEFAULT_MEMORY_MB, Batch
from gpu_kernels.compiled import library
from gpu_kernels.compiled.filter_bank import FilterBank
from gpu_kernels.compiled.transforms import can_transform
from gpu_kernels.filters import without_negligible
from gpu_kernels.primitives import dct, sine_series, to_backend
from gpu_kernels.tiling import Tiling, pieces
from gpu_kernels.wavelet.gaussian import (
    CENTRE_FREQUENCY,
    passed_terms,
    wavelet_gains,
    wavelet_reach,
    wavelet_scales,
)

# More than a lead needs, so that there are chunks enough for every thread.
ROWS_OF_WORK = 40


@dataclass(frozen=True, eq=False, repr=False)
class CWT:
    """Result of `cwt`.

    Attributes
    ----------
    coefficients : (..., scales, samples), where the input lives
    scales : (scales,) NumPy array, rising, in samples as PyWavelets counts them
    frequencies : (scales,) NumPy array of pseudo-frequencies in Hz
    backend : the back end that ran
    parameters : the settings used
    """

    coefficients: Array
    scales: np.ndarray
    frequencies: np.ndarray
    backend: str
    parameters: dict[str, Any]

    def __repr__(self) -> str:
        return f"<CWT {tuple(self.coefficients.shape)}, {self.backend}>"


def cwt(
    signals: Any,
    fs: float,
    *,
    band: tuple[float, float] = (3.0, 30.0),
    n_scales: int = 40,
    backend: BackendChoice = None,
    dtype: Any = "float32",
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> CWT:
    """Transform ``(..., samples)`` signals with the negative first-order Gaussian wavelet.

    The wavelet is L2-normalised, a rising edge gives a maximum, and the signals are mirrored
    at both ends. The result is ``n_scales`` times the size of the input; `wavelet_df`, whose
    arguments these are, does without it.

    Parameters
    ----------
    signals : (..., samples) array, in any unit
    fs : sampling rate in Hz
    band, n_scales, backend, dtype, memory_mb : as in `wavelet_df`

    Returns
    -------
    CWT
        The (..., scales, samples) ``coefficients``, and each scale's pseudo-frequency in Hz.

    References
    ----------
    Marques VG, Rodrigo M, Guillem MS, Salinet J. A wavelet-based method for non-invasive dominant
    frequency detection in atrial fibrillation.

    Examples
    --------
    >>> cwt(np.zeros((3, 2000)), 500).coefficients.shape
    (3, 40, 2000)
    """
    batch = Batch(signals, fs, backend, dtype, memory_mb)
    band = checks.frequency_band(band, batch.fs)
    n_scales, n = checks.count("n_scales", n_scales), batch.n_samples
    tiling, gains = _design(n, batch.fs, band, n_scales, batch.dtype, batch.backend)

    def terms(chunk: Array) -> Array:
        tiles = dct(pieces(batch.levelled(chunk), tiling.starts, tiling.length), overwrite=True)
        return tiles[..., : gains.shape[-1]]

    def kernel(chunk: Array) -> tuple[Array]:
        return (tiling.join(sine_series(terms(chunk)[:, None, ...], tiling.length, gains)),)

    def in_place(rows: slice) -> tuple[Array]:
        out = coefficients.reshape(-1, n_scales, n)[rows]
        bank.fill(out, terms(batch.chunk(rows)), spans)
        return (out[:, :0],)

    compiled = library.suits(batch.backend, batch.dtype, batch.n_rows) and batch.home.is_numpy
    if compiled and can_transform(tiling.length):
        coefficients, spans = np.empty((*batch.shape, n_scales, n), np.float32), tiling.spans()
        bank = FilterBank(gains[:, 0], tiling.length)
        batch.map_rows(in_place, ROWS_OF_WORK * tiling.n_values)
    else:
        copies = 2 if batch.backend.is_numpy else 8
        (coefficients,) = batch.map(kernel, copies * n_scales * tiling.n_values)
    scales = wavelet_scales(batch.fs, band, n_scales)
    parameters = {"fs": batch.fs, "band": band, "n_scales": n_scales, "dtype": batch.dtype}
    frequencies = CENTRE_FREQUENCY * batch.fs / scales
    return CWT(coefficients, scales, frequencies, batch.backend.name, parameters)


@lru_cache(maxsize=8)
def _design(
    n: int, fs: float, band: tuple[float, float], n_scales: int, dtype: str, backend: Backend
) -> tuple[Tiling, Array]:
    scales = wavelet_scales(fs, band, n_scales)
    tiling = Tiling(n, wavelet_reach(scales[-1], dtype))
    omega = np.pi * np.arange(passed_terms(tiling.length, scales[0], dtype)) / tiling.length
    gains = without_negligible(wavelet_gains(scales, omega), dtype)
    return tiling, to_backend(gains[:, None, :], backend)
