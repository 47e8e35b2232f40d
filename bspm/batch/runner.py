"""`map_files`: from the user's inputs to a folder of results."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from bspm.analysis import check_options
from bspm.atomic import PathLike
from bspm.batch.failures import explaining_a_full_disk
from bspm.batch.inputs import Input, Sources, gather_inputs, split_options
from bspm.batch.ledger import Ledger
from bspm.batch.manifest import is_manifest
from bspm.batch.map_task import Done, Job, MapTask, failed
from bspm.batch.names import output_names
from bspm.batch.outcomes import BatchResult, FileOutcome
from bspm.batch.processes import automatic_jobs
from bspm.batch.summary import SUMMARY_FILE, write_summary
from bspm.errors import InputError, listed, warn
from bspm.map_outputs import EXPORT_FORMATS, METHODS
from bspm.parallel import WorkerDied, Workers, in_order
from gpu_kernels.backend import select_backend


def map_files(
    inputs: Sources,
    output: PathLike,
    *,
    methods: str | Iterable[str] = ("wavelet", "welch"),
    recursive: bool = False,
    figures: bool = True,
    export: str | Iterable[str] = (),
    overwrite: bool = False,
    jobs: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: bool = False,
    on_result: Callable[[FileOutcome, dict[str, Any]], None] | None = None,
    **options: Any,
) -> BatchResult:
    """Map every input, and write its results and one ``summary.csv`` to the folder ``output``.

    An input that fails is listed in the result's ``failed``, and the rest go on. One that is
    finished with the same data and parameters is skipped, so a broken run can be run again.

    Parameters
    ----------
    inputs : files, folders, manifest CSVs or recordings
    methods : any of "wavelet", "welch" and "driver"
    recursive : search the subfolders of a folder too
    figures : whether to draw them; they take most of the time
    export : also save the maps as "mat", "vtp" or both
    overwrite : map every input anew, and replace the files in the way
    jobs : number of local processes; -1 is one per core, as is the default for many small files
    executor : a Dask client or a `concurrent.futures` executor to use instead
    scheduler : the address of a Dask scheduler to use instead, or its ``.json`` file
    progress : show a bar on standard error, if that is a terminal
    on_result : called, in the inputs' order, with each outcome and its JSON summary;
        without it, failures end in one warning
    **options : those of `read`, such as ``fs``, and of `analyse`, such as ``percentile``
    """
    workers = Workers(1 if jobs is None else jobs, executor, scheduler)
    reading, analysis = split_options(options)
    ledger = Ledger(Path(output).expanduser().absolute(), "map")
    chosen, formats = (
        _choice("methods", methods, METHODS),
        _choice("export", export, EXPORT_FORMATS),
    )
    if not chosen:
        raise InputError(f"methods is empty; give any of {listed(METHODS)}.")
    check_options(chosen, analysis)
    items = gather_inputs(inputs, reading, ledger.folder, recursive)
    if jobs is None and executor is None and scheduler is None:
        backend = analysis.get("backend")
        if backend == "auto":
            backend = select_backend(backend).name
        workers = Workers(automatic_jobs(items, backend))
    # The driver's last digits depend on the threads, and a batch's tables must not.
    one_thread = "driver" in chosen and len(items) > 1
    task = MapTask(ledger, chosen, analysis, figures, formats, overwrite, one_thread)
    _check_summary_free(ledger, overwrite)

    outcomes: dict[int, FileOutcome] = {}
    with explaining_a_full_disk(output):
        ledger.open()
        todo = _jobs(items, ledger)
        try:
            with closing(workers.run(task, todo, progress, "file")) as results:
                for done in in_order(_noted(results, todo, outcomes)):
                    if on_result is not None:
                        on_result(done.outcome, done.summary)
        except BaseException:
            if outcomes:
                with suppress(OSError):
                    write_summary(ledger, todo, outcomes)
            raise
        finally:
            ledger.tidy(job.name for job in todo)
        table = write_summary(ledger, todo, outcomes)
    result = BatchResult([outcomes[index] for index in range(len(todo))], table, ledger.folder)
    if result.failed and on_result is None:
        warn(
            f"{len(result.failed)} of {len(todo)} inputs failed; the result's .failed lists them. "
            f"The first: {result.failed[0].error}"
        )
    return result


def _noted(
    results: Iterable[tuple[int, Any]], todo: Sequence[Job], outcomes: dict[int, FileOutcome]
) -> Iterator[tuple[int, Done]]:
    for index, result in results:
        done = failed(todo[index], result.message) if isinstance(result, WorkerDied) else result
        outcomes[index] = done.outcome
        yield index, done


def _choice(name: str, given: str | Iterable[str], allowed: Sequence[str]) -> tuple[str, ...]:
    words = [given] if isinstance(given, str) else list(given)
    if unknown := [word for word in words if word not in allowed]:
        raise InputError(f"{name}={unknown[0]!r} is unknown; give any of {listed(allowed)}.")
    return tuple(word for word in allowed if word in words)


def _check_summary_free(ledger: Ledger, overwrite: bool) -> None:
    path = ledger.folder / SUMMARY_FILE
    if ledger.is_foreign(SUMMARY_FILE):
        if is_manifest(path):
            raise InputError(f"{path} is a manifest, and the summary would replace it; rename it.")
        if not overwrite:
            raise FileExistsError(
                f"{path} already exists, and is not as bspm wrote it. Move it away, choose "
                "another output folder, or replace it with --overwrite (overwrite=True in Python)."
            )


def _jobs(items: Sequence[Input], ledger: Ledger) -> list[Job]:
    """Each input keeps the name that it has in the folder, and takes none that another has."""
    seen: Counter[str] = Counter()
    origins = []
    for item in items:
        place = _place(item, ledger.folder)
        origins.append((place, seen[place]))
        seen[place] += 1
    records = ((name, ledger.load(name)) for name in ledger.keys())  # noqa: SIM118
    owners = {tuple(record["origin"]): name for name, record in records if record}
    kept = {index: owners.pop(origin) for index, origin in enumerate(origins) if origin in owners}
    # The name of an input that is no longer there is free: most likely it has been moved.
    taken = [name for (place, _), name in owners.items() if (ledger.folder / place).exists()]
    names = output_names(items, kept, taken)
    return [Job(*parts) for parts in zip(items, names, origins, strict=True)]


def _place(item: Input, folder: Path) -> str:
    """Where the input lies from the output folder, so that the two can be moved together."""
    if item.path is None or item.name:
        return f"named {item.name or item.label}"
    try:
        return os.path.relpath(item.path.parent.resolve() / item.path.name, folder.resolve())
    except ValueError:  # on another drive
        return str(item.path)
