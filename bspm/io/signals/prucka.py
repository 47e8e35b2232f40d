"""Text exports of GE's Prucka CardioLab: samples in a ``.txt``, described by an ``.inf``."""

from __future__ import annotations

import re

from bspm.core.errors import InputError
from bspm.io.source import Source, damaged, take
from bspm.io.text.decoding import Text, setting
from bspm.io.text.matrix import read_matrix
from bspm.io.timebase import parse_rate

# The header says "mmHg for pressure and mV for all others", but not which are which.
_PRESSURE = re.compile(r"(?i).*press.*|art|a?bp")


def open_prucka(text: Text, header: Text) -> Source:
    lines = [line.strip() for line in header.lines]
    table = next(
        (at for at, line in enumerate(lines) if re.match("(?i)channel number", line)), None
    )
    if table is None:
        raise InputError(
            "the .inf file beside it is truncated or is not a Prucka header: it lists no "
            "channels. Export both again, or move the .inf file away."
        )
    names = [m[1].strip() for line in lines[table + 1 :] if (m := re.match(r"\d+\b(.*)", line))]
    if _count(lines, "number of channels?") != len(names):
        raise damaged(f"its .inf file lists {len(names)} channels, but counts others")
    notes = list(text.notes)
    values, _ = read_matrix(text, 1, len(names), notes)
    promised = _count(lines, "points for each channel")
    if len(values) < promised:
        raise damaged(f"its .inf file promises {promised} samples, the file holds {len(values)}")
    return Source(
        format="Prucka CardioLab",
        n_channels=len(names),
        n_samples=len(values),
        load=lambda rows, samples: take(values.T, rows, samples),
        fs=parse_rate(setting(lines, "data sampling rate") or ""),
        names=names,
        units=["mmHg" if _PRESSURE.fullmatch(name) else "mV" for name in names],
        itemsize=8,
        notes=notes,
    )


def _count(lines: list[str], key: str) -> int:
    value = setting(lines, key) or ""
    if not value.isdecimal():
        raise damaged(f"its .inf file gives no {key.removesuffix('?')}")
    return int(value)
