"""The overview of a batch: a row for each recording, and for each input that failed."""

from __future__ import annotations

import csv
import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from bspm import map_outputs
from bspm.errors import explain, warn
from bspm.map_result import DFMap
from bspm.plotting import fields
from bspm.report import packing
from geometry import raster

_BATCH_COLUMNS = {"input", "name", "status", "warnings", "error"}
_ORDER = ("Wavelet HDF (Hz)", "Welch HDF (Hz)", "Driver (Hz)", "Confidence", "True HDF (Hz)")


@dataclasses.dataclass
class Row:
    """One line of the overview.

    Attributes
    ----------
    grid, method : of the first result, for a thumbnail
    derived : the columns of ``summary.csv`` that come from the results; any other is the user's
    detail : the block of the page that holds the recording, if it has one
    """

    name: str
    cells: dict[str, Any]
    grid: np.ndarray | None = None
    method: str = ""
    derived: frozenset[str] = frozenset()
    detail: str | None = None
    error: str = ""


def summary_row(name: str, results: list[Any]) -> Row:
    first, cells = results[0], dict[str, Any]()
    for result in results:
        if isinstance(result, DFMap):
            cells[f"{result.method.capitalize()} HDF (Hz)"] = result.hdf
        else:
            cells |= {"Driver (Hz)": result.hdf, "Confidence": result.confidence}
    if first.true_hdf is not None:
        cells["True HDF (Hz)"] = first.true_hdf
    cells |= {
        "Leads": len(first.names),
        "Left out": len({lead for result in results for lead in result.excluded}),
        "Length (s)": round(first.duration, 1),
        "Warnings": len({text for result in results for text in result.warnings}),
    }
    derived = frozenset(map_outputs.summary_row({result.method: result for result in results}))
    return Row(name, cells, getattr(first, "grid", None), first.method, derived)


def read_summary(folder: Path) -> list[dict[str, str]]:
    """The rows of the folder's ``summary.csv``, if it has one from `map_files`."""
    try:
        with (folder / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file, restval=""))
    except FileNotFoundError:
        return []
    except (OSError, ValueError, csv.Error) as error:
        warn(f"summary.csv is passed over: {explain(error)}")
        return []
    # The apostrophe is there to keep a spreadsheet from running a cell as a formula.
    escapes = tuple(f"'{start}" for start in "=+-@")
    return [
        {key: cell[cell.startswith(escapes) :] for key, cell in row.items() if key}
        for row in rows
        if {"name", "status"} <= row.keys()
    ]


def add_summary(rows: list[Row], summary: list[dict[str, str]]) -> None:
    """Add a manifest's own columns, and the inputs that have no result."""
    by_name = {row.name: row for row in rows}
    ours = _BATCH_COLUMNS.union(*(row.derived for row in rows))
    for entry in summary:
        own = {heading: cell for heading, cell in entry.items() if heading not in ours}
        if entry["status"] != "ok":
            rows.append(Row(entry["name"], own, error=entry.get("error") or "Not mapped yet."))
        elif row := by_name.get(entry["name"]):
            row.cells = row.cells | own | row.cells


def table_content(rows: list[Row]) -> dict[str, Any]:
    headings = list(dict.fromkeys(heading for row in rows for heading in row.cells))
    headings.sort(key=lambda heading: _ORDER.index(heading) if heading in _ORDER else len(_ORDER))
    mapped = [row for row in rows if row.grid is not None]
    colours = fields.rate_colours([row.grid for row in rows if row.grid is not None])
    methods = " or ".join(dict.fromkeys(row.method.capitalize() for row in mapped))
    return {
        "headings": headings,
        "rates": sum(heading in _ORDER for heading in headings),
        "scale": packing.colour_scale(colours, f"{methods} DF (Hz)") if mapped else None,
        "rows": [
            {
                "name": row.name,
                "cells": [row.cells.get(heading) for heading in headings],
                "picture": None
                if row.grid is None
                else packing.picture(raster.rounded(row.grid)[1::3, 1::3], colours),
                "detail": row.detail,
                "error": row.error,
            }
            for row in rows
        ],
    }
