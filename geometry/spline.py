"""The cubic spline from electrodes to the 30 × 65 grid, as one matrix per layout."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from geometry.coverage import covered, without_pinholes
from geometry.cylinder import GRID_SHAPE, MIN_ELECTRODES, Cylinder, LayoutError, fit_cylinder
from geometry.layouts import spread_subset
from geometry.proximity import lowest_in_group, squared_distances
from geometry.raster import on_cylinder

# The solve grows with the cube of the electrodes, and the grid has only 1950 nodes.
MAX_KNOTS = 2500
# Electrodes closer than this share of the usual spacing are averaged: a spline forced through
# both would magnify their noise. On the shoulders, projection brings distinct ones together.
MERGE_SHARE = 0.25
PLACES_AT_ONCE = 200  # their basis stays in the cache


@dataclass(frozen=True, eq=False)
class GridOperator:
    """Interpolates one value per lead to the grid.

    Attributes
    ----------
    cylinder : the frame of the grid
    covered : (30, 65) True at nodes near enough to a usable electrode
    matrix : (covered nodes, leads) weights; zero for leads left out
    cells : (leads, 2) fractional row and column of each electrode
    """

    cylinder: Cylinder
    covered: np.ndarray
    matrix: np.ndarray
    cells: np.ndarray

    def to_grid(self, node_values: np.ndarray) -> np.ndarray:
        """``(covered nodes, ...)`` to ``(30, 65, ...)``, NaN where not covered."""
        grid = np.full((*GRID_SHAPE, *node_values.shape[1:]), np.nan)
        grid[self.covered] = node_values
        return grid

    def interpolate(self, lead_values: np.ndarray) -> np.ndarray:
        """``(leads,)`` or ``(leads, samples)`` to the grid. Leads left out may hold NaN."""
        used = self.matrix.any(axis=0)
        return self.to_grid(self.matrix[:, used] @ np.asarray(lead_values)[used])


def grid_operator(positions: np.ndarray, usable: np.ndarray | None = None) -> GridOperator:
    """The operator for ``(leads, 3)`` LPS positions, cached by layout.

    Leads that are not ``usable`` still set the frame, so losing one does not move the map.
    """
    positions = np.asarray(positions, dtype=float)
    placed = np.isfinite(positions).all(axis=1)
    return _operator(positions.tobytes(), (placed if usable is None else placed & usable).tobytes())


@lru_cache(maxsize=8)
def _operator(position_bytes: bytes, usable_bytes: bytes) -> GridOperator:
    positions = np.frombuffer(position_bytes).reshape(-1, 3)
    leads = np.flatnonzero(np.frombuffer(usable_bytes, dtype=bool))
    cylinder = fit_cylinder(positions)
    if len(leads) < MIN_ELECTRODES:
        raise LayoutError(f"a map needs {MIN_ELECTRODES} usable leads, not {len(leads)}")
    if len(leads) > MAX_KNOTS:
        leads = leads[spread_subset(positions[leads], MAX_KNOTS)]
    electrodes, nodes = cylinder.unwrap(positions[leads]), cylinder.nodes()
    mask = without_pinholes(covered(*electrodes, *nodes).reshape(GRID_SHAPE)).ravel()
    if not mask.any():
        raise LayoutError("no node of the grid is near a usable electrode")
    matrix = spline_weights(*electrodes, nodes[0][mask], nodes[1][mask])
    if len(leads) < len(positions):
        columns = np.zeros(len(positions), int)
        columns[leads] = np.arange(len(leads))
        matrix = matrix.take(columns, axis=1)
        matrix[:, ~np.isin(np.arange(len(positions)), leads)] = 0
    arrays = mask.reshape(GRID_SHAPE), matrix, cylinder.cells(positions)
    for array in arrays:
        array.flags.writeable = False
    return GridOperator(cylinder, *arrays)


def spline_weights(
    angles: np.ndarray, heights: np.ndarray, at_angles: np.ndarray, at_heights: np.ndarray
) -> np.ndarray:
    """``(places, electrodes)`` weights of the cubic radial spline on a cylinder of radius 1.

    Distances are chords through the cylinder, so the spline has no seam.
    """
    points, places = on_cylinder(angles, heights), on_cylinder(at_angles, at_heights)
    group = _close_groups(points)
    sizes = np.bincount(group)
    knots = np.column_stack([np.bincount(group, axis) for axis in points.T]) / sizes[:, None]

    # Only the linear terms that the knots determine: a single ring says nothing about height.
    middle = knots.mean(axis=0)
    _, spread, directions = np.linalg.svd(knots - middle, full_matrices=False)
    directions = directions[spread > 1e-6 * spread[0]]

    def basis(at: np.ndarray) -> np.ndarray:
        cubed = squared_distances(at, knots)
        cubed *= np.sqrt(cubed)
        return np.column_stack([cubed, np.ones(len(at)), (at - middle) @ directions.T])

    n, rows = len(knots), basis(knots)
    system = np.zeros((rows.shape[1],) * 2)
    system[:n], system[n:, :n] = rows, rows[:, n:].T
    # There are more places than knots, so one product is quicker than solving for each.
    coefficients = (np.linalg.inv(system)[:, :n] / sizes).take(group, axis=1)
    weights = np.empty((len(places), len(points)))
    for start in range(0, len(places), PLACES_AT_ONCE):
        some = slice(start, start + PLACES_AT_ONCE)
        np.matmul(basis(places[some]), coefficients, out=weights[some])
    return weights


def _close_groups(points: np.ndarray) -> np.ndarray:
    """A group number for each point, shared by those that all but coincide."""
    squares = squared_distances(points, points)
    np.fill_diagonal(squares, np.inf)
    spacing = np.median(np.sqrt(squares.min(axis=1)))
    pairs = np.nonzero(squares <= max(MERGE_SHARE * spacing, 1e-4) ** 2)
    return np.unique(lowest_in_group(len(points), *pairs), return_inverse=True)[1]
