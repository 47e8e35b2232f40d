"""Make any triangle mesh fit to be drawn: joined, wound outward, and evenly fine."""

from __future__ import annotations

import numpy as np

from geometry.surface import Surface
from geometry.triangles import area_vectors, distinct_faces, edge_keys, half_edges, wound_alike


def drawable(surface: Surface, most_faces: int) -> Surface:
    """The surface with between about a quarter of ``most_faces`` and that many triangles."""
    size = np.ptp(surface.vertices, axis=0).max()
    step = 1e-6 * size
    surface = _merged(surface, step)
    while len(surface.faces) > most_faces:
        area = np.linalg.norm(area_vectors(surface), axis=1).sum()
        step = max(1.2 * step, np.sqrt(3 * area / most_faces))
        surface = _merged(surface, step)
    # Files often mix both windings, which would shade neighbouring faces as opposites.
    surface = wound_alike(surface)
    while 4 * len(surface.faces) <= most_faces:
        surface = _subdivided(surface)
    return surface


def level_segments(surface: Surface, values: np.ndarray, level: float) -> np.ndarray:
    """``(n, 2, 3)`` ends of the line pieces along which per-vertex ``values`` cross ``level``."""
    above = values > level
    starts, ends = surface.faces, np.roll(surface.faces, -1, axis=1)
    crossed = above[starts] != above[ends]
    a, b = starts[crossed], ends[crossed]
    along = ((level - values[a]) / (values[b] - values[a]))[:, None]
    return ((1 - along) * surface.vertices[a] + along * surface.vertices[b]).reshape(-1, 2, 3)


def chained(pieces: np.ndarray) -> list[np.ndarray]:
    """``(n, 2, d)`` pieces of `level_segments`, joined into lines, which draw without beads."""
    # Ends 2k and 2k + 1 are piece k's. Lines start at loose ends first; the rest are rings.
    ends = pieces.reshape(-1, pieces.shape[-1])
    partner: dict[int, int] = {}
    waiting: dict[bytes, int] = {}
    for end, point in enumerate(ends.round(9) + 0.0):
        if (other := waiting.setdefault(point.tobytes(), end)) != end:
            partner[end], partner[other] = other, end
    lines, drawn = [], set[int]()
    for first in sorted(range(len(ends)), key=lambda end: end in partner):
        line, at = [first], first
        while at >= 0 and at // 2 not in drawn:
            drawn.add(at // 2)
            line.append(at ^ 1)
            at = partner.get(at ^ 1, -1)
        if len(line) > 1:
            lines.append(ends[line])
    return lines


def _merged(surface: Surface, step: float) -> Surface:
    """Vertices in one cube of side ``step`` become one; unused ones and collapsed faces go."""
    used, faces = np.unique(surface.faces, return_inverse=True)
    points = surface.vertices[used]
    cubes = np.round((points - points.min(axis=0)) / (step or 1)).astype(np.int64)
    _, group = np.unique(np.ravel_multi_index(cubes.T, cubes.max(axis=0) + 1), return_inverse=True)
    vertices = np.column_stack([np.bincount(group, axis) for axis in points.T])
    faces = distinct_faces(group[faces.reshape(-1, 3)])
    if not len(faces):
        raise ValueError("The mesh has no triangle with three distinct corners; check its faces.")
    return Surface(vertices / np.bincount(group)[:, None], faces)


def _subdivided(surface: Surface) -> Surface:
    """One step of Loop's scheme, which rounds a coarse mesh. A rim stays where it is."""
    points, faces, n = surface.vertices, surface.faces, len(surface.vertices)
    keys = edge_keys(half_edges(faces))
    keys, edge, uses = np.unique(keys, return_inverse=True, return_counts=True)
    a, b = np.divmod(keys, 2**32)
    opposite = points[np.roll(faces, 1, axis=1).ravel()]
    wings = np.column_stack([np.bincount(edge, axis) for axis in opposite.T])
    inner, ends = uses == 2, points[a] + points[b]
    middles = np.where(inner[:, None], (3 * ends + wings) / 8, ends / 2)

    here, there = np.r_[a, b], np.r_[b, a]
    degree = np.maximum(np.bincount(here, minlength=n), 1)[:, None]
    ring = np.column_stack([np.bincount(here, axis, n) for axis in points[there].T]) / degree
    pull = 5 / 8 - (3 / 8 + np.cos(2 * np.pi / degree) / 4) ** 2
    pull[np.r_[a[~inner], b[~inner]]] = 0

    (p, q, r), (pq, qr, rp) = faces.T, edge.reshape(-1, 3).T + n
    quarters = [(p, pq, rp), (q, qr, pq), (r, rp, qr), (pq, qr, rp)]
    return Surface(
        np.vstack([points + pull * (ring - points), middles]),
        np.vstack([np.column_stack(quarter) for quarter in quarters]),
    )
