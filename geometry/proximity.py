"""Neighbours, groups and Delaunay triangles of a few thousand points.

SciPy has all three, but importing it takes longer than mapping a recording does.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

BLOCK_VALUES = 2**16
LIKELY_CORNERS = 20
# For points about 1 apart: those that coincide, the area that is none, and what breaks the tie
# between triangles on one circle.
SAME_DECIMALS, NO_AREA, TIE_BREAK = 5, 1e-13, 1e-11


def squared_distances(places: np.ndarray, points: np.ndarray) -> np.ndarray:
    """``(places, points)``, to about 1e-15 of the squared coordinates."""
    left = np.column_stack([places, np.vecdot(places, places), np.ones(len(places))])
    right = np.column_stack([-2 * points, np.ones(len(points)), np.vecdot(points, points)])
    squares = left @ right.T
    return np.maximum(squares, 0, out=squares)


def nearest_distances(places: np.ndarray, points: np.ndarray) -> np.ndarray:
    """How far each place is from the nearest point."""
    blocks = _blocks(len(places), len(points))
    return np.sqrt(np.hstack([squared_distances(places[b], points).min(axis=1) for b in blocks]))


def lowest_in_group(n: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each of ``n`` items, the lowest that links from ``first`` to ``second`` join it to."""
    lowest = np.arange(n)
    while (lowest[first] != lowest[second]).any():
        ends = lowest[first], lowest[second]
        np.minimum.at(lowest, np.maximum(*ends), np.minimum(*ends))
        while (lowest != lowest[lowest]).any():
            lowest = lowest[lowest]
    return lowest


def delaunay_triangles(points: np.ndarray, count: int) -> np.ndarray:
    """``(triangles, 3)`` indices of those with a corner among the first ``count`` 2D points.

    A point and its nearest neighbour share an edge. Each edge then finds the triangle on its
    left, which gives new edges.
    """
    kept = np.sort(np.unique(points.round(SAME_DECIMALS), axis=0, return_index=True)[1])
    points, n, count = points[kept], len(kept), int((kept < count).sum())
    near, reach = _neighbours(points, count)
    starts, ends = np.r_[:count, near[:, 0]], np.r_[near[:, 0], :count]
    found, done = [], np.zeros(0, dtype=int)
    while len(starts):
        corners = _left_corners(points, starts, ends, near, reach)
        triangles = np.column_stack([starts, ends, corners])[corners >= 0]
        found.append(np.sort(triangles, axis=1))
        following = np.roll(triangles, -1, axis=1)
        done = np.r_[done, starts * n + ends, (triangles * n + following).ravel()]
        backwards = set((following * n + triangles).ravel().tolist()) - set(done.tolist())
        edges = np.array(np.divmod(np.array(list(backwards), dtype=int), n))
        starts, ends = edges[:, edges.min(axis=0) < count]
    distinct = sorted(set(map(tuple, np.vstack(found).tolist())))
    return kept[np.array(distinct, dtype=int).reshape(-1, 3)]


def _blocks(rows: int, columns: int) -> Iterator[slice]:
    size = max(1, BLOCK_VALUES // columns)
    return (slice(start, min(start + size, rows)) for start in range(0, rows, size))


def _neighbours(points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Some of each point's nearest others, in order, and the squared distance of the last."""
    most = min(LIKELY_CORNERS, len(points) - 1)
    near = np.vstack(
        [
            np.argpartition(squared_distances(points[block], points), most, axis=1)[:, : most + 1]
            for block in _blocks(count, len(points))
        ]
    )
    squares = ((points[near] - points[:count, None]) ** 2).sum(axis=2)
    return np.take_along_axis(near, squares.argsort(axis=1), 1)[:, 1:], squares.max(axis=1)


def _left_corners(
    points: np.ndarray, starts: np.ndarray, ends: np.ndarray, near: np.ndarray, reach: np.ndarray
) -> np.ndarray:
    """The third corner of the triangle left of each edge; -1 on the hull."""
    centres = np.minimum(starts, ends)
    corners, diameters = _smallest_circles(points, starts, ends, near[centres])
    # A circle wider than the neighbours reach might hold another point.
    unsure = np.flatnonzero(~(diameters < 0.999 * reach[centres]))
    for block in _blocks(len(unsure), len(points)):
        edges, every = unsure[block], np.arange(len(points))[None]
        corners[edges] = _smallest_circles(points, starts[edges], ends[edges], every)[0]
    return corners


def _smallest_circles(
    points: np.ndarray, starts: np.ndarray, ends: np.ndarray, candidates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The candidate whose circle bulges least to the left of each edge; its squared diameter."""
    lift = TIE_BREAK * np.sin(np.arange(len(points)) ** 2.0)
    start, end = starts[:, None], ends[:, None]
    (x, y), (dx, dy) = (
        [axis[other] - axis[start] for axis in points.T] for other in (candidates, end)
    )
    length, area = dx * dx + dy * dy, dx * y - dy * x
    slope = 1 + (lift[end] - lift[start]) / length
    height = x * x + y * y + (lift[candidates] - lift[start]) - slope * (x * dx + y * dy)
    cotangents = np.divide(height, area, out=np.full(area.shape, np.inf), where=area > NO_AREA)
    best = np.arange(len(starts)), cotangents.argmin(axis=1)
    corners = np.where(cotangents[best] < np.inf, np.broadcast_to(candidates, area.shape)[best], -1)
    return corners, length[:, 0] * (1 + cotangents[best] ** 2)
