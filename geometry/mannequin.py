"""The generic torso as it is drawn, and its fit to a set of electrodes."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from geometry.cylinder import Cylinder, fit_cylinder
from geometry.surface import Surface
from geometry.torso import COLUMNS, torso_leads, torso_surface
from geometry.triangles import vertex_normals

# A few millimetres of relief, so that a reader tells the front from the back at a glance.
# side (-1 front, 1 back), distance from the midline, height, their two spreads, slope, depth
_RELIEF = (
    (-1, 78, 62, 62, 44, 0.12, 11),  # chest muscle
    (-1, 76, 2, 58, 17, 0.2, -4),  # and the fold under it
    (-1, 78, 176, 58, 8, 0.1, 4.5),  # collarbone
    (-1, 36, -120, 32, 95, 0, 4),  # abdomen
    (1, 84, 92, 42, 52, 0.3, 10),  # shoulder blade
    (1, 32, -130, 22, 110, 0, 4.5),  # the muscles beside the spine
)
ROUNDING_MM = 9.0
LOWEST, HIGHEST = -262.0, 200.0  # where an electrode may sit, in mm
CHEST = -10.0  # the height that a vest is centred on if nothing else says
FLAT_SPANS = (200.0, 340.0)


@lru_cache(maxsize=2)
def mannequin(detail: int) -> Surface:
    """`torso_surface` with rounded shoulders and the landmarks of a body."""
    from scipy.ndimage import gaussian_filter1d

    torso = torso_surface(detail)
    rings = torso.vertices[:-2].reshape(-1, COLUMNS * detail, 3)
    spacing = np.median(np.diff(rings[:, 0, 2]))
    rings = gaussian_filter1d(rings, ROUNDING_MM / spacing, axis=0, mode="nearest")
    poles = rings[[0, -1]].mean(axis=1)
    smooth = Surface(np.vstack([rings.reshape(-1, 3), poles]), torso.faces)
    (x, y, z), relief = smooth.vertices.T, np.zeros(len(smooth.vertices))
    for side, out, height, across, along, slope, depth in _RELIEF:
        for offset in (x - out, -x - out):
            bump = np.exp(-((offset / across) ** 2) - ((z - height - slope * offset) / along) ** 2)
            relief += depth * bump * np.clip(side * y / 40, 0, 1)
    return Surface(smooth.vertices + relief[:, None] * vertex_normals(smooth), torso.faces)


def fitted_mannequin(positions: np.ndarray, detail: int) -> tuple[Surface, np.ndarray, Cylinder]:
    """The mannequin stretched to suit LPS ``positions``, those moved onto it, and their frame.

    An electrode moves only towards or away from the axis, so it keeps its place on the map.
    """
    cylinder = fit_cylinder(positions)
    offsets = positions - (cylinder.x, cylinder.y, cylinder.top)
    placed = offsets[np.isfinite(offsets).all(axis=1)]
    radii, height = np.hypot(placed[:, 0], placed[:, 1]), cylinder.top - cylinder.bottom
    if np.ptp(radii) < 1e-3 * cylinder.radius:
        # A flat layout wrapped on a cylinder says nothing of the body's shape.
        span = float(np.clip(height / cylinder.radius * generic_frame().radius, *FLAT_SPANS))
        scales, top, stretch = np.array([1, 1, height / span]), CHEST + span / 2, np.ones(3)
    else:
        scales, top = best_fit(placed / cylinder.radius * generic_frame().radius)
        stretch, scales = scales, scales * cylinder.radius / generic_frame().radius
    points = offsets / scales + (0, 0, top)
    points[:, :2] /= skin_share(np.nan_to_num(points, nan=1.0))[:, None]
    body = mannequin(detail)
    vertices = (body.vertices - (generic_frame().x, generic_frame().y, 0)) * stretch
    bottom = top - height / scales[2]
    frame = replace(generic_frame(), x=0.0, y=0.0, bottom=bottom * stretch[2], top=top * stretch[2])
    return Surface(vertices, body.faces), points * stretch, frame


def best_fit(offsets: np.ndarray) -> tuple[np.ndarray, float]:
    """Scales along x, y and z, and the mannequin's height at the top electrode."""
    from scipy.optimize import least_squares

    span = -offsets[:, 2].min()

    def misfit(guess: np.ndarray) -> np.ndarray:
        (wide, deep, tall), top = guess[:3], guess[3]
        bottom = top - span / np.exp(tall)
        radial = np.log(skin_share(offsets / np.exp(guess[:3]) + (0, 0, top)) + 1e-9)
        # Weak pulls to human proportions decide what a small vest leaves open.
        pulls = [0.12 * (deep - wide), 0.15 * (tall - wide), ((top + bottom) / 2 - CHEST) / 4000]
        return np.r_[radial / np.sqrt(len(radial)), pulls, max(0, LOWEST - bottom) / 10]

    bounds = ([-1, -1, -1, 0], [1, 1, 5, HIGHEST])
    tall = float(np.clip(np.log(span / (HIGHEST - LOWEST - 30)), 0, 4.9))
    fits = [
        least_squares(misfit, [0, 0, tall, top], bounds=bounds, x_scale=[1, 1, 1, 400])
        for top in (90, 185)
    ]
    best = min(fits, key=lambda fit: fit.cost).x
    return np.exp(best[:3]), float(best[3])


def skin_share(points: np.ndarray) -> np.ndarray:
    """Each point's distance from the axis, as a share of the skin's in that direction."""
    from scipy.ndimage import map_coordinates

    heights, radii = _radius_table()
    ring = np.interp(points[:, 2], heights, np.arange(len(heights)))
    degrees = np.degrees(np.arctan2(points[:, 1], points[:, 0])) + 180
    skin = map_coordinates(radii, [ring, degrees], order=1, mode="nearest")
    return np.maximum(np.hypot(points[:, 0], points[:, 1]) / skin, 1e-9)


@lru_cache(maxsize=1)
def _radius_table() -> tuple[np.ndarray, np.ndarray]:
    rings = torso_surface(2).vertices[:-2].reshape(-1, 2 * COLUMNS, 3) - (
        generic_frame().x,
        generic_frame().y,
        0,
    )
    degrees = np.arange(-180, 181)
    radii = [
        np.interp(degrees, np.degrees(np.arctan2(y, x)), np.hypot(x, y), period=360)
        for x, y, _ in rings.transpose(0, 2, 1)
    ]
    return rings[:, 0, 2], np.array(radii)


@lru_cache(maxsize=1)
def generic_frame() -> Cylinder:
    return fit_cylinder(torso_leads())
