"""The 30 × 65 grid as a fine picture, for drawing. Each node becomes a square of pixels."""

from __future__ import annotations

import numpy as np

from geometry.cylinder import COLUMN_STEP, GRID_SHAPE, LEFT_COLUMN, Cylinder

PIXELS = 8  # per node, each way
SHAPE = (GRID_SHAPE[0] * PIXELS, GRID_SHAPE[1] * PIXELS)

_OFFSETS = (np.arange(PIXELS) + 0.5) / PIXELS - 0.5
# A quadratic B-spline: the smoothest weights under which a lone node still outweighs its ring.
_ALONG = np.array([(0.5 - _OFFSETS) ** 2 / 2, 0.75 - _OFFSETS**2, (0.5 + _OFFSETS) ** 2 / 2])
_WEIGHTS = np.einsum("ar,bc->abrc", _ALONG, _ALONG).reshape(9, -1).astype(np.float32)


def blocks(grid: np.ndarray) -> np.ndarray:
    """Each node as a plain square."""
    return grid.repeat(PIXELS, axis=0).repeat(PIXELS, axis=1)


def share(mask: np.ndarray) -> np.ndarray:
    """How far each pixel is inside the nodes marked, from 0 to 1. The rim is at 0.5."""
    return _picture(_neighbours(mask.astype(np.float32)) @ _WEIGHTS)


def blended(grid: np.ndarray) -> np.ndarray:
    """A weighted mean of the known nodes nearby: for smooth quantities, such as potential."""
    known = np.isfinite(grid)
    cover = share(known)
    total = _picture(_neighbours(np.where(known, grid, 0)) @ _WEIGHTS)
    return np.where(cover >= 0.5, total / np.maximum(cover, 0.5), np.nan)


def rounded(grid: np.ndarray) -> np.ndarray:
    """A weighted median of the known nodes nearby: borders are rounded and no value is made up.

    Between a region at 5 Hz and one at 7 Hz, a mean would show 6 Hz that nothing beats at.
    """
    around = _neighbours(grid)
    order = np.argsort(around, axis=1)
    ranked = np.take_along_axis(around, order, axis=1)
    # A node with no value takes a further row of weights, which is zero.
    weights = np.vstack([_WEIGHTS, np.zeros_like(_WEIGHTS[:1])])
    running = weights.take(np.where(np.isfinite(ranked), order, len(_WEIGHTS)).T, axis=0)
    for rank in range(1, len(running)):  # several times quicker than np.cumsum
        running[rank] += running[rank - 1]
    cover = running[-1]
    middle = (running < cover / 2).view(np.int8).sum(axis=0, dtype=np.int8)
    median = ranked.take(middle + np.arange(0, ranked.size, ranked.shape[1])[:, None])
    return _picture(np.where(cover >= 0.5, median, np.nan))


def nearest(values: np.ndarray, positions: np.ndarray, cylinder: Cylinder) -> np.ndarray:
    """Each pixel with the value of the electrode nearest to it on the cylinder."""
    from scipy.spatial import KDTree

    rows, columns = (np.indices(SHAPE).reshape(2, -1) + 0.5) / PIXELS - 0.5
    height = (cylinder.top - cylinder.bottom) / cylinder.radius
    pixels = (columns - LEFT_COLUMN) * COLUMN_STEP, height * (1 - rows / (GRID_SHAPE[0] - 1))
    _, owner = KDTree(on_cylinder(*cylinder.unwrap(positions))).query(on_cylinder(*pixels))
    return values[owner].reshape(SHAPE)


def on_cylinder(angles: np.ndarray, heights: np.ndarray) -> np.ndarray:
    return np.column_stack([np.cos(angles), np.sin(angles), heights])


def sample(picture: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The picture at ``(n, 2)`` fractional rows and columns of the grid; edge rows go on."""
    from scipy.ndimage import map_coordinates

    rows, columns = ((cells + 0.5) * PIXELS - 0.5).T
    at = [np.clip(rows, 0, SHAPE[0] - 1), columns]
    return map_coordinates(picture, at, order=1, mode="grid-wrap")


def _neighbours(grid: np.ndarray) -> np.ndarray:
    """``(nodes, 9)``: each node's 3 × 3 block, across the seam too."""
    padded = np.pad(np.pad(grid, ((0, 0), (1, 1)), "wrap"), ((1, 1), (0, 0)), "edge")
    return np.lib.stride_tricks.sliding_window_view(padded, (3, 3)).reshape(-1, 9)


def _picture(by_node: np.ndarray) -> np.ndarray:
    return by_node.reshape(*GRID_SHAPE, PIXELS, PIXELS).transpose(0, 2, 1, 3).reshape(SHAPE)
