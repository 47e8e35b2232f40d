"""Peaks along the rows of an array, and lists of unequal length packed into rows."""

from __future__ import annotations

import math

from gpu_kernels.backend import Array, backend_of


def is_peak(curves: Array) -> Array:
    """True at the local maxima of ``(rows, points)``; never at either end."""
    backend = backend_of(curves)
    xp = backend.xp
    rising = curves[:, 1:] > curves[:, :-1]
    end = xp.zeros((curves.shape[0], 1), dtype=xp.bool, device=backend.device)
    return xp.concat([end, rising[:, :-1] & ~rising[:, 1:], end], axis=1)


def vertex(left: Array, middle: Array, right: Array) -> tuple[Array, Array]:
    """Offset, within half a step, and height of the parabola's top through three values."""
    xp = backend_of(middle).xp
    bend = 2 * middle - left - right
    offset = xp.where(bend > 0, (right - left) / (2 * xp.where(bend > 0, bend, 1.0)), 0.0)
    offset = xp.minimum(xp.maximum(offset, -0.5), 0.5)
    return offset, middle + offset * (right - left) / 4


def prominent_peaks(curves: Array, share: float) -> Array:
    """True at the maxima whose prominence is at least ``share`` of their row's largest value.

    Prominence is the drop on the way to any higher point. The end of a row is no higher
    point, so a peak near it is judged like any other.
    """
    backend = backend_of(curves)
    xp, device, points = backend.xp, backend.device, curves.shape[1]
    top = xp.max(curves, axis=1)
    needed = share * top
    tall = is_peak(curves) & (curves >= (xp.min(curves, axis=1) + needed)[:, None])
    flat = xp.reshape(tall, (-1,))
    found = xp.nonzero(flat)[0]
    row, height = found // points, xp.take(xp.reshape(curves, (-1,)), found)
    # A row's highest peak has passed already, and most peaks are that one.
    lesser = height < xp.take(top, row)
    found, row, height = found[lesser], row[lesser], height[lesser][:, None]
    if not found.shape[0]:
        return tall

    around = xp.take(curves, row, axis=0)
    higher, lower = around > height, around <= height - xp.take(needed, row)[:, None]
    stops = higher | lower
    after = xp.arange(points, device=device) > (found - row * points)[:, None]

    def meets_higher_first(stop: Array, is_higher: Array) -> Array:
        first = xp.argmax(xp.astype(stop, xp.int8), axis=1, keepdims=True)
        return xp.take_along_axis(stop & is_higher, first, axis=1)[:, 0]

    minor = meets_higher_first(stops & after, higher) | meets_higher_first(
        xp.flip(stops & ~after, axis=1), xp.flip(higher, axis=1)
    )
    kept = xp.ones(lesser.shape, dtype=xp.bool, device=device)
    kept[lesser] = ~minor
    result = xp.zeros_like(flat)
    result[flat] = kept
    return xp.reshape(result, curves.shape)


def packed(lead: Array, n_leads: int, *lists: Array) -> tuple[Array, ...]:
    """Values sorted by ``lead``, as float64 ``(n_leads, most)`` padded with NaN."""
    backend = backend_of(lead)
    xp, device = backend.xp, backend.device
    bounds = xp.searchsorted(lead, xp.arange(n_leads + 1, device=device))
    counts = bounds[1:] - bounds[:-1]
    slots = xp.arange(max(1, int(xp.max(counts))), device=device)
    source = xp.where(slots < counts[:, None], bounds[:-1, None] + slots, lead.shape[0])
    padding = xp.full(1, math.nan, dtype=xp.float64, device=device)
    padded = (xp.concat([xp.astype(values, xp.float64), padding]) for values in lists)
    return tuple(xp.reshape(xp.take(v, xp.reshape(source, (-1,))), source.shape) for v in padded)


def filled_columns(values: Array) -> int:
    """How many columns of a NaN-padded ``(rows, k)`` hold anything; at least 1."""
    xp = backend_of(values).xp
    return max(1, int(xp.sum(xp.astype(xp.any(xp.isfinite(values), axis=0), xp.int64))))
