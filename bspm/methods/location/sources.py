"""The moments that each kind of driver, at each site of a wall, is expected to give."""

from __future__ import annotations

from functools import cache, cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from bspm.core.cache import cached
from bspm.forward.boundary_elements import LeadField
from bspm.forward.organs import with_organs
from bspm.forward.torso import Torso
from bspm.forward.transfer import torso_field
from bspm.methods.location import multipoles
from bspm.methods.location.evidence import ORDER, PARTS, REST, LeadBasis
from bspm.methods.location.model import Model
from bspm.methods.location.wall import Wall
from geometry.remesh import remesh
from geometry.surface import Surface
from geometry.torso import torso_leads, torso_surface
from geometry.triangles import wound_alike

# A rotor that turns one way, or the other; a focus; and a focus that all of the wall follows.
KIND_PROBABILITIES = np.array([0.28, 0.28, 0.38, 0.06])
# Neither the wave's speed nor its reach is known. A focus's wave is less curved, and so faster.
SPEEDS, REACHES, FOCUS_SPEED = np.array([0.68, 0.88, 1.13, 1.45]), np.array([0.7, 1, 1.5]), 1.15
WHOLE_WALL_SPEEDS = np.geomspace(350, 1100, 12)  # mm/s
RINGS = np.arange(0, 201, 3.0)  # mm along the wall from a site
# The organs' effect is worked out in the generic torso at this size, with the atria here, in mm.
USUAL_BUILD, USUAL_PLACE = (1.03, 1.1, 1.0), np.array([-5.0, -12.0, 30.0])
SKIN_SPACING, USUAL_ERROR = 42.0, 0.1


class WallSources:
    """A wall in a body with blood and lungs if ``organs``, or else of one conductivity."""

    def __init__(self, wall: Wall, organs: bool) -> None:
        self.wall, self.organs = wall, organs

    @cached_property
    def moments(self) -> np.ndarray:
        """``(vertices, k)`` that a uniform body would seem to hold, per unit of voltage."""
        wall = self.wall
        if self.organs:
            each = cached(
                "moments", [wall.points, wall.left, SKIN_SPACING], lambda: _through_organs(wall)
            )
        else:
            each = multipoles.harmonics(wall.points, ORDER)
        return (wall.laplacian @ each).astype(np.float32)

    def expected(
        self, frequency: float, model: Model, balances: tuple[float, ...]
    ) -> list[np.ndarray]:
        """For each part of the evidence, ``(kinds, balances or 1, sites, k, k)`` covariances."""
        near, far, other = _unplanned(self, model.reach, model.grain)
        parts = [(model.near[k] * near + model.far[k] * far)[None] for k in range(PARTS)]
        gains = np.array(balances, np.float32)[:, None, None, None]
        parts[REST] = parts[REST] + model.far[REST] * (gains - 1) * other
        windows = np.exp(-((RINGS / (model.reach * REACHES[:, None])) ** 4))
        # A faster driver's waves are slower as well.
        speeds = model.speed * SPEEDS * (7 / frequency) ** 0.2
        # Only the first two harmonics have waves long enough to be planned.
        for part in (0, 1):
            rate, turning, level = (part + 1) * frequency, self._rings[part + 1], self._rings[0]
            local = [(turning, speeds), (turning.conj(), speeds), (level, FOCUS_SPEED * speeds)]
            kinds = [parts[part] + _planned(*kind, rate, windows) for kind in local]
            whole = _planned(level, WHOLE_WALL_SPEEDS, rate, np.ones((1, len(RINGS))))
            parts[part] = np.vstack([*kinds, (whole + model.near[part] * (near + far))[None]])
        return parts

    @cached_property
    def _rings(self) -> list[np.ndarray]:
        """``(sites, rings, k)`` moments of a voltage whose phase turns 0, 1 and 2 times a ring."""
        steps = np.minimum(self.wall.distances / RINGS[1], len(RINGS) - 1.001)
        beyond, inner = np.modf(steps)
        site, vertex = np.indices(steps.shape)
        rows = (site * len(RINGS) + inner.astype(int)) + np.arange(2)[:, None, None]
        where = rows.ravel(), np.tile(vertex.ravel(), 2)
        shape, shares = (len(steps) * len(RINGS), steps.shape[1]), np.array([1 - beyond, beyond])
        sums = [
            sparse.coo_array(((shares * self.wall.turns**turns).ravel(), where), shape)
            @ self.moments
            for turns in range(3)
        ]
        return [each.reshape(len(steps), len(RINGS), -1).astype(np.complex64) for each in sums]


sources_of = lru_cache(maxsize=16)(WallSources)


def _planned(rings: np.ndarray, speeds: np.ndarray, rate: float, windows: np.ndarray) -> np.ndarray:
    """``(sites, k, k)`` for a wave that crosses the rings, over all ``speeds`` and ``windows``."""
    waves = np.exp(-2j * np.pi * rate * RINGS / speeds[:, None, None]) * windows
    made = waves.reshape(-1, len(RINGS)).astype(np.complex64) @ rings
    return made.mT @ made.conj() / made.shape[1]


@lru_cache(maxsize=16)
def _unplanned(sources: WallSources, reach: float, grain: float) -> np.ndarray:
    """``(3, sites, k, k)`` for a random voltage: in reach, beyond it, and in the other atrium."""
    wall, moments = sources.wall, sources.moments
    blobs = np.exp(-cdist(wall.points[wall.sites], wall.points, "sqeuclidean") / grain**2)
    each = blobs / np.sqrt((blobs**2).sum(axis=0) + 1e-9) @ moments
    products = (each[:, :, None] * each[:, None, :]).reshape(len(each), -1)
    near = np.exp(-((wall.distances[:, wall.sites] / reach) ** 4))
    left = wall.left[wall.sites]
    covariances = np.array([near, 1 - near, (1 - near) * (left[:, None] != left)]) ** 2 @ products
    return covariances.reshape(3, len(each), *2 * moments.shape[1:]).astype(np.float32)


def _through_organs(wall: Wall) -> np.ndarray:
    """``(vertices, k)``: the moments that the leads give for a unit current at each vertex."""
    torso, uniform = usual_torso()
    origin = USUAL_PLACE - wall.points.mean(axis=0)
    points = origin + wall.points
    leads = torso_field(with_organs(torso, points, wall.left))(points)
    basis = LeadBasis.about(origin, uniform)
    reading, _ = basis.reading(USUAL_ERROR**2 / len(leads), shrinkage=0)
    return (reading @ basis.vectors.T @ leads / basis.scale).T


@cache
def usual_torso() -> tuple[Torso, LeadField]:
    generic = torso_surface()
    skin = wound_alike(remesh(Surface(generic.vertices * USUAL_BUILD, generic.faces), SKIN_SPACING))
    low, high = np.percentile(torso_leads()[:, 2], [0, 100])
    vest = (low < skin.vertices[:, 2]) & (skin.vertices[:, 2] < high)
    leads = sparse.eye_array(len(vest), format="csr")[vest]
    torso = Torso(skin, leads, limbs=np.zeros(1, int), generic=False)
    return torso, torso_field(torso)
