"""A recording as EDF+, written a few records at a time."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np

from bspm.core.errors import listed, warn
from bspm.core.recording import Recording
from bspm.core.spans import PIECE_VALUES, pieces, release_pages
from bspm.io.export.recordings import excluded_rows
from bspm.io.signals.edf import BAD_LEAD_MARK, FIELD_WIDTHS

_TOP = 32767
_FEWEST_PER_RECORD = 10


def write_edf(recording: Recording, file: BinaryIO) -> None:
    """Each lead's range gets 16 bits. Spans left out become BAD_ annotations, as in MNE."""
    n_leads, n = recording.n_leads, recording.n_samples
    count, seconds = _record_size(n, recording.fs)
    n_records = math.ceil(n / count)
    labels = [name.encode("ascii", "replace").decode()[:16] for name in recording.names]
    if changed := [
        name for name, label in zip(recording.names, labels, strict=True) if name != label
    ]:
        warn(f"EDF's names have 16 ASCII letters at most, so these are changed: {listed(changed)}.")
    marks = [
        (
            row.start_s,
            row.stop_s,
            "BAD_excluded" + (f"@@{labels[recording.index(row.lead)]}" if row.lead else ""),
        )
        for row in excluded_rows(recording)
    ]
    marks += [(recording.duration, n_records * seconds, "BAD_padding")] * bool(n % count)
    notes = [f"+{at * seconds:.7f}\x14\x14\0" for at in range(n_records)]
    for at, (start, stop, text) in enumerate(marks):
        notes[at % n_records] += f"+{start:.6f}\x15{(stop or 0) - (start or 0):.6f}\x14{text}\x14\0"
    note_count, limits = math.ceil(max(map(len, notes)) / 2), _limits(recording)
    reasons = [recording.bad_leads.get(lead) for lead in range(n_leads)]
    columns: list[list[Any]] = [
        [*labels, "EDF Annotations"],
        [*(BAD_LEAD_MARK + why if why else "" for why in reasons), ""],
        ["mV"] * n_leads + [""],
        [*(f"-{limit}" for limit in limits), -1],
        [*limits, 1],
        [-_TOP] * n_leads + [-_TOP - 1],
        [_TOP] * (n_leads + 1),
        [""] * (n_leads + 1),
        [count] * n_leads + [note_count],
        [""] * (n_leads + 1),
    ]
    fields = [
        (0, 8),
        ("X X X X", 80),
        ("Startdate X X X bspm", 80),
        ("01.01.85", 8),
        ("00.00.00", 8),
    ]
    fields += [
        (256 * (n_leads + 2), 8),
        ("EDF+C", 44),
        (n_records, 8),
        (f"{seconds:.7g}", 8),
        (n_leads + 1, 4),
    ]
    for column, width in zip(columns, FIELD_WIDTHS.values(), strict=True):
        fields += [(cell, width) for cell in column]
    file.write(
        "".join(str(cell)[:width].ljust(width) for cell, width in fields).encode("ascii", "replace")
    )
    gains, step = _TOP / np.array(limits, float)[:, None], max(1, PIECE_VALUES // (n_leads * count))
    for first in range(0, n_records, step):
        own = notes[first : first + step]
        part = _finite(recording.signals[:, first * count : (first + step) * count]) * gains
        digital = np.pad(
            part.round().astype("<i2"), ((0, 0), (0, len(own) * count - part.shape[1]))
        )
        for record, note in zip(np.split(digital, len(own), axis=1), own, strict=True):
            file.write(record.tobytes() + note.encode().ljust(2 * note_count, b"\0"))
        release_pages()


def _record_size(n: int, fs: float) -> tuple[int, float]:
    """Samples and seconds of a record: one that the header states exactly, and no sample short."""
    for count in range(min(n, math.ceil(fs)), _FEWEST_PER_RECORD - 1, -1):
        seconds = round(count / fs, 6)
        if n % count == 0 and count / seconds == fs:
            return count, seconds
    rate = Fraction(fs).limit_denominator(1000)
    return rate.numerator, float(rate.denominator)


def _limits(recording: Recording) -> list[str]:
    """Just over each lead's largest value, in the header's seven letters."""
    largest = np.full(recording.n_leads, 1e-3)
    for span in pieces((recording.n_leads, recording.n_samples)):
        largest = np.maximum(largest, np.abs(_finite(recording.signals[:, span])).max(axis=1))
    return [
        np.format_float_positional(1.01 * top, 3, fractional=False, trim="-") for top in largest
    ]


def _finite(signals: np.ndarray) -> np.ndarray:
    return np.nan_to_num(signals, posinf=0, neginf=0)
