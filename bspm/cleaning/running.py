"""Running statistics along the last axis. SciPy has them, but takes a second to import."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpu_kernels.chunks import SIMD_ROWS
from gpu_kernels.compiled import library

# Neighbouring windows that share one sort, and the groups of them that are sorted at once.
GROUP, GROUPS_AT_ONCE = 8, 2048
LONGEST_PIECE = 4096


def _padded(values: np.ndarray, size: int) -> np.ndarray:
    half = size // 2
    if not 0 < half < values.shape[-1]:
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(half, half)], "symmetric")
    # On a few seconds, np.pad spends most of its time on its arguments.
    return np.concatenate([values[..., half - 1 :: -1], values, values[..., : -half - 1 : -1]], -1)


def running_mean(values: np.ndarray, size: int) -> np.ndarray:
    """Over an odd ``size``, in float64, with the ends mirrored; as are the others."""
    if library.available() and values.size and size % 2:
        padded, out = np.ascontiguousarray(_padded(values, size), float), np.empty(values.shape)
        count = values.shape[-1]
        library.call("running_mean", padded, values.size // count, count, size, out)
        return out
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
    padded, rank, n = _padded(values, size), int(share * size), values.shape[-1]
    if library.takes(values) and values.size and size % 2 and not np.isnan(values).any():
        return _compiled_rank(padded, size, rank)
    if n < GROUP or not GROUP <= rank + 1 <= size - GROUP + 1:
        return np.sort(sliding_window_view(padded, size, axis=-1), axis=-1)[..., rank]
    padded = np.concatenate([padded, padded[..., : -n % GROUP]], axis=-1)
    groups = sliding_window_view(padded, size + GROUP - 1, axis=-1)[..., ::GROUP, :]
    firsts = range(0, groups.shape[-2], GROUPS_AT_ONCE)
    ranked = [_ranked(groups[..., at : at + GROUPS_AT_ONCE, :], size, rank) for at in firsts]
    return np.concatenate(ranked, axis=-2).reshape(*values.shape[:-1], -1)[..., :n]


def _compiled_rank(padded: np.ndarray, size: int, rank: int) -> np.ndarray:
    """Few rows are cut into pieces, to fill the vectors' lanes."""
    *shape, n = *padded.shape[:-1], padded.shape[-1] - size + 1
    length = min(LONGEST_PIECE, -(-n // max(1, SIMD_ROWS // math.prod(shape))))
    padded = np.concatenate([padded, padded[..., : -n % length]], axis=-1)
    rows = library.Rows(padded, starts=list(range(0, n, length)))
    out = np.empty((rows.count, length), np.float32)
    library.call("running_rank", rows, length, size, rank, out)
    return out.reshape(*shape, -1)[..., :n]


def _ranked(groups: np.ndarray, size: int, rank: int) -> np.ndarray:
    """``(..., GROUP)`` the value of that rank in each window of ``(..., size + GROUP - 1)``.

    What the windows share is sorted. Each further value then narrows the candidates by one.
    """
    shared = np.sort(groups[..., GROUP - 1 : size], axis=-1)[..., rank - GROUP + 1 : rank + 1]
    candidates = np.moveaxis(shared, -1, 0).copy()[:, None]
    extra = np.arange(GROUP - 1)[:, None]
    for values in np.moveaxis(groups, -1, 0)[extra + size * (np.arange(GROUP) > extra)]:
        candidates = np.maximum(candidates[:-1], np.fmin(candidates[1:], values))
    return np.moveaxis(candidates[0], 0, -1)
