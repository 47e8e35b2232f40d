"""`locate_files`: phase, wavefronts and the driver's place, from the user's inputs to a folder."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

from bspm.cleaning.settings import CLEANING_OPTIONS
from bspm.core.atomic import PathLike
from bspm.core.options import BACKEND, checked_options
from bspm.core.recording import Recording
from bspm.core.tables import write_csv
from bspm.methods.catalogue import LOCATE_METHODS
from bspm.methods.locating import locate
from bspm.methods.location.own_atria import AtriaLike, as_atria
from bspm.methods.phase.options import LOCATE_OPTIONS
from bspm.methods.tables import located_summary, with_input_clock
from bspm.runs.batches import BatchTask, OnResult, run_batch
from bspm.runs.commands.keywords import LocateFilesOptions
from bspm.runs.commands.map_outputs import FIGURE_DPI
from bspm.runs.inputs import Sources, split_options
from bspm.runs.outcomes import BatchResult
from bspm.runs.runner import Run, RunOptions
from bspm.runs.tasks import Made, settings_text
from geometry.surface import Surface
from gpu_kernels.trials import fixed_rounding

# The released folders' hashes hold the methods in this order.
HASHED_METHODS = ("phase", "wavefronts", "location", "inverse")
FIRST_FILES = {"location": 0, "wavefronts": 1}


def locate_files(
    inputs: Sources,
    output: PathLike,
    *,
    atria: AtriaLike | None = None,
    film: bool = False,
    recursive: bool = False,
    figures: bool = True,
    overwrite: bool = False,
    jobs: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: bool = False,
    on_result: OnResult | None = None,
    **options: Unpack[LocateFilesOptions],
) -> BatchResult:
    """Clean each input, and write its phase, wavefronts, location and inverse solution.

    The folder's table is ``locate-summary.csv``. An input that allows no site is no failure: its
    row gives the ``reason``.

    Parameters
    ----------
    atria : as in `locate_driver`, with files in the ``axes`` given; the torso is `read`'s ``mesh``
    film : also write each phase film, as a GIF
    inputs, output, recursive, figures, overwrite, jobs, executor, scheduler, progress, on_result :
        as in `map_files`
    **options : those of `read` and `locate`

    Returns
    -------
    BatchResult
        One outcome per input, and the columns of the folder's table.
    """
    reading, rest = split_options(options)
    given = checked_options([*CLEANING_OPTIONS, *LOCATE_OPTIONS, BACKEND], rest)
    wall = None if atria is None else as_atria(atria, reading.get("axes", "LPS"))
    running = RunOptions(
        recursive, overwrite, jobs, executor, scheduler, progress, given.get("backend")
    )
    run = Run(LocateTask.kind, inputs, output, reading, running)
    return run_batch(run, LocateTask(given, wall, figures, film, len(run.items) > 1), on_result)


@dataclass(frozen=True)
class LocateTask(BatchTask):
    options: dict[str, Any]
    atria: Surface | None
    figures: bool
    film: bool
    one_thread: bool
    kind = "locate"

    def settings(self, version: str) -> str:
        if self.atria is None:
            return settings_text(version, HASHED_METHODS, self.options)
        digest = hashlib.sha256(self.atria.vertices.tobytes() + self.atria.faces.tobytes())
        if self.atria.regions is not None and self.atria.regions.dtype.kind == "U":
            digest.update(self.atria.regions.tobytes())
        return settings_text(version, HASHED_METHODS, {**self.options, "atria": digest.hexdigest()})

    def make(self, recording: Recording, name: str, staging: Path) -> Made:
        # A batch's table must not depend on the threads.
        with fixed_rounding() if self.one_thread else nullcontext():
            results = locate(recording, self.atria, **self.options)
        files = []

        def path(ending: str) -> Path:
            files.append(staging / f"{name}.{ending}")
            return files[-1]

        # The files are listed in the order that they have had since their release.
        for kind in (kind for kind in reversed(LOCATE_METHODS) if kind in results):
            for key, table in LOCATE_METHODS[kind].tables(results[kind]).items():
                write_csv(path(f"{key}.csv"), with_input_clock(table, recording.offset))
            if self.film and "film" in LOCATE_METHODS[kind].figures:
                results[kind].animate().save(path(f"{kind}.gif"))
        for kind in sorted(results, key=lambda kind: FIRST_FILES.get(kind, len(FIRST_FILES))):
            result = results[kind]
            result.save(path(f"{kind}.npz"))
            if self.figures and getattr(result, "reason", None) is None:
                from bspm.plotting.page.style import save_figure

                save_figure(result.plot(), path(f"{kind}.png"), dpi=FIGURE_DPI)
        summary, row = located_summary(results)
        return Made(dict(summary), row, files)

    def planned(self, name: str) -> set[str]:
        endings = []
        for kind, method in LOCATE_METHODS.items():
            endings += [f"{kind}.npz", *(f"{key}.csv" for key in method.table_names)]
            endings += [f"{kind}.png"] * self.figures
            endings += [f"{kind}.gif"] * (self.film and "film" in method.figures)
        return {f"{name}.{ending}" for ending in endings}

    def possible(self, name: str) -> set[str]:
        return LocateTask({}, None, True, True, False).planned(name)

    def rates(self, summary: Mapping[str, Any]) -> dict[str, float | None]:
        return {"frequency": summary["frequency"]}
