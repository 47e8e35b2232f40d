"""The overview of a batch: a row for each recording, and for each input that failed."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable

from bspm.core.methods import Cells, Json
from bspm.methods import tables
from bspm.methods.catalogue import VERDICT
from bspm.methods.df.result import DFMap
from bspm.plotting import sources
from bspm.plotting.torso import fields, judged
from bspm.report import packing
from geometry import raster

_BATCH_COLUMNS = {"input", "name", "status", "version", "warnings", "error"}


@dataclasses.dataclass
class OverviewRow:
    """One line of the overview.

    Attributes
    ----------
    grid, method : of the first result, for a thumbnail
    doubted, coloured : its doubted nodes, and the rates that the colours must span
    doubts : by heading, why an answer is doubted
    derived : the columns of ``summary.csv`` that come from the results; any other is the user's
    rates : the headings of the answers, which come first
    detail : the block of the page that holds the recording, if it has one
    """

    name: str
    cells: Cells
    grid: np.ndarray | None = None
    method: str = ""
    derived: frozenset[str] = frozenset()
    rates: tuple[str, ...] = ()
    detail: str | None = None
    error: str = ""
    doubted: np.ndarray | None = None
    coloured: np.ndarray | None = None
    doubts: dict[str, str] = dataclasses.field(default_factory=dict)


def summary_row(name: str, results: list[Any]) -> OverviewRow:
    first, cells, doubts = results[0], Cells(), dict[str, str]()
    by_method = {result.method: result for result in results}
    for method, result in tables.described(by_method):
        cells |= (own := method.overview_cells(result))
        doubts |= dict.fromkeys(own, doubt) if (doubt := getattr(result, "doubt", None)) else {}
    if first.true_hdf is not None:
        cells["True HDF (Hz)"] = first.true_hdf
    rates = tuple(cells)
    cells |= {
        "Leads": len(first.names),
        "Left out": len({lead for result in results for lead in result.excluded}),
        "Length (s)": round(first.duration, 1),
        "Warnings": len({text for result in results for text in result.warnings}),
    }
    derived = frozenset(tables.summary_row(by_method))
    row = OverviewRow(name, cells, None, first.method, derived, rates, doubts=doubts)
    if isinstance(first, DFMap) and first.grid is not None:
        row.grid, row.doubted = first.grid, judged.doubted(first)
        row.coloured = judged.rates_to_colour(first)
    return row


def add_summary(rows: list[OverviewRow], summary: list[dict[str, str]]) -> None:
    """Add a manifest's own columns, and the inputs that have no current result."""
    # The summary is of the maps. Other results of the same name may be of other signals.
    by_name = {row.name: row for row in rows if row.derived}
    ours = _BATCH_COLUMNS.union(*(row.derived for row in rows))
    for entry in summary:
        own = {heading: cell for heading, cell in entry.items() if heading not in ours}
        row, error = by_name.get(entry["name"]), entry.get("error") or "Not mapped yet."
        if row is None and entry["status"] != "ok":
            rows.append(OverviewRow(entry["name"] or entry.get("input", ""), {**own}, error=error))
        elif row is not None and entry["status"] == "ok":
            row.cells = {**row.cells, **own, **row.cells}
        elif row is not None:
            row.error = f"{sources.EARLIER_RUN} {error}"


def add_unlocated(rows: list[OverviewRow], summary: list[dict[str, str]]) -> None:
    """Add the inputs of `bspm locate` that have no result at all."""
    listed = {row.name for row in rows}
    for entry in summary:
        name = entry["name"] or entry.get("input", "")
        if entry["status"] != "ok" and name not in listed:
            rows.append(OverviewRow(name, {}, error=entry.get("error") or "Not located yet."))


def table_content(rows: list[OverviewRow]) -> Json:
    fullest_first = sorted((row.rates for row in rows), key=len, reverse=True)
    rates = dict.fromkeys(heading for headings in fullest_first for heading in headings)
    rates = dict.fromkeys(heading for heading in VERDICT.headings if heading in rates) | rates
    headings = list(rates | dict.fromkeys(heading for row in rows for heading in row.cells))
    mapped = [row for row in rows if row.grid is not None]
    colours = fields.rate_colours([row.coloured for row in rows if row.coloured is not None])
    methods = " or ".join(dict.fromkeys(row.method.capitalize() for row in mapped))
    return {
        "headings": headings,
        "rates": len(rates),
        "leading": sum(heading in rates for heading in VERDICT.headings),
        "scale": packing.colour_scale(colours, f"{methods} DF (Hz)") if mapped else None,
        "rows": [
            {
                "name": row.name,
                "cells": [row.cells.get(heading) for heading in headings],
                "doubts": [row.doubts.get(heading) for heading in headings],
                "picture": _thumbnail(row, colours),
                "detail": row.detail,
                "error": row.error,
            }
            for row in rows
        ],
    }


def _thumbnail(row: OverviewRow, colours: ScalarMappable) -> str | None:
    if row.grid is None:
        return None
    doubted = None if row.doubted is None else raster.share(row.doubted)[1::3, 1::3] >= 0.5
    return packing.picture(raster.rounded(row.grid)[1::3, 1::3], colours, doubted)
