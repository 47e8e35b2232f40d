"""The torso, the atria and the organs of one case, put together."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from bspm.forward.atria import CENTRE, Atria, shift_into
from bspm.forward.boundary_elements import encloses
from bspm.forward.chambers import chambers_of
from bspm.forward.lungs import lungs_in
from bspm.forward.organs import with_organs
from bspm.forward.torso import CHECKED_POINTS, Torso
from bspm.simulation.body import Body
from bspm.simulation.patient import ventricular_places

_BODY_STREAM = 100
# A drawn heart would still lie inside the skin if it were this many times as large.
ROOM = 1.2


@dataclass(frozen=True, eq=False)
class Anatomy:
    """The atria are moved into the ``torso`` by a drawn ``body``, or else by ``shift``."""

    torso: Torso
    shift: np.ndarray
    body: Body | None = None

    def placed(self, points: np.ndarray) -> np.ndarray:
        return points + self.shift if self.body is None else self.body.placed(points)


def assemble(
    torso: Torso, atria: Atria, seed: int | None, lungs: bool, blood: bool = False
) -> Anatomy:
    """With a ``seed``, the generic meshes become that seed's body."""
    wall = atria.surface.vertices[:: 1 + len(atria.surface.vertices) // CHECKED_POINTS]
    anatomy = (
        Anatomy(torso, shift_into(torso, atria)) if seed is None else _drawn(torso, wall, seed)
    )
    if not (atria.generic and torso.generic):
        torso.require_inside(anatomy.placed(wall), "atria")
    if blood:
        surface, left = (
            (atria.surface, atria.left) if atria.generic else chambers_of(atria.surface)[:2]
        )
        filled = with_organs(anatomy.torso, anatomy.placed(surface.vertices), left)
        return dataclasses.replace(anatomy, torso=filled)
    if not lungs:
        return anatomy
    filled = dataclasses.replace(
        anatomy.torso, lungs=lungs_in(anatomy.torso, _heart(anatomy, wall))
    )
    return dataclasses.replace(anatomy, torso=filled)


def _drawn(torso: Torso, wall: np.ndarray, seed: int) -> Anatomy:
    rng = np.random.default_rng([seed, _BODY_STREAM])
    while True:
        body = Body.drawn(rng)
        anatomy = Anatomy(body.reshaped(torso), np.zeros(3), body)
        heart, middle = _heart(anatomy, wall), anatomy.placed(CENTRE)
        if encloses(anatomy.torso.surface, middle + ROOM * (heart - middle)).all():
            return anatomy


def _heart(anatomy: Anatomy, wall: np.ndarray) -> np.ndarray:
    atria = anatomy.placed(wall)
    return np.vstack([atria, ventricular_places(atria.mean(axis=0) - CENTRE)])
