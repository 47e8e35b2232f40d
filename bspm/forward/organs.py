"""A torso filled with the lungs and the heart's blood."""

from __future__ import annotations

import dataclasses

import numpy as np

from bspm.forward.blood import blood_in
from bspm.forward.lungs import lungs_in
from bspm.forward.torso import Torso


def with_organs(torso: Torso, wall: np.ndarray, left: np.ndarray | None) -> Torso:
    """The torso with generic lungs and ventricles about the atria, and blood in all the cavities.

    ``wall`` holds evenly spread points of the atria, and ``left`` is as in `chambers_of`.
    """
    some = slice(None, None, 1 + len(wall) // 2000)
    blood = blood_in(wall[some], None if left is None else left[some])
    heart = np.vstack([wall[:: 1 + len(wall) // 300], blood.vertices[::2]])
    lungs = lungs_in(torso, heart, height=wall[:, 2].mean())
    return dataclasses.replace(torso, lungs=lungs, blood=blood)
