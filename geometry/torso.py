"""A generic adult torso, drawn from horizontal sections, and its 567 leads.

In LPS millimetres, with the origin on the torso's axis at the height of the heart.
"""

from __future__ import annotations

import numpy as np

from geometry.surface import Surface

COLUMNS = 32
# One row per ring of the mesh that shapes it; the rings between are interpolated.
# ring, height, half width, depth in front, depth behind, squareness (2 is an ellipse)
_SECTIONS = np.array(
    [
        (0, -290, 84, 58, 54, 2.1),
        (1, -278, 150, 102, 94, 2.3),
        (2, -248, 147, 102, 90, 2.3),
        (5, -178, 139, 101, 85, 2.3),
        (9, -84, 151, 109, 98, 2.4),
        (13, 10, 166, 119, 108, 2.6),
        (16, 80, 176, 110, 110, 2.6),
        (18, 126, 192, 91, 103, 2.5),
        (20, 170, 186, 66, 86, 2.3),
        (21, 196, 128, 53, 72, 2.1),
        (22, 218, 64, 47, 60, 2.0),
        (23, 256, 54, 48, 54, 2.0),
    ]
)
RINGS = 24
_LEAD_RINGS = range(2, 21)
_ARM_RINGS = range(17, 21)
_ARM_HALF_COLUMNS = 2
_FRONT_COLUMN = 3 * COLUMNS // 4


def torso_surface(detail: int = 1) -> Surface:
    """The closed torso, with faces wound outward: 770 vertices, or ``detail`` times as fine.

    Returns
    -------
    Surface
        The generic torso in LPS mm.
    """
    from scipy.interpolate import PchipInterpolator

    if not isinstance(detail, int | np.integer) or not 1 <= detail <= 16:
        raise ValueError(f"detail={detail!r} is not allowed; give a whole number from 1 to 16.")
    columns, rings = COLUMNS * detail, (RINGS - 1) * detail + 1
    sections = PchipInterpolator(_SECTIONS[:, 0], _SECTIONS[:, 1:])(np.arange(rings) / detail)
    poles = [(0, 0, sections[0, 0] - 2), (0, 3, sections[-1, 0] + 6)]
    vertices = np.vstack([*(_ring(columns, *section) for section in sections), poles])

    here = np.arange(rings * columns).reshape(rings, columns)
    beside = np.roll(here, -1, axis=1)
    bottom, top = np.full(columns, rings * columns), np.full(columns, rings * columns + 1)
    strips = [
        (here[:-1], beside[:-1], beside[1:]),
        (here[:-1], beside[1:], here[1:]),
        (bottom, beside[0], here[0]),
        (top, here[-1], beside[-1]),
    ]
    return Surface(vertices, np.vstack([np.stack(s, axis=-1).reshape(-1, 3) for s in strips]))


def torso_lead_vertices() -> np.ndarray:
    """The 567 vertices of `torso_surface` that are not on the neck, arms or waist, top first."""
    ring, column = np.indices((RINGS, COLUMNS))
    from_side = np.minimum(column % (COLUMNS // 2), -column % (COLUMNS // 2))
    arm = np.isin(ring, _ARM_RINGS) & (from_side <= _ARM_HALF_COLUMNS)
    throat = (ring == _LEAD_RINGS[-1]) & (column == _FRONT_COLUMN)
    usable = np.isin(ring, _LEAD_RINGS) & ~arm & ~throat
    return (ring * COLUMNS + column)[::-1][usable[::-1]]


def torso_limb_vertices() -> np.ndarray:
    """Vertices of `torso_surface` for the right arm, left arm and left leg: Wilson's terminal."""
    shoulder = _ARM_RINGS[2] * COLUMNS
    return np.array([shoulder + COLUMNS // 2, shoulder, COLUMNS + 7 * COLUMNS // 8])


def torso_leads() -> np.ndarray:
    """``(567, 3)`` LPS positions in mm of the generic torso's leads.

    Returns
    -------
    numpy.ndarray
        (567, 3) vertices of `torso_surface`.
    """
    return torso_surface().vertices[torso_lead_vertices()]


def _ring(
    columns: int, height: float, half_width: float, front: float, back: float, squareness: float
) -> np.ndarray:
    """Points evenly spaced along a section, from the left side around the back to the front."""
    angles = np.linspace(0, 2 * np.pi, 1441)
    cos, sin = np.cos(angles), np.sin(angles)
    depth = np.where(sin > 0, back, front)
    reach = (abs(cos / half_width) ** squareness + abs(sin / depth) ** squareness) ** (
        -1 / squareness
    )
    x, y = reach * cos, reach * sin
    # The grooves over the spine and the breastbone.
    y *= 1 - np.where(sin > 0, 0.07, 0.04) * np.exp(-((x / 28) ** 2))
    length = np.concatenate([[0], np.cumsum(np.hypot(np.diff(x), np.diff(y)))])
    # Each half gets its own spacing, so that a column stays on each mid-axillary line.
    at = np.interp(np.arange(columns), [0, columns / 2, columns], length[[0, 720, 1440]])
    return np.column_stack(
        [np.interp(at, length, x), np.interp(at, length, y), np.full(columns, height)]
    )
