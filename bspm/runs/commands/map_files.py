"""`map_files`: from the user's inputs to a folder of results."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError
from bspm.core.options import Choice
from bspm.core.recording import Recording
from bspm.methods.analysis import analyse
from bspm.methods.catalogue import DEFAULT_METHODS, METHODS, check_options, rate_methods
from bspm.methods.tables import json_summary, summary_row
from bspm.runs.batches import BatchTask, OnResult, run_batch
from bspm.runs.commands.keywords import MapFilesOptions
from bspm.runs.commands.map_outputs import (
    EXPORT_FORMATS,
    output_paths,
    possible_files,
    write_outputs,
)
from bspm.runs.inputs import Input, Sources, split_options
from bspm.runs.outcomes import BatchResult
from bspm.runs.runner import Run, RunOptions
from bspm.runs.tasks import Made, settings_text
from gpu_kernels.threads import fixed_rounding

STORE_CHOICES = ("all", "no-traces", "summary")


def map_files(
    inputs: Sources,
    output: PathLike,
    *,
    methods: str | Iterable[str] = DEFAULT_METHODS,
    recursive: bool = False,
    figures: bool = True,
    export: str | Iterable[str] = (),
    store: str = "all",
    overwrite: bool = False,
    jobs: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: bool = False,
    on_result: OnResult | None = None,
    **options: Unpack[MapFilesOptions],
) -> BatchResult:
    """Map every input, and write its results and one ``summary.csv`` to the folder ``output``.

    An input that fails is listed in the result's ``failed``, and the rest go on. One that is
    finished with the same data and parameters is skipped, so a broken run can be run again.

    Parameters
    ----------
    inputs : files, folders, manifest CSVs or recordings
    methods : as in `analyse`
    recursive : search the subfolders of a folder too
    figures : whether to draw them; they take most of the time
    export : also save the maps as "mat", "vtp" or both
    store : "all"; "no-traces", for results without the leads' signals, which are most of their
        size; or "summary", for nothing but ``summary.csv``
    overwrite : map every input anew, and replace the files in the way
    jobs : number of local processes; -1 is one per core, as is the default for many small files
    executor : a Dask client or a `concurrent.futures` executor to use instead
    scheduler : the address of a Dask scheduler to use instead, or its ``.json`` file
    progress : show a bar on standard error, if that is a terminal
    on_result : called, in the inputs' order, with each outcome and its JSON summary;
        without it, failures end in one warning
    **options : those of `read`, such as ``fs``, and of `analyse`, such as ``percentile``

    Returns
    -------
    BatchResult
        One outcome per input, and the columns of the folder's table.
    """
    reading, analysis = split_options(options)
    named = check_options(methods, analysis).methods
    chosen = tuple(name for name in METHODS if name in named)
    words = [export] if isinstance(export, str) else export
    formats = sorted({Choice("export", choices=EXPORT_FORMATS).checked(word) for word in words})
    store = Choice("store", choices=STORE_CHOICES).checked(store)
    if formats and store == "summary":
        raise InputError("Storing only the summary leaves nothing to export; drop one of the two.")
    running = RunOptions(
        recursive, overwrite, jobs, executor, scheduler, progress, analysis.get("backend")
    )
    run = Run(MapTask.kind, inputs, output, reading, running)
    # A batch's tables must not depend on the threads.
    one_thread = len(run.items) > 1 and any(METHODS[name].thread_sensitive for name in chosen)
    alone = len(run.items) == 1 and all(given is None for given in (jobs, executor, scheduler))
    task = MapTask(chosen, analysis, figures, formats, one_thread, store, alone)
    return run_batch(run, task, on_result)


@dataclass(frozen=True)
class MapTask(BatchTask):
    methods: tuple[str, ...]
    analysis: dict[str, Any]
    figures: bool
    export: list[str]
    one_thread: bool
    store: str = "all"
    alone: bool = False
    kind = "map"

    def settings(self, version: str) -> str:
        # A result without traces has the name of a whole one, so it must count as other work.
        stored = {"traces": False} if self.store == "no-traces" else {}
        return settings_text(version, sorted(self.methods), self.analysis | stored)

    def read(self, item: Input) -> Recording:
        return item.read(stream=not self.analysis.get("whole"))

    def make(self, recording: Recording, name: str, staging: Path) -> Made:
        with fixed_rounding() if self.one_thread else nullcontext():
            results = analyse(recording, self.methods, **self.analysis)
            paths = self._paths(staging, name)
            how = {"traces": self.store == "all", "alone": self.alone}
            files = write_outputs(results, paths, **how) if paths else []
        return Made(dict(json_summary(results)), summary_row(results), files)

    def planned(self, name: str) -> set[str]:
        return {path.name for path in self._paths(Path(), name).values()}

    def possible(self, name: str) -> set[str]:
        return possible_files(name)

    def lasting(self, name: str) -> set[str]:
        return {f"{name}.{method}.npz" for method in METHODS}

    def rates(self, summary: Mapping[str, Any]) -> dict[str, float | None]:
        return {name: summary[name]["hdf"] for name in self.methods if name in rate_methods()}

    def _paths(self, folder: Path, name: str) -> dict[str, Path]:
        if self.store == "summary":
            return {}
        return output_paths(folder, name, self.methods, figures=self.figures, export=self.export)
