"""Text exports of Bard's LabSystem Pro: a header, then a row of 16-bit counts per sample."""

from __future__ import annotations

import re

import numpy as np

from bspm.core.errors import InputError
from bspm.io.numbers import parse_number
from bspm.io.source import Source, damaged, take
from bspm.io.text.decoding import Text
from bspm.io.text.matrix import read_matrix
from bspm.io.timebase import parse_rate

_FULL_SCALE = 32768


def is_bard(text: Text) -> bool:
    return any(line.strip().lower() == "[header]" for line in text.lines[:20])


def open_bard(text: Text) -> Source:
    header: dict[str, str] = {}
    channels: list[dict[str, str]] = []
    for data_line, line in enumerate(text.lines, 2):  # noqa: B007
        key, _, value = (part.strip() for part in line.partition(":"))
        if key.lower() == "[data]":
            break
        if key.lower() == "channel #":
            channels.append({})
        (channels[-1] if channels else header)[key.lower()] = value
    else:
        raise damaged("this Bard export has no [Data] section")
    if not channels or _count(header, "channels exported") != len(channels):
        raise damaged(f"this Bard export describes {len(channels)} channels, but counts others")
    rates = [parse_rate(c.get("sample rate") or header.get("sample rate", "")) for c in channels]
    if len(set(rates)) > 1:
        raise InputError("its channels differ in rate; export channels of one rate together.")

    notes = [*text.notes, f"Counts are scaled so that {_FULL_SCALE} is each channel's range."]
    counts, _ = read_matrix(text, data_line, len(channels), notes)
    promised = _count(header, "samples per channel")
    if len(counts) < promised:
        raise damaged(f"the header promises {promised} samples, the file holds {len(counts)}")
    ranges = [_range(channel) for channel in channels]
    counts *= np.array([size for size, _ in ranges]) / _FULL_SCALE
    return Source(
        format="Bard LabSystem Pro",
        n_channels=len(channels),
        n_samples=len(counts),
        load=lambda rows, samples: take(counts.T, rows, samples),
        fs=rates[0],
        names=[channel.get("label", "") for channel in channels],
        units=[unit for _, unit in ranges],
        itemsize=8,
        notes=notes,
    )


def _count(header: dict[str, str], key: str) -> int:
    digits = re.match(r"\d+", header.get(key, ""))
    if digits is None:
        raise damaged(f"this Bard export's header has no {key!r}")
    return int(digits[0])


def _range(channel: dict[str, str]) -> tuple[float, str]:
    match = re.fullmatch(r"([\d.,]+)\s*(\D*)", channel.get("range", ""))
    if match is None:
        raise damaged(f"channel {channel.get('label', '')} has no range")
    return parse_number(match[1]), match[2]
