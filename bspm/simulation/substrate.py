"""The tissue of a case: a fast region about each driver, slower surroundings, and fibrosis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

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
# Tissue that breaks up: with tau_open a ninth of tau_close, its restitution is steep. These are
# its four times in ms, its share of DIFFUSIVITY, and the rate that its fastest parts then reach.
BREAKUP_TIMES, BREAKUP_COUPLING, BREAKUP_HZ = (0.3, 3.0, 10.0, 90.0), 0.25, 6.9
BREAKUP_SPREAD = 0.1
# Its refractoriness also shifts, or waves would settle around the veins: the SD of the gate's
# log times, their correlation length in mm, and their band in Hz.
FLUCTUATION, FLUCTUATION_SCALE, FLUCTUATION_BAND = 0.25, 12.0, (0.3, 2.0)
WAVELET_SCALE = 25.0


class Origin(NamedTuple):
    """Where a driver is put, and what it is to be."""

    kind: str
    frequency: float
    site: int
    distance: np.ndarray  # of each vertex from it, in mm along the wall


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


def time_constants(cycle_ms: np.ndarray | float) -> tuple[np.ndarray | float, ...]:
    """tau_in, tau_out and tau_close = tau_open at which a rotor turns once in ``cycle_ms``.

    Power laws fitted to rotors on the generic atria.
    """
    scale = cycle_ms / 150
    return 0.45 * scale**0.6, 5.3 * scale**0.6, 54 * scale**1.74


class Substrate:
    """The tissue about the ``origins``, each of which shapes the wall that is nearest to it.

    With ``breakup``, a rate in Hz, waves break up by themselves beyond the drivers' regions. With
    no driver that is all of the wall, and its fastest parts then run at about that rate.

    Attributes
    ----------
    tissue : what each vertex is made of
    fibrotic : (vertices,) whether each lies in a fibrotic patch
    nearest : (vertices,) the index of the nearest origin
    """

    def __init__(
        self,
        surface: Surface,
        origins: Sequence[Origin],
        remodelling: Remodelling,
        rng: np.random.Generator,
        breakup: float | None = None,
    ) -> None:
        points, radius = surface.vertices, remodelling.region_radius
        distances = np.array([o.distance for o in origins] or [np.full(len(points), np.inf)])
        distance, self.nearest = distances.min(axis=0), distances.argmin(axis=0)
        cycle_ms = 1000 / self.of_nearest([o.frequency for o in origins] or [breakup or 1.0])
        reserve = self.of_nearest(
            [FOCAL_RESERVE if o.kind == "focal" else 1 for o in origins] or [1]
        )
        tau_in, tau_out, tau_close = time_constants(reserve * cycle_ms)
        outside = ramp(distance, radius, radius + GRADIENT_WIDTH)
        field = random_field(points, REFRACTORY_SCALE, rng)
        longer = outside * (1 - reserve + (remodelling.gradient - 1) * np.exp(0.4 * field))
        recovery = tau_close + longer * cycle_ms / CYCLE_PER_TAU_CLOSE
        plateau = recovery / remodelling.shortening ** ramp(distance, *SHORTENING_RADII)
        plateau = np.minimum(np.maximum(plateau, SHORTEST_TAU_CLOSE), recovery)
        times = np.array(np.broadcast_arrays(tau_in, tau_out, recovery, plateau))

        patches = random_field(points, FIBROSIS_SCALE, rng)
        self.fibrotic = patches > np.quantile(patches, 1 - remodelling.fibrosis)
        self.fibrotic &= distance > CORE_RADII[1]
        edges, weights = triangles.cotangent_weights(surface)
        scarred = self.fibrotic[edges].any(axis=1)
        share = np.where(scarred, rng.choice(FIBROTIC_COUPLING, len(edges)), 1)
        for rotor in (origin for origin in origins if origin.kind == "rotor"):
            away = ramp(rotor.distance, *CORE_RADII)[edges].mean(1)
            share *= CORE_COUPLING + (1 - CORE_COUPLING) * away

        self._fields: np.ndarray | None = None
        if breakup:
            slower = np.full(len(points), BREAKUP_HZ * cycle_ms / 1000)
            slower *= remodelling.gradient if origins else 1
            steep = np.outer(BREAKUP_TIMES, slower)
            steep[2:] *= np.exp(BREAKUP_SPREAD * field)
            times *= (steep / times) ** outside
            share *= ((BREAKUP_COUPLING / slower) ** outside)[edges].mean(1)
            fields = [random_field(points, FLUCTUATION_SCALE, rng) for _ in range(6)]
            self._fields = (FLUCTUATION * outside * fields / np.sqrt(3)).astype(np.float32)
            rates = rng.uniform(*FLUCTUATION_BAND, 6) / slower.min()
            self._waves = rates, rng.uniform(0, 2 * np.pi, 6)
        self.tissue = Tissue(*diffusion(surface, edges, weights, share), *times)

    def of_nearest(self, values: Sequence[float]) -> np.ndarray | float:
        """Each vertex's value, from one for each origin."""
        return values[0] if len(values) == 1 else np.take(values, self.nearest)

    def fluctuation(self, seconds: float) -> np.ndarray | float:
        """How many times their usual length the gate's times are at each vertex, at this time."""
        if self._fields is None:
            return 1.0
        frequencies, phases = self._waves
        weights = np.cos(2 * np.pi * frequencies * seconds + phases).astype(np.float32)
        return np.exp(np.einsum("f,fn->n", weights, self._fields))


def wavelet_phases(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A phase in turns at each point, with singularities scattered over the wall."""
    first, second = (random_field(points, WAVELET_SCALE, rng) for _ in range(2))
    return np.arctan2(first, second) / (2 * np.pi) % 1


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


def ramp(x: np.ndarray, start: float, end: float) -> np.ndarray:
    """A smooth step from 0 at ``start`` to 1 at ``end``."""
    share = np.clip((x - start) / (end - start), 0, 1)
    return share * share * (3 - 2 * share)


def random_field(points: np.ndarray, scale: float, rng: np.random.Generator) -> np.ndarray:
    """Smooth noise of zero mean and unit variance, with a correlation length of ``scale``."""
    waves, phases = rng.normal(size=(3, 48)) / scale, rng.uniform(0, 2 * np.pi, 48)
    field = np.cos(np.einsum("nx,xw->nw", points, waves) + phases).sum(axis=1)
    return (field - field.mean()) / field.std()
