"""What a comparison keeps of a recording's stored results: how they were made, and one map."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bspm.core.errors import InputError, explain, warn
from bspm.core.results import RecordingResult
from bspm.core.storage import load_fields, load_result
from bspm.methods.catalogue import LOCATE_METHODS, METHODS
from bspm.methods.df.result import DFMap
from geometry.cylinder import LayoutError
from geometry.spline import grid_operator

_FACTS = ("parameters", "notes", "corrections", "input_hash", "excluded", "region_probabilities")


class StoredMap(NamedTuple):
    """A ``(30, 65)`` grid, with what places it, and its column among the leads'."""

    grid: np.ndarray
    positions: np.ndarray
    names: list[str]
    quantity: str


@dataclass
class Stored:
    """``parameters`` are by method. All is empty where only the summary was stored."""

    parameters: dict[str, Mapping[str, object]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    corrections: str = ""
    input_hash: str = ""
    n_excluded: int = 0
    quantities: list[str] = field(default_factory=list)
    map: StoredMap | None = None


def stored_results(
    folder: Path, command: str, name: str, cells: dict[str, str], quantity: str | None
) -> Stored:
    """``cells`` gains those that an earlier version lacked, and each region's probability."""
    stored = Stored()
    for method in {"map": [*METHODS], "locate": [*LOCATE_METHODS]}.get(command, [command]):
        if not (path := folder / f"{name}.{method}.npz").is_file():
            continue
        try:
            if command != "map":
                facts = load_fields(path, (*_FACTS, "results"))
            elif _is_current(result := load_result(path), cells):
                facts = vars(result)
                _keep_map(stored, result, quantity)
            else:
                continue
        except InputError as error:
            warn(f"Only the table's row is used of {name}: {explain(error)}")
            continue
        own = {f"egm.{key}": each.parameters for key, each in facts.get("results", {}).items()}
        stored.parameters |= own or {method: facts["parameters"]}
        for region, probability in facts.get("region_probabilities", {}).items():
            cells[re.sub(r"\W+", "_", f"{region.lower()} probability")] = f"{probability:.8g}"
        stored.notes = stored.notes or facts["notes"]
        stored.input_hash = facts["input_hash"]
        stored.n_excluded = max(stored.n_excluded, len(facts.get("excluded", ())))
        if corrections := facts.get("corrections"):
            stored.corrections = corrections.describe()
    return stored


def _is_current(result: RecordingResult, cells: dict[str, str]) -> bool:
    """A result of an earlier run with other methods may lie beside the table's own."""
    own = METHODS[result.method].summary_cells(result)
    if not any(cells.get(column) for column in own):
        return False
    for column, cell in own.items():
        if isinstance(cell, float) and math.isfinite(cell) and not cells.get(column):
            cells[column] = f"{cell:.8g}"
    return True


def _keep_map(stored: Stored, result: RecordingResult, quantity: str | None) -> None:
    maps = METHODS[result.method].lead_maps(result)
    stored.quantities += maps
    named = [column for column in maps if quantity in (column, result.method)]
    usual = list(maps) if quantity is None and isinstance(result, DFMap) else []
    if stored.map or result.positions is None or not (columns := named or usual):
        return
    values = maps[columns[0]].values
    try:
        grid = result.grid if isinstance(result, DFMap) else _interpolated(result.positions, values)
    except LayoutError:
        return
    if grid is not None:
        stored.map = StoredMap(grid, result.positions, result.names, columns[0])


def _interpolated(positions: np.ndarray, values: np.ndarray) -> np.ndarray:
    grid = grid_operator(positions, np.isfinite(values)).interpolate(values)
    # A spline overshoots beside a step, to values that no lead has.
    return np.clip(grid, np.nanmin(values), np.nanmax(values))
