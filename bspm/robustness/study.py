"""A sweep's work on one case, its files, and when they may replace those of an earlier run."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import os
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypedDict, cast

from bspm._version import __version__
from bspm.core.errors import InputError, warn
from bspm.core.methods import Cells
from bspm.core.recording import Recording
from bspm.core.tables import as_columns, write_csv
from bspm.robustness.case import run_case
from bspm.robustness.design import Design
from bspm.robustness.estimators import Method
from bspm.robustness.result import SweepResult
from bspm.robustness.sites import listed_site, site_trials
from bspm.runs.first_format import FIRST_VERSION
from bspm.runs.folder import OVERWRITE_CURE, STUDY_RECORD, OutputFolder
from bspm.runs.inputs import Input, fingerprint
from bspm.runs.tasks import Made, Task
from gpu_kernels.backend import BackendChoice

RESULT_FILE = "sweep.npz"
FIGURES = {"absolute": "sweep.png", "relative": "sweep.relative.png"}
TABLES = ("trials.csv", "cases.csv", "accuracy.csv", "tests.csv")
SITE_FILES = ("sweep.sites.csv", "sweep.location.csv", "sweep.location.png")
FILES = (*TABLES, RESULT_FILE, *FIGURES.values(), *SITE_FILES)
_FIRST_STUDY = "study.json"


class _StudyRecord(TypedDict):
    version: str
    identity: str
    cases: list[str]


@dataclass(frozen=True)
class SweepTask(Task[Recording]):
    """``identities`` change with the methods' code. ``earlier`` may hold trials of format 1."""

    design: Design
    methods: dict[str, Method]
    identities: list[str]
    backend: BackendChoice
    earlier: OutputFolder | None
    locate: bool = False
    kind = "sweep"
    unit = "case"

    @property
    def parameters(self) -> dict[str, object]:
        # Released folders hold hashes of these, so a later option is named only if it is used.
        later = {"locate": True} if self.locate else {}
        return {"methods": list(self.methods), **dataclasses.asdict(self.design), **later}

    def settings(self, version: str) -> str:
        text = json.dumps([version, self.parameters, self.identities])
        return hashlib.sha256(text.encode()).hexdigest()

    def read(self, item: Input) -> Recording:
        if self.locate:
            listed_site(item.columns)  # a wrong cell fails this case alone, before its trials
        return item.read(stream=False)

    def make(self, recording: Recording, name: str, staging: Path) -> Made:
        input_hash = recording.content_hash()
        row: Cells = {
            "fs": recording.fs,
            "n_leads": recording.n_leads,
            "true_hdf": recording.true_hdf,
        }
        key = fingerprint(recording, input_hash, self.settings(FIRST_VERSION))
        if self.earlier is not None and (record := self.earlier.load(f"{key}.json")):
            for message in record["warnings"]:
                warn(message)
            return Made(record["trials"], row, version=FIRST_VERSION)
        rows = run_case(recording, input_hash, self.design, self.methods, self.backend)
        if not self.locate:
            return Made(as_columns(rows), row)
        sites = site_trials(recording, input_hash, self.design, self.backend)
        return Made({**as_columns(rows), "sites": {"trials": sites}}, row)


def check_not_inputs(folder: OutputFolder, inputs: Iterable[Path | None]) -> None:
    outputs = {(folder.path / name).resolve() for name in FILES}
    for path in inputs:
        if path is not None and path.resolve() in outputs:
            raise InputError(f"{path} is an input, and an output would replace it; rename it.")


def check_free(
    folder: OutputFolder, task: SweepTask, n_inputs: int, keys: Collection[str] | None = None
) -> None:
    """Files may be replaced unasked only by the same study, of the same cases or more.

    The cases' ``keys`` are known only once they are read; until then, their number has to do.
    """
    present = [name for name in FILES if os.path.lexists(folder.path / name)]
    earlier = _stored_study(folder)
    if not present:
        return
    if foreign := [name for name in present if folder.is_foreign(name)]:
        present, why = foreign, "is not as a sweep wrote it"
    elif earlier is None or earlier["identity"] != task.settings(earlier["version"]):
        why = "was made with other parameters"
    elif n_inputs < len(earlier["cases"]) or not (keys is None or {*earlier["cases"]} <= {*keys}):
        why = "holds cases that are now missing from the inputs, changed or unreadable; "
        why += "to add a case, give the earlier ones too"
    else:
        return
    raise FileExistsError(f"{folder.path / present[0]} already exists, and {why}. {OVERWRITE_CURE}")


def write_files(
    folder: OutputFolder,
    task: SweepTask,
    result: SweepResult,
    cases: dict[str, list[Any]],
    keys: Collection[str],
    figures: bool,
) -> None:
    staging = folder.new_staging()
    tables: tuple[Any, ...] = result.trials, cases, result.accuracy, result.tests
    for name, table in zip(TABLES, tables, strict=True):
        write_csv(staging / name, table)
    result.save(staging / RESULT_FILE)
    for error, name in FIGURES.items() if figures else ():
        _draw(partial(result.plot, error=error), staging / name)
    if result.sites is not None and result.location is not None:
        write_csv(staging / SITE_FILES[0], result.sites)
        write_csv(staging / SITE_FILES[1], result.location)
        if figures:
            _draw(result.plot_location, staging / SITE_FILES[2])
    study = _StudyRecord(
        version=__version__, identity=task.settings(__version__), cases=sorted({*keys})
    )
    # Tables of two studies never lie side by side, wherever a kill falls.
    if folder.load(STUDY_RECORD) != study:
        folder.withdraw(FILES, foreign_too=True)
        folder.store(STUDY_RECORD, study)
    for name in FILES:
        if (staging / name).exists():
            folder.publish_staged(staging / name)


def _draw(figure: Callable[[], Any], path: Path) -> None:
    from bspm.plotting.page.canvas import as_png
    from bspm.plotting.page.style import PRINT_DPI

    path.write_bytes(as_png(figure, PRINT_DPI))


def _stored_study(folder: OutputFolder) -> _StudyRecord | None:
    # Format 1 kept it under a name that a case's record can now take.
    if "cases" in (first := folder.load(_FIRST_STUDY) or {}):
        if folder.load(STUDY_RECORD) is None:
            folder.store(STUDY_RECORD, {"version": FIRST_VERSION, **first})
        (folder.root / _FIRST_STUDY).unlink()
    return cast(_StudyRecord | None, folder.load(STUDY_RECORD))
