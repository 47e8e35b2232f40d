"""Times of day, and dates with times, in a column of text."""

from __future__ import annotations

import re
from datetime import UTC, datetime

import numpy as np

from bspm.core.errors import InputError
from bspm.io.numbers import parse_number
from bspm.io.text.decoding import clean

# Only an ISO date is counted. Past midnight, times after any other are reported as uneven.
_CLOCK = re.compile(
    r"\[?(?:(?P<day>\d{4}-\d\d-\d\d)[T ]|\d\d?[./]\d\d?[./]\d{2,4} |0 days )?"
    r"(?P<whole>(?:\d+:)?\d+:\d\d)(?P<fraction>[.,]\d+)?(Z|[+-]\d\d:?\d\d)?\]?"
)


def is_clock(cell: str) -> bool:
    return ":" in cell and _CLOCK.fullmatch(clean(cell)) is not None


def clock_seconds(cells: list[str]) -> np.ndarray:
    """Seconds from the first of times such as ``0:01.002`` or ``2024-05-01T10:00:00.002``."""
    whole, fractions = [], []
    for cell in cells:
        match = _CLOCK.fullmatch(clean(cell))
        if match is None:
            raise InputError(f"{cell[:40]!r} in its time column is not a time. Correct it.")
        parts = reversed(match["whole"].split(":"))
        day = datetime.fromisoformat(match["day"]).replace(tzinfo=UTC) if match["day"] else None
        seconds = sum(int(part) * 60**place for place, part in enumerate(parts))
        whole.append(seconds + (int(day.timestamp()) if day else 0))
        fractions.append(parse_number(match["fraction"] or "0"))
    return np.round(np.array(whole) - whole[0] + np.array(fractions), 9)
