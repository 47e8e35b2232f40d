"""LabChart's text export: for each block, lines such as ``Interval=`` and then the samples."""

from __future__ import annotations

import itertools
import re

import numpy as np

from bspm.core.errors import InputError
from bspm.io import limits
from bspm.io.containers.variables import plain_name
from bspm.io.numbers import is_number, parse_number
from bspm.io.signals.labchart import chosen_block
from bspm.io.signals.text_signals import note_missing_samples
from bspm.io.source import Request, Source, damaged, take
from bspm.io.text.decoding import Text, clean, filled_width
from bspm.io.text.matrix import read_matrix
from bspm.io.timebase import rate_from_times, seconds_per

_KEY = re.compile(r'\s*"?([A-Za-z][A-Za-z _]{0,20})="?([\t,; ]|$)')
_QUANTITY = re.compile(r"([-+\d.,]*(?:[eE][-+]?\d+)?)\s*(.*)")
_HEAD_LINES = 40
# A date and a time may come before the channels.
_MOST_CLOCKS = 2


def is_labchart_text(text: Text) -> bool:
    head = "".join(line[:2000] for line in text.lines[:_HEAD_LINES])
    return bool(re.search(r"(?is)interval=.*channel.?title=", head))


def open_labchart_text(text: Text, request: Request) -> Source:
    starts = [at for at, line in enumerate(text.lines) if "=" in line and _key(line) == "interval"]
    if not starts:
        raise InputError("the header of this LabChart export is rearranged; export it again.")
    blocks = [_Block(text, *ends) for ends in itertools.pairwise([*starts, len(text.lines)])]
    seconds = np.array([block.n_rows * block.interval for block in blocks])
    number = chosen_block(seconds, request.variable)
    block, notes = blocks[number], list(text.notes)
    if len(blocks) > 1:
        notes.append(f"The signals are from block {number + 1} of {len(blocks)}.")
    names = block.header.get("channeltitle", [])
    names = names[: filled_width(names)]
    limits.CHANNELS.check(len(names), f"it has {len(names)} channels")
    channels = block.channels(len(names), request, notes)
    note_missing_samples(channels, notes)
    return Source(
        format="LabChart text",
        n_channels=len(names),
        n_samples=channels.shape[1],
        load=lambda rows, samples: take(channels, rows, samples),
        fs=float(f"{1 / block.interval:.13g}"),
        names=names,
        units=[block.unit(channel) for channel in range(len(names))],
        itemsize=8,
        notes=notes,
    )


def _key(line: str) -> str | None:
    match = _KEY.match(line)
    return plain_name(match[1]) if match else None


class _Block:
    def __init__(self, text: Text, start: int, stop: int) -> None:
        self.header: dict[str, list[str]] = {}
        match = _KEY.match(text.lines[start])
        self.delimiter = match[2] if match else ""
        if not self.delimiter.strip(" "):
            raise InputError("this LabChart export has lost its tabs; export it again.")
        keyed = [at for at in range(start, min(start + _HEAD_LINES, stop)) if _key(text.lines[at])]
        head = Text(text.lines[start : keyed[-1] + 1], delimiter=self.delimiter)
        for line, (key, *cells) in head.rows():
            if filled_width(cells) and not _key(key):
                raise damaged(f"line {start + line} of its header has no name")
            self.header[_key(key) or ""] = [clean(cell) for cell in cells]
        start = keyed[-1] + 1
        self.first, self.lines = start, text.lines[start:stop]
        self.n_rows = sum(bool(line.strip(" \t,;")) for line in self.lines)
        number, unit = self._quantity("interval", 0)
        self.interval = parse_number(number) * (seconds_per(unit or "s") or np.nan)
        if not 0 < self.interval < np.inf:
            raise damaged("this LabChart export gives no sampling interval")

    def unit(self, channel: int) -> str:
        """``Range=`` is the amplifier's, unless the channel was converted to another unit."""
        own = [*self.header.get("unitname", [])[channel:], ""][0]
        if own in ("", "*") and is_number(self._quantity("topvalue", channel)[0]):
            return "converted in LabChart"
        return self._quantity("range", channel)[1] if own in ("", "*") else own

    def channels(self, count: int, request: Request, notes: list[str]) -> np.ndarray:
        comment = re.compile(rf'{self.delimiter} *"?#[*\d].*')
        rows = [comment.sub("", line) if "#" in line else line for line in self.lines]
        body = Text([""] * self.first + rows, delimiter=self.delimiter)
        cells = next(body.rows(), (0, []))[1]
        width = filled_width(cells)
        if not count or not 0 <= width - count <= _MOST_CLOCKS:
            raise damaged(f"its header names {count} channels, and a row has {width} values")
        worded = [at for at in range(width - count) if not is_number(cells[at])]
        values = read_matrix(body, self.first + 1, width, notes, worded)[0].T
        if len(values) == count + 1:
            # Raises at a gap, as between blocks that were exported under one header.
            rate = rate_from_times(values[0], "s", "the time column", request, [])
            if rate and abs(rate * self.interval - 1) > 0.005 and request.fs is None:
                raise InputError(
                    f"it states {1 / self.interval:g} Hz, but its times say {rate:g} Hz; "
                    "give the rate with --fs."
                )
        return values[-count:]

    def _quantity(self, key: str, channel: int) -> tuple[str, str]:
        match = _QUANTITY.match([*self.header.get(key, [])[channel:], ""][0])
        return (match[1], match[2]) if match else ("", "")
