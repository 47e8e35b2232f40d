"""Maps of a long recording: one per window, and their median."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bspm.core.blockwise import each_block
from bspm.core.corrections import NONE
from bspm.core.recording import Recording, handle
from bspm.core.spans import pieces, working_array
from bspm.methods.df.mapping import ESTIMATORS, exclusion_warnings, highest_df, map_values
from bspm.methods.df.options import MAP_OPTIONS
from bspm.methods.df.result import MapValues
from bspm.methods.windows import SlidingWindows, median_of_known
from geometry.cylinder import GRID_SHAPE, LayoutError
from geometry.spline import GridOperator, grid_operator
from gpu_kernels.residence import Resident

MAPS_AT_ONCE = 8


@dataclasses.dataclass(frozen=True)
class Recipe:
    """A method, and the options of its map."""

    method: str
    options: Mapping[str, Any]

    def estimate(self, signals: np.ndarray | Resident, fs: float, **more: np.ndarray) -> Any:
        of_the_map = {option.name for option in MAP_OPTIONS}
        given = {name: value for name, value in self.options.items() if name not in of_the_map}
        return ESTIMATORS[self.method](signals, fs, **given, **more)


@dataclasses.dataclass(frozen=True)
class Trend:
    """One method's ``(leads, windows)`` DF, ``(windows,)`` HDF and ``(nodes,)`` median map."""

    recipe: Recipe
    lead_df: np.ndarray
    hdf: np.ndarray
    grid: np.ndarray | None


def windowed_maps(
    recording: Recording, windows: SlidingWindows, recipes: Sequence[Recipe]
) -> list[MapValues]:
    """The median map by each recipe, all showing the same typical window."""
    trends = _trends(recording, windows, recipes)
    typical = _typical_window(trends, windows)
    return [_median_map(recording, windows, typical, trend) for trend in trends]


def _operator(recording: Recording, usable: np.ndarray) -> GridOperator | None:
    try:
        return None if recording.positions is None else grid_operator(recording.positions, usable)
    except LayoutError:
        return None  # map_values says why, when it maps the typical window


def _trends(
    recording: Recording, windows: SlidingWindows, recipes: Sequence[Recipe]
) -> list[Trend]:
    signals, fs, trends = handle(recording), recording.fs, []

    def lead_df(part: Resident) -> np.ndarray:
        return np.array([recipe.estimate(part, fs).df for recipe in recipes])

    every_df = windows.measure(lead_df, signals, "Mapping leads")
    every_df[:, ~windows.sound] = np.nan
    placed = _operator(recording, np.asarray(windows.sound.any(axis=1))) is not None
    maps = _maps(recording, windows, recipes) if placed else [None] * len(recipes)
    for recipe, df, own in zip(recipes, every_df, maps, strict=True):
        percentile = recipe.options.get("percentile", 100.0)
        sites = df if own is None else own
        hdf = [_highest(sites[:, some], percentile) for some in pieces(sites.shape)]
        grid = None
        if own is not None:
            grid = np.hstack([median_of_known(own[some], 1) for some in pieces(own.T.shape)])
        trends.append(Trend(recipe, df, np.hstack(hdf), grid))
    return trends


def _highest(df: np.ndarray, percentile: float) -> np.ndarray:
    """The HDF of each column."""
    if percentile == 100:
        return np.fmax.reduce(df, axis=0).astype(float)
    return np.array([highest_df(sites, percentile) for sites in df.T])


def _maps(recording: Recording, windows: SlidingWindows, recipes: Sequence[Recipe]) -> np.ndarray:
    """``(recipes, nodes, windows)`` DF."""
    signals, count = handle(recording), len(windows.starts)
    maps = working_array((len(recipes), math.prod(GRID_SHAPE), count), float)

    def mapped(run: range) -> np.ndarray:
        found = np.full((*maps.shape[:2], len(run)), np.nan)
        for column, window in enumerate(run):
            sound = windows.sound[:, window]
            if sound.any() and (operator := _operator(recording, sound)) is not None:
                part, nodes = signals.part(windows.samples(window)), operator.covered.ravel()
                for recipe, own in zip(recipes, found, strict=True):
                    mixed = recipe.estimate(part, recording.fs, mixing=operator.matrix)
                    own[nodes, column] = mixed.df
        return found

    runs = [range(at, min(at + MAPS_AT_ONCE, count)) for at in range(0, count, MAPS_AT_ONCE)]
    for found, run in zip(each_block(mapped, runs, "Mapping the torso"), runs, strict=True):
        maps[..., run.start : run.stop] = found
    return maps


def _typical_window(trends: list[Trend], windows: SlidingWindows) -> int:
    """Of the windows with the most sound leads, the one nearest the medians."""
    distance = np.zeros(len(windows.starts))
    for trend in trends:
        leads = np.abs(trend.lead_df - median_of_known(trend.lead_df, 1)[:, None])
        apart = np.abs(trend.hdf - median_of_known(trend.hdf, 0)) + median_of_known(leads, 0)
        distance += np.nan_to_num(apart, nan=100.0)
    return int(np.lexsort((distance, -windows.sound.sum(axis=0)))[0])


def _median_map(
    recording: Recording, windows: SlidingWindows, typical: int, trend: Trend
) -> MapValues:
    spoilt = dict.fromkeys(np.flatnonzero(~windows.sound[:, typical]).tolist(), "artefacts or gaps")
    part = recording.replace(
        signals=handle(recording).part(windows.samples(typical)),
        bad_leads=spoilt | recording.bad_leads,
        corrections=NONE,
    )
    shown = map_values(part, trend.recipe.method, **trend.recipe.options)

    lead_df, hdf = median_of_known(trend.lead_df, 1), float(median_of_known(trend.hdf, 0))
    excluded = {lead: why for lead, why in shown.excluded.items() if np.isnan(lead_df[lead])}
    # The first warning of a map with leads left out lists them, but for this window alone.
    messages = exclusion_warnings(recording, excluded) + shown.warnings[bool(shown.excluded) :]
    grid = None if trend.grid is None else trend.grid.reshape(GRID_SHAPE)
    return dataclasses.replace(
        _with_hdf_site(shown, part, lead_df, grid, trend.recipe),
        lead_df=lead_df,
        grid=grid,
        hdf=hdf,
        excluded=excluded,
        warnings=messages,
        trace_start=windows.starts[typical] / recording.fs,
        window_times=(windows.starts + windows.length / 2) / recording.fs,
        window_good=windows.good,
        window_hdf=trend.hdf,
        window_lead_df=trend.lead_df,
    )


def _with_hdf_site(
    shown: MapValues, part: Recording, lead_df: np.ndarray, grid: np.ndarray | None, recipe: Recipe
) -> MapValues:
    """The site of the median map's own HDF, with its signal in the window shown."""

    def nearest(medians: np.ndarray, here: np.ndarray, target: float) -> int | None:
        distance = np.abs(medians - target) + 1e-3 * np.abs(here - target)
        return None if np.isnan(distance).all() else int(np.nanargmin(distance))

    target = highest_df(lead_df if grid is None else grid, shown.parameters["percentile"])
    lead = nearest(lead_df, shown.lead_df, target)
    if lead is None:
        return shown
    operator = _operator(part, np.isfinite(shown.lead_df))
    node, signal = None, shown.traces[lead].copy()
    if grid is not None and shown.grid is not None and operator is not None:
        covered = operator.covered
        if (site := nearest(grid[covered], shown.grid[covered], target)) is not None:
            node, weights = tuple(np.argwhere(covered)[site].tolist()), operator.matrix[site]
            signal = (weights[weights != 0] @ shown.traces[weights != 0]).astype(np.float32)
    sited = dataclasses.replace(shown, hdf_lead=lead, hdf_node=node, hdf_signal=signal)
    estimate = recipe.estimate(signal, part.fs)
    if shown.method == "welch":
        return dataclasses.replace(sited, hdf_spectrum=estimate.spectrum)
    activations = estimate.activation_times[: estimate.n_activations]
    return dataclasses.replace(sited, hdf_activations=activations)
