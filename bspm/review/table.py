"""A recording's table of corrections. The file is its only copy, so an edit is saved or refused."""

from __future__ import annotations

import itertools
import math
import threading
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from bspm.core.atomic import atomic_write
from bspm.core.corrections import BAD_LEAD, GOOD_LEAD, NONE, Correction, Corrections
from bspm.core.errors import InputError
from bspm.core.recording import Recording
from bspm.io.corrections import Extent, read_corrections, table_beside
from bspm.runs.inputs import Input

Cells = Iterable[Sequence[Any]]


def table_path(item: Input) -> Path:
    """The one that the user named, or else the one beside the input."""
    if item.path is None:
        raise InputError("A review saves beside a file; save the Recording first.")
    given = item.reading.get("corrections")
    path = (
        given if isinstance(given, Path) else table_beside(item.path, item.reading.get("variable"))
    )
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: a review saves its corrections as .csv; end the name so.")
    return path


class TableFile:
    """Read afresh each time, as a spreadsheet or another page may have changed it."""

    def __init__(self, item: Input, recording: Recording) -> None:
        self.path, self._lock = table_path(item), threading.Lock()
        seconds = math.inf if item.reading.get("stop") else recording.offset + recording.duration
        self._extent = Extent(recording.names, seconds, item.reading.get("leads") is not None)

    def read(self) -> Corrections:
        return read_corrections(self.path, self._extent) if self.path.exists() else NONE

    def edit(self, changes: Iterable[tuple[Cells, Cells]]) -> Corrections:
        """Each change is the rows to remove and those to add. Without any, it is just saved."""
        with self._lock:
            before = self.read()
            rows = list(before)
            for removed, added in changes:
                gone, new = (
                    {Correction(*row) for row in removed},
                    [*map(self._extent.checked, added)],
                )
                judged = {row.lead for row in new if row.action in (BAD_LEAD, GOOD_LEAD)}
                gone |= {Correction(a, lead) for a in (BAD_LEAD, GOOD_LEAD) for lead in judged}
                rows = [*(row for row in rows if row not in gone), *new]
            self._keep_if_typed(before)
            after = Corrections.of(rows)
            after.save(self.path, overwrite=True)
            return after

    def _keep_if_typed(self, table: Corrections) -> None:
        """A table that a person typed may hold comments and columns, which saving would drop."""
        if self.path.exists() and (content := self.path.read_bytes()) != table.as_csv():
            copies = (self.path.with_name(f"{self.path.name}.{n}.bak") for n in itertools.count(1))
            with atomic_write(next(copy for copy in copies if not copy.exists())) as file:
                file.write(content)
