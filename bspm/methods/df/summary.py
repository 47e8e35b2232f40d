"""What a DF map adds to the summary beside its HDF."""

from __future__ import annotations

import math

import numpy as np

from bspm.core.methods import Cells
from bspm.methods.df.result import DFMap
from bspm.methods.regions import NODE_SIDES, SIDES, quantiles, side_medians, v1_value
from bspm.methods.verdict.wording import NEITHER
from bspm.methods.windows import median_of_known
from geometry.cylinder import GRID_SHAPE, LEFT_COLUMN

# Over less, a slope per minute would be mostly the windows' scatter, magnified.
SHORTEST_TREND_SECONDS = 20.0


def map_cells(result: DFMap) -> Cells:
    """All are empty where the rhythm is neither AF nor flutter."""
    values = result.lead_df if result.grid is None else result.grid
    low, middle, high = quantiles(values, 0.25, 0.5, 0.75)
    cells: Cells = {"median_df_hz": middle, "df_iqr_hz": high - low}
    places = v1_value(result.names, result.lead_df)
    if result.grid is not None:
        places |= side_medians(NODE_SIDES, result.grid)
        cells |= _hdf_cells(result)
    cells |= _time_cells(result) | {f"{place}_df_hz": df for place, df in places.items()}
    neither = result.verdict is not None and result.verdict.rhythm == NEITHER
    return {f"{result.method}_{name}": None if neither else cell for name, cell in cells.items()}


def _hdf_cells(result: DFMap) -> Cells:
    region, node = result.hdf_region, result.hdf_node
    if result.grid is None or region is None or node is None:
        return {}
    return {
        "hdf_area_percent": float(100 * region.sum() / np.isfinite(result.grid).sum()),
        "hdf_side": SIDES[int(NODE_SIDES[node])],
        "hdf_angle_deg": (node[1] - LEFT_COLUMN) * 360 / GRID_SHAPE[1],
        "hdf_height_percent": 100 * (1 - node[0] / (GRID_SHAPE[0] - 1)),
    }


def _time_cells(result: DFMap) -> Cells:
    """The SD and the least-squares slope, over the windows, of the leads' median DF."""
    if result.window_times is None or result.window_lead_df is None:
        return {}
    rates = median_of_known(result.window_lead_df, 0)
    times, rates = result.window_times[np.isfinite(rates)], rates[np.isfinite(rates)]
    if len(rates) < 2:
        return {}
    times, long = times - times.mean(), np.ptp(times) >= SHORTEST_TREND_SECONDS
    slope = float(60 * times @ rates / (times @ times)) if long else math.nan
    return {"df_time_sd_hz": float(rates.std(ddof=1)), "df_trend_hz_per_min": slope}
