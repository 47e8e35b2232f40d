"""How the variance of many leads is shared among their principal components."""

from __future__ import annotations

import numpy as np

from gpu_kernels.backend import Array
from gpu_kernels.batch import Batch
from gpu_kernels.primitives import to_backend


def component_variances(batch: Batch, used: np.ndarray) -> Array:
    """``(segments, components)`` sums of squares, largest first.

    ``batch`` is ``(leads, segments, samples)``. Each lead has its mean taken off in each segment,
    and counts only where ``used``, which is ``(leads, segments)``.
    """
    xp = batch.backend.xp
    with batch.backend.activated(), np.errstate(all="ignore"):
        signals = batch.levelled(batch.chunk(slice(0, batch.n_rows)))
        signals = signals - xp.mean(signals, axis=1, keepdims=True)
        signals = xp.where(to_backend(used.reshape(-1, 1), batch.backend), signals, 0.0)
        segments = xp.permute_dims(xp.reshape(signals, (*batch.shape, -1)), (1, 0, 2))
        # Both products have the same eigenvalues, so the smaller is taken.
        segments = segments if batch.shape[0] <= batch.n_samples else segments.mT
        variances = xp.flip(xp.linalg.eigvalsh(segments @ segments.mT), axis=1)
        return to_backend(xp.where(variances > 0, variances, 0.0), batch.home)
