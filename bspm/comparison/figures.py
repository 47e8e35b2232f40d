"""The figures of a comparison: each patient's values, and the group maps flat and on the torso."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from bspm.comparison.columns import axis_label, chosen_measures
from bspm.comparison.group_maps import RESOLUTION, GroupMaps
from bspm.comparison.result import CohortComparison
from bspm.core.errors import InputError
from bspm.core.tables import rows_of
from bspm.plotting.page import style
from bspm.plotting.page.groups import GroupPanel, draw_groups, letter
from bspm.plotting.page.sheet import MARGIN, Sheet
from bspm.plotting.torso import fields
from bspm.plotting.torso.skin import PaintedTorso, scene_for
from bspm.plotting.torso.still_views import draw_views
from bspm.plotting.torso.torso2d import draw_field
from bspm.plotting.torso.torso3d import use_pyvista, view_azimuths
from geometry import raster

USUAL_PANELS, MOST_PANELS = 12, 48


@style.styled
def plot_measures(
    result: CohortComparison,
    *,
    measures: Sequence[str] | str | None = None,
    width: str | float = "double",
) -> Figure:
    """Each patient's values, beside each level's median and quartiles."""
    tested, named = list(result.values), [measures] if isinstance(measures, str) else measures
    shown = tested[:USUAL_PANELS] if named is None else chosen_measures(tested, named)
    if not 1 <= len(shown) <= MOST_PANELS:
        raise InputError(f"A figure takes 1 to {MOST_PANELS} measures, not {len(shown)}.")
    # A measure's first row is its test of all the levels.
    tests = {row["measure"]: row for row in reversed(rows_of(result.tests))}
    panels = []
    for measure in shown:
        p, area = tests[measure]["p_adjusted"], tests[measure].get("auc", math.nan)
        size = "< 0.001" if p < 0.001 else f"= {p:.2g}"
        title = "No test" if math.isnan(p) else f"{'adj. ' * (len(tested) > 1)}p {size}"
        title += "" if math.isnan(area) else f", AUC {area:.2f}"
        panels.append(GroupPanel(result.values[measure], axis_label(measure), title))
    note = f"Bars: median and quartiles. {tests[shown[0]]['test']} test"
    note += f", with p adjusted for {len(tested)} measures." if len(tested) > 1 else "."
    return draw_groups(panels, result.levels, result.paired, note, width)


class _MapPanel(NamedTuple):
    title: str
    grid: np.ndarray
    region: np.ndarray | None
    colours: ScalarMappable
    label: str


@style.styled
def plot_group_maps(
    result: CohortComparison,
    *,
    limits: fields.Limits | None = None,
    cmap: str | Colormap | None = None,
    width: str | float = "double",
) -> Figure:
    """Each level's map on one scale, then each difference from the first level."""
    maps, sheet = _maps_of(result), Sheet(width)
    columns = 2 if sheet.width > 5 else 1
    wide = sheet.width / columns - 1.22
    tall = max(0.52 * wide, 1.1)
    for index, panel in enumerate(_panels(result, maps, limits, cmap)):
        row, column = divmod(index, columns)
        left, top = 0.52 + column * (wide + 1.22), 0.36 + row * (tall + 0.9)
        ax = sheet.axes(left, top, wide, tall)
        draw_field(ax, _field(panel.grid, panel.region), panel.colours)
        ax.set_title("\n".join(map(style.plain, style.wrapped(panel.title, round(17 * wide), 2))))
        sheet.text(left - 0.46, top - 0.18, letter(index), size=9, weight="bold")
        _colour_bar(sheet, panel, left + wide + 0.07, top, tall)
    return sheet.finish(sheet.paragraphs(MARGIN, top + tall + 0.52, [_key(maps)]) + 0.05)


@style.styled
def plot_group_torso(
    result: CohortComparison,
    *,
    views: Sequence[str | float] | str = ("front", "left", "back"),
    limits: fields.Limits | None = None,
    cmap: str | Colormap | None = None,
    renderer: str = "matplotlib",
    width: str | float = "double",
) -> Figure:
    """The same maps on the generic torso, fitted to the vest that covers most."""
    maps, sheet, azimuths = _maps_of(result), Sheet(width), view_azimuths(views)
    scene, pyvista = scene_for(maps.positions, None), use_pyvista(renderer)
    columns = 2 if sheet.width > 5 else 1
    room, on_vest = sheet.width / columns - 0.9, maps.nodes >= 0
    for index, panel in enumerate(_panels(result, maps, limits, cmap)):
        grid = np.where(on_vest, panel.grid.ravel()[maps.nodes], np.nan)
        region = None if panel.region is None else on_vest & panel.region.ravel()[maps.nodes]
        ax = sheet.figure.add_axes((0, 0, 1, 1))
        torso = PaintedTorso(scene, _field(grid, region), panel.colours)
        tall = min(room * draw_views(ax, torso, azimuths, pyvista, False), 2.4)
        row, column = divmod(index, columns)
        left, top = 0.1 + column * (room + 0.9), 0.28 + row * (tall + 0.38)
        sheet.place(ax, left, top, room, tall)
        sheet.text(left, top - 0.2, letter(index), size=9, weight="bold")
        sheet.text(left + 0.2, top - 0.19, style.plain(panel.title), size=8)
        _colour_bar(sheet, panel, left + room + 0.07, top + 0.05 * tall, 0.85 * tall)
    return sheet.finish(sheet.paragraphs(MARGIN, top + tall + 0.08, [_key(maps)]) + 0.05)


def _maps_of(result: CohortComparison) -> GroupMaps:
    if result.maps is None:
        raise InputError("This comparison has no group maps; map the recordings with --electrodes.")
    return result.maps


def _panels(
    result: CohortComparison,
    maps: GroupMaps,
    limits: fields.Limits | None,
    cmap: str | Colormap | None,
) -> Iterator[_MapPanel]:
    label, is_df = axis_label(maps.quantity), maps.quantity.endswith("df_hz")
    scale = fields.rate_colours([maps.levels], limits, cmap) if is_df else None
    scale = scale or fields.value_colours(maps.levels, limits, cmap)
    for level, n, grid in zip(result.levels, maps.n, maps.levels, strict=True):
        yield _MapPanel(f"{level} ({maps.average} of {n})", grid, None, scale, label)
    least = 4 * RESOLUTION * np.nanmedian(np.abs(maps.levels))
    reach = float(np.nanmax(np.abs(maps.differences), initial=least))
    signed, unit = fields.value_colours(maps.differences, (-reach, reach)), label.partition(" (")
    for level, grid, region in zip(
        result.levels[1:], maps.differences, maps.significant, strict=True
    ):
        title = f"{level} − {result.levels[0]}"
        yield _MapPanel(title, grid, region, signed, "Difference" + "".join(unit[1:]))


def _field(grid: np.ndarray, region: np.ndarray | None) -> fields.Field:
    outlined = region if region is not None and region.any() else None
    return fields.Field(grid, raster.rounded(grid), region=outlined)


def _colour_bar(sheet: Sheet, panel: _MapPanel, left: float, top: float, tall: float) -> None:
    bar, ends = sheet.axes(left, top, 0.075, tall), fields.clipped_ends(panel.colours, panel.grid)
    style.colour_bar(panel.colours, panel.label, bar, cax=bar, extend=ends)


def _key(maps: GroupMaps) -> str:
    what = "Outlined: where the difference is" if maps.significant.any() else "No difference is"
    return (
        f"{what} beyond chance (permutation p ≤ {maps.alpha:g}, allowing for all nodes). "
        "Grey: too few data."
    )
