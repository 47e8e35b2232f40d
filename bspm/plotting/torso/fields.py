"""A quantity over the torso, ready for any of the 2D and 3D drawings."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from numpy.typing import ArrayLike

from bspm.core.errors import InputError
from bspm.core.methods import LeadValues
from bspm.core.results import RecordingResult
from bspm.methods.catalogue import METHODS
from bspm.methods.df.result import DFMap
from bspm.plotting.page.style import DIVERGING, SEQUENTIAL
from bspm.plotting.torso import judged
from geometry import raster
from geometry.cylinder import GRID_SHAPE, LayoutError, fit_cylinder
from geometry.spline import grid_operator

Limits = tuple[float, float]
# A map of one rate should look uniform, not have its rounding spread over the colours.
MIN_DF_SPAN = 1.0


@dataclass(frozen=True, eq=False)
class Field:
    """What is drawn.

    Attributes
    ----------
    values : the numbers given, per lead or per node
    picture : them on the fine raster, NaN where uncovered; None if they cannot be mapped
    cells : (leads, 2) row and column of each electrode on the grid, or None
    left_out : (leads,) True for electrodes that gave no value, or None
    region : (30, 65) True at the nodes to outline, or None
    site : row and column of the node to mark, or None
    site_of_driver : whether that is the driver's clearest lead, and not the HDF site
    doubted : True for each of ``values`` that is marked instead of coloured, or None
    rate : the driver's, to mark among the values; or NaN
    """

    values: np.ndarray
    picture: np.ndarray | None
    cells: np.ndarray | None = None
    left_out: np.ndarray | None = None
    region: np.ndarray | None = None
    site: tuple[int, int] | None = None
    site_of_driver: bool = False
    doubted: np.ndarray | None = None
    rate: float = math.nan

    @property
    def coloured(self) -> np.ndarray:
        """The values that the colour bar stands for."""
        return self.values if self.doubted is None else self.values[~self.doubted]

    def doubted_pixels(self) -> np.ndarray | None:
        """Where in ``picture`` the doubted nodes are."""
        return None if self.doubted is None else raster.share(self.doubted) >= 0.5


def map_field(result: DFMap, interpolation: str | None = None) -> Field:
    """A result's DF, with the region, the site and the doubts to mark."""
    require_map(result)
    doubted, rate = judged.doubted(result), judged.driver_rate(result)
    if result.grid is None:
        return Field(result.lead_df, None, doubted=doubted, rate=rate)
    picture = _grid_picture(result.grid, interpolation)
    left_out, (region, _) = np.isnan(result.lead_df), judged.region(result)
    site, of_driver = judged.site(result)
    return Field(
        result.grid, picture, result.cells, left_out, region, site, of_driver, doubted, rate
    )


def result_field(result: Any, interpolation: str | None = None) -> Field:
    """A map's DF, or what another method shows of each lead."""
    if isinstance(result, DFMap):
        return map_field(result, interpolation)
    return value_field(shown_values(result), result.positions, interpolation)


def is_drawable(result: Any) -> bool:
    """Whether this is the result of one of the catalogue's methods."""
    return isinstance(result, RecordingResult) and result.method in METHODS


def lead_values(result: Any) -> LeadValues:
    method = METHODS[result.method]
    blank = np.full(len(result.names), np.nan)
    return next(iter(method.lead_maps(result).values()), LeadValues(blank, method.label, ""))


def shown_values(result: Any) -> np.ndarray:
    grid = getattr(result, "grid", None)
    return lead_values(result).values if grid is None else grid


def value_field(
    values: ArrayLike, positions: ArrayLike | None, interpolation: str | None = None
) -> Field:
    """One value per lead, or a 30 × 65 grid. Leads that hold NaN are left out."""
    try:
        given: Any = np.ma.masked_invalid(np.ma.asarray(values, dtype=float))
    except (TypeError, ValueError):
        raise InputError("values must be numbers: one for each lead, or a 30 × 65 grid.") from None
    numbers: np.ndarray = np.ma.filled(given, np.nan)
    points = None if positions is None else checked_positions(positions)
    if numbers.shape == GRID_SHAPE:
        cells = None if points is None else fit_cylinder(points).cells(points)
        return Field(numbers, _grid_picture(numbers, interpolation), cells)
    if (
        numbers.ndim != 1
        or not numbers.size
        or (points is not None and len(points) != len(numbers))
    ):
        leads = "" if points is None else f" ({len(points)})"
        raise InputError(
            f"values has shape {numbers.shape}; give one for each lead{leads}, or a 30 × 65 grid."
        )
    _check_interpolation(interpolation)
    if points is None:
        return Field(numbers, None)
    used = np.isfinite(numbers) & np.isfinite(points).all(axis=1)
    try:
        operator = grid_operator(points, used)
    except LayoutError:
        return Field(numbers, None)
    if interpolation == "nearest":
        picture = raster.nearest(numbers[used], points[used], operator.cylinder)
        picture[raster.share(operator.covered) < 0.5] = np.nan
    else:
        # A spline overshoots beside a step, to values that no lead has.
        grid = np.clip(operator.interpolate(numbers), numbers[used].min(), numbers[used].max())
        picture = _grid_picture(grid, interpolation or "smooth")
    return Field(numbers, picture, operator.cells, ~used)


def checked_positions(positions: ArrayLike) -> np.ndarray:
    points = np.asarray(positions, dtype=float)
    if points.ndim != 2 or points.shape[1] != 3:
        raise InputError(f"positions has shape {points.shape}; give one row of x, y, z per lead.")
    return points


def require_map(result: Any) -> None:
    if not isinstance(result, DFMap):
        raise InputError(
            f"This figure is of a DF map, not of a {type(result).__name__}; "
            "make one with bspm.df_map."
        )


def df_colours(
    maps: Iterable[DFMap], limits: Limits | None = None, cmap: str | Colormap | None = None
) -> ScalarMappable:
    """One colour scale for all these maps, which no doubted DF stretches."""
    return rate_colours([judged.rates_to_colour(result) for result in maps], limits, cmap)


def rate_colours(
    rates: Sequence[np.ndarray], limits: Limits | None = None, cmap: str | Colormap | None = None
) -> ScalarMappable:
    if limits is None:
        low, high = _extremes(np.concatenate([[], *map(np.ravel, rates)])) or (3.0, 12.0)
        limits = min(low, high - MIN_DF_SPAN), high
    return _colours(limits, cmap or SEQUENTIAL)


def result_colours(
    results: Sequence[Any], limits: Limits | None = None, cmap: str | Colormap | None = None
) -> tuple[ScalarMappable, str]:
    """One colour scale for the `result_field` of all these, and its label."""
    if all(isinstance(result, DFMap) for result in results):
        return df_colours(results, limits, cmap), "DF (Hz)"
    first, *others = shown = [lead_values(result) for result in results]
    if any(other.label != first.label for other in others):
        raise InputError("These results share no colour scale; draw one kind.")
    values = np.concatenate([each.values for each in shown])
    return value_colours(values, limits or first.limits, cmap or first.cmap), first.label


def value_colours(
    values: np.ndarray, limits: Limits | None = None, cmap: str | Colormap | None = None
) -> ScalarMappable:
    """A scale for any values: diverging about zero if they have both signs."""
    low, high = limits or _extremes(values) or (0.0, 1.0)
    signed = low < 0 < high and (limits is None or low == -high)
    if limits is None and signed and cmap is None:
        low, high = -max(-low, high), max(-low, high)
    if limits is None and low == high:
        low, high = low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2
    return _colours((low, high), cmap or (DIVERGING if signed else SEQUENTIAL))


def clipped_ends(colours: ScalarMappable, *values: np.ndarray) -> str:
    """Which ends of a colour bar get an arrow, for values beyond its limits."""
    shares = np.asarray(colours.norm(np.concatenate([v[np.isfinite(v)] for v in values])))
    below, above = bool((shares < -1e-9).any()), bool((shares > 1 + 1e-9).any())
    return ("neither", "min", "max", "both")[below + 2 * above]


def _colours(limits: Limits, cmap: str | Colormap) -> ScalarMappable:
    if len(limits) != 2 or not -np.inf < limits[0] < limits[1] < np.inf:
        raise InputError(f"limits={limits!r} is not allowed; give a low and a higher number.")
    if isinstance(cmap, str) and cmap not in mpl.colormaps:
        raise InputError(
            f"cmap={cmap!r} is not a Matplotlib colour map; try viridis, magma or cividis."
        )
    return ScalarMappable(Normalize(*limits), cmap)


def _extremes(values: np.ndarray) -> Limits | None:
    known = values[np.isfinite(values)]
    return (float(known.min()), float(known.max())) if known.size else None


_PICTURES = {"rounded": raster.rounded, "smooth": raster.blended, "nearest": raster.blocks}


def _grid_picture(grid: np.ndarray, interpolation: str | None) -> np.ndarray:
    _check_interpolation(interpolation)
    return _PICTURES[interpolation or "rounded"](grid)


def _check_interpolation(interpolation: str | None) -> None:
    if interpolation is not None and interpolation not in _PICTURES:
        raise InputError(
            f"interpolation={interpolation!r} is unknown; use 'rounded', 'smooth' or 'nearest'."
        )
