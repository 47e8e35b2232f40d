"""ECG exports of Biosense Webster's CARTO 3: a gain, names, then a row of counts per sample."""

from __future__ import annotations

import re
from collections import Counter

from bspm.io.numbers import is_number, parse_number
from bspm.io.source import Source, damaged, take
from bspm.io.text.decoding import Text, setting
from bspm.io.text.matrix import read_matrix

_RATE = 1000.0
_TITLE_LINES = 10
_CHANNEL = re.compile(r"([^\s(][^(]*)\((\d+)\)")


def is_carto(text: Text) -> bool:
    return text.lines[0].lstrip().startswith("ECG_Export_")


def open_carto(text: Text) -> Source:
    title = text.lines[:_TITLE_LINES]
    gain = setting(title, r"raw ecg to mv \(gain\)") or ""
    if not is_number(gain) or not parse_number(gain) > 0:
        raise damaged("this CARTO export gives no gain")
    named = [at for at, line in enumerate(title) if "=" not in line and _CHANNEL.search(line)]
    if not named:
        raise damaged("this CARTO export names no channels")
    if not text.lines[-1][-1:].isspace() and text.lines[-1]:
        raise damaged("its last row is not whole")
    channels = [(name.strip(), number) for name, number in _CHANNEL.findall(title[named[0]])]
    uses = Counter(name for name, _ in channels)
    notes = [*text.notes, f"A count is {gain} mV, as the file says. CARTO samples at {_RATE:g} Hz."]
    counts, _ = read_matrix(Text(text.lines), named[0] + 2, len(channels), notes)
    counts *= parse_number(gain)
    return Source(
        format="CARTO 3",
        n_channels=len(channels),
        n_samples=len(counts),
        load=lambda rows, samples: take(counts.T, rows, samples),
        fs=_RATE,
        names=[name if uses[name] == 1 else f"{name}({number})" for name, number in channels],
        units=["mV"] * len(channels),
        itemsize=8,
        notes=notes,
    )
