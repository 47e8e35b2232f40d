"""Fixed weighted sums of a signal's samples: a sparse matrix that any back end can apply."""

from __future__ import annotations

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.compiled import library
from gpu_kernels.primitives import to_backend


class WeightedTake:
    """From float32 ``(leads, n)`` to the sum over the layers of ``x[:, places] * weights``.

    ``places`` and ``weights`` are ``(layers, outputs)``.
    """

    def __init__(self, places: np.ndarray, weights: np.ndarray, backend: Backend) -> None:
        self.xp, self.needed = backend.xp, int(places.max()) + 1
        assert places.min() >= 0 and places.shape == weights.shape
        self.compiled = backend.is_numpy and library.available() and self.needed < 2**31
        index = np.int32 if self.compiled else np.int64
        self.places = to_backend(np.ascontiguousarray(places, index), backend)
        self.weights = to_backend(np.ascontiguousarray(weights, np.float32), backend)

    def __call__(self, signals: Array) -> Array:
        layers, count = self.places.shape
        if self.compiled and library.takes(signals):
            assert signals.shape[1] >= self.needed
            out, rows = np.empty((len(signals), count), np.float32), library.Rows(signals)
            library.call("weighted_take", rows, self.places, self.weights, layers, count, out)
            return out
        total = self.xp.take(signals, self.places[0, :], axis=1) * self.weights[0, :]
        for layer in range(1, layers):
            total += self.xp.take(signals, self.places[layer, :], axis=1) * self.weights[layer, :]
        return total
