"""A run that gives each input its own files, and the folder one table of them all."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

from bspm.core.errors import InputError, listed, warn
from bspm.core.recording import Recording
from bspm.core.tables import write_csv
from bspm.runs.first_format import first_failures
from bspm.runs.folder import OVERWRITE_CURE, TABLES, OutputFolder
from bspm.runs.ledger import Ledger
from bspm.runs.manifest import is_manifest
from bspm.runs.outcomes import BatchFindings, BatchResult, FileOutcome
from bspm.runs.runner import Run
from bspm.runs.summary import SummaryRow, summary_rows, summary_table
from bspm.runs.tasks import Done, Job, Task

OnResult: TypeAlias = Callable[[FileOutcome, dict[str, Any]], None]


class BatchTask(Task[Recording]):
    def table_name(self, folder: OutputFolder, overwrite: bool) -> str:
        return TABLES[self.kind]

    def rates(self, summary: dict[str, Any]) -> dict[str, float | None]:
        """For `FileOutcome.hdf`, from an input's JSON."""
        raise NotImplementedError

    def conclude(self, ledger: Ledger, table: str, rows: Sequence[SummaryRow]) -> BatchFindings:
        """Renew any further file about the whole folder, and return `BatchResult.findings`."""
        return {}


def run_batch(run: Run, task: BatchTask, on_result: OnResult | None) -> BatchResult:
    overwrite, outcomes = run.options.overwrite, list[FileOutcome]()
    with run.holding(task) as ledger:
        folder = ledger.folder
        table = task.table_name(folder, overwrite)
        _check_table_free(folder, table, overwrite)
        for number, failure in enumerate(first_failures(folder, table)):
            ledger.add_failure(f"first-{number}", failure)
        run.jobs = ledger.jobs(run.items)
        # What was concluded from the inputs and their manifest's cells does not outlast them.
        concluded = folder.published() - {table} if any(map(_has_changed, run.jobs)) else set()
        folder.withdraw(concluded)

        def write_table() -> tuple[dict[str, list[Any]], BatchFindings]:
            rows = summary_rows(ledger, run.jobs, run.finished.values())
            columns = summary_table(rows, task.kind)
            folder.publish(table, lambda path: write_csv(path, columns))
            return columns, task.conclude(ledger, table, rows)

        # Should the run be killed, no row may vouch for what it was about to replace.
        if overwrite and (folder.path / table).exists():
            write_table()
        try:
            for done in run.results(task, ledger):
                outcomes.append(outcome_of(done, task.rates, folder))
                if (
                    (was := done.job.earlier)
                    and done.entry
                    and was.corrections != done.entry.corrections
                ):
                    concluded |= folder.published() - {table}
                    folder.withdraw(concluded)
                if on_result is not None:
                    on_result(outcomes[-1], done.entry.summary if done.entry else {})
        except BaseException:
            if run.finished:
                with suppress(OSError):
                    write_table()
            raise
        columns, findings = write_table()
    if not overwrite and (gone := sorted(concluded - folder.published())):
        warn(f"Inputs or their labels have changed, so these are withdrawn: {listed(gone)}.")
    result = BatchResult(outcomes, columns, folder.path, folder.path / table, findings)
    if result.failed and on_result is None:
        warn(
            f"{len(result.failed)} of {len(outcomes)} inputs failed; the result's .failed lists "
            f"them. The first: {result.failed[0].error}"
        )
    return result


def _has_changed(job: Job) -> bool:
    """In its files, or in a cell that its manifest had before."""
    before, now = job.earlier.identity if job.earlier else job.identity, job.identity
    relabelled = bool(now.columns) and not before.columns.items() <= now.columns.items()
    return relabelled or not {*before.stamps.values()} <= {*now.stamps.values()}


def outcome_of(
    done: Done, rates_in: Callable[[dict[str, Any]], dict[str, float | None]], folder: OutputFolder
) -> FileOutcome:
    label, name, entry = done.job.item.label, done.job.name, done.entry
    if entry is None:
        return FileOutcome(label, name, done.status, error=done.error)
    rates = rates_in(entry.summary)
    return FileOutcome(
        label,
        name,
        done.status,
        {key: float("nan" if rate is None else rate) for key, rate in rates.items()},
        [folder.path / file for file in entry.files],
        warnings=entry.warnings,
        version=entry.version,
    )


def _check_table_free(folder: OutputFolder, table: str, overwrite: bool) -> None:
    path = folder.path / table
    if folder.is_foreign(table):
        if is_manifest(path):
            raise InputError(f"{path} is a manifest, and the summary would replace it; rename it.")
        if not overwrite:
            raise FileExistsError(
                f"{path} already exists, and is not as bspm wrote it. {OVERWRITE_CURE}"
            )
