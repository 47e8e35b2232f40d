"""The size of the waves, cycle by cycle."""

from __future__ import annotations

import math

import numpy as np

from gpu_kernels.backend import Array
from gpu_kernels.batch import Batch
from gpu_kernels.primitives import to_backend


def wave_amplitude(batch: Batch, rates: np.ndarray, slowest: float) -> Array:
    """``(...)`` the median peak-to-trough size within one cycle at each row's rate in Hz.

    A cycle is taken every ``1 / slowest`` seconds. Noise on a wave does not split it into small
    ones, as it would if each local maximum made a wave.
    """
    xp, longest = batch.backend.xp, min(batch.n_samples, math.ceil(batch.fs / slowest))
    count = batch.n_samples // longest
    cycles = np.nan_to_num(np.round(batch.fs / np.ravel(rates)), nan=longest)
    with batch.backend.activated():
        lengths = to_backend(cycles.astype(np.int64), batch.backend)
        places = xp.arange(longest, device=batch.backend.device)

    def work(rows: slice) -> tuple[Array]:
        signals = batch.levelled(batch.chunk(rows))[:, : count * longest]
        pieces = xp.reshape(signals, (-1, count, longest))
        waves = xp.where(places < lengths[rows][:, None, None], pieces, pieces[..., :1])
        sizes = xp.sort(xp.max(waves, axis=2) - xp.min(waves, axis=2), axis=1)
        return ((sizes[:, (count - 1) // 2] + sizes[:, count // 2]) / 2,)

    return batch.map_rows(work, 3 * batch.n_samples)[0]
