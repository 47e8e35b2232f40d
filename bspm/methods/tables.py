"""The results of one recording as tables and as JSON."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from bspm.core.results import RecordingResult
from bspm.methods.catalogue import METHODS
from bspm.methods.df.result import DFMap

Results: TypeAlias = Mapping[str, RecordingResult]


def only_maps(results: Results) -> dict[str, DFMap]:
    return {method: result for method, result in results.items() if isinstance(result, DFMap)}


def lead_table(results: Results) -> dict[str, Any]:
    """Columns with one row per lead."""
    first = next(iter(results.values()))
    leads = range(len(first.names))
    table: dict[str, Any] = {"index": leads, "name": first.names}
    if first.positions is not None:
        table.update(zip("xyz", first.positions.T, strict=True))
    for name, result in results.items():
        table |= METHODS[name].lead_columns(result)
    mapped = next(iter(only_maps(results).values()), None)
    if mapped is not None and mapped.lead_quality is not None:
        table |= {"quality": mapped.lead_quality, "amplitude_mv": mapped.lead_amplitude}
    excluded = {lead: why for result in results.values() for lead, why in result.excluded.items()}
    return {**table, "excluded": [excluded.get(lead, "") for lead in leads]}


def json_summary(results: Results) -> dict[str, Any]:
    first = next(iter(results.values()))
    own = {name: METHODS[name].json(result) for name, result in results.items()}
    known = {"true_hdf": first.true_hdf, "notes": first.notes, "backend": first.backend}
    return {"fs": first.fs, "n_leads": len(first.names), **own, **_steps(results), **known}


def summary_row(results: Results) -> dict[str, Any]:
    """The recording's cells in ``summary.csv``."""
    first = next(iter(results.values()))
    row: dict[str, Any] = {
        "fs": first.fs,
        "duration_s": first.parameters.get("input_duration", first.duration),
        "n_leads": len(first.names),
        "n_excluded": len({lead for result in results.values() for lead in result.excluded}),
        "true_hdf": first.true_hdf,
    }
    for name, result in results.items():
        row |= METHODS[name].summary_cells(result)
    steps = {key: cell for key, cell in _steps(results).items() if not isinstance(cell, list)}
    return {**row, **steps, "notes": " ".join(first.notes)}


def extra_tables(results: Results) -> dict[str, dict[str, Any]]:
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


def _steps(results: Results) -> dict[str, Any]:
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
