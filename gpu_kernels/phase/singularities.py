"""Places that the phase winds around, on a grid whose last column adjoins its first."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.phase.band import AnalyticBand
from gpu_kernels.primitives import to_backend

COLUMNS = ("frame", "row", "column", "charge", "roundness", "strength", "angle")


@dataclass(frozen=True, eq=False)
class Grid:
    """A grid on a device. A cell goes by the flat index of its top left node.

    Attributes
    ----------
    mixing : (nodes, leads) the spline; zero at nodes that are not covered
    whole : (rows - 1, columns, 1) whether a cell's four corners are covered
    arms : (4, cells) nodes some way to the left of each cell, to its right, below and above it
    spans : (2, cells) the distances from left to right, and from below to above
    """

    backend: Backend
    shape: tuple[int, int]
    mixing: Array
    whole: Array
    arms: Array
    spans: Array


def device_grid(
    matrix: np.ndarray, covered: np.ndarray, row_height: float, reach: float, backend: Backend
) -> Grid:
    """``matrix`` has a row per covered node. ``row_height`` and ``reach`` are in columns."""
    n_rows, n_columns = covered.shape
    mixing = np.zeros((covered.size, matrix.shape[1]), np.float32)
    mixing[covered.ravel()] = matrix
    pairs = covered & np.roll(covered, -1, axis=1)
    rows, columns = np.indices((n_rows - 1, n_columns)).reshape(2, -1)

    def arm(down: int, right: int, most: float) -> tuple[np.ndarray, np.ndarray]:
        """As far as the map is covered, up to ``most`` nodes; and at least one node on."""
        steps = np.full(len(rows), int(down + right > 0))
        for step in range(1, max(1, round(most)) + 1):
            row, column = rows + down * step, (columns + right * step) % n_columns
            inside = (row >= 0) & (row < n_rows) & covered[np.clip(row, 0, n_rows - 1), column]
            steps += inside & (steps == step - 1)
        return (rows + down * steps) * n_columns + (columns + right * steps) % n_columns, steps

    ways = [(0, -1, reach), (0, 1, reach), (1, 0, reach / row_height), (-1, 0, reach / row_height)]
    nodes, steps = (np.array(part) for part in zip(*(arm(*way) for way in ways), strict=True))
    spans = np.array([steps[0] + steps[1], (steps[2] + steps[3]) * row_height], np.float32)
    arrays = mixing, (pairs[:-1] & pairs[1:])[..., None], nodes, spans
    return Grid(backend, (n_rows, n_columns), *(to_backend(a, backend) for a in arrays))


def singularities(band: AnalyticBand, grid: Grid) -> Array:
    """``(7, found)`` float32, as named in `COLUMNS`.

    The charge is the turns that the phase gains on an anticlockwise loop, with row 0 on top.
    Over a cycle the field's slope across the arms traces an ellipse. ``roundness`` is its short
    axis over its long one, negative if it turns against the charge; ``strength`` is the short axis
    over what the background would give it; and ``angle`` is where on it the slope stands.
    """
    xp, n_columns, n_frames = grid.backend.xp, grid.shape[1], band.basis.shape[1]
    field = _mixed(grid, band.coefficients) @ band.basis
    charges = xp.reshape(_charges(field, grid), (-1,))
    (found,) = xp.nonzero(charges)
    cell, frame, charge = found // n_frames, found % n_frames, xp.take(charges, found)
    flat = xp.reshape(field, (-1,))

    def at(node: Array) -> Array:
        return xp.take(flat, node * n_frames + frame)

    left, right, below, above = (at(xp.take(grid.arms[k, :], cell)) for k in range(4))
    across = (right - left) / xp.take(grid.spans[0, :], cell)
    upward = (above - below) / xp.take(grid.spans[1, :], cell) * charge * 1j
    turning = across - upward
    forward, backward = xp.abs(turning), xp.abs(across + upward)
    roundness = (forward - backward) / (forward + backward + 1e-30)
    strength = (forward - backward) / (xp.take(_background(band, grid), cell) + 1e-30)

    row, column = cell // n_columns, cell % n_columns
    beside = row * n_columns + (column + 1) % n_columns
    corners = at(cell), at(beside), at(cell + n_columns), at(beside + n_columns)
    down, along = _zero_within(*corners, xp=xp)
    place = xp.astype(row, xp.float32) + down, xp.astype(column, xp.float32) + along
    angle = xp.atan2(xp.imag(turning), xp.real(turning))
    return xp.stack([xp.astype(frame, xp.float32), *place, charge, roundness, strength, angle])


def _mixed(grid: Grid, values: Array) -> Array:
    xp = grid.backend.xp
    parts = grid.mixing @ xp.concat([xp.real(values), xp.imag(values)], axis=1)
    return parts[:, : values.shape[1]] + parts[:, values.shape[1] :] * 1j


def _charges(field: Array, grid: Grid) -> Array:
    """Around a cell the plain differences cancel, which leaves the whole turns that wrap them."""
    xp = grid.backend.xp
    turns = xp.reshape(xp.atan2(xp.imag(field), xp.real(field)), (*grid.shape, -1))
    turns *= 1 / (2 * math.pi)
    rightward = xp.round(xp.roll(turns, -1, axis=1) - turns)
    downward = xp.round(turns[1:, ...] - turns[:-1, ...])
    charges = rightward[:-1, ...] - rightward[1:, ...]
    charges += xp.roll(downward, -1, axis=1)
    charges -= downward
    charges *= xp.astype(grid.whole, xp.float32)
    return charges


def _background(band: AnalyticBand, grid: Grid) -> Array:
    """``(cells,)`` the RMS slope that the background would have in the band."""
    xp, nodes = grid.backend.xp, _mixed(grid, band.background)
    left, right, below, above = (xp.take(nodes, grid.arms[k, :], axis=0) for k in range(4))
    sizes = xp.abs(xp.stack([right - left, above - below]))
    medians = xp.sort(sizes, axis=2, stable=False)[:, :, sizes.shape[2] // 2] / grid.spans
    return xp.hypot(medians[0, :], medians[1, :])


def _zero_within(a: Array, b: Array, c: Array, d: Array, xp: Array) -> tuple[Array, Array]:
    """Row and column, from 0 to 1, at which a plane through a cell's corners is zero."""
    scale = xp.abs(a) + xp.abs(d) + 1e-30
    middle, along, down = (
        (a + b + c + d) / scale / 2,
        (b - a + d - c) / scale,
        (c - a + d - b) / scale,
    )

    def cross(first: Array, second: Array) -> Array:
        return xp.imag(xp.conj(first) * second)

    area = cross(along, down)
    area = xp.where(area == 0, 1.0, area)
    shifts = cross(middle, along) / area, cross(down, middle) / area
    return xp.clip(0.5 + shifts[0], 0.0, 1.0), xp.clip(0.5 + shifts[1], 0.0, 1.0)
