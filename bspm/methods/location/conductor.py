"""The body between the atria and the electrodes: the user's meshes, or generic ones fitted."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from bspm.core.cache import cached
from bspm.core.errors import InputError
from bspm.core.recording import Recording
from bspm.forward import atria as atrial_meshes
from bspm.forward import torso as torso_meshes
from bspm.forward.boundary_elements import encloses, surface_weights
from bspm.forward.meshes import MeshLike, as_surface
from bspm.methods.location.model import Heart, fitted_model
from bspm.methods.location.own_atria import AtriaLike, OwnAtria, as_atria, own_atria
from bspm.methods.location.place import Place, in_the_chest, with_landmarks
from bspm.methods.location.wall import Wall, completed, typical_wall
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
DOUBTFUL_GAP, WIDEST_GAP, LEAST_HEIGHT = 120.0, 220.0, 60.0
# The electrodes' scatter about the fitted skin, as a share of its radius, that no torso gives;
# and how many times better they may fit back to front.
NO_TORSO, BETTER_TURNED, LEADS_FOR_SHAPE = 0.25, 1.35, 32
# A torso of more vertices is remeshed, as it would be slow and no more exact.
MOST_VERTICES = 1600
# In mm: the SD of the place of the user's atria, and the room about their centre that any need.
OWN_SPREAD, LEAST_ROOM = 2.0, 40.0


@dataclass(frozen=True, eq=False)
class Conductor:
    """A torso and its atria, in mm.

    Attributes
    ----------
    unit_mm : millimetres in one unit of the electrodes' positions
    leads, electrodes : indices of those that are used, and where they are on the ``skin``
    weights : (leads, vertices) of `surface_weights`, against the leads' mean
    walls, odds : each about the ``place``, and its prior log odds; two if a chamber has no name
    own : the user's atria, if any
    cues : what told the place, beside the vest and the atria's signals
    """

    unit_mm: float
    leads: np.ndarray
    electrodes: np.ndarray
    skin: Surface
    weights: np.ndarray
    walls: list[Wall]
    odds: np.ndarray
    place: Place
    own: OwnAtria | None
    own_torso: bool
    cues: list[str]
    warnings: list[str]

    @property
    def origins(self) -> dict[str, str]:
        meshes = {"atria": self.own is not None, "torso": self.own_torso}
        return {name: "given" if own else "generic" for name, own in meshes.items()}

    def fields(self, points: np.ndarray) -> np.ndarray:
        """``(leads, points)`` potentials per unit current, if the body were uniform."""
        return self.weights @ (1 / np.maximum(cdist(self.skin.vertices, points), 1.0))

    def has_room(self, centres: np.ndarray) -> np.ndarray:
        """Whether atria about each of the ``centres`` could lie inside the skin."""
        clear = cdist(centres, self.skin.vertices).min(axis=1) > LEAST_ROOM
        return clear & encloses(self.skin, centres)

    def in_own_unit(self, points: np.ndarray, faces: np.ndarray) -> Surface:
        return Surface(points / self.unit_mm, faces)

    def given(self, cue: str | None, mean: np.ndarray, spread: ArrayLike) -> Conductor:
        cues = self.cues if cue is None else [*self.cues, cue]
        return dataclasses.replace(self, place=self.place.given(mean, spread), cues=cues)


def conductor_of(
    recording: Recording,
    usable: np.ndarray,
    atria: AtriaLike | None,
    torso: MeshLike | None,
    landmarks: Mapping[str, str | ArrayLike] | None = None,
    heart: Heart | None = None,
) -> Conductor:
    """Raises `LayoutError` if the electrodes do not allow one, `InputError` for a wrong mesh."""
    mesh, heart = None if atria is None else as_atria(atria), heart or fitted_model().heart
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
        model = vest.on(_in_mm(torso, vest.unit_mm, "torso", torso_meshes.SIZES, warnings))
    elif recording.mesh is not None:
        try:
            given = _in_mm(recording.mesh, vest.unit_mm, "torso", torso_meshes.SIZES, warnings)
            model = vest.on(given)
        except InputError as error:
            warnings.append(f"The generic torso is used, not the recording's mesh. {error}")
    skin, weights = model or vest.generic
    weights = weights[usable[placed]]
    place = in_the_chest(skin.vertices, vest.positions, heart.depth)
    place, cues = with_landmarks(place, recording, landmarks or {}, vest.unit_mm)
    own, walls, odds = None, [typical_wall(heart)], np.zeros(1)
    if mesh is not None:
        own = own_atria(_in_mm(mesh, vest.unit_mm, "atrial", atrial_meshes.SIZES, warnings))
        if not encloses(skin, own.surface.vertices[::40]).all():
            raise InputError(
                "The atria do not lie inside the torso. Give the meshes in the electrodes' frame "
                "and unit, and say where their axes point (--axes, or axes= of bspm.read_mesh)."
            )
        walls, cues = _own_walls(own, heart), []
        # Where a single chamber lies in the chest says something of which it is.
        gaps = np.array([wall.centre + wall.points.mean(axis=0) - place.mean for wall in walls])
        odds = -0.5 * ((gaps / place.spread) ** 2).sum(axis=1)
        place = Place(walls[0].centre, np.full(3, OWN_SPREAD))
    made = Conductor(
        unit_mm=vest.unit_mm,
        leads=leads,
        electrodes=(vest.positions if model else vest.body.electrodes)[usable[placed]],
        skin=skin,
        weights=weights - weights.mean(axis=0),
        walls=walls,
        odds=odds,
        place=place,
        own=own,
        own_torso=model is not None,
        cues=cues,
        warnings=warnings,
    )
    if own is None and not made.has_room(place.mean[None]).all():
        raise LayoutError("the torso that fits the electrodes has no room for the atria")
    return made


@lru_cache(maxsize=4)
def _own_walls(own: OwnAtria, heart: Heart) -> list[Wall]:
    """A single chamber gets a generic other one; without a name, it is tried as either."""
    if own.has_both:
        assert own.left is not None
        return [Wall(own.surface, own.left, labels=own.labels)]
    walls, centre = [], own.surface.vertices.mean(axis=0)
    for is_left in (True, False) if own.left is None else (bool(own.left[0]),):
        both, left = completed(own.surface, is_left, heart)
        added = np.full(len(left) - len(own.surface.vertices), "none")
        labels = None if own.labels is None else np.concatenate([own.labels, added])
        walls.append(Wall(both, left, centre, labels))
    return walls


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
        if gap > DOUBTFUL_GAP:
            self.warnings.append(
                f"The electrodes leave {gap:.0f}° of the torso bare, so the site is rougher than "
                "its radius says."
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
            given = triangles.wound_alike(triangles.welded(mesh))
            skin = torso_meshes.closed_conductor(torso_meshes.simplified(given, MOST_VERTICES))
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


def _in_mm(
    mesh: Surface, unit_mm: float, what: str, sizes: tuple[float, float], warnings: list[str]
) -> Surface:
    """The mesh is in the electrodes' unit, or in micrometres, as openCARP's are."""
    across = np.ptp(mesh.vertices[mesh.faces.ravel()], axis=0).max()
    for factor in (unit_mm, 0.001):
        if sizes[0] <= factor * across <= sizes[1]:
            if factor != unit_mm:
                warnings.append(f"The {what} mesh is {across:.3g} across, so it was taken as µm.")
            return Surface(factor * mesh.vertices, mesh.faces, mesh.regions)
    raise InputError(
        f"In the electrodes' unit the {what} mesh is {unit_mm * across:.3g} mm across, not "
        f"{sizes[0]:g} to {sizes[1]:g}. Give it in their frame and unit."
    )
