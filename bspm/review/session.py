"""The recordings under review, one open at a time, and what the page is told of them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bspm.cleaning.pipeline import run_cleaning
from bspm.core.corrections import NONE, Corrections, Span
from bspm.core.errors import InputError, collected_warnings
from bspm.core.exclusions import Exclusions
from bspm.core.methods import Json
from bspm.core.recording import Recording
from bspm.methods.analysis import map_cleaned
from bspm.methods.plan import Plan
from bspm.report.checks import verdict_content
from bspm.report.layers import layers
from bspm.review import traces
from bspm.review.table import TableFile, table_path
from bspm.runs.inputs import Input

# A recording with more lead-seconds or seconds than this is mapped a section at a time.
MOST_LEAD_SECONDS, MOST_SECONDS = 24_000, 600
SECTION_LEAD_SECONDS = 8_000


@dataclass(frozen=True)
class _Analysis:
    section: int
    rows: list[list[str | float | None]]
    atrial: Recording
    content: Json


class OpenRecording:
    """One input as it is read without its table. Times are the input file's."""

    def __init__(self, item: Input, plan: Plan) -> None:
        reading = {**item.reading, "corrections": NONE}
        with collected_warnings() as self._warnings:
            self.raw = dataclasses.replace(item, reading=reading).read()
        self.table, self.sections = TableFile(item, self.raw), _sections(self.raw)
        self._plan, self._latest = plan, list[_Analysis]()

    def description(self) -> Json:
        raw = self.raw
        return {
            "names": raw.names,
            "fs": raw.fs,
            "sections": self.sections,
            "table": str(self.table.path),
            "saved": self.table.path.exists(),
            "rows": editable(self.table.read()),
        }

    def analysis(self, section: int) -> Json:
        """What `bspm map` gives for a section, with the table as it is now."""
        table, span = self.table.read(), self.sections[section]
        for known in self._latest:
            if (known.section, known.rows) == (section, table.cells()):
                return known.content
        raw = self.raw.corrected(table)
        if len(self.sections) > 1:
            raw = raw.crop(span[0] - raw.offset, span[1] - raw.offset)
        with collected_warnings() as warnings:
            cleaned = run_cleaning(raw, self._plan.cleaning, self._plan.backend)
            results = list(map_cleaned(raw, cleaned, self._plan).values())
        assert cleaned.decisions is not None
        atrial, left_out = cleaned.recording, Exclusions.of(cleaned.recording)
        bad = {lead: why for result in results for lead, why in result.excluded.items()}
        content: Json = {
            "section": section,
            "rows": editable(table),
            "verdict": verdict_content(results[0]),
            "layers": [layer.content(None) for layer in layers(results)],
            "excluded": bad | atrial.bad_leads,
            "beats": raw.offset + cleaned.beats,
            "artefacts": raw.offset + np.array(cleaned.decisions.raw.artefacts),
            "silent": [
                [lead, atrial.offset + start, atrial.offset + stop]
                for lead, spans in ((None, left_out.shared), *left_out.own.items())
                for start, stop in spans
            ],
            "cleaned": [atrial.offset, atrial.offset + atrial.duration],
            "remainder": traces.remainder(atrial, cleaned.bursts).round(2),
            "steps": list(dict.fromkeys(note for result in results for note in result.notes)),
            "warnings": [*self._warnings, *warnings],
        }
        others = [known for known in self._latest if known.section != section]
        self._latest = [_Analysis(section, table.cells(), atrial, content), *others[:1]]
        return content

    def cleaned(self, section: int) -> Recording | None:
        return next((known.atrial for known in self._latest if known.section == section), None)


class Session:
    def __init__(self, items: Sequence[Input], plan: Plan) -> None:
        self.items, self._plan = items, plan
        files: dict[Path, Path | None] = {}
        for item in items:
            if files.setdefault(table := table_path(item), item.path) != item.path:
                raise InputError(
                    f"{table} would hold the corrections of several recordings. Give each its own "
                    "in a manifest's column corrections, or review them one at a time."
                )
        self._open: dict[int, OpenRecording] = {}
        # One thread reads and maps: only one can collect warnings, and each would keep its memory.
        self._worker = ThreadPoolExecutor(1)

    def recording(self, number: int) -> OpenRecording:
        if (known := self._open.get(number)) is not None:
            return known
        return self._worker.submit(self._opened, number).result()

    def _opened(self, number: int) -> OpenRecording:
        if number not in self._open:
            self._open = {}  # frees the last one first
            self._open = {number: OpenRecording(self.items[number], self._plan)}
        return self._open[number]

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def analysis(self, number: int, section: int) -> Json:
        return self._worker.submit(self.recording(number).analysis, section).result()

    def listing(self) -> list[Json]:
        return [
            {"name": item.name or Path(item.label).name, "saved": table_path(item).exists()}
            for item in self.items
        ]


def editable(table: Corrections) -> list[list[str | float | None]]:
    """The rows that the page lists: all but the given beats, which may be thousands."""
    return Corrections(table.rows).cells()


def _sections(raw: Recording) -> list[Span]:
    """All of it, or else whole minutes; the last takes what is over."""
    length = raw.duration
    if raw.duration > MOST_SECONDS or raw.duration * raw.n_leads > MOST_LEAD_SECONDS:
        length = min(MOST_SECONDS, 60 * max(1, SECTION_LEAD_SECONDS // (60 * raw.n_leads)))
    starts = [
        raw.offset + k * length for k in range(max(1, math.floor(raw.duration / length + 0.5)))
    ]
    return list(zip(starts, [*starts[1:], raw.offset + raw.duration], strict=True))
