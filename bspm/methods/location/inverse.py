"""The potentials on the atrial wall, by Tikhonov's regularisation of zero order."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from bspm.core.errors import InputError
from bspm.core.recording import Recording, require_recording
from bspm.core.results import RecordingResult, announced
from bspm.forward import blood
from bspm.forward.meshes import MeshLike
from bspm.forward.organs import with_organs
from bspm.forward.torso import Torso
from bspm.forward.transfer import torso_transfer
from bspm.methods.location.conductor import Conductor, conductor_of
from bspm.methods.location.own_atria import AtriaLike
from bspm.methods.location.site import DriverLocation
from bspm.methods.phase.driver_signals import DriverSignals
from bspm.methods.phase.judged import atrial_signals
from bspm.methods.phase.options import REGULARISATION
from geometry import triangles
from geometry.cylinder import LayoutError
from geometry.surface import Surface
from gpu_kernels.backend import BackendChoice
from gpu_kernels.primitives import to_host
from gpu_kernels.welch import welch_df

# As shares of the largest singular value: the parameters tried, and the weakest mode kept.
TRIED, WEAKEST_MODE = np.geomspace(3e-4, 0.5, 60), 1e-5
SEGMENT_SECONDS = 2.7
SHARE_BAND = (2.0, 30.0)
_SAMPLES_AT_ONCE = 4000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InverseSolution(RecordingResult):
    """Result of `inverse_solution`.

    Attributes
    ----------
    atria : the wall, remeshed to about 5 mm, in the electrodes' frame and unit
    df : (vertices,) Welch's dominant frequency of the wall's potentials, in Hz
    driver_share : (vertices,) share of their power that keeps step with the driver; NaN with none
    regularisation : Tikhonov's parameter, as a share of the transfer's largest singular value
    curve : columns ``regularisation``, ``residual`` and ``norm``, RMS in mV: the L-curve
    modes, courses : (vertices, k) and (k, samples), whose product is `potentials`
    frequency, confidence : the driver's rate in Hz; NaN confidence if it was given
    """

    method: str = "inverse"
    frequency: float
    confidence: float
    atria: Surface
    df: np.ndarray
    driver_share: np.ndarray
    regularisation: float
    curve: dict[str, np.ndarray]
    modes: np.ndarray
    courses: np.ndarray

    def __repr__(self) -> str:
        return f"<InverseSolution on {len(self.df)} vertices, parameter {self.regularisation:.2g}>"

    @cached_property
    def potentials(self) -> np.ndarray:
        """(vertices, samples) in mV, against their mean over the wall. Made when first used."""
        return self.modes @ self.courses


def inverse_solution(
    recording: Recording,
    atria: AtriaLike | None = None,
    *,
    torso: MeshLike | None = None,
    frequency: float | None = None,
    regularisation: str | float = REGULARISATION.default,
    organs: bool = False,
    backend: BackendChoice = None,
) -> InverseSolution:
    """The wall's potentials, their dominant frequency, and the driver's share of them.

    The cleaning is that of `phase_map`.

    Parameters
    ----------
    atria, torso, frequency, backend : as in `locate_driver`, whose ``atria`` can be given here
    regularisation : "l-curve" for its corner, "gcv" for generalised cross-validation, or the
        parameter itself as a share of the largest singular value, such as 0.02
    organs : True puts blood and lungs in the body, which is otherwise of one conductivity

    Returns
    -------
    InverseSolution
        The wall's mesh, and for each vertex its ``df`` in Hz and its ``driver_share`` from 0 to 1.
    """
    require_recording(recording, "inverse_solution")
    try:
        driver = atrial_signals(recording, frequency, backend)
        result = solve(driver, atria, torso, regularisation, organs)
    except LayoutError as error:
        raise InputError(f"There is no inverse solution: {error}.") from None
    return announced(result)


def solve(
    driver: DriverSignals,
    atria: AtriaLike | None = None,
    torso: MeshLike | None = None,
    regularisation: str | float = REGULARISATION.default,
    organs: bool = False,
    found: DriverLocation | None = None,
) -> InverseSolution:
    """Generic atria are those of the location ``found``, if it has any."""
    recording, rule = driver.recording, REGULARISATION.checked(regularisation)
    conductor = conductor_of(recording, driver.usable, atria, torso)
    (wall, left), warnings = _wall(conductor, found), list(conductor.warnings)
    points, areas = wall.vertices, triangles.vertex_areas(wall)
    try:
        fields = _through_organs(conductor, points, left) if organs else conductor.fields(points)
    except InputError:
        warnings.append("The torso has no room for lungs, so the inverse solution has no organs.")
        fields, organs = conductor.fields(points), False
    weights = np.sqrt(areas / areas.mean())
    transfer = fields @ _currents(points, areas) / weights
    squares, shapes = np.linalg.eigh(transfer @ transfer.T)
    kept = np.flatnonzero(squares > WEAKEST_MODE**2 * squares[-1])[::-1]
    values, shapes = np.sqrt(squares[kept]), shapes[:, kept]
    courses, outside = _courses(driver, conductor, shapes)

    powers, damping = courses.var(axis=1, dtype=float), (TRIED[:, None] * values[0]) ** 2
    passed = values**2 / (values**2 + damping)
    residual, norm = (1 - passed) ** 2 @ powers + outside, (passed / values) ** 2 @ powers
    if rule == "gcv":
        chosen = TRIED[np.argmin(residual / (len(shapes) - 1 - passed.sum(axis=1)) ** 2)]
    else:
        chosen = _corner(residual, norm) if rule == "l-curve" else rule
    gains = 1 / (values**2 + (chosen * values[0]) ** 2)
    modes = (transfer.T @ shapes * gains / weights[:, None]).astype(np.float32)
    segment = min(SEGMENT_SECONDS, recording.duration)
    df = welch_df(courses, recording.fs, mixing=modes, segment=segment, backend=driver.backend).df
    doubts = [f"The wall's map may not show a driver: {driver.doubt}."] if driver.doubt else []
    return InverseSolution(
        **driver.fields(warnings + doubts, regularisation=rule, organs=organs, **conductor.origins),
        atria=conductor.in_own_unit(points, wall.faces),
        df=df,
        driver_share=_driver_share(driver, conductor, shapes, modes),
        regularisation=float(chosen),
        curve={
            "regularisation": TRIED.copy(),
            "residual": np.sqrt(residual / len(shapes)),
            "norm": np.sqrt(norm / len(points)),
        },
        modes=modes,
        courses=courses,
    )


def _wall(conductor: Conductor, found: DriverLocation | None) -> tuple[Surface, np.ndarray | None]:
    """In mm, and which part of it is left, as `with_organs` takes that."""
    if (own := conductor.own) is not None:
        return own.surface, own.left if own.has_both else None
    if found is not None and found.atria is not None:
        points = conductor.unit_mm * found.atria.vertices
        return Surface(points, found.atria.faces), found.wall_is_left
    wall = conductor.walls[0]
    return Surface(conductor.place.mean + wall.points, wall.surface.faces), wall.left


def _through_organs(
    conductor: Conductor, points: np.ndarray, left: np.ndarray | None
) -> np.ndarray:
    leads = triangles.nearest_on_surface(conductor.skin, conductor.electrodes)
    torso = Torso(conductor.skin, leads, limbs=np.zeros(1, int), generic=False)
    fields = torso_transfer(with_organs(torso, points, left), points).astype(float)
    # Between blood and thorax, a potential takes the current that their mean conductivity needs.
    return (fields - fields.mean(axis=0)) * (1 + blood.CONDUCTIVITY) / 2


def _currents(points: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """From the wall's potentials to the layer of currents, summing to zero, that gives them."""
    size = len(points)
    # A disc of current has at its centre the potential that a point has at half its radius.
    radii = np.sqrt(areas / np.pi)
    distance = np.maximum(cdist(points, points), (radii + radii[:, None]) / 4)
    system = np.pad(1 / (4 * np.pi * distance), (0, 1), constant_values=1)
    system[-1, -1] = 0
    return np.linalg.inv(system)[:size, :size]


def _courses(
    driver: DriverSignals, conductor: Conductor, shapes: np.ndarray
) -> tuple[np.ndarray, float]:
    """The signals along ``shapes``, without their means, and their power that lies outside."""
    signals, known = driver.recording.signals, np.flatnonzero(~driver.gaps)
    parts = np.array_split(known, math.ceil(len(known) / _SAMPLES_AT_ONCE))
    level = sum(signals[np.ix_(conductor.leads, p)].sum(axis=1, dtype=float) for p in parts)
    courses, outside = np.zeros((shapes.shape[1], len(driver.gaps)), np.float32), 0.0
    for part in parts:
        block = signals[np.ix_(conductor.leads, part)] - np.asarray(level)[:, None] / len(known)
        block -= block.mean(axis=0)
        courses[:, part] = within = shapes.T @ block
        outside += (block**2).sum() - (within**2).sum()
    return courses, max(outside, 0) / len(driver.gaps)


def _corner(residual: np.ndarray, norm: np.ndarray) -> float:
    """Where the L-curve, on logarithmic axes, bends most."""
    x, y = (np.gradient(np.log(values + 1e-300)) for values in (residual, norm))
    curvature = (x * np.gradient(y) - y * np.gradient(x)) / (np.hypot(x, y) ** 3 + 1e-12)
    return float(TRIED[np.argmax(curvature)])


def _driver_share(
    driver: DriverSignals, conductor: Conductor, shapes: np.ndarray, modes: np.ndarray
) -> np.ndarray:
    rows, powers = (
        np.isin(np.flatnonzero(driver.usable), conductor.leads),
        np.zeros((2, len(modes))),
    )
    for piece in driver.pieces():
        stretch = piece.stretch
        with driver.backend.activated():
            spectra = to_host(stretch.locked(piece.carrier)[1]), to_host(stretch.spectrum)
        bins = (stretch.frequencies >= SHARE_BAND[0]) & (stretch.frequencies <= SHARE_BAND[1])
        for power, spectrum in zip(powers, spectra, strict=True):
            power += (np.abs(modes @ (shapes.T @ spectrum[np.ix_(rows, bins)])) ** 2).sum(axis=1)
    return np.clip(1 - powers[0] / np.where(powers[1] > 0, powers[1], np.nan), 0, 1)
