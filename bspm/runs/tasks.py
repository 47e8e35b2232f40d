"""What a command does with one input, and what may come of it."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar, cast

from bspm._version import __version__
from bspm.core.errors import InputError
from bspm.core.methods import Cells
from bspm.runs.failures import about, failure_message
from bspm.runs.folder import OVERWRITE_CURE, OutputFolder, checksum
from bspm.runs.inputs import Input
from bspm.runs.records import Entry, Identity

# These say where and in what pieces the work is done, not what comes of it.
_NO_PART_OF_THE_RESULT = ("backend", "memory_mb")


@dataclass(frozen=True)
class Made:
    """An input's JSON, its cells in the folder's table, and the files written for it."""

    summary: Mapping[str, object]
    row: Cells = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    version: str = __version__


class Hashed(Protocol):
    def content_hash(self) -> str: ...


Data = TypeVar("Data", bound=Hashed)


class Task(Generic[Data]):
    """A command's settings and its work on one input's data. ``kind`` names its records."""

    kind: str
    unit = "file"

    def settings(self, version: str) -> str:
        """All that decides the results, beside the data, as this version of bspm made them."""
        raise NotImplementedError

    def read(self, item: Input) -> Data:
        return cast(Data, item.read())

    def make(self, data: Data, name: str, staging: Path, /) -> Made:
        raise NotImplementedError

    def planned(self, name: str) -> set[str]:
        """The files that are asked for."""
        return set()

    def possible(self, name: str) -> set[str]:
        """The files that any settings could give."""
        return set()

    def lasting(self, name: str) -> set[str]:
        """Files that state their own parameters, so they may stay while the data do."""
        return set()


@dataclass(frozen=True)
class Job:
    """An input, its outputs' name, its earlier results, and other commands' of that name."""

    item: Input
    name: str
    identity: Identity
    earlier: Entry | None = None
    namesakes: tuple[Entry, ...] = ()


@dataclass(frozen=True)
class Done:
    """What came of a job: "mapped", "skipped", "failed" or "refused".

    ``same_data`` says that the signals are those of the earlier results.
    """

    job: Job
    status: str
    entry: Entry | None = None
    staging: Path | None = None
    error: str | None = None
    same_data: bool = False


def failed(job: Job, problem: str | Exception, same_data: bool = False) -> Done:
    message = problem if isinstance(problem, str) else failure_message(problem)
    status = "refused" if isinstance(problem, FileExistsError) else "failed"
    error = about(job.item.label, job.item.relabel(message))
    return Done(job, status, error=error, same_data=same_data)


def settings_text(version: str, methods: object, options: Mapping[str, object]) -> str:
    """Released folders hold hashes of this text, so its form and the options' names must stay."""
    deciding = {k: v for k, v in options.items() if k not in _NO_PART_OF_THE_RESULT}
    return json.dumps([version, methods, deciding], sort_keys=True, default=_as_json)


def check_free(folder: OutputFolder, job: Job, names: set[str], overwrite: bool) -> None:
    """Raises unless these files may be written."""
    recorded = job.earlier.files if job.earlier else {}
    for name in sorted(names):
        path = folder.path / name
        if not os.path.lexists(path):
            continue
        if is_input(path, job):
            raise InputError(f"The output {name} would replace an input; give another folder.")
        if path.is_dir():
            raise InputError(f"The output {name} cannot be written: a folder has that name.")
        if overwrite:
            continue
        if name not in recorded:
            why = "is not this input's"
        elif checksum(path) != recorded[name]:
            why = "has been changed since it was written"
        else:
            why = "was made from other data, with other parameters or by another version"
        raise FileExistsError(f"The output {name} already exists, and {why}. {OVERWRITE_CURE}")


def is_input(path: Path, job: Job) -> bool:
    return path.exists() and any(path.resolve() == own.resolve() for own in job.item.files())


def _as_json(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    return sorted(map(str, value)) if isinstance(value, set | frozenset) else str(value)
