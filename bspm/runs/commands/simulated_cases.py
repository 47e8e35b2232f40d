"""Simulate cases straight to files: one by itself, or a cohort through the runner."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from bspm.core.atomic import refuse_existing
from bspm.core.methods import Cells
from bspm.core.tables import as_columns, read_csv, write_csv
from bspm.runs.folder import OutputFolder
from bspm.runs.inputs import Input
from bspm.runs.runner import Run, RunOptions
from bspm.runs.tasks import Done, Made, Task, settings_text
from bspm.simulation.keywords import SimulationOptions
from bspm.simulation.run import checked_settings, simulate
from bspm.simulation.settings import EPISODE_KINDS, SettingError, checked_seed

_ENDINGS = (".npz", ".atria.png")


@dataclass(frozen=True)
class Seed:
    number: int

    def content_hash(self) -> str:
        return str(self.number)


@dataclass(frozen=True)
class SimulateTask(Task[Seed]):
    """``progress`` is given the seed under way, and the share of its case that is done."""

    options: SimulationOptions
    figures: bool
    progress: Callable[[int, float], object]
    kind = "simulate"

    @cached_property
    def _digest(self) -> str:
        # The engine and options that are at their defaults leave the case as it is.
        given: dict = {**(simulate.__kwdefaults__ or {}), **self.options, "engine": None}
        given = {key: value for key, value in given.items() if value or key not in EPISODE_KINDS}
        for key in ("atria", "torso", "electrodes"):
            given[key] = given[key] and dataclasses.astuple(given[key])
        return hashlib.sha256(settings_text("", None, given).encode()).hexdigest()

    def settings(self, version: str) -> str:
        return f"{version} {self._digest}"

    def read(self, item: Input) -> Seed:
        return Seed(item.reading["seed"])

    def make(self, seed: Seed, name: str, staging: Path) -> Made:
        files = [staging / file for file in sorted(self.planned(name))]
        return Made(self.write(seed.number, staging / f"{name}.npz", False), files=files)

    def write(self, seed: int, path: Path, overwrite: bool) -> Cells:
        """Save the seed's case, and return its truth."""
        picture = path.with_suffix(_ENDINGS[1])
        for file in () if overwrite else (path, picture)[: 1 + self.figures]:
            refuse_existing(file)
        case = simulate(seed, **self.options | {"progress": partial(self.progress, seed)})
        if overwrite:  # an earlier case's picture would pass for this one's
            picture.unlink(missing_ok=True)
        case.save(path, overwrite=overwrite)
        if self.figures:
            from bspm.plotting.page.style import save_figure

            save_figure(case.plot(), picture, overwrite)
        return case.summary()

    def planned(self, name: str) -> set[str]:
        return {name + ending for ending in _ENDINGS[: 1 + self.figures]}

    def possible(self, name: str) -> set[str]:
        return {name + ending for ending in _ENDINGS}


def write_cohort(
    task: SimulateTask, output: Path, seeds: range, overwrite: bool
) -> Generator[Done]:
    """What comes of each seed. ``truth.csv`` is renewed after each, and keeps its other rows."""
    if output.is_file() or output.suffix.lower() == ".npz":
        raise SettingError(f"{output}: a cohort goes into a folder; give a folder's name.")
    checked_settings(seeds[0], **task.options)
    digits = max(3, len(str(checked_seed(seeds[-1]))))
    names = {f"case{seed:0{digits}}": seed for seed in seeds}
    table, folder = output / "truth.csv", OutputFolder.at(output, task.kind)
    # Somebody else's files stop the run before it starts.
    for name in (name for name in names if not (overwrite or folder.load(f"{name}.json"))):
        for file in task.planned(name):
            refuse_existing(output / file)
    if not (overwrite or _earlier_rows(table) or table.name in folder.published()):
        refuse_existing(table)
    items = [Input(str(output / f"{n}.npz"), name=n, reading={"seed": k}) for n, k in names.items()]
    run = Run(task.kind, items, output, {}, RunOptions(overwrite=overwrite, jobs=1))
    with run.holding(task) as ledger:
        run.jobs, rows = ledger.jobs(run.items), _earlier_rows(table)
        for done in run.results(task, ledger):
            if done.entry is not None:
                name = done.job.name
                rows[name] = {**rows.get(name, {}), "case": name, **done.entry.summary}
                folder.publish(table.name, partial(write_csv, columns=as_columns(rows.values())))
            yield done


def _earlier_rows(table: Path) -> dict[str, Cells]:
    """By case, the rows of a cohort's table whose files are still there."""

    def value(text: str) -> str | float:
        # As text, a negative number would be escaped like a formula.
        with suppress(ValueError):
            return float(text) if text.startswith("-") else text
        return text

    with suppress(OSError, ValueError):
        return {
            row["case"]: {heading: value(text) for heading, text in row.items()}
            for row in read_csv(table)
            if {"case", "seed"} <= row.keys() and (table.parent / f"{row['case']}.npz").exists()
        }
    return {}
