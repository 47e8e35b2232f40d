"""Whether electrodes look like a torso that stands upright in LPS."""

from __future__ import annotations

import numpy as np

FEWEST_ELECTRODES = 16
# Another axis must fit this much better than the vertical one before it is believed;
# better still among few electrodes.
CLEARLY_BETTER = 0.65
DEEPEST_SECTION = 1.2
MOST_BEHIND = 0.6
NARROWEST_TOP = 0.8
_ASPECTS = np.geomspace(0.55, 1 / 0.55, 11)


def upright_problem(positions: np.ndarray) -> str | None:
    """What is odd about ``(n, 3)`` positions in any unit, or None.

    A torso is a tube about z, wider than deep and no narrower at the shoulders than at the
    waist, and vests are no sparser in front than behind. Left and right cannot be told apart.
    """
    points = positions[np.isfinite(positions).all(axis=1)]
    if len(points) < FEWEST_ELECTRODES:
        return None
    points = points - points.mean(axis=0)
    spread = np.linalg.svd(points, compute_uv=False)
    if spread[2] <= 1e-3 * spread[0]:
        return None  # a plane cannot be unwrapped at all, and the map says so
    points /= np.abs(points).max()
    misfits, centres = zip(*(_tube(np.delete(points, axis, 1)) for axis in range(3)), strict=True)
    best = int(np.argmin(misfits))
    if misfits[best] < (CLEARLY_BETTER - 4 / len(points)) * misfits[2]:
        return f"they surround the {('left-right', 'front-back')[best]} axis, not the vertical one"
    around = points[:, :2] - centres[2]
    angles = np.sort(np.arctan2(around[:, 1], around[:, 0]))
    if np.diff(angles, append=angles[0] + 2 * np.pi).max() > np.pi / 2:
        return None  # a patch has no width or back to judge by
    width, depth = np.ptp(around, axis=0)
    if depth > DEEPEST_SECTION * width:
        return "they reach further from front to back than from side to side"
    behind = around[np.abs(around[:, 1]) > 0.1 * depth, 1] > 0
    # Among few electrodes, a larger share can be chance.
    if behind.mean() > max(MOST_BEHIND, 0.5 + 1.2 / np.sqrt(len(behind))):
        return "most of them are on the back"
    low, high = np.quantile(points[:, 2], [0.3, 0.7])
    top, bottom = (np.ptp(points[part, 0]) for part in (points[:, 2] >= high, points[:, 2] <= low))
    if len(points) >= 4 * FEWEST_ELECTRODES and top < NARROWEST_TOP * bottom:
        return "they are much wider at the bottom than at the top"
    return None


def _tube(section: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean distance of ``(n, 2)`` points from the nearest of some ellipses, and its centre."""
    fits = []
    for aspect in _ASPECTS:
        stretch = np.array([aspect, 1 / aspect]) ** 0.5
        circular = section * stretch
        design = np.column_stack([2 * circular, np.ones(len(section))])
        centre = np.linalg.lstsq(design, (circular**2).sum(axis=1))[0][:2]
        radii = np.linalg.norm(circular - centre, axis=1)
        fits.append((float(np.abs(radii - radii.mean()).mean()), centre / stretch))
    return min(fits, key=lambda fit: fit[0])
