"""Which places on the unwrapped cylinder are near enough to electrodes to be interpolated."""

from __future__ import annotations

import numpy as np

from geometry.cylinder import LayoutError
from geometry.proximity import delaunay_triangles, lowest_in_group, nearest_distances

# A place is covered within this many typical mesh radii of an electrode, or within MIN_REACH.
REACH_FACTOR = 1.45
MIN_REACH = 0.2  # cylinder radii: about 3 cm
# A strip this wide with no electrode from top to bottom is a missing panel.
PANEL_GAP = np.radians(75)
MAX_PINHOLE_NODES = 3


def covered(
    angles: np.ndarray, heights: np.ndarray, at_angles: np.ndarray, at_heights: np.ndarray
) -> np.ndarray:
    """For each place ``at``, whether the electrodes at ``angles`` and ``heights`` cover it."""
    repeated = np.vstack([np.column_stack([angles + 2 * np.pi * k, heights]) for k in (0, -1, 1)])
    reach = max(MIN_REACH, REACH_FACTOR * _mesh_radius(repeated, len(angles)))
    distance = nearest_distances(np.column_stack([at_angles, at_heights]), repeated)
    return (distance <= reach) & ~_in_missing_panel(angles, at_angles)


def without_pinholes(mask: np.ndarray) -> np.ndarray:
    """The grid's coverage with islands of a few uncovered nodes filled; its columns wrap round."""
    width, bare = mask.shape[1], np.append(~mask, np.zeros(mask.shape[1], dtype=bool))
    rows, columns = np.nonzero(~mask)
    steps = (0, 1), (1, -1), (1, 0), (1, 1)
    nodes = np.tile(rows * width + columns, len(steps))
    beside = np.hstack([(rows + down) * width + (columns + right) % width for down, right in steps])
    islands = lowest_in_group(mask.size, nodes[bare[beside]], beside[bare[beside]])
    return mask | (np.bincount(islands)[islands] <= MAX_PINHOLE_NODES).reshape(mask.shape)


def _mesh_radius(repeated: np.ndarray, n_electrodes: int) -> float:
    """How far from an electrode one can get in the sparser, but still ordinary, triangles."""
    corners = repeated[delaunay_triangles(repeated, n_electrodes)]
    if not len(corners):
        raise LayoutError("the usable electrodes lie on one line")
    edges = corners - np.roll(corners, 1, axis=1)
    twice_area = np.abs(edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0])
    lengths = np.linalg.norm(edges, axis=2)
    circumradius = lengths.prod(axis=1) / np.maximum(2 * twice_area, 1e-12)
    # Slivers along the rim have huge circumcircles that lie outside them.
    return float(np.percentile(np.minimum(circumradius, lengths.max(axis=1) / np.sqrt(3)), 75))


def _in_missing_panel(angles: np.ndarray, at_angles: np.ndarray) -> np.ndarray:
    starts = np.sort(angles)
    widths = np.diff(starts, append=starts[0] + 2 * np.pi)
    missing = np.zeros(len(at_angles), dtype=bool)
    # Columns evenly far apart are a sparse vest, not a vest with panels missing.
    others = np.sort(widths)[-3] if len(widths) > 2 else 0.0
    for start, width in zip(starts, widths, strict=True):
        if width > max(PANEL_GAP, 1.5 * others):
            inside = (at_angles - start) % (2 * np.pi)
            missing |= (inside > MIN_REACH) & (inside < width - MIN_REACH)
    return missing
