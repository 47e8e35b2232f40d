"""What a user says of a recording's leads, spans and beats, over what cleaning finds.

Leads go by name and times by the input file's clock, so the same corrections hold for any pick
of the leads, any crop and any block of a long file.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bspm.core.atomic import PathLike, atomic_write
from bspm.core.errors import InputError, either, listed
from bspm.core.tables import csv_bytes

BAD_LEAD, GOOD_LEAD, EXCLUDE, INCLUDE = "bad_lead", "good_lead", "exclude", "include"
ADD_BEAT, REMOVE_BEAT, BEAT = "add_beat", "remove_beat", "beat"
COLUMNS = ("action", "lead", "start_s", "stop_s")
MARKED = "marked bad by the user"
# The cells that each action needs, and how a note names its rows.
_ACTIONS = {
    BAD_LEAD: (("lead",), "bad leads"),
    GOOD_LEAD: (("lead",), "good leads"),
    EXCLUDE: (("start_s", "stop_s"), "excluded"),
    INCLUDE: (("start_s", "stop_s"), "kept in spite of any artefact"),
    ADD_BEAT: (("start_s",), "beats added at"),
    REMOVE_BEAT: (("start_s",), "beats removed at"),
    BEAT: (("start_s",), "beats given"),
}
Span = tuple[float, float]


@dataclass(frozen=True)
class Correction:
    """One row of a table of corrections.

    Attributes
    ----------
    action : "bad_lead", "good_lead", "exclude", "include", "add_beat", "remove_beat" or "beat"
    lead : a lead's name; an "exclude" without one is of all leads
    start_s, stop_s : seconds from the start of the input file
    """

    action: str
    lead: str | None = None
    start_s: float | None = None
    stop_s: float | None = None

    def __post_init__(self) -> None:
        if self.action not in _ACTIONS:
            raise InputError(f"{self.action!r} is no action; use {either(_ACTIONS)}.")
        needed = _ACTIONS[self.action][0]
        for column in COLUMNS[1:]:
            value = getattr(self, column)
            if value is None and column in needed:
                raise InputError(f"{self.action} needs {' and '.join(needed)}.")
            if value is None:
                continue
            if column not in needed and (self.action, column) != (EXCLUDE, "lead"):
                cure = "; for a span of one lead use exclude" * (self.action == BAD_LEAD)
                raise InputError(f"{self.action} takes no {column}{cure}.")
            object.__setattr__(self, column, str(value) if column == "lead" else _seconds(value))
        if self.stop_s is not None and self.stop_s <= (self.start_s or 0):
            raise InputError("stop_s must be later than start_s.")

    def __str__(self) -> str:
        times = "–".join(f"{t:.10g}" for t in (self.start_s, self.stop_s) if t is not None)
        return " in ".join(filter(None, (times and f"{times} s", self.lead)))


def _seconds(value: float) -> float:
    try:
        if 0 <= float(value) < math.inf:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{value!r} is no time; give seconds from the start of the file.")


@dataclass(frozen=True, eq=False, repr=False)
class Corrections:
    """A table of corrections. It is false if empty, and yields its `Correction` rows.

    Attributes
    ----------
    rows : all but the "beat" rows
    beats : (n,) rising seconds that take the place of the beats found; or None

    Examples
    --------
    >>> Corrections.of([("bad_lead", "E17"), ("exclude", None, 10, 16)]).describe()
    'bad leads E17; excluded 10–16 s'
    """

    rows: tuple[Correction, ...] = ()
    beats: np.ndarray | None = None

    @classmethod
    def of(cls, rows: Iterable[Correction | Sequence[object]]) -> Corrections:
        """From rows, or tuples of their cells. A repeated row counts once."""
        made = dict.fromkeys(
            row if isinstance(row, Correction) else Correction(*row)  # type: ignore[arg-type]
            for row in rows
        )
        beats = [row.start_s for row in made if row.action == BEAT]
        others = tuple(row for row in made if row.action != BEAT)
        return cls(others, np.sort(np.array(beats, float)) if beats else None)

    def __repr__(self) -> str:
        return f"<Corrections: {self.describe() or 'none'}>"

    def __bool__(self) -> bool:
        return bool(self.rows) or self.beats is not None

    def __iter__(self) -> Iterator[Correction]:
        yield from self.rows
        for time in () if self.beats is None else self.beats.tolist():
            yield Correction(BEAT, None, time)

    def __add__(self, later: Corrections) -> Corrections:
        """Both; where they disagree on a lead, or both give the beats, the later holds."""
        judged = {*later.leads(BAD_LEAD), *later.leads(GOOD_LEAD)}
        kept = (row for row in self.rows if row.action == EXCLUDE or row.lead not in judged)
        beats = self.beats if later.beats is None else later.beats
        return Corrections(tuple(dict.fromkeys((*kept, *later.rows))), beats)

    def leads(self, action: str) -> list[str]:
        return [row.lead for row in self.rows if row.action == action and row.lead is not None]

    def times(self, action: str) -> np.ndarray:
        return np.array([row.start_s for row in self.rows if row.action == action], float)

    def spans(self, action: str = EXCLUDE, lead: str | None = None) -> list[Span]:
        """Those of all leads, or else those of this lead alone; merged and rising."""
        own = (row for row in self.rows if row.action == action and row.lead == lead)
        return merged((row.start_s or 0.0, row.stop_s or 0.0) for row in own)

    def between(self, start: float, stop: float) -> Corrections:
        """What bears on these seconds, on a clock that begins at ``start``."""
        rows = []
        for row in self:
            if row.start_s is None:
                rows.append(row)
            elif row.start_s < stop and (
                row.stop_s > start if row.stop_s else row.start_s >= start
            ):
                end = row.stop_s and min(row.stop_s, stop) - start
                rows.append(
                    dataclasses.replace(row, start_s=max(row.start_s - start, 0), stop_s=end)
                )
        return Corrections.of(rows)

    def stretched(self, factor: float) -> Corrections:
        """On the clock of another sampling rate."""
        return Corrections.of(
            (row.action, row.lead, *(time and time * factor for time in (row.start_s, row.stop_s)))
            for row in self
        )

    def describe(self) -> str:
        """All of them in a few words."""
        parts = [
            f"{words} {listed(own, 12)}"
            for action, (_, words) in _ACTIONS.items()
            if (own := [row for row in self.rows if row.action == action])
        ]
        return "; ".join(parts + ([] if self.beats is None else [f"{len(self.beats)} beats given"]))

    def cells(self) -> list[list[str | float | None]]:
        """Each row's action, lead, start and stop."""
        return [[row.action, row.lead, row.start_s, row.stop_s] for row in self]

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the CSV file that ``corrections=`` and ``--corrections`` take."""
        with atomic_write(path, overwrite) as file:
            file.write(self.as_csv())

    def as_csv(self) -> bytes:
        cells = self.cells()
        # Eight digits, which other tables get, would round a long recording's times.
        text = [[repr(cell) if isinstance(cell, float) else cell for cell in row] for row in cells]
        return csv_bytes({name: [row[at] for row in text] for at, name in enumerate(COLUMNS)})


NONE = Corrections()


def merged(spans: Iterable[Span]) -> list[Span]:
    """Rising spans, of which none touches another."""
    joined: list[Span] = []
    for start, stop in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(stop, joined[-1][1])
        else:
            joined.append((start, stop))
    return joined
