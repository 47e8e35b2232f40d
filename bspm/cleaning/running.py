"""Running statistics along the last axis. SciPy has them, but takes a second to import."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def _padded(values: np.ndarray, size: int) -> np.ndarray:
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(size // 2, size // 2)], "symmetric")


def running_mean(values: np.ndarray, size: int) -> np.ndarray:
    """Over an odd ``size``, in float64, with the ends mirrored; as are the others."""
    sums = np.cumsum(_padded(values, size), axis=-1, dtype=float)
    means = sums[..., size - 1 :].copy()
    means[..., 1:] -= sums[..., :-size]
    return means / size


def running_max(values: np.ndarray, size: int) -> np.ndarray:
    highest, span = _padded(values, size), 1
    while span < size:
        step = min(span, size - span)
        highest, span = np.maximum(highest[..., :-step], highest[..., step:]), span + step
    return highest


def running_quantile(values: np.ndarray, size: int, share: float) -> np.ndarray:
    around = sliding_window_view(_padded(values, size), size, axis=-1)
    return np.sort(around, axis=-1)[..., int(share * size)]
