"""Map one input of a batch and put its files in place. This is what a worker runs."""

from __future__ import annotations

import json
import math
import os
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bspm._version import __version__
from bspm.analysis import analyse
from bspm.batch.failures import about, failure_message
from bspm.batch.inputs import Input, fingerprint
from bspm.batch.ledger import Ledger, checksum
from bspm.batch.outcomes import FileOutcome
from bspm.errors import InputError, collected_warnings
from bspm.map_outputs import METHODS, json_summary, output_paths, summary_row, write_outputs
from bspm.tables import json_line
from gpu_kernels.trials import fixed_rounding

_CURE = "Choose another output folder, or replace it with --overwrite (overwrite=True in Python)."
# These say where and in what pieces the work is done, not what comes of it.
_NO_PART_OF_THE_RESULT = ("backend", "memory_mb")


@dataclass(frozen=True)
class Job:
    """An input, its outputs' name, and the ``origin`` that tells it from others of that name."""

    item: Input
    name: str
    origin: tuple[str, int]


@dataclass(frozen=True)
class Done:
    """An outcome, and for a mapped input what `json_summary` gave."""

    outcome: FileOutcome
    summary: dict[str, Any] = field(default_factory=dict)


def failed(job: Job, message: str, status: str = "failed") -> Done:
    error = about(job.item.label, job.item.relabel(message))
    return Done(FileOutcome(job.item.label, job.name, status, error=error))


@dataclass(frozen=True)
class MapTask:
    """The settings of a batch; called with each job."""

    ledger: Ledger
    methods: tuple[str, ...]
    analysis: dict[str, Any]
    figures: bool
    export: tuple[str, ...]
    overwrite: bool
    one_thread: bool

    def __call__(self, job: Job) -> Done:
        try:
            return self._map(job)
        except FileExistsError as error:
            return failed(job, str(error), "refused")
        except Exception as error:
            return failed(job, failure_message(error))

    def _map(self, job: Job) -> Done:
        self.ledger.check_shared()
        with collected_warnings() as read_warnings:
            recording = job.item.read()
        folder, settings = self.ledger.folder, self._settings()
        earlier = self.ledger.load(job.name) or {"files": {}}
        # A new input is not hashed here, as its results will hold the hash.
        same = "fingerprint" in earlier and earlier["fingerprint"] == fingerprint(
            recording, recording.content_hash(), settings
        )
        intact = {name for name, was in earlier["files"].items() if checksum(folder / name) == was}
        wanted = {path.name for path in self._paths(folder, job).values()}
        due = wanted.difference(earlier.get("impossible", ())) | earlier["files"].keys()
        if same and not self.overwrite and intact >= due:
            return self._done(job, "skipped", earlier)

        replaceable = intact if same else set()
        self._check_free(wanted, replaceable, earlier, job)
        with self.ledger.staging(job.name) as staging:
            rounding = fixed_rounding() if self.one_thread else nullcontext()
            with collected_warnings() as warnings, rounding:
                maps = analyse(recording, self.methods, **self.analysis)
                written = write_outputs(maps, self._paths(staging, job))
            files = {path.name: checksum(path) for path in written}
            self._check_free(set(files), replaceable, earlier, job)
            kept = {name: earlier["files"][name] for name in sorted(replaceable - files.keys())}
            messages = (job.item.relabel(text) for text in (*read_warnings, *warnings))
            record = {
                "input": job.item.label,
                "origin": job.origin,
                "columns": job.item.columns,
                "fingerprint": fingerprint(recording, maps[self.methods[0]].input_hash, settings),
                "files": {**files, **kept},
                "impossible": sorted(wanted - files.keys()),  # such as a .vtp with no positions
                "summary": json_summary(maps),
                "row": summary_row(maps),
                "warnings": list(dict.fromkeys(messages)),
            }
            # Old files out, then the record, then new files in. Wherever a kill falls, each
            # file in the folder is one that the record vouches for.
            stale = intact - replaceable - _other_methods(intact, self.methods)
            for name in stale | files.keys():
                (folder / name).unlink(missing_ok=True)
            self.ledger.store(job.name, record, staging)
            for path in written:
                path.replace(folder / path.name)
        return self._done(job, "mapped", json.loads(json_line(record)))

    def _paths(self, folder: Path, job: Job) -> dict[str, Path]:
        return output_paths(
            folder, job.name, self.methods, figures=self.figures, export=self.export
        )

    def _settings(self) -> str:
        options = {k: v for k, v in self.analysis.items() if k not in _NO_PART_OF_THE_RESULT}
        return json.dumps(
            [__version__, sorted(self.methods), options], sort_keys=True, default=_as_json
        )

    def _check_free(
        self, names: set[str], replaceable: set[str], earlier: dict[str, Any], job: Job
    ) -> None:
        for name in sorted(names - replaceable):
            path = self.ledger.folder / name
            if not os.path.lexists(path):
                continue
            if path.exists() and any(path.resolve() == own.resolve() for own in job.item.files()):
                raise InputError(f"The output {name} would replace an input; give another folder.")
            if self.overwrite:
                continue
            if name not in earlier["files"]:
                why = "is not this input's"
            elif checksum(path) != earlier["files"][name]:
                why = "has been changed since it was written"
            else:
                why = "was made from other data, with other parameters or by another version"
            raise FileExistsError(f"The output {name} already exists, and {why}. {_CURE}")

    def _done(self, job: Job, status: str, record: dict[str, Any]) -> Done:
        hdf = {method: record["summary"][method]["hdf"] for method in self.methods}
        outcome = FileOutcome(
            job.item.label,
            job.name,
            status,
            {method: math.nan if value is None else value for method, value in hdf.items()},
            [self.ledger.folder / name for name in record["files"]],
            warnings=record["warnings"],
        )
        return Done(outcome, record["summary"])


def _other_methods(names: set[str], methods: tuple[str, ...]) -> set[str]:
    """Results of methods not run now. They state their own parameters, so they may stay."""
    others = tuple(f".{method}.npz" for method in METHODS if method not in methods)
    return {name for name in names if name.endswith(others)}


def _as_json(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    return sorted(map(str, value)) if isinstance(value, set | frozenset) else str(value)
