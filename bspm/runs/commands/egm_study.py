"""What ``bspm egm`` says of a whole folder: the surface against the atria, and two groups."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from bspm import egm
from bspm.core.errors import InputError, listed, warn
from bspm.core.tables import write_csv
from bspm.egm.cohort import MIN_POINTS
from bspm.egm.groups import two_groups
from bspm.egm.options import FIGURE_FORMATS
from bspm.runs.ledger import Ledger
from bspm.runs.outcomes import BatchFindings
from bspm.runs.summary import SummaryRow

GROUPS = "egm-groups"


@dataclass(frozen=True)
class Study:
    """The manifest's columns that hold each recording's group and patient, if any do."""

    compare: str | None = None
    patient: str | None = None

    def check(self, inputs: Sequence[Mapping[str, str]]) -> None:
        """Refuse before any work is done. ``inputs`` are each one's own columns."""
        headings = dict.fromkeys(heading for columns in inputs for heading in columns)
        for column in filter(None, (self.compare, self.patient)):
            if not any(_cell(columns, column) for columns in inputs):
                own = f"its own are {listed(headings)}" if headings else "give a manifest that has"
                raise InputError(f"No manifest has a filled column {column!r}; {own}.")
        if self.compare:
            labels = (_cell(columns, self.compare) for columns in inputs)
            two_groups(filter(None, labels), f"the column {self.compare!r}")

    def conclude(
        self, ledger: Ledger, stem: str, rows: Sequence[SummaryRow], figure_format: str | None
    ) -> BatchFindings:
        """Renew the files about all the folder's recordings, and return what they show."""
        own = set(ledger.names)
        # A recording that a folder holds twice is counted once, as this run names it.
        ordered = sorted(rows, key=lambda row: row.name in own)
        once = {r.entry.input_hash: r.name for r in ordered if r.entry and r.status == "ok"}
        done = [row for row in rows if row.status == "ok" and row.name in once.values()]
        findings: BatchFindings = {}
        files: dict[str, Callable[[Path], object]] = {}
        summaries, patients = self._of(
            [r for r in done if r.entry and "surface" in r.entry.summary]
        )
        if len(set(patients)) >= MIN_POINTS:
            findings["agreement"] = egm.surface_agreement(summaries, patients)
            files[f"{stem}.{figure_format}"] = partial(_draw, findings["agreement"])
        finished = all(row.status != "pending" for row in rows)
        twice = [r.name for r in rows if r.status == "ok" and r.name in own - {*once.values()}]
        if finished and twice and (self.compare or findings):
            warn(f"These repeat another input's signals, and are not counted: {listed(twice)}.")
        if finished and (comparison := self._comparison([r for r in done if r.name in own])):
            findings["comparison"] = comparison
            files[f"{GROUPS}.csv"] = lambda path: write_csv(path, comparison.table())
            files[f"{GROUPS}.{figure_format}"] = partial(_draw, comparison)
        figures = [f"{name}.{ending}" for name in (stem, GROUPS) for ending in FIGURE_FORMATS]
        # An earlier comparison stays true for as long as the results that it is of.
        stands = not (self.compare or ledger.overwrite) and all(r.status == "ok" for r in rows)
        for name in (f"{GROUPS}.csv", *figures):
            if stands and name.startswith(GROUPS):
                continue
            if name not in files:
                ledger.folder.withdraw([name], ledger.overwrite and name.startswith(stem))
            elif ledger.overwrite or not ledger.folder.is_foreign(name):
                ledger.folder.publish(name, files[name])
            else:
                warn(f"{name} is not as bspm wrote it, so it stays; --overwrite renews it.")
        return findings

    def _of(self, rows: Sequence[SummaryRow]) -> tuple[list[dict[str, Any]], list[Any]]:
        """The summaries and the patients. A recording with no patient is one of its own."""
        patients = [_cell(row.identity.columns, self.patient) or (row.name,) for row in rows]
        return [row.entry.summary for row in rows if row.entry], patients

    def _comparison(self, rows: Sequence[SummaryRow]) -> egm.GroupComparison | None:
        if not self.compare:
            return None
        rows = [row for row in rows if _cell(row.identity.columns, self.compare)]
        summaries, patients = self._of(rows)
        groups = [_cell(row.identity.columns, self.compare) for row in rows]
        try:
            return egm.compare_groups(summaries, groups, patients)
        except InputError as error:
            warn(f"The folder's finished recordings were not compared. {error}")
            return None


def _cell(columns: Mapping[str, str], column: str | None) -> str:
    cells = {heading.strip().casefold(): text for heading, text in columns.items()}
    return "" if column is None else cells.get(column.strip().casefold(), "").strip()


def _draw(result: Any, path: Path) -> None:
    from bspm.plotting import save_figure

    save_figure(result.plot(), path)
