"""The public array-level functions: ``(..., samples)`` in, on NumPy or CuPy."""

from gpu_kernels.backend import BackendError
from gpu_kernels.filters import lowpass, remove_baseline
from gpu_kernels.measures.entropy import sample_entropy
from gpu_kernels.wavelet.cwt import CWT, cwt
from gpu_kernels.wavelet.df import WaveletDF, wavelet_df
from gpu_kernels.welch import WelchDF, welch_df

__all__ = [
    "CWT",
    "BackendError",
    "WaveletDF",
    "WelchDF",
    "cwt",
    "lowpass",
    "remove_baseline",
    "sample_entropy",
    "wavelet_df",
    "welch_df",
]
