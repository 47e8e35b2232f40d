"""Signals in a text table: which way time runs, and which columns are leads."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from bspm.core.errors import InputError, listed, warn
from bspm.io import limits, timebase
from bspm.io.numbers import is_missing, is_number, parse_number
from bspm.io.source import Request, Source, take
from bspm.io.text.decoding import Text, setting
from bspm.io.text.layout import TextTable, split_table
from bspm.io.units import millivolts

_RATE_KEY = r"(?:fs|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|srate|sfreq)(?: ?[(\[]hz.|_hz)?"
_TIME = re.compile(
    r"(?i)(elapsed|rel(ative)?)?[ _]?(time|zeit|temps|tiempo|tempo|tijd|tid|czas)([ _]?stamps?|s)?"
    r"|elapsed|date[ _]?time|(milli)?seconds?|m?secs?"
)
_INDEX = re.compile(r"(?i)index|idx|(sample|frame|row)s?[ _]?(#|no\.?|nr|num(ber)?|index|id)?")
_LABEL_WITH_UNIT = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]+)[)\]]|(?:[_/ ]|, | in )([^\W\d_]+))")
_OTHER_UNITS = ("mmhg", "kpa", "%", "bpm", "ohm", "nu", "au", "a.u.", "adu", "counts")
_IMPLAUSIBLE_LEADS = 1000
_MOST_CLOCKS = 4
_HEAD_LINES = 50
_SAMPLE_STEMS = {"t", "sample", "frame"}
# What R, MATLAB and the like call columns that have no names.
_DEFAULT_STEMS = {"v", "x", "var", "col", "column"}


def check_width(text: Text, request: Request) -> None:
    """Refuse more named columns than there may be leads, before any is parsed."""
    if request.time_axis == 1 or text.width(_HEAD_LINES) <= limits.CHANNELS.most + _MOST_CLOCKS:
        return
    wide = next(line for line in text.lines if len(line) > limits.CHANNELS.most)
    start = Text([wide[:2000].replace('"', "")], delimiter=text.delimiter)
    header = [cell.strip() for _, cells in start.rows() for cell in cells[1:-1]]
    numbers = all(is_number(cell) or is_missing(cell) for cell in header)
    if request.time_axis == 0 or not (numbers or _stems(header) <= _SAMPLE_STEMS):
        width = text.width(_HEAD_LINES)
        limits.CHANNELS.check(width, f"it has {width} columns of leads")


def open_text(text: Text, request: Request) -> Source:
    notes = list(text.notes)
    table, title = split_table(text, notes)
    by_column = _time_runs_down(table, request, notes)
    channels = table.values.T if by_column else table.values
    limits.CHANNELS.check(len(channels) - _MOST_CLOCKS, f"it has {len(channels)} channels")
    labels = table.column_labels if by_column else table.row_labels
    across = table.row_labels if by_column else table.column_labels
    if _starts_with_lead_numbers(channels, None if by_column else across, labels):
        labels = labels or [f"{number:g}" for number in channels[:, 0]]
        channels, edge = channels[:, 1:], "row" if by_column else "column"
        notes.append(f"The first {edge} is taken as lead numbers.")
        if across and not by_column:
            table.corner, across = across[0], across[1:]
    split = [_name_and_unit(label) for label in labels or [""] * len(channels)]
    names, units = [name for name, _ in split], [unit for _, unit in split]
    if by_column and table.units:
        units = [own or below for own, below in zip(units, table.units, strict=True)]

    kept, rate = _drop_time(channels, names, units, by_column, request, notes)
    if rate is None and table.clock is not None:
        rate = timebase.rate_from_times(table.clock, "s", "the time column", request, notes)
    if rate is None and not by_column and (times := _header_times(across)) is not None:
        rate = timebase.rate_from_times(
            times, _name_and_unit(table.corner)[1], "the header", request, notes
        )
    stated = timebase.parse_rate(setting(title, _RATE_KEY) or "")
    for row in [row for row in kept if re.fullmatch(_RATE_KEY, names[row], re.IGNORECASE)]:
        if channels[row, 0] > 0 and np.nanmin(channels[row]) == np.nanmax(channels[row]):
            stated = float(channels[row, 0])
            kept.remove(row)
    if stated and rate and abs(stated / rate - 1) > 0.005 and request.fs is None:
        raise InputError(
            f"it states {stated:g} Hz, but its times say {rate:g} Hz; give the rate with --fs."
        )
    if stated and not rate:
        notes.append(f"The rate, {stated:g} Hz, is the one that the file states.")
    note_missing_samples((channels[row] for row in kept), notes)
    names = [names[row] for row in kept]
    return Source(
        format="text",
        n_channels=len(kept),
        n_samples=channels.shape[1],
        load=lambda rows, samples: take(channels, [kept[row] for row in rows], samples),
        fs=stated or rate,
        names=names if any(names) else None,
        units=[units[row] or _title_unit(title) for row in kept],
        itemsize=8,
        notes=notes,
    )


def note_missing_samples(leads: Iterable[np.ndarray], notes: list[str]) -> None:
    if gaps := sum(np.count_nonzero(~np.isfinite(lead)) for lead in leads):
        notes.append(f"{gaps} samples are missing or infinite; their leads cannot be mapped.")
        warn(notes[-1])


def _time_runs_down(table: TextTable, request: Request, notes: list[str]) -> bool:
    if request.time_axis is not None:
        return request.time_axis == 0
    values, header = table.values, table.column_labels
    if table.clock is not None or table.units:
        return True
    if table.row_labels is not None and (header is None or _counts_samples(header, True)):
        # So many labels are times in a form that is not understood.
        return len(values) >= max(_IMPLAUSIBLE_LEADS, 2 * values.shape[1])
    if header is not None and _header_holds_times(header, values):
        return False
    if header is not None and _TIME.fullmatch(_name_and_unit(header[0])[0]):
        return True
    if header is not None and not _counts_samples(header, table.row_labels is not None):
        if table.row_labels is not None and values.shape[0] < _IMPLAUSIBLE_LEADS:
            raise InputError(
                f"it is a table of {len(values)} named rows and the columns {listed(header, 6)}. "
                "If these are signals, give --time-axis 0 for a row per sample, or 1 for a "
                "row per lead."
            )
        if len(header) >= max(_IMPLAUSIBLE_LEADS, 2 * len(values)):
            notes.append(
                f"Assumed that the header names {len(header)} leads of {len(values)} samples. "
                "If it only numbers the samples, give --time-axis 1."
            )
        return True
    down, across = _is_time_like(values[:, 0]), _is_time_like(values[0])
    if down != across:
        return down
    # A row or column that only counts says nothing of the axis, and is no lead or sample.
    rows = values.shape[0] - (header is None and timebase.is_counter(values[0, 1:]))
    columns = values.shape[1] - timebase.is_counter(values[1:, 0])
    by_column = timebase.find_time_axis((rows, columns), request, notes) == 0
    if header and not by_column and _stems(header[1:]) <= _DEFAULT_STEMS:
        warn(
            f"The header {listed(header, 3)} is taken to number the samples. "
            "If it names the leads, give --time-axis 0."
        )
    return by_column


def _header_holds_times(header: list[str], values: np.ndarray) -> bool:
    """Whether ``time,0,2,4`` heads rows that start with a lead's number, not with a time."""
    times = _header_times(header[1:])
    if times is None or not timebase.rises_in_whole_numbers(values[:, 0]):
        return False
    if not timebase.rises_in_whole_numbers(times):
        return True
    return len(times) >= 2 * len(values) and values[-1, 0] < 4 * len(values)


def _counts_samples(header: list[str], named_rows: bool) -> bool:
    """Whether a header may only number the columns, so that they need not be leads."""
    if all(map(is_number, header[1:])) and len(header) > 1:
        return True
    stems = _stems(header[1:])
    if len(stems) != 1 or stems <= _SAMPLE_STEMS:
        return len(stems) == 1
    return len(header) >= _IMPLAUSIBLE_LEADS and (named_rows or stems <= _DEFAULT_STEMS)


def _stems(labels: list[str]) -> set[str]:
    return {label.rstrip("0123456789._ ").lower() for label in labels}


def _header_times(header: list[str] | None) -> np.ndarray | None:
    if header is None or not all(map(is_number, header)):
        return None
    times = np.array([parse_number(label) for label in header])
    return times if timebase.is_ramp(times) else None


def _starts_with_lead_numbers(
    channels: np.ndarray, header: list[str] | None, labels: list[str] | None
) -> bool:
    """Whether each lead's first value is its number. ``header`` is over the samples."""
    if channels.shape[1] < 3:
        return False
    first, second = channels[:, :2].T
    fractional = bool((np.nan_to_num(second, posinf=0, neginf=0) % 1).any())
    if not timebase.rises_in_whole_numbers(first):
        shuffled = len(first) > 3 and timebase.rises_in_whole_numbers(np.sort(first))
        return shuffled and fractional and labels is None
    if header and not is_number(header[0]) and _header_times(header[1:]) is not None:
        return labels is None
    if len(first) < 2 or timebase.rises_in_whole_numbers(second):
        return False
    if timebase.is_counter(first) and first[0] in (0, 1):
        return len(first) > 3 or (fractional and not timebase.is_ramp(channels[0, :8]))
    close = len(first) > 5 and np.ptp(first) < 4 * len(first)
    return labels is None and (close or (len(first) > 3 and fractional))


def _is_time_like(values: np.ndarray) -> bool:
    return len(values) > 8 and timebase.is_ramp(values) and not _numbers_the_leads(values)


def _numbers_the_leads(values: np.ndarray) -> bool:
    """Whether values count from 0 or 1, and are too many to do so by chance."""
    return len(values) > 2 and timebase.is_counter(values) and values[0] in (0, 1)


def _drop_time(
    channels: np.ndarray,
    names: list[str],
    units: list[str],
    by_column: bool,
    request: Request,
    notes: list[str],
) -> tuple[list[int], float | None]:
    """The channels that are neither time nor an index, and the rate that the time gives."""
    kept, rate, kind = [], None, "column" if by_column else "row"
    ramps = [timebase.is_ramp(channel) for channel in channels]
    if sum(ramps) > _MOST_CLOCKS:  # a test pattern, in which only a name marks the time
        ramps = [name.lower() == "t" for name in names]
    for row, (name, unit) in enumerate(zip(names, units, strict=True)):
        timed = _TIME.fullmatch(name) or timebase.seconds_per(unit)
        unit = unit if timebase.seconds_per(unit) else name if timebase.seconds_per(name) else ""
        if not (timed or _INDEX.fullmatch(name) or ramps[row]):
            kept.append(row)
            continue
        what = f"{kind} {name!r}" if name else f"{kind} {row + 1}"
        counts = _INDEX.fullmatch(name) and timebase.is_counter(channels[row])
        found = None
        if rate is None and not counts:
            found = timebase.rate_from_times(channels[row], unit, what, request, notes)
        if _INDEX.fullmatch(name):
            found = None
        if found is None:
            notes.append(f"{what[0].upper()}{what[1:]} counts time or samples, and is not a lead.")
        rate = rate or found
    return kept, rate


def _name_and_unit(label: str) -> tuple[str, str]:
    """``V1`` and ``uV`` from ``V1 (uV)``, ``V1 [uV]`` or ``V1_uV``."""
    match = _LABEL_WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", label))
    if match is None:
        return label, ""
    name, unit = label[: len(match[1])], (match[2] or match[3]).strip()
    timed = timebase.seconds_per(unit) and (match[2] or _TIME.fullmatch(name) or name in "tT")
    # "Lead V" is a name.
    volts = millivolts(unit) and (match[2] or len(unit) > 1)
    return (name, unit) if timed or volts or unit.lower() in _OTHER_UNITS else (label, "")


def _title_unit(title: list[str]) -> str:
    """The one unit of voltage that the title names: ``Units: uV`` or ``Potentials in uV``."""
    words = re.findall(r"(?i)(?:units?\W+|\bin |[(\[])([^\W\d]+)\b", " ".join(title))
    units = {millivolts(word): word for word in words if millivolts(word)}
    return units.popitem()[1] if len(units) == 1 else ""
