"""Signals in CSV, TSV or white-space text: titles, headers, and time and index columns."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from bspm.errors import InputError, listed, warn
from bspm.io import timebase
from bspm.io.channels import is_status
from bspm.io.numbers import is_missing, is_number, parse_number
from bspm.io.source import Request, Source, take
from bspm.io.text import Row, Text, clean, filled_width, setting, usual_width
from bspm.io.text_matrix import is_comment, read_matrix
from bspm.io.units import millivolts

_RATE_KEY = r"(?:fs|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|srate|sfreq)(?: ?[(\[]hz.|_hz)?"
_TIME = re.compile(
    r"(?i)(elapsed|rel(ative)?)?[ _]?(time|zeit|temps|tiempo|tempo|tijd|tid|czas)([ _]?stamps?|s)?"
    r"|elapsed|date[ _]?time|(milli)?seconds?|m?secs?"
)
_INDEX = re.compile(r"(?i)index|idx|(sample|frame|row)s?[ _]?(#|no\.?|nr|num(ber)?|index|id)?")
_CLOCK = re.compile(r"\[?(\d{4}-\d\d-\d\d[T ])?(\d+:)?\d+:\d\d([.,]\d+)?(Z|[+-]\d\d:?\d\d)?\]?")
_LABEL_WITH_UNIT = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]+)[)\]]|(?:[_/ ]|, | in )(\w+))")
_OTHER_UNITS = ("mmhg", "kpa", "%", "bpm", "ohm", "nu", "au", "a.u.", "adu", "counts")
_ROWS_SAMPLED = 400
_IMPLAUSIBLE_LEADS = 1000


@dataclass
class _Table:
    """Numbers with what is written along their edges."""

    values: np.ndarray
    column_labels: list[str] | None = None
    row_labels: list[str] | None = None
    units: list[str] | None = None
    clock: np.ndarray | None = None
    corner: str = ""


def open_text(text: Text, request: Request) -> Source:
    notes = list(text.notes)
    table, title = _read_table(text, notes)
    by_column = _time_runs_down(table, request, notes)
    channels = table.values.T if by_column else table.values
    labels = table.column_labels if by_column else table.row_labels
    across = table.row_labels if by_column else table.column_labels
    if labels is None and channels.shape[1] > 2 and _are_lead_numbers(*channels[:, :2].T):
        labels, channels = [f"{number:g}" for number in channels[:, 0]], channels[:, 1:]
        notes.append(f"The first {'row' if by_column else 'column'} is taken as lead numbers.")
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
    if stated and rate and abs(stated / rate - 1) > 0.005 and request.fs is None:
        raise InputError(
            f"its title says {stated:g} Hz, but its times say {rate:g} Hz; give the rate with --fs."
        )
    if stated and not rate:
        notes.append(f"The rate, {stated:g} Hz, is from the lines above the table.")
    if gaps := sum(int(np.isnan(channels[row]).sum()) for row in kept):
        notes.append(f"{gaps} samples are empty or missing, and are read as NaN.")
        warn(notes[-1])
    names = [names[row] for row in kept]
    nameless = not any(names) or names == [str(index) for index in range(len(names))]
    return Source(
        format="text",
        n_channels=len(kept),
        n_samples=channels.shape[1],
        load=lambda rows, samples: take(channels, [kept[row] for row in rows], samples),
        fs=stated or rate,
        names=None if nameless else names,
        units=[units[row] or _title_unit(title) for row in kept],
        itemsize=8,
        notes=notes,
    )


def first_data_row(rows: list[Row]) -> int | None:
    """Where the numbers start, among a file's first rows."""
    numeric = [at for at, (_, cells) in enumerate(rows) if _is_data(cells)]
    if not numeric:
        return None
    width = usual_width([rows[at] for at in numeric])
    # A narrower line of numbers is part of a title only if text follows it, or it is a lone count.
    first = next(at for at in numeric if len(rows[at][1]) >= width and _fills(rows[at][1], width))
    while first - 1 in numeric and is_number(rows[first - 1][1][0]):
        if filled_width(rows[first - 1][1]) <= min(2, width // 2):
            break
        first -= 1
    return first


def _fills(cells: list[str], width: int) -> bool:
    """False for a setting such as ``fs;500;;;``, which a spreadsheet pads to the full width."""
    return filled_width(cells) > min(2, width - 1) or is_number(cells[0])


def _is_data(cells: list[str]) -> bool:
    some = cells[:24]
    numbers = sum(is_number(cell) or _is_clock(cell) for cell in some)
    words = sum(not is_missing(cell) for cell in some) - numbers
    all_nan = not words and any(cell.strip().lower() == "nan" for cell in some)
    return not is_comment(cells) and (all_nan or numbers >= max(1, words))


def _is_clock(cell: str) -> bool:
    return ":" in cell and _CLOCK.fullmatch(clean(cell)) is not None


def _read_table(text: Text, notes: list[str]) -> tuple[_Table, list[str]]:
    """The table, and the lines above it."""
    rows: list[Row] = []
    cells_seen = 0
    for row in itertools.islice(text.rows(), _ROWS_SAMPLED):
        rows.append(row)
        cells_seen += len(row[1])
        if cells_seen > 50_000 and len(rows) > 40:
            break
    first = first_data_row(rows)
    if first is None:
        raise InputError("it holds no table of numbers. Check that it is the file of the signals.")
    if first + 1 < len(rows) and _is_numbered_header(rows[first][1], rows[first + 1][1]):
        first += 1
    if first + 1 < len(rows) and _is_unit_row(rows[first][1]):
        first += 1
    body = [row for row in rows[first:] if _is_data(row[1])] or rows[first:]
    width = usual_width(body)
    header, units, n_title = _header(text, rows[:first], width, len(body[0][1]))
    width = width if header is None else len(header)
    text_columns = [at for at in range(width) if _is_text_column(body, at, header)]
    values, texts = read_matrix(text, rows[first][0], width, notes, text_columns)

    numeric = [at for at in range(width) if at not in text_columns]
    margin = 0
    for at in numeric[:-1]:
        if (header and header[at]) or any(cells[at].strip() for _, cells in body):
            break
        margin += 1
    if margin:
        notes.append(f"The first {margin} columns are empty, and are passed over.")
    table = _Table(values[:, margin:])
    table.column_labels = header and [header[at] for at in numeric[margin:]]
    table.units = units and [units[at] for at in numeric[margin:]]
    for at, column in zip(text_columns, texts, strict=True):
        name = header[at] if header else ""
        if table.clock is None and _is_clock(column[0]):
            table.clock = _clock_seconds(column)
        elif at == 0 and not is_status(name) and len(set(column)) > len(column) / 2:
            table.row_labels, table.corner = [clean(cell) for cell in column], name
        else:
            notes.append(f"Column {name or at + 1} holds text and is dropped.")
    title_end = rows[n_title][0] - 1
    if n_title:
        notes.append(f"The text above line {title_end + 1} is taken as a title.")
    return table, text.lines[:title_end]


def _is_numbered_header(cells: list[str], below: list[str]) -> bool:
    """``time,1,2,3`` or ``,0,1,2``: a word or nothing in the corner, and then rising numbers."""
    corner, rest = clean(cells[0]), cells[1 : filled_width(cells)]
    if is_number(corner) or _is_clock(corner) or not rest or not all(map(is_number, rest)):
        return False
    numbers = np.array([parse_number(cell) for cell in rest])
    whole = _rise_in_whole_numbers(numbers) and not re.search(r"[\d.]{2}|\s\d", corner)
    if is_missing(corner):
        return not corner and (timebase.is_ramp(numbers) or timebase.is_counter(numbers))
    return timebase.is_ramp(numbers) or (whole and (is_number(below[0]) or _is_clock(below[0])))


def _is_unit_row(cells: list[str]) -> bool:
    filled = [clean(cell) for cell in cells if cell.strip()]
    volts = sum(millivolts(cell) is not None for cell in filled)
    return volts > 0 and 2 * volts >= len(filled)


def _header(
    text: Text, above: list[Row], width: int, padded_width: int
) -> tuple[list[str] | None, list[str] | None, int]:
    """The names and units over the columns, and how many rows of title precede them."""
    units, end = None, len(above)
    for at in reversed(range(max(0, len(above) - 4), len(above))):
        line, cells = above[at]
        if re.fullmatch(r"[-=_+|\s,;]+", text.lines[line - 1]):
            continue
        labels = _labels(text, line, cells, width)
        named = sum(map(bool, labels))
        if units is None and len(labels) <= padded_width and _is_unit_row(labels):
            units, end = [unit.strip("()[]") for unit in labels] + [""] * padded_width, at
        elif text.delimiter and width > 2 and len(labels) == width - 1 == named:
            if len(cells) == width:  # the last column has no name
                return [*labels, ""], units, at
            return ["", *labels], units, at  # R leaves out the cell over its row names
        elif width <= len(labels) <= padded_width and 2 * named > width:
            if not re.search(r"[:=]\s*\d", "".join(labels[:3])):
                return labels, units, at
        elif text.delimiter and named > 2 and named >= width / 2 and not is_comment(cells):
            raise InputError(
                f"the header in line {line} has {len(labels)} names, but the rows have {width} "
                "values. Give each column a name, and check the delimiter and the decimal mark."
            )
    return None, units, end


def _labels(text: Text, line: int, cells: list[str], width: int) -> list[str]:
    if text.delimiter is None:
        bare = text.lines[line - 1].strip().lstrip("#%").strip()
        ways = [
            next(Text([bare or "#"]).rows())[1],
            re.split(r"\s+(?![\s(\[])", bare),
            re.split(r"\s{2,}|\t", bare),
            re.split(r"\s+(?![\s(\[\d])", bare),
        ]
        cells = next((way for way in ways if len(way) == width), cells)
    labels = [clean(cell) for cell in cells[: filled_width(cells)]]
    return [labels[0].lstrip("#% "), *labels[1:]]


def _is_text_column(body: list[Row], at: int, header: list[str] | None) -> bool:
    cells = [row[at] for _, row in body[:20] if at < len(row) and not is_missing(row[at])]
    if header and re.fullmatch(r"(?i)comments?|notes?|remarks?|labels?|annotations?", header[at]):
        return True
    if header and is_status(header[at]):
        return True
    return 2 * sum(map(is_number, cells)) < len(cells)


def _clock_seconds(cells: list[str]) -> np.ndarray:
    """Seconds from the first of times such as ``0:01.002`` or ``2024-05-01T10:00:00.002``."""
    whole, fractions = [], []
    for cell in cells:
        match = _CLOCK.fullmatch(clean(cell))
        if match is None:
            raise InputError(f"{cell[:40]!r} in its time column is not a time. Correct it.")
        clock = re.match(r"[\d:]+", match[0][match.end(1) if match[1] else 0 :].lstrip("["))
        parts = reversed((clock[0] if clock else "0").split(":"))
        day = datetime.fromisoformat(match[1][:10]).replace(tzinfo=UTC) if match[1] else None
        seconds = sum(int(part) * 60**place for place, part in enumerate(parts))
        whole.append(seconds + (int(day.timestamp()) if day else 0))
        fractions.append(parse_number(match[3] or "0"))
    return np.round(np.array(whole) - whole[0] + np.array(fractions), 9)


def _time_runs_down(table: _Table, request: Request, notes: list[str]) -> bool:
    if request.time_axis is not None:
        return request.time_axis == 0
    values, header = table.values, table.column_labels
    if table.clock is not None or table.units:
        return True
    if table.row_labels is not None and (header is None or _counts_samples(header)):
        return False
    if header is not None and _TIME.fullmatch(_name_and_unit(header[0])[0]):
        return True
    if header is not None and not _counts_samples(header):
        if table.row_labels is not None and values.shape[0] < _IMPLAUSIBLE_LEADS:
            raise InputError(
                f"it is a table of {len(values)} named rows and the columns {listed(header, 6)}. "
                "If these are signals, give --time-axis 0 for a row per sample, or 1 for a "
                "row per lead."
            )
        return True
    down, across = _is_time_like(values[:, 0]), _is_time_like(values[0])
    if down != across:
        return down
    # A row or column that only counts says nothing of the axis, and is no lead or sample.
    rows = values.shape[0] - (header is None and timebase.is_counter(values[0, 1:]))
    columns = values.shape[1] - timebase.is_counter(values[1:, 0])
    return timebase.find_time_axis((rows, columns), request, notes) == 0


def _counts_samples(header: list[str]) -> bool:
    """Whether a header may only number the columns, so that they need not be leads."""
    if all(map(is_number, header[1:])) and len(header) > 1:
        return True
    stems = {re.sub(r"[\d._ ]+$", "", label).lower() for label in header[1:]}
    return len(stems) == 1 and (len(header) >= _IMPLAUSIBLE_LEADS or stems <= {"t", "sample"})


def _header_times(header: list[str] | None) -> np.ndarray | None:
    if header is None or not all(map(is_number, header)):
        return None
    times = np.array([parse_number(label) for label in header])
    return times if timebase.is_ramp(times) else None


def _rise_in_whole_numbers(values: np.ndarray) -> bool:
    finite = np.isfinite(values).all()
    return bool(
        finite and values[0] >= 0 and not (values % 1).any() and (np.diff(values) > 0).all()
    )


def _are_lead_numbers(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether the leads' first values number them, given the values that follow."""
    if not _rise_in_whole_numbers(first) or _rise_in_whole_numbers(second):
        return False
    fractional = bool((np.nan_to_num(second, posinf=0, neginf=0) % 1).any())
    return (
        len(first) > 5
        or (len(first) > 1 and first[-1] > 1 and fractional)
        or _numbers_the_leads(first)
    )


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
    all_rise = len(channels) > 3 and all(map(timebase.is_ramp, channels[:4]))
    for row, (name, unit) in enumerate(zip(names, units, strict=True)):
        at_edge = not all_rise and (row < 3 or row == len(names) - 1)
        unit = unit if timebase.seconds_per(unit) else name if timebase.seconds_per(name) else ""
        timed = _TIME.fullmatch(name) or (unit and unit != name)
        if not (timed or _INDEX.fullmatch(name) or (at_edge and timebase.is_ramp(channels[row]))):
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
    match = _LABEL_WITH_UNIT.fullmatch(label)
    if match is None:
        return label, ""
    name, unit = match[1], (match[2] or match[3]).strip()
    timed = timebase.seconds_per(unit) and (match[2] or _TIME.fullmatch(name) or name in "tT")
    # "Lead V" is a name.
    volts = millivolts(unit) and (match[2] or len(unit) > 1)
    return (name, unit) if timed or volts or unit.lower() in _OTHER_UNITS else (label, "")


def _title_unit(title: list[str]) -> str:
    """The one unit of voltage that the title names: ``Units: uV`` or ``Potentials in uV``."""
    words = re.findall(r"(?i)(?:units?\W+|\bin |[(\[])([^\W\d]+)\b", " ".join(title))
    units = {millivolts(word): word for word in words if millivolts(word)}
    return units.popitem()[1] if len(units) == 1 else ""
