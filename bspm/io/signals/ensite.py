"""Waveform exports of Abbott's EnSite: a long preamble, then times, waves and their status."""

from __future__ import annotations

import re
from collections import Counter

from bspm.core.errors import InputError
from bspm.io import limits
from bspm.io.signals.text_signals import note_missing_samples
from bspm.io.source import Request, Source, damaged, take
from bspm.io.text.decoding import Text, filled_width, setting
from bspm.io.text.matrix import read_matrix
from bspm.io.timebase import parse_rate, rate_from_times

_HEADER = re.compile(r'\s*"?t_dws"?([,;\t])\s*"?t_secs\W+t_usecs\W+t_ref\b')
_MAP_HEADER = re.compile(r'(?i)\s*"?trace"?([,;\t]).{0,300}?\1 *0\1 *1\1 *2\1')
_SIGNATURE = re.compile(r"\W*(St\. ?Jude Medical\. ?File Revision|Export Data Element\s*:)")
_NO_WAVES = re.compile(r"(?i)locat|force|contact|respir|mark|lesion|magnet")
_STATUS = re.compile(r".*_[dp]s(\(\w+\))?|reliability")
_FILTERING = re.compile(r"(?i)\((flt|raw)\)$")
_LONGEST_PREAMBLE = 5000
_N_TIMES = 4
# Precision and Velocity sample at this rate, which times of four decimals give only roughly.
_USUAL_RATE = 2034.5


def is_ensite(text: Text) -> bool:
    return _header_line(text) is not None or any(map(_SIGNATURE.match, text.lines[:5]))


def holds_waves(text: Text) -> bool:
    headed = _header_line(text) is not None or _map_header(text) is not None
    return headed and not _NO_WAVES.search(_element(text))


def open_ensite(text: Text, request: Request) -> Source:
    found = _header_line(text)
    if found is None and (numbered := _map_header(text)):
        return _open_map_waves(text, *numbered)
    if found is None or not holds_waves(text):
        raise InputError(
            f"it is an EnSite export ({_element(text)}) with no table of waveforms that bspm "
            "knows: a row per time, or per point of a map. Export the ECG or the catheters' "
            "waveforms."
        )
    at, delimiter = found
    preamble = text.lines[:at]
    limits.CHANNELS.check(n := text.lines[at].count(delimiter) // 3, f"it has {n} channels")
    cells = next(Text([text.lines[at]], delimiter=delimiter).rows())[1]
    header = [cell.strip() for cell in cells[: filled_width(cells)]]
    # Without the clock time, the closing comma and EOF, the rows are plain numbers.
    body = [line.partition(delimiter)[2].rstrip(f"{delimiter} ") for line in text.lines[at + 1 :]]
    notes = list(text.notes)
    values, _ = read_matrix(
        Text([""] * (at + 1) + body, delimiter=delimiter), at + 2, len(header) - 1, notes
    )
    promised = setting(preamble, r"number of samples \(rows\)") or ""
    if promised.isdecimal() and len(values) < int(promised):
        raise damaged(f"the header promises {promised} samples, the file holds {len(values)}")
    waves = [c for c in range(_N_TIMES, len(header)) if not _STATUS.fullmatch(header[c])]
    if dropped := len(header) - _N_TIMES - len(waves):
        notes.append(f"{dropped} status columns are dropped.")
    rate = rate_from_times(values[:, _N_TIMES - 2], "s", "column 't_ref'", request, [])
    if rate is not None:
        rate = _USUAL_RATE if abs(rate - _USUAL_RATE) < 1 else rate
        notes.append(f"The rate, {rate:g} Hz, is from column 't_ref'.")
    return Source(
        format="EnSite",
        n_channels=len(waves),
        n_samples=len(values),
        load=lambda rows, samples: take(values.T, [waves[row] - 1 for row in rows], samples),
        fs=rate,
        names=_names([header[column] for column in waves], preamble, delimiter),
        units=["mV"] * len(waves),
        itemsize=8,
        notes=notes,
    )


def _open_map_waves(text: Text, at: int, delimiter: str) -> Source:
    """EnSite X's waves of a map: a row per point, which a few cells describe before its samples."""
    table, notes = Text(text.lines, delimiter=delimiter), list(text.notes)
    cells = next(table.rows(at + 1))[1]
    header = [cell.strip() for cell in cells[: filled_width(cells)]]
    header = header[:-1] if header[-1] == "..." else header
    limits.CHANNELS.check(n := len(text.lines) - at, f"it has {n} lines of points")
    values, (traces, *_) = read_matrix(table, at + 2, len(header), notes, range(header.index("0")))
    if not any(line.strip(' ",;\t') == "EOF" for line in text.lines[at:]):
        raise damaged("this EnSite export does not end in EOF")
    notes.append("Each lead is a point of a map. The points were not recorded at the same time.")
    note_missing_samples(values, notes)
    uses = Counter(traces)
    return Source(
        format="EnSite map",
        n_channels=len(values),
        n_samples=values.shape[1],
        load=lambda rows, samples: take(values, rows, samples),
        fs=parse_rate(setting(text.lines[:at], "sample rate") or ""),
        names=[name.strip() + f" #{k}" * (uses[name] > 1) for k, name in enumerate(traces, 1)],
        units=["mV"] * len(values),
        itemsize=8,
        notes=notes,
    )


def _map_header(text: Text) -> tuple[int, str] | None:
    matches = enumerate(map(_MAP_HEADER.match, text.lines[:_LONGEST_PREAMBLE]))
    return next(((at, match[1]) for at, match in matches if match), None)


def _element(text: Text) -> str:
    return (setting(text.lines[:10], "export data element") or "unknown")[:60]


def _header_line(text: Text) -> tuple[int, str] | None:
    """Where the table's header is, and its delimiter."""
    matches = enumerate(map(_HEADER.match, text.lines[:_LONGEST_PREAMBLE]))
    return next(((at, match[1]) for at, match in matches if match), None)


def _names(labels: list[str], preamble: list[str], delimiter: str) -> list[str]:
    """``V1`` for ``V1(FLT)``; ``CS(D)_c0`` for the bare channel ``c0``, as bipoles are named."""
    electrodes, listing = {}, False
    for line in preamble:
        cells = [cell.strip() for cell in line.split(delimiter)]
        if listing and len(cells) >= 3 and cells[0].isdecimal():
            electrodes[f"c{cells[0]}"] = f"{cells[1]}({cells[2]})_c{cells[0]}"
        else:
            listing = cells[:3] == ["channel", "catheter name", "electrode name"]
    bare = [_FILTERING.sub("", label) for label in labels]
    uses = Counter(bare)
    pairs = zip(bare, labels, strict=True)
    return [electrodes.get(name, name) if uses[name] == 1 else label for name, label in pairs]
