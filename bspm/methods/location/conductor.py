"""The body between the atria and the electrodes: the user's meshes, or generic ones fitted."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial.distance import cdist

from bspm.core.cache import cached
from bspm.core.errors import InputError
from bspm.core.recording import Recording
from bspm.forward import atria as atrial_meshes
from bspm.forward import torso as torso_meshes
from bspm.forward.boundary_elements import encloses, surface_weights
from bspm.forward.meshes import MeshLike, as_surface
from bspm.methods.location.wall import Wall, generic_wall, own_wall
from geometry import triangles
from geometry.body_fit import FittedBody, fit_body
from geometry.cylinder import LayoutError, fit_cylinder
from geometry.mannequin import generic_frame
from geometry.surface import Surface

FEWEST_LEADS = 12
# A vest of this radius in mm is in mm, cm or m. Any other is taken to be an adult's.
RADII = (70.0, 280.0)
# The electrodes' median distance in mm from a torso that is theirs.
FARTHEST_MEDIAN = 20.0
# Of the circle about the torso, in degrees; a strip or a patch does not show where the body is.
WIDEST_GAP, LEAST_HEIGHT = 220.0, 60.0
FULL_HEIGHT = 2.55  # radii; the least of a vest from the shoulders to the waist
# The electrodes' scatter about the fitted skin, as a share of its radius, that no torso gives;
# and how many times better they may fit back to front.
NO_TORSO, BETTER_TURNED, LEADS_FOR_SHAPE = 0.25, 1.35, 32
# Real atria lie this far from the generic ones, in mm.
USUAL_SHIFT = (0.0, -10.0, 0.0)


@dataclass(frozen=True, eq=False)
class Conductor:
    """A homogeneous torso with atria in it, in mm.

    Attributes
    ----------
    unit_mm : millimetres in one unit of the electrodes' positions
    leads : indices of those that are used
    weights : (leads, vertices) of `surface_weights`, against the leads' mean
    centre : where the wall's centre is, or is expected
    missing_height : how much shorter the vest is than one that covers a torso
    """

    unit_mm: float
    leads: np.ndarray
    skin: Surface
    weights: np.ndarray
    wall: Wall
    centre: np.ndarray
    own_atria: bool
    own_torso: bool
    warnings: list[str]
    missing_height: float

    @property
    def origins(self) -> dict[str, str]:
        meshes = {"atria": self.own_atria, "torso": self.own_torso}
        return {name: "given" if own else "generic" for name, own in meshes.items()}

    def fields(self, points: np.ndarray) -> np.ndarray:
        """``(leads, points)`` potentials per unit current."""
        return self.weights @ (1 / np.maximum(cdist(self.skin.vertices, points), 1.0))

    def has_room(self, centre: np.ndarray) -> bool:
        """Whether the wall lies inside the skin if its centre is there."""
        return bool(encloses(self.skin, centre + self.wall.points[self.wall.sites[::8]]).all())

    def in_own_unit(self, points: np.ndarray, faces: np.ndarray) -> Surface:
        return Surface(points / self.unit_mm, faces)


def conductor_of(
    recording: Recording, usable: np.ndarray, atria: MeshLike | None, torso: MeshLike | None
) -> Conductor:
    """Raises `LayoutError` if the electrodes do not allow one, `InputError` for a wrong mesh."""
    atria = None if atria is None else as_surface(atria, "atria")
    torso = None if torso is None else as_surface(torso, "torso")
    if recording.positions is None:
        raise LayoutError("there are no electrode positions; give them with --electrodes")
    placed = np.isfinite(recording.positions).all(axis=1)
    leads = np.flatnonzero(usable & placed)
    if len(leads) < FEWEST_LEADS:
        raise LayoutError(f"it takes {FEWEST_LEADS} usable leads with positions, not {len(leads)}")
    # Leads that are left out still show the body's shape, so one matrix serves any of them.
    vest = _vest(recording.positions[placed].tobytes())
    warnings, model = list(vest.warnings), None
    if torso is not None:
        model = vest.on(torso)
    elif recording.mesh is not None:
        try:
            model = vest.on(recording.mesh)
        except InputError as error:
            warnings.append(f"The generic torso is used, not the recording's mesh. {error}")
    skin, weights = model or vest.generic
    weights = weights[usable[placed]]
    if atria is None:
        wall = generic_wall()
        centre = vest.body.origin + vest.body.scales * (wall.centre + USUAL_SHIFT)
        # The skin's shape tells height poorly, so the vest's own proportions have half the weight.
        top, generic = vest.positions[:, 2].max(), generic_frame()
        below = (generic.top - wall.centre[2]) / (generic.top - generic.bottom)
        centre[2] = (centre[2] + top - below * np.ptp(vest.positions[:, 2])) / 2
    else:
        wall = own_wall(_in_mm(atria, vest.unit_mm, "atrial", atrial_meshes.SIZES))
        centre = wall.centre
    weights = weights - weights.mean(axis=0)
    missing = max(0.0, FULL_HEIGHT * vest.radius - np.ptp(vest.positions[:, 2]))
    given = atria is not None, model is not None
    made = Conductor(vest.unit_mm, leads, skin, weights, wall, centre, *given, warnings, missing)
    if not made.has_room(centre):
        if atria is None:
            raise LayoutError("the torso that fits the electrodes has no room for the atria")
        raise InputError(
            "The atria do not lie inside the torso. Give the meshes in the electrodes' frame and "
            "unit, and say where their axes point (--axes, or axes= of bspm.read_mesh)."
        )
    return made


class _VestShape:
    """Electrodes in mm, and the boundary-element models that have been made for them."""

    def __init__(self, position_bytes: bytes) -> None:
        positions = np.frombuffer(position_bytes).reshape(-1, 3)
        cylinder, self.warnings = fit_cylinder(positions), list[str]()
        units = [unit for unit in (1, 10, 1000) if RADII[0] <= unit * cylinder.radius <= RADII[1]]
        self.unit_mm = float(units[0] if units else generic_frame().radius / cylinder.radius)
        self.positions, self.radius = self.unit_mm * positions, self.unit_mm * cylinder.radius
        angles = np.sort(np.degrees(cylinder.unwrap(positions)[0]))
        gap = np.diff(angles, append=angles[0] + 360).max()
        if gap > WIDEST_GAP or np.ptp(self.positions[:, 2]) < LEAST_HEIGHT:
            raise LayoutError("the electrodes cover only a patch or a strip of the torso")
        self.body: FittedBody = fit_body(self.positions)
        if not units:
            self.warnings.append(
                "The positions are not in mm, cm or m, so the body is taken to be an adult's."
            )
        if not self.body.shaped:
            self.warnings.append(
                "The layout is a plain cylinder, which says nothing of the body's shape; the site "
                "is rougher than its radius says. Give measured positions if you have them."
            )
        elif len(positions) >= LEADS_FOR_SHAPE and self._faces_another_way():
            self.warnings.append(
                "The electrodes do not fit a torso with x to the left, y to the back and z up, so "
                "the site and the chamber may be wrong. Say where their axes point with --axes."
            )
        self._latest: tuple[bytes, tuple[Surface, np.ndarray]] | None = None

    def _faces_another_way(self) -> bool:
        turned = fit_body(self.positions * (-1, -1, 1)).scatter
        return self.body.scatter > min(NO_TORSO, BETTER_TURNED * turned)

    @cached_property
    def generic(self) -> tuple[Surface, np.ndarray]:
        return self.body.skin, _weights(self.body.skin, self.body.electrodes)

    def on(self, mesh: Surface) -> tuple[Surface, np.ndarray]:
        key, latest = mesh.vertices.tobytes() + mesh.faces.tobytes(), self._latest
        if latest is None or latest[0] != key:
            given = _in_mm(mesh, self.unit_mm, "torso", torso_meshes.SIZES)
            skin = torso_meshes.closed_conductor(given)
            latest = self._latest = key, (skin, _weights(skin, self.positions))
        return latest[1]


_vest = lru_cache(maxsize=8)(_VestShape)


def _weights(skin: Surface, electrodes: np.ndarray) -> np.ndarray:
    def compute() -> np.ndarray:
        readout = triangles.nearest_on_surface(skin, electrodes)
        gap = np.median(np.linalg.norm(readout @ skin.vertices - electrodes, axis=1))
        if gap > FARTHEST_MEDIAN:
            raise InputError(
                f"The electrodes lie {gap:.0f} mm from the torso mesh; give both in one frame."
            )
        return surface_weights(skin, readout.toarray()).astype(np.float32)

    return cached("conductor", [skin.vertices, skin.faces, electrodes], compute).astype(float)


def _in_mm(mesh: Surface, unit_mm: float, what: str, sizes: tuple[float, float]) -> Surface:
    extent = unit_mm * np.ptp(mesh.vertices[mesh.faces.ravel()], axis=0).max()
    if not sizes[0] <= extent <= sizes[1]:
        raise InputError(
            f"In the electrodes' unit the {what} mesh is {extent:.3g} mm across, not {sizes[0]:g} "
            f"to {sizes[1]:g}. Give it in their frame and unit."
        )
    return triangles.wound_alike(triangles.welded(Surface(unit_mm * mesh.vertices, mesh.faces)))
