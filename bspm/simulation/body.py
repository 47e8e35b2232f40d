"""A body of one's own for each seed: the torso's shape, and the atria's size, place and turn."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from bspm.forward.atria import CENTRE
from bspm.forward.torso import Torso
from geometry.surface import Surface

# Two atlas bodies have their atria at 37 and 43 % of the chest's depth; the generic one at 53 %.
MEAN_SHIFT, SHIFT_SPREAD = (0.0, -10.0, 0.0), (9.0, 10.0, 14.0)
TURN_DEGREES = 12.0
LARGEST_DEVIATION = 2.0


@dataclass(frozen=True)
class Body:
    """How a body departs from the generic one. Lengths are in mm.

    Attributes
    ----------
    stretch : of the torso's width, depth and height
    waist : how many times wider the waist is, beside the chest
    belly, breasts, stoop : how far each stands forward
    atrial_stretch, atrial_shift, atrial_turn : along, and in degrees about, x, y and z
    """

    stretch: list[float]
    waist: float
    belly: float
    breasts: float
    stoop: float
    atrial_stretch: list[float]
    atrial_shift: list[float]
    atrial_turn: list[float]

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> Body:
        def normal() -> np.ndarray:
            return np.clip(rng.normal(size=3), -LARGEST_DEVIATION, LARGEST_DEVIATION)

        build = rng.uniform(0.9, 1.15)
        return cls(
            stretch=(
                rng.uniform([0.92, 0.95, 0.9], [1.08, 1.15, 1.1]) * [build, build, 1]
            ).tolist(),
            waist=rng.uniform(0.9, 1.25),
            belly=rng.uniform(-5, 40),
            breasts=max(0.0, rng.uniform(-35, 35)),
            stoop=rng.uniform(-10, 25),
            atrial_stretch=(rng.uniform(0.9, 1.2) * rng.uniform(0.93, 1.07, 3)).tolist(),
            atrial_shift=(MEAN_SHIFT + normal() * SHIFT_SPREAD).tolist(),
            atrial_turn=(TURN_DEGREES * normal()).tolist(),
        )

    def reshaped(self, torso: Torso) -> Torso:
        """The generic torso in this shape. Its electrodes move with the skin."""
        x, y, z = torso.surface.vertices.T
        front = np.clip(-y / 90, 0, 1)
        belly = self.belly * _bump(x, 0, 110) * _bump(z, -170, 110)
        breasts = self.breasts * _bump(abs(x), 85, 55) * _bump(z, 5, 55)
        width = 1 + (self.waist - 1) * _bump(z, -230, 150)
        forward = front * (belly + breasts) + self.stoop * (np.maximum(z, 0) / 200) ** 2
        vertices = np.column_stack([x * width, y * width - forward, z]) * self.stretch
        return dataclasses.replace(torso, surface=Surface(vertices, torso.surface.faces))

    def placed(self, points: np.ndarray) -> np.ndarray:
        """Where points of the generic atria lie in this body."""
        turn = Rotation.from_rotvec(self.atrial_turn, degrees=True).as_matrix()
        centre = CENTRE * self.stretch + self.atrial_shift
        return centre + ((points - CENTRE) * self.atrial_stretch) @ turn.T


def _bump(along: np.ndarray, middle: float, spread: float) -> np.ndarray:
    return np.exp(-(((along - middle) / spread) ** 2))
