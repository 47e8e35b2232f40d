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
# A slice off the end of a ball is about two thirds as wide as the ball; off a tube, as wide.
WIDEST_POLE = 0.8
_END_SHARE = 0.12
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
    low, high = np.interp([0.3, 0.7], np.linspace(0, 1, len(points)), np.sort(points[:, 2]))
    top, bottom = (np.ptp(points[part, 0]) for part in (points[:, 2] >= high, points[:, 2] <= low))
    if len(points) >= 4 * FEWEST_ELECTRODES and top < NARROWEST_TOP * bottom:
        return "they are much wider at the bottom than at the top"
    return None


def is_closed(positions: np.ndarray) -> bool:
    """Whether electrodes narrow towards every side, like a basket catheter's and no torso's."""
    points = positions[np.isfinite(positions).all(axis=1)]
    if len(points) < 3 * FEWEST_ELECTRODES:  # fewer may leave a tube's rims bare by chance
        return False
    points = points - points.mean(axis=0)
    # A tube seen at a slant narrows too, so its own axes are tried as well as those given.
    for turned in (points.T, np.linalg.eigh(points.T @ points)[1].T @ points.T):
        sizes = np.ptp(turned, axis=1)
        if sizes.min() <= 0.4 * sizes.max():
            return False
        for along, size in zip(turned, sizes, strict=True):
            for depth in (along - along.min(), along.max() - along):
                end = turned[:, depth <= _END_SHARE * size]
                if (np.ptp(end, axis=1) > WIDEST_POLE * sizes).any():
                    return False
    return True


def _tube(section: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean distance of ``(n, 2)`` points from the nearest of some ellipses, and its centre.

    Each ellipse is a circle fitted by least squares to the stretched points, whose mean is zero.
    """
    weights, (u, v) = np.column_stack([_ASPECTS, 1 / _ASPECTS]), section.T
    slopes = np.linalg.solve(section.T @ section, section.T @ section**2)
    centres = weights @ slopes.T / (2 * weights)
    radii = np.sqrt(
        weights[:, :1] * (u - centres[:, :1]) ** 2 + weights[:, 1:] * (v - centres[:, 1:]) ** 2
    )
    misfits = np.abs(radii - radii.mean(axis=1, keepdims=True)).mean(axis=1)
    return float(misfits.min()), centres[misfits.argmin()]
