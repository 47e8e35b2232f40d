"""`clean_files`: from the user's inputs to a folder of atrial recordings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

from bspm.cleaning.pipeline import run_cleaning
from bspm.cleaning.settings import CLEANING_OPTIONS, CleaningSettings
from bspm.core.atomic import PathLike
from bspm.core.errors import warn
from bspm.core.methods import Cells
from bspm.core.options import BACKEND, Choice, checked_options
from bspm.core.recording import SAVED_FORMATS, Recording
from bspm.runs.batches import BatchTask, OnResult, run_batch
from bspm.runs.commands.keywords import CleanFilesOptions
from bspm.runs.inputs import Sources, split_options
from bspm.runs.outcomes import BatchResult
from bspm.runs.runner import Run, RunOptions
from bspm.runs.tasks import Made, settings_text


def clean_files(
    inputs: Sources,
    output: PathLike,
    *,
    export: str | Iterable[str] = (),
    recursive: bool = False,
    overwrite: bool = False,
    jobs: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: bool = False,
    on_result: OnResult | None = None,
    **options: Unpack[CleanFilesOptions],
) -> BatchResult:
    """Write each input's whole atrial recording as ``NAME.atrial.npz``, as `bspm clean` does.

    Parameters
    ----------
    export : also save it as any of "mat", "edf" and "csv"; see `Recording.save`
    inputs, output, recursive, overwrite, jobs, executor, scheduler, progress, on_result :
        as in `map_files`
    **options : those of `read` and `clean`. ``ventricular`` is "cancel" unless it is given, so
        that all of the recording is kept, not one pause

    Returns
    -------
    BatchResult
        Its table, ``clean-summary.csv``, has each recording's beats, bad leads and time left out.
    """
    reading, rest = split_options(options)
    given = checked_options([*CLEANING_OPTIONS, BACKEND], rest)
    backend = given.pop("backend", None)
    words = ["npz", *([export] if isinstance(export, str) else export)]
    formats = {Choice("export", choices=SAVED_FORMATS).checked(word) for word in words}
    task = CleanTask(
        given, CleaningSettings(**{"ventricular": "cancel", **given}), formats, backend
    )
    running = RunOptions(recursive, overwrite, jobs, executor, scheduler, progress, backend)
    return run_batch(Run(task.kind, inputs, output, reading, running), task, on_result)


@dataclass(frozen=True)
class CleanTask(BatchTask):
    given: dict[str, Any]
    cleaning: CleaningSettings
    formats: set[str]
    backend: Any
    kind = "clean"

    def settings(self, version: str) -> str:
        return settings_text(version, [self.kind], self.given)

    def make(self, recording: Recording, name: str, staging: Path) -> Made:
        cleaned = run_cleaning(recording, self.cleaning, self.backend)
        for message in cleaned.warnings:
            warn(message)
        atrial, files = cleaned.recording, [staging / file for file in sorted(self.planned(name))]
        for path in files:
            atrial.save(path)
        spans = atrial.corrections.spans()
        bad = [
            {"index": lead, "name": atrial.names[lead], "reason": why}
            for lead, why in atrial.bad_leads.items()
        ]
        row: Cells = {
            "fs": recording.fs,
            "analysed_fs": atrial.fs,
            "start_s": atrial.offset,
            "duration_s": atrial.duration,
            "n_leads": atrial.n_leads,
            "n_excluded": len(bad),
            "ventricular": cleaned.ventricular,
            "n_beats": len(cleaned.beats),
            "left_out_s": sum(stop - start for start, stop in spans),
        }
        summary = {**row, "bad_leads": bad, "left_out": spans, "notes": atrial.notes}
        return Made(summary, {**row, "notes": " ".join(atrial.notes)}, files)

    def planned(self, name: str) -> set[str]:
        return {f"{name}.atrial.{ending}" for ending in self.formats}

    def possible(self, name: str) -> set[str]:
        return {f"{name}.atrial.{ending}" for ending in SAVED_FORMATS}

    def rates(self, summary: Mapping[str, Any]) -> dict[str, float | None]:
        return {}
