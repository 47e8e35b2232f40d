"""The files, the JSON and the summary row that the results of one recording become."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bspm.analysis_tables import extra_lead_columns, extra_summary, extra_tables, only_maps
from bspm.atomic import refuse_existing
from bspm.errors import warn
from bspm.map_result import DFMap
from bspm.tables import write_csv

METHODS = ("wavelet", "welch", "driver")
EXPORT_FORMATS = ("mat", "vtp")
FIGURE_DPI = 200


def output_paths(
    folder: Path,
    stem: str,
    methods: Iterable[str],
    *,
    figures: bool = True,
    export: Iterable[str] = (),
) -> dict[str, Path]:
    """Where each method's result and exports go, and the ``table`` and the ``figure``."""
    paths = {method: folder / f"{stem}.{method}.npz" for method in methods}
    exports = [f"{method}.{kind}" for method in paths if method != "driver" for kind in export]
    paths |= {name: folder / f"{stem}.{name}" for name in exports}
    paths["table"] = folder / f"{stem}.leads.csv"
    return {**paths, "figure": folder / f"{stem}.png"} if figures else paths


def write_outputs(
    maps: Mapping[str, Any], paths: Mapping[str, Path], overwrite: bool = False
) -> list[Path]:
    """Write ``paths``, and beside them what a patient's recording adds. Returns all written."""
    stem = paths["table"].name.removesuffix(".leads.csv")
    beside = paths["table"].with_name
    results = {
        path: maps[method] for key, path in paths.items() if (method := key.split(".")[0]) in maps
    }
    tables = {paths["table"]: lead_table(maps)}
    tables |= {beside(f"{stem}.{name}.csv"): table for name, table in extra_tables(maps).items()}
    figures = {}
    if "figure" in paths:
        main, extra = _figures(maps)
        figures = {paths["figure"]: main} | {beside(f"{stem}.{k}.png"): f for k, f in extra.items()}
    if not overwrite:
        for path in (*results, *tables, *figures):
            refuse_existing(path)

    for path, result in list(results.items()):
        if path.suffix == ".vtp" and result.positions is None:
            warn("There are no electrode positions, so no .vtp file is written.")
            del results[path]
        else:
            result.save(path, overwrite=overwrite)
    for path, table in tables.items():
        write_csv(path, table, overwrite)
    for path, figure in figures.items():
        from bspm.plotting.style import save_figure

        save_figure(figure, path, overwrite, dpi=FIGURE_DPI)
    return [*results, *tables, *figures]


def _figures(maps: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The main figure, and the others by suffix."""
    from bspm.plotting.overview import plot_overview
    from bspm.plotting.patient import extra_figures

    torso_maps = list(only_maps(maps).values())
    if not torso_maps:
        return maps["driver"].plot(), {}
    driver = {"driver": maps["driver"].plot()} if "driver" in maps else {}
    return plot_overview(torso_maps), {**driver, **extra_figures(maps)}


def lead_table(maps: Mapping[str, Any]) -> dict[str, Any]:
    """Columns with one row per lead."""
    first = next(iter(maps.values()))
    leads = range(len(first.names))
    table: dict[str, Any] = {"index": leads, "name": first.names}
    if first.positions is not None:
        table.update(zip("xyz", first.positions.T, strict=True))
    table.update({f"{method}_df_hz": result.lead_df for method, result in only_maps(maps).items()})
    if "driver" in maps:
        table["driver_weight"] = next(iter(maps["driver"].source_weights), [None] * len(leads))
    excluded = {lead: why for result in maps.values() for lead, why in result.excluded.items()}
    reasons = [excluded.get(lead, "") for lead in leads]
    return {**table, **extra_lead_columns(maps), "excluded": reasons}


def json_summary(maps: Mapping[str, Any]) -> dict[str, Any]:
    first = next(iter(maps.values()))
    summary: dict[str, Any] = {"fs": first.fs, "n_leads": len(first.names)}
    for method, result in maps.items():
        if isinstance(result, DFMap):
            summary[method] = {"hdf": result.hdf, "lead_df": result.lead_df}
        else:
            fields = ("hdf", "frequency", "confidence", "candidates")
            summary[method] = {field: getattr(result, field) for field in fields}
    known = {"true_hdf": first.true_hdf, "notes": first.notes, "backend": first.backend}
    return {**summary, **extra_summary(maps), **known}


def summary_row(maps: Mapping[str, Any]) -> dict[str, Any]:
    """The recording's cells in ``summary.csv``."""
    first = next(iter(maps.values()))
    row: dict[str, Any] = {
        "fs": first.fs,
        "duration_s": first.parameters.get("input_duration", first.duration),
        "n_leads": len(first.names),
        "n_excluded": len({lead for result in maps.values() for lead in result.excluded}),
        "true_hdf": first.true_hdf,
    }
    for method, result in maps.items():
        row[f"{method}_hdf_hz"] = result.hdf
        error = None if first.true_hdf is None else result.hdf - first.true_hdf
        row[f"{method}_error_hz"] = error
    if "driver" in maps:
        row["driver_confidence"] = maps["driver"].confidence
    extra = {key: cell for key, cell in extra_summary(maps).items() if not isinstance(cell, list)}
    return {**row, **extra, "notes": " ".join(first.notes)}
