"""The files that the results of one recording become."""

from __future__ import annotations

import ctypes
import dataclasses
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from bspm.core.atomic import atomic_write, refuse_existing
from bspm.core.errors import warn
from bspm.core.storage import save_together
from bspm.core.tables import write_csv
from bspm.methods.catalogue import METHODS
from bspm.methods.tables import Results, extra_tables, lead_table, only_maps
from bspm.runs.parallel.processes import side_by_side

EXPORT_FORMATS = ("mat", "vtp")
FIGURE_DPI = 200
# What a patient's recording may add.
_EXTRAS = ("windows.csv", "episodes.csv", "beats.csv", "trend.png", "quality.png")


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
    exports = [f"{method}.{kind}" for method in paths if METHODS[method].exports for kind in export]
    paths |= {name: folder / f"{stem}.{name}" for name in exports}
    paths["table"] = folder / f"{stem}.leads.csv"
    return {**paths, "figure": folder / f"{stem}.png"} if figures else paths


def possible_files(stem: str) -> set[str]:
    """Every file that any options could give."""
    paths = output_paths(Path(), stem, METHODS, export=EXPORT_FORMATS).values()
    figures = (f"{name}.png" for name, method in METHODS.items() if method.own_figure)
    tables = (f"{key}.csv" for method in METHODS.values() for key in method.table_names)
    return {path.name for path in paths} | {
        f"{stem}.{end}" for end in (*_EXTRAS, *figures, *tables)
    }


def write_outputs(
    maps: Results, paths: Mapping[str, Path], *, traces: bool = True, alone: bool = False
) -> list[Path]:
    """Write ``paths``, and beside them what a patient's recording adds. Returns all written.

    A recording that is ``alone`` on the machine may have its figures drawn side by side.
    """
    stem = paths["table"].name.removesuffix(".leads.csv")
    beside = paths["table"].with_name
    stored = dict(maps)
    for name, result in () if traces else only_maps(maps).items():
        stored[name] = dataclasses.replace(result, traces=result.traces[:, :0])
    results = {
        path: stored[method] for key, path in paths.items() if (method := key.split(".")[0]) in maps
    }
    tables = {paths["table"]: lead_table(maps)}
    tables |= {beside(f"{stem}.{name}.csv"): table for name, table in extra_tables(maps).items()}
    figures = {}
    if "figure" in paths:
        if alone:
            _return_freed_memory()
        from bspm.plotting.maps.batch import batch_pngs

        pngs = side_by_side(batch_pngs(maps, FIGURE_DPI), alone)
        figures = {beside(f"{stem}.{k}.png") if k else paths["figure"]: pngs[k] for k in pngs}
    for path in (*results, *tables, *figures):
        refuse_existing(path)

    save_together({path: saved for path, saved in results.items() if path.suffix == ".npz"})
    for path, saved in list(results.items()):
        if path.suffix == ".vtp" and saved.positions is None:
            warn("There are no electrode positions, so no .vtp file is written.")
            del results[path]
        elif path.suffix != ".npz":
            from bspm.io.export.results import export_with_maps

            export_with_maps(saved, path, METHODS[saved.method].lead_maps(saved), overwrite=False)
    for path, table in tables.items():
        write_csv(path, table)
    for path, png in figures.items():
        with atomic_write(path) as file:
            file.write(png)
    return [*results, *tables, *figures]


def _return_freed_memory() -> None:
    """What glibc keeps for a next recording would lie unused beneath the figures' own memory."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
