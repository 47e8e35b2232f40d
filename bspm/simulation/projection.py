"""From the voltages of the user's own simulation to a recording on the torso."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from bspm._version import __version__
from bspm.core.atomic import PathLike, atomic_write
from bspm.core.errors import InputError, warn
from bspm.core.options import Number
from bspm.core.recording import Recording
from bspm.forward.meshes import MeshLike, as_surface
from bspm.io.source import Request
from bspm.io.voltages import Voltages, open_voltages
from bspm.simulation.run import CONDUCTIVITY_RATIO, WALL_THICKNESS
from bspm.simulation.user_heart import Conductivity, UserHeart, placed_heart
from bspm.simulation.wall_truth import UPSTROKE_MV, roughness, wall_truth
from geometry.surface import Surface

THICKNESS = Number("thickness", "", WALL_THICKNESS, least=0.1, most=20, unit="mm")
# The truth is taken from this many nodes at most, and from fewer in a long simulation.
WATCHED_NODES, WATCHED_VALUES = 20_000, 100_000_000
ROUGHEST = 0.5


def torso_signals(
    vm: ArrayLike | PathLike,
    fs: float | None,
    atria: MeshLike,
    torso: MeshLike | None = None,
    electrodes: ArrayLike | PathLike | None = None,
    *,
    thickness: float = WALL_THICKNESS,
    conductivity: Conductivity = 1.0,
    lungs: bool = False,
    blood: bool = False,
) -> Recording:
    """The potentials on the torso of transmembrane voltages on a mesh, free of noise.

    Parameters
    ----------
    vm : (vertices, samples) in mV; or a file, such as openCARP's ``vm.igb``, read piece by piece
    fs : sampling rate in Hz; None takes the file's
    atria : the surface or volume mesh that was simulated on, or its file, in LPS
    torso : the body's surface in the same frame; by default the atria are put in the generic one
    electrodes : (leads, 3) positions or their file, in the torso's frame; each moves to the skin.
        The generic torso has 567 of its own
    thickness : of the wall that each layer of a surface mesh stands for, in mm
    conductivity : within the cells, as a share of the usual quarter of the torso's: one number, one
        per vertex, or by the mesh's regions, such as ``{3: 0}`` for a scar
    lungs, blood : as in `simulate`

    Returns
    -------
    Recording
        In mV against Wilson's terminal, with positions and the torso in mm. ``true_hdf`` is the
        wall's fastest rate, if it is activated three times or more.

    Examples
    --------
    >>> bspm.torso_signals("run/vm.igb", None, "atria.pts")  # doctest: +SKIP
    <Recording of 567 leads, 4.001 s at 1000 Hz, with positions>
    """
    mesh = as_surface(atria, "atria")
    voltages = open_voltages(vm, len(mesh.vertices), Request(fs=fs))
    project = Projection(mesh, torso, electrodes, thickness, conductivity, lungs, blood)
    return project(voltages).recording


@dataclass(frozen=True, eq=False)
class ProjectedCase:
    """A recording and its truth, named as in a `SimulatedCase`."""

    recording: Recording
    atria: Surface
    atrial_rate: np.ndarray
    driver_site: np.ndarray
    driver_chamber: str

    def save(self, path: PathLike) -> None:
        with atomic_write(path) as file:
            np.savez(
                file,
                **self.recording.to_arrays(),
                atria_vertices=self.atria.vertices,
                atria_faces=self.atria.faces.astype(np.int32),
                atrial_rate=self.atrial_rate,
                driver_site=self.driver_site,
                driver_chamber=self.driver_chamber,
                bspm_version=__version__,
            )


@dataclass(frozen=True, eq=False)
class Projection:
    """The arguments of `torso_signals` that all simulations on one mesh share."""

    atria: Surface
    torso: MeshLike | None = None
    electrodes: ArrayLike | PathLike | None = None
    thickness: float = WALL_THICKNESS
    conductivity: Conductivity = 1.0
    lungs: bool = False
    blood: bool = False

    @cached_property
    def _prepared(self) -> tuple[UserHeart, np.ndarray, np.ndarray]:
        thickness = THICKNESS.checked(self.thickness)
        heart = placed_heart(self.atria, self.torso, self.electrodes, self.lungs, self.blood)
        patterns, transfer = heart.transfer(self.conductivity)
        scale = CONDUCTIVITY_RATIO * (thickness if self.atria.tetrahedra is None else 1)
        return heart, scale * patterns, transfer

    def __call__(
        self, voltages: Voltages, shown: Callable[[list], Iterable] = iter
    ) -> ProjectedCase:
        """``shown`` wraps the list of pieces, as a progress bar does."""
        heart, patterns, transfer = self._prepared
        mesh, torso, notes = heart.mesh, heart.torso, [*voltages.notes, *heart.notes]
        count = min(WATCHED_NODES, len(heart.nodes), max(500, WATCHED_VALUES // voltages.n_samples))
        watched = np.sort(np.random.default_rng(0).choice(heart.nodes, count, replace=False))
        traces = np.empty((count, voltages.n_samples), np.float16)
        courses = np.zeros((patterns.shape[1], voltages.n_samples))
        for nodes, samples in shown(list(voltages.pieces())):
            values = voltages.load(nodes, samples)
            here = slice(*watched.searchsorted([nodes.start, nodes.stop]))
            with np.errstate(over="ignore", invalid="ignore"):
                courses[:, samples] += transfer[nodes].T @ values
                traces[here, samples] = values[watched[here] - nodes.start].clip(-1e4, 1e4)
        if (broken := np.flatnonzero(~np.isfinite(courses).all(axis=0))).size:
            raise InputError(
                f"Some voltages are NaN or infinite, first at {broken[0] / voltages.fs:g} s. If "
                "the simulation diverged there, take the part before it (--stop)."
            )

        points = mesh.vertices[watched]
        truth = wall_truth(points, traces, voltages.fs)
        _note_doubts(points, traces, truth.fastest, voltages.file is not None, notes)
        rates = np.full(len(mesh.vertices), np.nan)
        rates[heart.nodes] = truth.rates[KDTree(points).query(mesh.vertices[heart.nodes])[1]]
        recording = Recording(
            (patterns @ courses).astype(np.float32),
            voltages.fs,
            torso.positions,
            torso.names,
            true_hdf=None if math.isnan(truth.fastest) else truth.fastest,
            mesh=torso.surface,
            notes=notes,
            source=voltages.file,
        )
        wall = dataclasses.replace(mesh, tetrahedra=None)
        return ProjectedCase(recording, wall, rates, truth.site, heart.chamber_at(truth.site))


def _note_doubts(
    points: np.ndarray, traces: np.ndarray, fastest: float, from_file: bool, notes: list[str]
) -> None:
    low, high = float(traces.min()), float(traces.max())
    if not -200 < low < UPSTROKE_MV < high < 200:
        notes.append(
            f"The voltages run from {low:.3g} to {high:.3g} mV, as no action potential does. "
            "Check that they are the transmembrane ones, and their unit (--units)."
        )
        if from_file:
            warn(notes[-1])
    elif roughness(points, traces) > ROUGHEST:
        notes.append(
            "Neighbouring nodes differ as distant ones do, so the voltages may be in another "
            "order than the mesh. Chaste renumbers the nodes unless told to keep their order."
        )
        warn(notes[-1])
    if math.isnan(fastest):
        notes.append("The wall is activated fewer than three times, so it has no true rate.")
