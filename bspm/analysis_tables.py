"""What `analyse` learns beyond the maps, as columns for CSV files and as JSON."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from bspm.map_result import DFMap


def only_maps(results: Mapping[str, Any]) -> dict[str, DFMap]:
    return {method: result for method, result in results.items() if isinstance(result, DFMap)}


def extra_lead_columns(results: Mapping[str, Any]) -> dict[str, Any]:
    """Columns with one row per lead."""
    first = next(iter(only_maps(results).values()), None)
    if first is None or first.lead_quality is None:
        return {}
    return {"quality": first.lead_quality, "amplitude_mv": first.lead_amplitude}


def extra_tables(results: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Further tables by suffix: ``windows``, with each one's HDF and DF, and ``beats``."""
    maps = only_maps(results)
    first = next(iter(maps.values()), None)
    tables: dict[str, dict[str, Any]] = {}
    if first is not None and first.window_times is not None:
        columns: dict[str, Any] = {"time_s": first.window_times, "good": first.window_good}
        columns.update({f"{method}_hdf_hz": m.window_hdf for method, m in maps.items()})
        distinct = len(set(first.names)) == len(first.names)
        names = first.names if distinct else [f"{k}_{name}" for k, name in enumerate(first.names)]
        for method, result in maps.items():
            rows = zip(names, np.asarray(result.window_lead_df), strict=True)
            columns.update({f"{method}_df_hz_{name}": row for name, row in rows})
        tables["windows"] = columns
    if first is not None and first.beat_times is not None and first.beat_times.size:
        tables["beats"] = {"time_s": first.beat_times}
    return tables


def extra_summary(results: Mapping[str, Any]) -> dict[str, Any]:
    """The input's own rate, what was done about the ventricles, the windows and the bad leads."""
    first = next(iter((only_maps(results) or results).values()))
    rates = {"fs": first.parameters.get("input_fs", first.fs), "analysed_fs": first.fs}
    if not isinstance(first, DFMap):
        return rates
    good = first.window_good
    return {
        **rates,
        "ventricular": first.ventricular,
        "n_beats": 0 if first.beat_times is None else len(first.beat_times),
        "n_windows": 1 if good is None else len(good),
        "n_good_windows": 1 if good is None else int(good.sum()),
        "bad_leads": [
            {"index": lead, "name": first.names[lead], "reason": why}
            for lead, why in first.excluded.items()
        ],
    }
