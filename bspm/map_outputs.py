"""The files and the JSON that the maps of one recording become."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bspm.atomic import atomic_write, refuse_existing
from bspm.map_result import DFMap
from bspm.tables import write_csv


def output_paths(folder: Path, stem: str, methods: Iterable[str]) -> dict[str, Path]:
    """Where each method's result goes, and the ``table`` and the ``figure``."""
    results = {method: folder / f"{stem}.{method}.npz" for method in methods}
    return {**results, "table": folder / f"{stem}.leads.csv", "figure": folder / f"{stem}.png"}


def write_outputs(
    maps: Mapping[str, DFMap], paths: Mapping[str, Path], overwrite: bool = False
) -> None:
    from bspm.plotting.overview import plot_overview

    if not overwrite:
        for path in paths.values():
            refuse_existing(path)
    for method, result in maps.items():
        result.save(paths[method], overwrite=overwrite)
    write_csv(paths["table"], lead_table(maps), overwrite)
    with atomic_write(paths["figure"], overwrite) as file:
        plot_overview(list(maps.values())).savefig(file, format="png", dpi=150)


def lead_table(maps: Mapping[str, DFMap]) -> dict[str, Any]:
    """Columns with one row per lead."""
    first = next(iter(maps.values()))
    leads = range(len(first.names))
    table: dict[str, Any] = {"index": leads, "name": first.names}
    if first.positions is not None:
        table.update(zip("xyz", first.positions.T, strict=True))
    table.update({f"{method}_df_hz": result.lead_df for method, result in maps.items()})
    excluded = {lead: why for result in maps.values() for lead, why in result.excluded.items()}
    return {**table, "excluded": [excluded.get(lead, "") for lead in leads]}


def json_summary(maps: Mapping[str, DFMap]) -> dict[str, Any]:
    first = next(iter(maps.values()))
    summary: dict[str, Any] = {"fs": first.fs, "n_leads": len(first.names)}
    for method, result in maps.items():
        summary[method] = {"hdf": result.hdf, "lead_df": result.lead_df}
    return {**summary, "backend": first.backend}
