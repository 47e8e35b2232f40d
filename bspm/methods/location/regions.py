"""The named regions of the atrial wall."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from geometry.chambers import Ellipsoid

SEPTUM = "septum"
# Each region is the wall that lies most nearly this way, in LPS, from its chamber's centre.
DIRECTIONS = {
    "left": {
        "left roof": (0, 0, 1),
        "left posterior wall": (-0.1, 0.95, -0.3),
        "left anterior wall": (0.2, -0.95, 0.2),
        "left lateral wall": (0.9, 0.1, -0.4),
        SEPTUM: (-0.7, -0.45, -0.55),
    },
    "right": {
        "right roof": (-0.2, -0.2, 0.95),
        "right lateral wall": (-0.95, 0.3, 0),
        "right anterior wall": (0, -1, 0),
        "right floor": (0, 0.2, -1),
        SEPTUM: (0.7, 0.7, 0.15),
    },
}
# A site is put in words if at most this many regions hold this much of its probability.
MOST_NAMED, HELD = 3, 0.8


def regions_of(points: np.ndarray, left: np.ndarray) -> np.ndarray:
    """The name of each point's region."""
    names = np.empty(len(points), "U24")
    for side, directions in zip((left, ~left), DIRECTIONS.values(), strict=True):
        offsets = Ellipsoid.through(points[side]).unplaced(points[side])
        nearest = np.argmax(offsets @ np.transpose(list(directions.values())), axis=1)
        names[side] = np.array(list(directions))[nearest]
    return names


def likely_regions(probabilities: Mapping[str, float]) -> list[str]:
    """The fewest that hold the site 8 times in 10; none if that takes too many."""
    names = sorted(probabilities, key=lambda name: -probabilities[name])[:MOST_NAMED]
    enough = np.cumsum([probabilities[name] for name in names]) >= HELD
    return names[: enough.argmax() + 1] if enough.any() else []
