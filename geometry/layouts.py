"""Electrode layouts: rows and columns wrapped on a cylinder, and evenly spread subsets."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

FLAT_SPACING_MM = 50.0
RELAXATION_ROUNDS = 20


def flat_layout(
    rows: ArrayLike,
    columns: ArrayLike,
    *,
    spacing_mm: float = FLAT_SPACING_MM,
    columns_around: float | None = None,
    left_column: float | None = None,
) -> np.ndarray:
    """``(leads, 3)`` LPS positions in mm for electrodes given by row and column.

    Rows count down from the top. Columns run as in the map: right side, front, left side, back.

    Parameters
    ----------
    rows, columns : (leads,) numbers, from any origin
    spacing_mm : distance between neighbouring rows, and between neighbouring columns
    columns_around : columns that would go once around the torso; by default those given do
    left_column : the column on the left mid-axillary line; by default the middle one

    Returns
    -------
    numpy.ndarray
        (leads, 3) positions in mm, on a cylinder.

    Examples
    --------
    >>> flat_layout([0, 0, 0, 1, 1, 1], [0, 1, 2, 0, 1, 2]).shape
    (6, 3)
    """
    row, column = np.asarray(rows, dtype=float), np.asarray(columns, dtype=float)
    if row.ndim != 1 or row.shape != column.shape or not row.size:
        raise ValueError(
            f"rows has shape {row.shape} and columns {column.shape}; give one of each per lead."
        )
    if not np.isfinite([row, column]).all():
        raise ValueError("rows or columns holds a NaN or an infinity; give a number for each lead.")
    if not 0 < spacing_mm < np.inf:
        raise ValueError(f"spacing_mm={spacing_mm!r} is not allowed; give a positive distance.")
    span = np.ptp(column) + 1
    around = span if columns_around is None else columns_around
    if not span <= around < np.inf:
        raise ValueError(
            f"columns_around={columns_around!r} is too few; the layout has {span:g} columns."
        )
    left = (column.min() + column.max()) / 2 if left_column is None else left_column
    angles, radius = 2 * np.pi * (column - left) / around, around * spacing_mm / (2 * np.pi)
    return np.column_stack(
        [radius * np.cos(angles), radius * np.sin(angles), spacing_mm * (row.max() - row)]
    )


def spread_subset(positions: ArrayLike, count: int) -> np.ndarray:
    """Rising indices of ``count`` evenly spread electrodes; the same every time.

    Electrodes are taken farthest first, which favours the rim, and each is then moved to the
    middle of the patch that it stands for. Rows of NaN are never chosen.

    Parameters
    ----------
    positions : (leads, 3) in any unit
    count : how many to choose

    Returns
    -------
    numpy.ndarray
        (count,) indices into ``positions``.

    Examples
    --------
    >>> import bspm
    >>> spread_subset(bspm.torso_leads(), 16).shape
    (16,)
    """
    all_points = np.asarray(positions, dtype=float)
    placed = np.flatnonzero(np.isfinite(all_points).all(axis=1))
    points = all_points[placed]
    if not isinstance(count, int | np.integer) or not 1 <= count <= len(points):
        raise ValueError(
            f"Cannot choose {count!r} of {len(points)} placed electrodes; "
            f"give a whole number from 1 to {len(points)}."
        )
    chosen = np.zeros(count, dtype=int)
    chosen[0] = np.argmax(np.linalg.norm(points - points.mean(axis=0), axis=1))
    distance = np.full(len(points), np.inf)
    for slot in range(1, count):
        distance = np.minimum(distance, np.linalg.norm(points - points[chosen[slot - 1]], axis=1))
        distance[chosen[slot - 1]] = -1
        chosen[slot] = np.argmax(distance)
    for _ in range(RELAXATION_ROUNDS):
        patch = _nearest(points[chosen], points)
        patch[chosen] = np.arange(count)
        sizes = np.bincount(patch)
        middles = np.column_stack([np.bincount(patch, axis) for axis in points.T]) / sizes[:, None]
        off_centre = np.linalg.norm(points - middles[patch], axis=1)
        # Of two equally central electrodes, keep the one already chosen.
        off_centre[chosen] *= 1 - 1e-6
        before, chosen = chosen, np.lexsort((off_centre, patch))[np.cumsum(sizes) - sizes]
        if np.array_equal(before, chosen):
            break
    return np.sort(placed[chosen])


def _nearest(targets: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each point's nearest target. SciPy, which is slow to import, settles ties and large sets."""
    if len(targets) * len(points) <= 2**20:
        squares = sum((a[:, None] - b) ** 2 for a, b in zip(points.T, targets.T, strict=True))
        nearest = np.nonzero(squares == np.min(squares, axis=1, keepdims=True))[1]
        if len(nearest) == len(points):
            return nearest
    from scipy.spatial import KDTree

    return KDTree(targets).query(points)[1]
