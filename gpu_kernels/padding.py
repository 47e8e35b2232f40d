"""Extend ``(leads, samples)`` signals past their ends."""

from __future__ import annotations

import numpy as np

from gpu_kernels.backend import Array, backend_of
from gpu_kernels.primitives import to_backend


def zero_padded(signals: Array, before: int, after: int) -> Array:
    backend = backend_of(signals)
    start, end = (
        backend.xp.zeros((signals.shape[0], width), dtype=signals.dtype, device=backend.device)
        for width in (before, after)
    )
    return backend.xp.concat([start, signals, end], axis=1)


def mirrored(signals: Array, before: int, after: int) -> Array:
    """``signals`` extended by half-sample symmetry, however far."""
    backend, n = backend_of(signals), signals.shape[1]
    xp = backend.xp
    if max(before, after) > n:
        index = mirror_index(np.arange(-before, n + after), n)
        return xp.take(signals, to_backend(index, backend), axis=1)
    backwards = xp.flip(signals, axis=1)
    return xp.concat([backwards[:, n - before :], signals, backwards[:, :after]], axis=1)


def mirror_index(index: np.ndarray, n: int) -> np.ndarray:
    folded = index % (2 * n)
    return np.minimum(folded, 2 * n - 1 - folded)


def extended(signals: Array, length: int) -> Array:
    """Cut, or mirrored at the end, to ``length`` samples."""
    extra = length - signals.shape[1]
    return mirrored(signals, 0, extra) if extra > 0 else signals[:, :length]
