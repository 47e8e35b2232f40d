"""`sweep`: from the user's cases to the study's tables."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import nullcontext
from typing import Any, Unpack

import numpy as np

from bspm._version import __version__
from bspm.core.atomic import PathLike
from bspm.core.errors import InputError, listed, warn
from bspm.core.methods import Cells
from bspm.core.tables import as_columns
from bspm.io.options import ReadOptions
from bspm.methods.catalogue import DEFAULT_METHODS
from bspm.robustness import study
from bspm.robustness.design import PAPER_LAYOUTS, PAPER_SNRS, Layouts, make_design
from bspm.robustness.estimators import Methods, method_identity, named_methods
from bspm.robustness.result import SweepResult
from bspm.robustness.sites import site_table
from bspm.runs.inputs import Sources, split_options
from bspm.runs.ledger import Ledger
from bspm.runs.records import Entry, Identity
from bspm.runs.runner import Run, RunOptions
from bspm.runs.summary import LAST_COLUMNS, manifest_cells
from bspm.runs.tasks import Done
from gpu_kernels.backend import BackendChoice

_TEXT_COLUMNS = ("case", "method", "layout", "reference", "version")
_COUNT_COLUMNS = ("n_leads", "repeat")


def sweep(
    inputs: Sources,
    output: PathLike | None = None,
    *,
    methods: Methods = DEFAULT_METHODS,
    white_snr: Iterable[float] | float | None = PAPER_SNRS,
    harmonic_snr: Iterable[float] | float | None = PAPER_SNRS,
    layouts: Layouts = PAPER_LAYOUTS,
    crossed: bool = False,
    repeats: int = 1,
    seed: int = 0,
    grid: bool = True,
    percentile: float = 100.0,
    clean: bool | Mapping[str, Any] = False,
    locate: bool = False,
    backend: BackendChoice = None,
    recursive: bool = False,
    figures: bool = True,
    overwrite: bool = False,
    jobs: int | None = 1,
    executor: Any = None,
    scheduler: str | None = None,
    progress: bool = False,
    on_case: Callable[[dict[str, Any]], None] | None = None,
    **reading: Unpack[ReadOptions],
) -> SweepResult:
    """Measure each method's HDF error under added noise and with fewer leads.

    The defaults are the study of Marques et al. Errors are against a case's ``true_hdf``, or
    without one against the method's clean estimate. A case that fails is left out with a warning.

    Parameters
    ----------
    inputs : files, folders, manifest CSVs or recordings
    output : a folder for the tables and the figure; a broken run then goes on where it stopped
    methods : names as in `analyse`, or functions from a `Recording` to its HDF in Hz;
        a dict gives them names
    white_snr, harmonic_snr : levels in dB, per lead; None leaves the factor out
    layouts : numbers of evenly spread leads, or lists of leads; a dict gives them names
    crossed : run every combination of levels, not one factor at a time
    repeats, seed : draws of the noise per case, and their seed
    grid, percentile : the HDF is this percentile of the torso map, or with no grid of the leads
    clean : pass each case through `clean` before noise is added; a dict gives its options
    locate : also score `locate_driver`, against a simulated file's site, a manifest's
        ``driver_x``, ``driver_y``, ``driver_z`` and ``chamber``, or else its clean estimate
    backend : "numpy" (the default), "cupy" or "auto"
    recursive, figures, overwrite, jobs, executor, scheduler, progress : as in `map_files`
    on_case : called, in the inputs' order, with each row of ``cases`` in place of the warnings
    **reading : options of `read`, such as ``fs``

    Returns
    -------
    SweepResult
        Tables of the trials, of their errors in Hz by condition, and of the tests.

    References
    ----------
    Marques VG, Rodrigo M, Guillem MS, Salinet J. A wavelet-based method for non-invasive dominant
    frequency detection in atrial fibrillation.

    Examples
    --------
    >>> import bspm
    >>> sweep(bspm.demo_recording(), white_snr=[10], harmonic_snr=None, layouts=[16], grid=False)
    <SweepResult: 6 trials of 1 cases>
    """
    design = make_design(
        white_snr, harmonic_snr, layouts, crossed, repeats, seed, grid, percentile, clean
    )
    named = named_methods(methods)
    if unknown := split_options(reading)[1]:
        raise InputError(f"sweep has no option {listed(unknown)}.")
    options = RunOptions(recursive, overwrite, jobs, executor, scheduler, progress, backend)
    run = Run(study.SweepTask.kind, inputs, output, reading, options)
    identities = [method_identity(method) for method in named.values()]
    earlier = None if overwrite else run.folder
    task = study.SweepTask(design, named, identities, backend, earlier, bool(locate))

    with nullcontext() if run.folder is None else run.holding(task) as ledger:
        if ledger is not None:
            paths = (path for item in run.items for path in (item.path, item.listed_by))
            study.check_not_inputs(ledger.folder, paths)
            if not overwrite:
                study.check_free(ledger.folder, task, len(run.items))
            run.jobs = ledger.jobs(run.items)
        results = run.results(task, ledger)
        if figures and ledger is not None:
            results = _loading_figures(results, len(run.items))
        rows, entries = _cases(results, on_case or _warn_about)
        result = SweepResult(
            trials=_trials(entries),
            cases=as_columns(rows, LAST_COLUMNS),
            parameters=task.parameters,
            sites=site_table(run.finished.values()) if locate else None,
        )
        if ledger is not None:
            keys = [entry.fingerprint for entry in entries.values()]
            if not overwrite:
                study.check_free(ledger.folder, task, len(run.items), keys)
            cases = as_columns([*rows, *_earlier_failures(ledger)], LAST_COLUMNS)
            study.write_files(ledger.folder, task, result, cases, keys, figures)
    return result


def _loading_figures(results: Iterable[Done], count: int) -> Iterator[Done]:
    """Matplotlib is imported while the last cases run, when a worker's core falls idle."""
    for done_so_far, done in enumerate(results, 1):
        yield done
        if done_so_far == count - 2:
            importlib.import_module("bspm.robustness.figure")
            importlib.import_module("bspm.plotting.page.canvas")


def _cases(
    results: Iterable[Done], on_case: Callable[[dict[str, Any]], None]
) -> tuple[list[Cells], dict[str, Entry]]:
    """The rows of the table of cases, and by name the entries of those that have trials."""
    rows, entries = [], {}
    first_with: dict[str | None, str] = {}
    for done in results:
        name, entry = done.job.name, done.entry
        warnings = list(entry.warnings) if entry else []
        if entry is not None:
            entries[name] = entry
            if (twin := first_with.setdefault(entry.input_hash, name)) != name:
                warnings.append(f"It has the signals of {twin}, yet counts as another case.")
        row = _case_row(name, done.job.identity, entry, done.error)
        on_case({**row, "warnings": warnings})
        rows.append({**row, "warnings": " ".join(warnings)})
    if not entries:
        first = f" {rows[0]['error']}" if on_case is _warn_about else ""
        raise InputError(f"No case could be run.{first}")
    return rows, entries


def _case_row(name: str, who: Identity, entry: Entry | None, error: str | None) -> Cells:
    row: Cells = {"case": name, "input": who.label, "fs": None, "n_leads": None, "true_hdf": None}
    row |= {**(entry.row if entry else {}), "input_hash": entry.input_hash if entry else None}
    row |= manifest_cells(who.columns, row.__contains__)
    return row | {"version": entry.version if entry else __version__, "error": error}


def _earlier_failures(ledger: Ledger) -> list[Cells]:
    """Rows for the inputs that failed in an earlier run of this study, and not since."""
    keys = sorted(ledger.failures.keys() - ledger.failure_keys.values())
    if ledger.overwrite:
        for key in keys:
            ledger.forget_failure(key)
    failures = [ledger.failures[key] for key in keys if key in ledger.failures]
    return [_case_row("", failure.identity, None, failure.error) for failure in failures]


def _warn_about(case: Mapping[str, Any]) -> None:
    if case["error"] is not None:
        warn(f"A case is left out. {case['error']}")
    for message in case["warnings"]:
        warn(f"{case['case']}: {message}")


def _trials(entries: Mapping[str, Entry]) -> dict[str, np.ndarray]:
    """All the cases' trials, by the cases' names, so that the inputs' order leaves no trace."""
    columns: dict[str, list[Any]] = {"case": []}
    for name in sorted(entries):
        entry, count = entries[name], len(entries[name].summary["method"])
        trials = {"case": [name] * count, **entry.summary, "version": [entry.version] * count}
        trials.pop("sites", None)
        for heading, values in trials.items():
            columns.setdefault(heading, []).extend(values)
    table = {}
    for heading, values in columns.items():
        kind = str if heading in _TEXT_COLUMNS else int if heading in _COUNT_COLUMNS else float
        table[heading] = np.array(values, dtype=kind)
    # A stored record has null for an infinite SNR, as for NaN.
    for heading in ("white_snr_db", "harmonic_snr_db"):
        table[heading][np.isnan(table[heading])] = math.inf
    return table
