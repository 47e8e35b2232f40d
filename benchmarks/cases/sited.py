"""Episodes on real anatomy whose drivers have a site."""

from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import bspm
from bspm.core.cache import cached
from bspm.forward.chambers import chambers_of
from bspm.simulation import DriverLostError
from geometry import triangles

SLOW_BODIES = 8


class SitedCase(NamedTuple):
    """``heart`` is "male" or "female", and ``meshes`` is the file of the body's own."""

    recording: bspm.Recording
    rate: float
    site: np.ndarray
    chamber: str
    heart: str
    slow: bool
    meshes: Path

    def true(self, part):
        with np.load(self.meshes) as stored:
            return bspm.Surface(stored[f"{part}_vertices"], stored[f"{part}_faces"])


def sited_cases(data, kinds=("rotor", "focus"), seed=0):
    """One case for each driver, with white noise of 20 dB."""
    folder = Path(data, "realistic")
    for number, path in enumerate(sorted((folder / "cases").glob("*.npz"))):
        if path.stem.rpartition("-")[2] not in kinds:
            continue
        with np.load(path) as stored:
            case = dict(stored)
        signals = case["u"].astype("f4") @ case["v"].astype("f4")
        noise = np.random.default_rng([seed, number]).standard_normal(signals.shape, "f4")
        signals += 0.1 * signals.std(axis=1, keepdims=True) * noise
        recording = bspm.Recording(signals, float(case["fs"]), case["positions"])
        body = str(case["anatomy"])
        heart = body.rstrip("0123456789")
        about = heart, int(body[len(heart) :]) < SLOW_BODIES, folder / "meshes" / f"{body}.npz"
        for rate, site, chamber in zip(case["rates"], case["sites"], case["chambers"], strict=True):
            yield SitedCase(recording, float(rate), site, str(chamber), *about)


def third_heart(data, count=48):
    """Our simulator's episodes on a CT shape model's atria, in the torsos of ``realistic``.

    Nothing is fitted to that mesh. The torsos get our blood and lungs, and the rest breaks up.
    """
    for seed in range(7000, 7000 + count):
        rng = np.random.default_rng(seed)
        body = _third_heart_in(data, seed, rng)
        vertex = rng.integers(len(body.left))
        options = {"driver": ("rotor", "focal")[seed // 12 % 2], "frequency": rng.uniform(6, 8.5)}

        def packed(seed=seed, body=body, vertex=vertex, options=options):
            meshes = {"atria": body.atria, "torso": body.torso, "electrodes": body.electrodes}
            options |= {"site": body.atria.vertices[vertex], "blood": True, "breakup": True}
            case = bspm.simulate(seed, **meshes, **options, snr=20, spacing=1.7)
            truth = np.zeros(len(body.electrodes))
            truth[:4] = case.true_hdf, *case.driver_site
            return np.column_stack([truth, case.recording.signals])

        with suppress(DriverLostError):
            stored = cached("third", [seed], packed)
            yield body.case(stored[:, 1:], stored[0, 0], stored[1:4, 0], rng)


def even_waves(data, count=48):
    """A focus that paces all of the third heart at one speed, in a uniform torso, without noise."""
    for seed in range(8000, 8000 + count):
        rng = np.random.default_rng(seed)
        body = _third_heart_in(data, seed, rng)
        vertex, (rate, speed) = rng.integers(len(body.left)), rng.uniform((4, 400), (8, 1000))
        delays = triangles.distances_from(triangles.length_graph(body.atria), [vertex]) / speed
        phases = 2 * np.pi * rate * (np.arange(2000) / 500 - delays[:, None])
        voltages = 40 * np.tanh(3 * np.sin(phases) - 1) - 40
        made = bspm.torso_signals(voltages, 500, body.atria, body.torso, body.electrodes)
        yield body.case(made.signals, rate, body.atria.vertices[vertex], rng)


class _Placed(NamedTuple):
    atria: bspm.Surface
    left: np.ndarray
    torso: bspm.Surface
    electrodes: np.ndarray

    def case(self, signals, rate, site, rng):
        """The recording, and its rate, site, chamber and atria."""
        positions = self.electrodes + rng.normal(0, 4, self.electrodes.shape)
        left = self.left[np.linalg.norm(self.atria.vertices - site, axis=1).argmin()]
        chamber = "left" if left else "right"
        return bspm.Recording(signals, 500, positions), rate, site, chamber, self.atria


def _third_heart_in(data, seed, rng):
    (wall, left, _), bodies = _third_heart(data), sorted(data.glob("realistic/meshes/*.npz"))
    with np.load(bodies[seed % len(bodies)]) as body:
        shift = body["atria_vertices"].mean(axis=0) - wall.vertices.mean(axis=0)
        atria = bspm.Surface(wall.vertices + shift + rng.normal(0, 3, 3), wall.faces)
        torso = bspm.Surface(body["torso_vertices"], body["torso_faces"])
        return _Placed(atria, left, torso, body["electrodes"])


@cache
def _third_heart(data):
    mesh = bspm.read_mesh(data / "simulators" / "Bilayer.pts")
    return chambers_of(triangles.wound_alike(triangles.welded(mesh)))
