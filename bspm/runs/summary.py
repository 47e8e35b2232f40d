"""A folder's table: a row for each input of this run, and for what earlier runs left."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bspm.core.methods import Cells
from bspm.core.tables import as_columns
from bspm.runs.ledger import Ledger
from bspm.runs.records import Entry, Failure, Identity
from bspm.runs.tasks import Done, Job

LAST_COLUMNS = ("version", "warnings", "error")
# By command, the columns that are ours even in a table in which no row fills them.
RESERVED_COLUMNS = {
    "map": "rhythm|rate_hz|confidence|(analysed_)?fs|duration_s|true_hdf|ventricular|notes"
    "|rate_(confidence|low_hz|high_hz)|n_drivers|driver_probability|(first|second)_driver_hz"
    "|rhythm_probability|af_burden|n_episodes|longest_episode_s"
    "|n_(leads|excluded|beats|windows|good_windows)|atrial_hdf_hz"
    "|(wavelet|welch|driver)_(hdf_hz|error_hz|doubt|confidence)"
    "|(wavelet|welch)_((median|v1|front|left|back|right)_df_hz|df_(iqr|time_sd)_hz"
    "|df_trend_hz_per_min|hdf_(area_percent|side|angle_deg|height_percent))|ndi|k95"
    "|((v1|front|left|back|right)_)?"
    "(fwave_amplitude_mv|organisation_index|(spectral|sample)_entropy)",
    "locate": "frequency_hz|confidence|[xyz]|chamber(_probability)?|(unit|radius)_mm|misfit|reason"
    "|region|atria|torso|n_tracks|tracked_share|most_rotations|median_cycle_ms|regularisation"
    "|n_drivers|driver_probability|second_(frequency_hz|[xyz]|chamber(_probability)?|radius_mm)",
    "clean": "(analysed_)?fs|(start|duration|left_out)_s|n_(leads|excluded|beats)"
    "|ventricular|notes",
    "egm": "hdf(_lead)?|rate_(mean|highest|dispersion(_leads)?)|cycle_(median|peak_width)_ms"
    "|surface_(lead|rate|decay|quality|minus_(mean|highest))",
}
_CHANGED = "The input has changed since these numbers were made; run it again."


@dataclass(frozen=True)
class SummaryRow:
    """``status`` is "ok", "failed", "outdated" or "pending"."""

    identity: Identity
    name: str
    status: str
    entry: Entry | None = None
    version: str | None = None
    error: str | None = None


def summary_table(rows: Sequence[SummaryRow], kind: str) -> dict[str, list[Any]]:
    first = ("input", "name", "status")
    used = set(first).union(*(row.entry.row for row in rows if row.entry))

    def is_ours(heading: str) -> bool:
        return heading in used or bool(re.fullmatch(RESERVED_COLUMNS.get(kind, ""), heading))

    def cells(row: SummaryRow) -> Cells:
        return {
            **dict(zip(first, (row.identity.label, row.name, row.status), strict=True)),
            **(row.entry.row if row.entry else {}),
            **manifest_cells(row.identity.columns, is_ours),
            "warnings": " ".join(row.entry.warnings) if row.entry else None,
            **{"version": row.version, "error": row.error},
        }

    return {heading: [] for heading in first} | as_columns(map(cells, rows), LAST_COLUMNS)


def manifest_cells(columns: Mapping[str, str], is_ours: Callable[[str], bool]) -> dict[str, str]:
    """A manifest's own cells, under headings that are never ours."""

    def free(key: str) -> str:
        return free(f"manifest_{key}") if key in columns else key

    return {free(k) if is_ours(k) or k in LAST_COLUMNS else k: v for k, v in columns.items()}


def summary_rows(
    ledger: Ledger, jobs: Sequence[Job] = (), finished: Iterable[Done] = ()
) -> list[SummaryRow]:
    """Earlier runs' rows by name, then this run's in the inputs' order."""
    places = {job.name: index for index, job in enumerate(jobs)}
    rows = list(_stored_rows(ledger, jobs, finished))
    listed = {name for name, _ in rows}
    rows += [
        (job.name, SummaryRow(job.identity, job.name, "pending"))
        for job in jobs
        if job.name not in listed
    ]
    rows.sort(
        key=lambda pair: (places.get(pair[0] or "", -1), pair[1].name, pair[1].identity.label)
    )
    return [row for _, row in rows]


def _stored_rows(
    ledger: Ledger, jobs: Sequence[Job], finished: Iterable[Done]
) -> Iterator[tuple[str | None, SummaryRow]]:
    """Each row, after the name of the job of this run that it stands for."""
    status = {done.job.name: done.status for done in finished}
    entries = {name: e for name, e in ledger.entries.items() if e.is_present(ledger.folder)}
    for job in jobs:
        if ledger.overwrite and job.name not in status and job.earlier is not None:
            entries.pop(job.name, None)
    for failure in ledger.failures.values():
        if _outdates(failure, entries.get(failure.name)):
            del entries[failure.name]
    for name, entry in entries.items():
        fresh = status.get(name) in ("mapped", "skipped")
        changed = not fresh and entry.identity.has_changed(ledger.folder)
        state, error = ("outdated", _CHANGED) if changed else ("ok", None)
        yield name, SummaryRow(entry.identity, name, state, entry, entry.version, error)
    owners = {key: name for name, key in ledger.failure_keys.items()}
    for key, failure in ledger.failures.items():
        # The name leads a reader to files, so it is not given if they are another input's.
        name = "" if failure.name in entries else failure.name
        yield (
            owners.get(key),
            SummaryRow(failure.identity, name, "failed", None, failure.version, failure.error),
        )


def _outdates(failure: Failure, entry: Entry | None) -> bool:
    return failure.outdates and entry is not None and entry.identity.is_same_file(failure.identity)
