"""The tissue of a case: a fast region about the driver, slower surroundings, and fibrosis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bspm.simulation.membrane import Tissue
from geometry import triangles
from geometry.surface import Surface

DIFFUSIVITY = 0.7  # mm²/ms, in healthy tissue
# Slow conduction about a rotor holds it in place: the share of DIFFUSIVITY, and the radii in
# mm between which it returns to normal.
CORE_COUPLING, CORE_RADII = 0.3, (3.0, 24.0)
FOCAL_RESERVE = 0.85  # a focus gets the membrane of a shorter cycle, to capture every beat
CYCLE_PER_TAU_CLOSE = 1.65
GRADIENT_WIDTH = 14.0
# The plateau shortens between these radii, as a rotor needs its own; and not below this, in ms.
SHORTENING_RADII, SHORTEST_TAU_CLOSE = (12.0, 24.0), 35.0
REFRACTORY_SCALE, FIBROSIS_SCALE = 16.0, 4.0  # correlation lengths in mm
# In a fibrotic patch, half the edges keep each of these shares of their coupling.
FIBROTIC_COUPLING = (0.02, 0.5)


@dataclass(frozen=True)
class Remodelling:
    """What sets one case's tissue apart.

    Attributes
    ----------
    region_radius : the fast region about the driver, in mm along the wall
    gradient : typical ratio of the shortest cycle outside that region to the driver's
    fibrosis : share of the wall in fibrotic patches, before the driver's core is cleared of them
    shortening : how many times shorter the plateau is outside the core, with recovery as slow
    """

    region_radius: float
    gradient: float
    fibrosis: float
    shortening: float

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> Remodelling:
        return cls(*rng.uniform([22, 1.2, 0.05, 1], [42, 1.8, 0.2, 2.5]).tolist())


def time_constants(cycle_ms: float) -> tuple[float, float, float]:
    """tau_in, tau_out and tau_close = tau_open at which a rotor turns once in ``cycle_ms``.

    Power laws fitted to rotors on the generic atria.
    """
    scale = cycle_ms / 150
    return 0.45 * scale**0.6, 5.3 * scale**0.6, 54 * scale**1.74


def build_tissue(
    surface: Surface,
    distance: np.ndarray,
    cycle_ms: float,
    driver: str,
    remodelling: Remodelling,
    rng: np.random.Generator,
) -> tuple[Tissue, np.ndarray]:
    """The tissue, given each vertex's distance from the driver, and which vertices are fibrotic."""
    reserve = FOCAL_RESERVE if driver == "focal" else 1.0
    tau_in, tau_out, tau_close = time_constants(reserve * cycle_ms)
    outside = _ramp(distance, remodelling.region_radius, remodelling.region_radius + GRADIENT_WIDTH)
    spread = np.exp(0.4 * _random_field(surface.vertices, REFRACTORY_SCALE, rng))
    longer = outside * (1 - reserve + (remodelling.gradient - 1) * spread)
    recovery = tau_close + longer * cycle_ms / CYCLE_PER_TAU_CLOSE
    plateau = recovery / remodelling.shortening ** _ramp(distance, *SHORTENING_RADII)
    plateau = np.minimum(np.maximum(plateau, SHORTEST_TAU_CLOSE), recovery)

    patches = _random_field(surface.vertices, FIBROSIS_SCALE, rng)
    fibrotic = patches > np.quantile(patches, 1 - remodelling.fibrosis)
    fibrotic &= distance > CORE_RADII[1]
    edges, weights = triangles.cotangent_weights(surface)
    share = np.where(fibrotic[edges].any(axis=1), rng.choice(FIBROTIC_COUPLING, len(edges)), 1)
    if driver == "rotor":
        share *= CORE_COUPLING + (1 - CORE_COUPLING) * _ramp(distance, *CORE_RADII)[edges].mean(1)
    times = np.broadcast_arrays(tau_in, tau_out, recovery, plateau)
    return Tissue(*diffusion(surface, edges, weights, share), *times), fibrotic


def diffusion(
    surface: Surface, edges: np.ndarray, weights: np.ndarray, share: np.ndarray | float = 1.0
) -> tuple[sparse.csr_array, np.ndarray]:
    """`Tissue.coupling` and `Tissue.areas`, with ``share`` of the healthy coupling on each edge."""
    size = len(surface.vertices)
    links = triangles.edge_graph(edges, DIFFUSIVITY * weights * share, size)
    areas = triangles.vertex_areas(surface)
    # The few smallest cells would set the time step for all, so they are given more capacity.
    stiffness = np.bincount(edges.ravel(), np.repeat(weights, 2), size)
    areas = np.maximum(areas, stiffness / (2 * np.median(stiffness / areas)))
    return sparse.csr_array(links - sparse.diags_array(links.sum(axis=1))), areas


def _ramp(x: np.ndarray, start: float, end: float) -> np.ndarray:
    """A smooth step from 0 at ``start`` to 1 at ``end``."""
    share = np.clip((x - start) / (end - start), 0, 1)
    return share * share * (3 - 2 * share)


def _random_field(points: np.ndarray, scale: float, rng: np.random.Generator) -> np.ndarray:
    """Smooth noise of zero mean and unit variance, with a correlation length of ``scale``."""
    waves, phases = rng.normal(size=(3, 48)) / scale, rng.uniform(0, 2 * np.pi, 48)
    field = np.cos(np.einsum("nx,xw->nw", points, waves) + phases).sum(axis=1)
    return (field - field.mean()) / field.std()
