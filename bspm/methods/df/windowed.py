"""Maps of a long recording: one per window, and their median."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from bspm.core.recording import Recording, handle
from bspm.methods.df.mapping import ESTIMATORS, exclusion_warnings, highest_df, map_values
from bspm.methods.df.options import MAP_OPTIONS
from bspm.methods.df.result import MapValues
from bspm.methods.windows import SlidingWindows, median_of_known
from geometry.cylinder import GRID_SHAPE, LayoutError
from geometry.spline import GridOperator, grid_operator
from gpu_kernels.residence import Resident


@dataclasses.dataclass(frozen=True)
class Trend:
    """One method's ``(leads, windows)`` DF, ``(windows,)`` HDF and ``(nodes, windows)`` maps."""

    lead_df: np.ndarray
    hdf: np.ndarray
    grids: np.ndarray | None


def windowed_maps(
    recording: Recording, windows: SlidingWindows, options: Mapping[str, dict[str, Any]]
) -> dict[str, MapValues]:
    """The median map for each method in ``options``, all showing the same typical window."""
    trends = _trends(recording, windows, options)
    typical = _typical_window(list(trends.values()), windows)
    return {
        method: _median_map(recording, windows, typical, method, trends[method], options[method])
        for method in options
    }


def _estimate(
    method: str, signals: np.ndarray | Resident, fs: float, options: dict[str, Any]
) -> Any:
    of_the_map = {option.name for option in MAP_OPTIONS}
    given = {name: value for name, value in options.items() if name not in of_the_map}
    return ESTIMATORS[method](signals, fs, **given)


def _operator(recording: Recording, usable: np.ndarray) -> GridOperator | None:
    try:
        return None if recording.positions is None else grid_operator(recording.positions, usable)
    except LayoutError:
        return None  # map_values says why, when it maps the typical window


def _trends(
    recording: Recording, windows: SlidingWindows, options: Mapping[str, dict[str, Any]]
) -> dict[str, Trend]:
    signals, fs, count = handle(recording), recording.fs, len(windows.starts)
    grids: dict[str, np.ndarray] = {}
    if _operator(recording, np.asarray(windows.sound.any(axis=1))) is not None:
        grids = {method: np.full((np.prod(GRID_SHAPE), count), np.nan) for method in options}
        for window in np.flatnonzero(windows.good).tolist():
            if (operator := _operator(recording, windows.sound[:, window])) is None:
                continue
            part, nodes = signals.part(windows.samples(window)), operator.covered.ravel()
            for method, given in options.items():
                mixed = _estimate(method, part, fs, {**given, "mixing": operator.matrix})
                grids[method][nodes, window] = mixed.df
    trends = {}
    for method, given in options.items():
        df = np.hstack([_estimate(method, part, fs, given).df for part in windows.batches(signals)])
        df[~windows.sound] = np.nan
        percentile = given.get("percentile", 100.0)
        hdf = np.array([highest_df(sites, percentile) for sites in grids.get(method, df).T])
        trends[method] = Trend(df, hdf, grids.get(method))
    return trends


def _typical_window(trends: list[Trend], windows: SlidingWindows) -> int:
    """Of the windows with the most sound leads, the one nearest the medians."""
    distance = np.zeros(len(windows.starts))
    for trend in trends:
        leads = np.abs(trend.lead_df - median_of_known(trend.lead_df, 1)[:, None])
        apart = np.abs(trend.hdf - median_of_known(trend.hdf, 0)) + median_of_known(leads, 0)
        distance += np.nan_to_num(apart, nan=100.0)
    return int(np.lexsort((distance, -windows.sound.sum(axis=0)))[0])


def _median_map(
    recording: Recording,
    windows: SlidingWindows,
    typical: int,
    method: str,
    trend: Trend,
    options: dict[str, Any],
) -> MapValues:
    spoilt = dict.fromkeys(np.flatnonzero(~windows.sound[:, typical]).tolist(), "artefacts or gaps")
    part = recording.replace(
        signals=handle(recording).part(windows.samples(typical)),
        bad_leads=spoilt | recording.bad_leads,
    )
    shown = map_values(part, method, **options)

    lead_df, hdf = median_of_known(trend.lead_df, 1), float(median_of_known(trend.hdf, 0))
    excluded = {lead: why for lead, why in shown.excluded.items() if np.isnan(lead_df[lead])}
    # The first warning of a map with leads left out lists them, but for this window alone.
    messages = exclusion_warnings(recording, excluded) + shown.warnings[bool(shown.excluded) :]
    grid = None if trend.grids is None else median_of_known(trend.grids, 1).reshape(GRID_SHAPE)
    return dataclasses.replace(
        shown,
        lead_df=lead_df,
        grid=grid,
        hdf=hdf,
        **_hdf_site(shown, part, lead_df, grid, options),
        excluded=excluded,
        warnings=messages,
        trace_start=windows.starts[typical] / recording.fs,
        window_times=(windows.starts + windows.length / 2) / recording.fs,
        window_good=windows.good,
        window_hdf=trend.hdf,
        window_lead_df=trend.lead_df,
    )


def _hdf_site(
    shown: MapValues,
    part: Recording,
    lead_df: np.ndarray,
    grid: np.ndarray | None,
    options: dict[str, Any],
) -> dict[str, Any]:
    """The site of the median map's own HDF, with its signal in the window shown."""

    def nearest(medians: np.ndarray, here: np.ndarray, target: float) -> int | None:
        distance = np.abs(medians - target) + 1e-3 * np.abs(here - target)
        return None if np.isnan(distance).all() else int(np.nanargmin(distance))

    target = highest_df(lead_df if grid is None else grid, shown.parameters["percentile"])
    lead = nearest(lead_df, shown.lead_df, target)
    if lead is None:
        return {}
    operator = _operator(part, np.isfinite(shown.lead_df))
    node, signal = None, shown.traces[lead].copy()
    if grid is not None and shown.grid is not None and operator is not None:
        covered = operator.covered
        if (site := nearest(grid[covered], shown.grid[covered], target)) is not None:
            node, weights = tuple(np.argwhere(covered)[site].tolist()), operator.matrix[site]
            signal = (weights[weights != 0] @ shown.traces[weights != 0]).astype(np.float32)
    details = {"hdf_lead": lead, "hdf_node": node, "hdf_signal": signal}
    estimate = _estimate(shown.method, signal, part.fs, options)
    if shown.method == "welch":
        return {**details, "hdf_spectrum": estimate.spectrum}
    return {**details, "hdf_activations": estimate.activation_times[: estimate.n_activations]}
