"""Local maxima of many signals at once."""

from __future__ import annotations

import math

from gpu_kernels.backend import Array, backend_of
from gpu_kernels.egm.rows import packed


def local_maxima(signals: Array, floor: Array) -> tuple[Array, Array]:
    """Positions of the maxima of ``(leads, samples)`` whose magnitude exceeds ``floor``.

    Returns float64 sample positions ``(leads, most)``, padded with NaN and at least one
    wide, and the count ``(leads,)``. End samples are never maxima.
    """
    backend = backend_of(signals)
    xp, device = backend.xp, backend.device
    leads, n = signals.shape
    if not backend.is_numpy and n > 2:
        return _without_masks(signals, floor)
    # One flat pass is quicker than one per row; the false maxima at the joins go below.
    flat = xp.reshape(signals, (-1,))
    rising = (
        flat[1:] > flat[:-1] if flat.shape[0] > 2 else xp.zeros(2, dtype=xp.bool, device=device)
    )
    found = xp.nonzero(rising[:-1] & ~rising[1:])[0] + 1
    lead = found // n
    sample = found - lead * n
    real = (sample > 0) & (sample < n - 1) & (xp.abs(xp.take(flat, found)) > xp.take(floor, lead))
    (positions,) = packed(lead[real], leads, sample[real])
    return positions, xp.count_nonzero(~xp.isnan(positions), axis=1)


def _without_masks(signals: Array, floor: Array) -> tuple[Array, Array]:
    """The same for a GPU, which must stop for the size of every selection. This one has none."""
    backend = backend_of(signals)
    xp, inner = backend.xp, signals[:, 1:-1]
    is_maximum = (inner > signals[:, :-2]) & ~(signals[:, 2:] > inner)
    is_maximum = xp.astype(is_maximum & (xp.abs(inner) > floor[:, None]), xp.int32)
    so_far = xp.cumulative_sum(xp.reshape(is_maximum, (-1,)), dtype=xp.int64)
    ends = xp.reshape(so_far, inner.shape)[:, -1]
    counts = xp.sum(is_maximum, axis=1, dtype=xp.int64)
    slots = xp.arange(max(1, int(xp.max(counts))), device=backend.device)
    # The k-th maximum is where the running count first reaches k.
    found = xp.searchsorted(so_far, xp.reshape((ends - counts)[:, None] + slots + 1, (-1,)))
    samples = xp.reshape(xp.astype(found % inner.shape[1] + 1, xp.float64), (inner.shape[0], -1))
    return xp.where(slots < counts[:, None], samples, math.nan), counts
