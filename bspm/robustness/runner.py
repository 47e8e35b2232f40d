"""`sweep`: from the user's cases to the study's tables."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from bspm._version import __version__
from bspm.atomic import PathLike
from bspm.batch.failures import explaining_a_full_disk
from bspm.batch.inputs import Input, Sources, gather_inputs, split_options
from bspm.batch.ledger import Ledger
from bspm.batch.names import output_names
from bspm.batch.summary import as_columns, with_own_columns
from bspm.errors import InputError, listed, warn
from bspm.parallel import WorkerDied, Workers, in_order
from bspm.robustness import folder
from bspm.robustness.case_task import CaseTask, failed_case
from bspm.robustness.design import PAPER_LAYOUTS, PAPER_SNRS, Layouts, make_design
from bspm.robustness.estimators import Methods, method_identity, named_methods
from bspm.robustness.result import SweepResult
from gpu_kernels.backend import BackendChoice

_TEXT_COLUMNS = ("case", "method", "layout", "reference")
_COUNT_COLUMNS = ("n_leads", "repeat")


def sweep(
    inputs: Sources,
    output: PathLike | None = None,
    *,
    methods: Methods = ("wavelet", "welch"),
    white_snr: Iterable[float] | float | None = PAPER_SNRS,
    harmonic_snr: Iterable[float] | float | None = PAPER_SNRS,
    layouts: Layouts = PAPER_LAYOUTS,
    crossed: bool = False,
    repeats: int = 1,
    seed: int = 0,
    grid: bool = True,
    percentile: float = 100.0,
    clean: bool | Mapping[str, Any] = False,
    backend: BackendChoice = None,
    recursive: bool = False,
    figures: bool = True,
    overwrite: bool = False,
    jobs: int = 1,
    executor: Any = None,
    scheduler: str | None = None,
    progress: bool = False,
    on_case: Callable[[dict[str, Any]], None] | None = None,
    **reading: Any,
) -> SweepResult:
    """Measure each method's HDF error under added noise and with fewer leads.

    The defaults are the study of Marques et al. Errors are against a case's ``true_hdf``, or
    without one against the method's clean estimate. A case that fails is left out with a warning.

    Parameters
    ----------
    inputs : files, folders, manifest CSVs or recordings
    output : a folder for the tables and the figure; a broken run then goes on where it stopped
    methods : "wavelet", "welch", "driver", or functions from a `Recording` to its HDF in Hz;
        a dict gives them names
    white_snr, harmonic_snr : levels in dB, per lead; None leaves the factor out
    layouts : numbers of evenly spread leads, or lists of leads; a dict gives them names
    crossed : run every combination of levels, not one factor at a time
    repeats, seed : draws of the noise per case, and their seed
    grid, percentile : the HDF is this percentile of the torso map, or with no grid of the leads
    clean : pass each case through `clean` before noise is added; a dict gives its options
    backend : "numpy" (the default), "cupy" or "auto"
    recursive, figures, overwrite, jobs, executor, scheduler, progress : as in `map_files`
    on_case : called, in the inputs' order, with each row of ``cases`` in place of the warnings
    **reading : options of `read`, such as ``fs``

    Examples
    --------
    >>> import bspm
    >>> sweep(bspm.demo_recording(), white_snr=[10], harmonic_snr=None, layouts=[16], grid=False)
    <SweepResult: 6 trials of 1 cases>
    """
    workers = Workers(jobs, executor, scheduler)
    design = make_design(
        white_snr, harmonic_snr, layouts, crossed, repeats, seed, grid, percentile, clean
    )
    named = named_methods(methods)
    if unknown := split_options(reading)[1]:
        raise InputError(f"sweep has no option {listed(unknown)}.")
    parameters = {"methods": list(named), **dataclasses.asdict(design)}
    ledger = None if output is None else Ledger(Path(output).expanduser().absolute(), "sweep")
    items = gather_inputs(inputs, reading, None if ledger is None else ledger.folder, recursive)
    settings = [__version__, parameters, [method_identity(m) for m in named.values()]]
    identity = hashlib.sha256(json.dumps(settings).encode()).hexdigest()
    task = CaseTask(design, named, backend, identity, ledger, overwrite)

    with explaining_a_full_disk(output):
        if ledger is not None:
            manifests = inputs if isinstance(inputs, list | tuple) else [inputs]
            folder.check_not_inputs(
                ledger, (Path(path) for path in manifests if isinstance(path, str | os.PathLike))
            )
            if not overwrite:
                folder.check_free(ledger, identity, len(items))
            ledger.open()
        cases, records = _run(workers, task, items, progress, on_case or _warn_about)
        result = SweepResult(trials=_trials(records), cases=cases, parameters=parameters)
        if ledger is not None:
            keys = [record["key"] for record in records.values()]
            if not overwrite:
                folder.check_free(ledger, identity, len(items), keys)
            folder.write_files(ledger, result, identity, keys, figures)
    return result


def _run(
    workers: Workers,
    task: CaseTask,
    items: Sequence[Input],
    progress: bool,
    on_case: Callable[[dict[str, Any]], None],
) -> tuple[dict[str, list[Any]], dict[str, dict[str, Any]]]:
    """The table of cases, and by name the records of those that have trials."""
    names, rows, records = output_names(items), [], {}
    first_with: dict[str, str] = {}
    with closing(workers.run(task, items, progress, "case")) as results:
        for item, name, record in zip(items, names, in_order(results), strict=True):
            if isinstance(record, WorkerDied):
                record = failed_case(item, record.message)
            warnings = record["warnings"]
            if record["error"] is None:
                records[name] = record
                if (twin := first_with.setdefault(record["input_hash"], name)) != name:
                    warnings.append(f"It has the signals of {twin}, yet counts as another case.")
            row = {"case": name, "input": item.label}
            row |= {key: record.get(key) for key in ("fs", "n_leads", "true_hdf", "input_hash")}
            row = {**with_own_columns(row, item.columns), "error": record["error"]}
            on_case({**row, "warnings": warnings})
            rows.append({**row, "warnings": " ".join(warnings)})
    if not records:
        first = f" {rows[0]['error']}" if on_case is _warn_about else ""
        raise InputError(f"No case could be run.{first}")
    return as_columns(rows, ("warnings", "error")), records


def _warn_about(case: Mapping[str, Any]) -> None:
    if case["error"] is not None:
        warn(f"A case is left out. {case['error']}")
    for message in case["warnings"]:
        warn(f"{case['case']}: {message}")


def _trials(records: Mapping[str, Mapping[str, Any]]) -> dict[str, np.ndarray]:
    """All the cases' trials, by the cases' names, so that the inputs' order leaves no trace."""
    columns: dict[str, list[Any]] = {"case": []}
    for name in sorted(records):
        trials = records[name]["trials"]
        columns["case"] += [name] * len(trials["method"])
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
