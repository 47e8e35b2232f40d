"""The results of one recording as tables and as JSON."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from bspm.core.methods import Cells, Column, Columns, Json, Method
from bspm.core.results import RecordingResult
from bspm.methods.catalogue import CATHETERS, LOCATE_METHODS, METHODS, VERDICT
from bspm.methods.df.result import DFMap
from bspm.methods.verdict.result import Assessed

Results: TypeAlias = Mapping[str, RecordingResult]
_TIME_COLUMNS = ("time_s", "start_s", "stop_s", "time", "start", "stop")


def only_maps(results: Results) -> dict[str, DFMap]:
    return {method: result for method, result in results.items() if isinstance(result, DFMap)}


def described(results: Results) -> list[tuple[Method[Any, Any], Any]]:
    """Each result of `analyse` with its method, between the verdict and the catheters' rates."""
    shared = next((each for each in results.values() if isinstance(each, Assessed)), Assessed())
    own = ((METHODS[name], result) for name, result in results.items())
    pairs = [(VERDICT, shared.verdict), *own, (CATHETERS, shared.catheters)]
    return [(method, result) for method, result in pairs if result is not None]


def lead_table(results: Results) -> Columns:
    """Columns with one row per lead."""
    first = next(iter(results.values()))
    leads = range(len(first.names))
    table: dict[str, Column] = {"index": leads, "name": first.names}
    if first.positions is not None:
        table.update(zip("xyz", first.positions.T, strict=True))
    for name, result in results.items():
        table |= METHODS[name].lead_columns(result)
    mapped = next(iter(only_maps(results).values()), None)
    if mapped is not None and mapped.lead_quality is not None:
        table |= {"quality": mapped.lead_quality, "amplitude_mv": np.asarray(mapped.lead_amplitude)}
    excluded = {lead: why for result in results.values() for lead, why in result.excluded.items()}
    return {**table, "excluded": [excluded.get(lead, "") for lead in leads]}


def json_summary(results: Results) -> Json:
    first = next(iter(results.values()))
    own = {method.name: method.json(result) for method, result in described(results)}
    known = {"true_hdf": first.true_hdf, "notes": first.notes, "backend": first.backend}
    return {"fs": first.fs, "n_leads": len(first.names), **own, **_steps(results), **known}


def summary_row(results: Results) -> Cells:
    """The recording's cells in ``summary.csv``."""
    first = next(iter(results.values()))
    own = {method: method.summary_cells(result) for method, result in described(results)}
    return {
        **own.pop(VERDICT, {}),
        "fs": first.fs,
        "duration_s": first.parameters.get("input_duration", first.duration),
        "n_leads": len(first.names),
        "n_excluded": len({lead for result in results.values() for lead in result.excluded}),
        "true_hdf": first.true_hdf,
        **{heading: cell for cells in own.values() for heading, cell in cells.items()},
        **{key: cell for key, cell in _steps(results).items() if not isinstance(cell, list)},
        "notes": " ".join(first.notes),
    }


def located_summary(results: Mapping[str, Any]) -> tuple[Json, Cells]:
    """The JSON of what `locate` gave, and its cells in ``locate-summary.csv``."""
    first, row = next(iter(results.values())), Cells()
    json = {"fs": first.fs, "n_leads": len(first.names)}
    json |= {"frequency": first.frequency, "confidence": first.confidence}
    for name, method in LOCATE_METHODS.items():
        json[name] = method.json(results[name]) if name in results else method.absent
        row |= method.summary_cells(results[name]) if name in results else method.absent or {}
    return json, row


def extra_tables(results: Results) -> dict[str, Columns]:
    """Further tables by suffix: ``windows``, with each one's HDF and DF, and ``beats``."""
    maps = only_maps(results)
    first = next(iter(maps.values()), None)
    tables = {k: table for m, each in described(results) for k, table in m.tables(each).items()}
    if first is not None and first.window_times is not None:
        columns: dict[str, Column] = {
            "time_s": first.window_times,
            "good": np.asarray(first.window_good),
        }
        columns.update({f"{method}_hdf_hz": np.asarray(m.window_hdf) for method, m in maps.items()})
        distinct = len(set(first.names)) == len(first.names)
        names = first.names if distinct else [f"{k}_{name}" for k, name in enumerate(first.names)]
        for method, result in maps.items():
            rows = zip(names, np.asarray(result.window_lead_df), strict=True)
            columns.update({f"{method}_df_hz_{name}": row for name, row in rows})
        if (verdict := first.verdict) is not None:
            borders = (verdict.window_times[1:] + verdict.window_times[:-1]) / 2
            nearest = np.searchsorted(borders, first.window_times)
            columns["rhythm"] = verdict.window_rhythms[nearest].tolist()
            columns["rate_hz"] = verdict.window_rates[nearest]
        tables["windows"] = columns
    if first is not None and first.beat_times is not None and first.beat_times.size:
        tables["beats"] = {"time_s": first.beat_times}
    offset = next(iter(results.values())).offset
    return {name: with_input_clock(table, offset) for name, table in tables.items()}


def with_input_clock(table: Columns, offset: float) -> Columns:
    """If reading began ``offset`` seconds into the file, each time also as the file counts it."""
    clocks = [name for name in _TIME_COLUMNS if offset and name in table]
    return {**table, **{f"input_{name}": offset + np.asarray(table[name]) for name in clocks}}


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
