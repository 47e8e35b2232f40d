"""``python -m benchmarks.validation.forward``: `torso_signals` against what is known otherwise."""

from __future__ import annotations

from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from scipy.spatial import ConvexHull

import bspm
from benchmarks.measure import print_table
from bspm.io.source import Request
from bspm.io.voltages import open_voltages
from bspm.simulation.episode import Episode
from bspm.simulation.projection import Projection
from bspm.simulation.substrate import DIFFUSIVITY
from geometry.triangles import sphere_points
from geometry.volume import mesh_of, stiffness

SEEDS = range(4)
CASES: list[tuple[str, str, bool, dict[str, Any]]] = [
    ("a focus in even tissue", "focal", False, {"fibrosis": 0}),
    ("a rotor in fibrosis, with its `conductivity`", "rotor", True, {}),
    ("the same without", "rotor", False, {}),
]


class Agreement(NamedTuple):
    correlation: float
    size: float
    rate_error: float
    site_error: float


def likeness(found: np.ndarray, expected: np.ndarray) -> tuple[float, float]:
    """The correlation, and the ratio of the sizes."""
    return np.corrcoef(found.ravel(), expected.ravel())[0, 1], found.std() / expected.std()


def ball_score(solid: bool, radius: float = 120.0) -> tuple[float, float]:
    """A 4 mm cube or square with an even gradient of voltage, half way out in an insulated ball."""
    place, skin = radius * np.array([0.3, -0.2, 0.35]), sphere_points(800)
    corners = 2.0 * np.array(
        [(x, y, z) for z in (-1, 1) for x, y in [(-1, -1), (1, -1), (1, 1), (-1, 1)]]
    )
    corners, gradient = (corners, [3, -1, 2]) if solid else (corners[:4] * (1, 1, 0), [3, -1, 0])
    cells = [np.arange(len(corners))[None]]
    tissue = mesh_of(place + corners, cells, cells if solid else [])
    torso = bspm.Surface(radius * skin, ConvexHull(skin).simplices)
    found = bspm.torso_signals((corners @ gradient)[:, None], 500, tissue, torso, torso.vertices)
    # Current flows down the gradient, in cells that conduct a quarter as well as the body.
    moment = -0.25 * np.array(gradient) * 4 * 4 * (4 if solid else 2)
    rays = torso.vertices - place
    reach = np.linalg.norm(rays, axis=1, keepdims=True)
    images = (skin + rays / reach) / (radius * (radius + reach - (skin @ place)[:, None]))
    expected = (2 * rays / reach**3 + images) @ moment / (4 * np.pi)
    return likeness(found.signals[:, 0] - found.signals.mean(), expected - expected.mean())


def simulator_score(seed: int, driver: str, told: bool = False, **options: Any) -> Agreement:
    """A case keeps the voltages of 2048 vertices only, so all are taken as it is simulated.

    If ``told``, each vertex has the mean conductivity of the simulator's edges that meet there.
    """
    blocks, shares, run = list[np.ndarray](), list[np.ndarray](), Episode.blocks

    def kept(episode: Episode, progress: Any) -> Any:
        blocks.clear()
        coupling, plain = (
            episode.tissue.coupling,
            stiffness(episode.atria.surface, np.ones(len(episode.atria.surface.vertices))),
        )
        shares.append(-coupling.diagonal() / plain.diagonal() / DIFFUSIVITY)
        for block in run(episode, progress):
            blocks.append(100 * block - 80)
            yield block

    with mock.patch.object(Episode, "blocks", kept):
        case = bspm.simulate(seed, driver=driver, snr=np.inf, **options)
    voltages = open_voltages(np.vstack(blocks).T, blocks[0].shape[1], Request(case.recording.fs))
    found = Projection(case.atria, conductivity=shares[-1] if told else 1.0)(voltages)
    return Agreement(
        *likeness(found.recording.signals, case.recording.signals),
        (found.recording.true_hdf or np.nan) - case.true_hdf,
        float(np.linalg.norm(found.driver_site - case.driver_site)),
    )


def rows() -> Any:
    for name, solid in (("surface", False), ("volume", True)):
        yield [
            f"a dipole in a ball, {name}",
            *("{:.5f} {:.3f}".format(*ball_score(solid)).split()),
            "",
            "",
        ]
    for name, driver, told, options in CASES:
        scores = np.array([simulator_score(seed, driver, told, **options) for seed in SEEDS])
        yield [
            f"`bspm.simulate`, {name}",
            f"{scores[:, 0].min():.4f}",
            f"{scores[:, 1].min():.2f}–{scores[:, 1].max():.2f}",
            f"{abs(scores[:, 2]).max():.2f}",
            f"{scores[:, 3].max():.0f}",
        ]


if __name__ == "__main__":
    print_table(
        ["against", "least correlation", "size", "rate, worst Hz", "site, worst mm"],
        rows(),
    )
