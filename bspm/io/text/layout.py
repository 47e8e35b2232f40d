"""The parts of a text file of signals: title, header, units, row labels and numbers."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass

import numpy as np

from bspm.core.errors import InputError
from bspm.io import timebase
from bspm.io.channels import is_status
from bspm.io.numbers import is_missing, is_number, parse_number
from bspm.io.text.clocks import clock_seconds, is_clock
from bspm.io.text.decoding import Row, Text, clean, filled_width, one_line, usual_width
from bspm.io.text.matrix import is_comment, read_matrix
from bspm.io.units import millivolts

_DRESSED_NUMBER = re.compile(r"\(?[-+]?\d[\d.,]*\s?([^\W\d]+|[-%)])")
_LEAD_COLUMN = re.compile(r"(?i)(lead|channel|electrode|variable)([ _]?(name|id|label))?")
_ROWS_SAMPLED = 400
_LONGEST_TITLE = 5000


@dataclass
class TextTable:
    """Numbers with what is written along their edges."""

    values: np.ndarray
    column_labels: list[str] | None = None
    row_labels: list[str] | None = None
    units: list[str] | None = None
    clock: np.ndarray | None = None
    corner: str = ""


def first_rows(text: Text) -> list[Row]:
    """Enough rows to see the layout by, however long the title is."""
    rows: list[Row] = []
    cells_seen = 0
    for row in itertools.islice(text.rows(), _LONGEST_TITLE + _ROWS_SAMPLED):
        rows.append(row)
        cells_seen += len(row[1])
        if cells_seen > 50_000 and len(rows) > 40 and _is_data(row[1]):
            break
        if len(rows) % _ROWS_SAMPLED == 0 and all(_is_data(r[1]) for r in rows[-200::40]):
            break
    return rows


def first_data_row(rows: list[Row]) -> int | None:
    """Where the numbers start, among a file's first rows."""
    numeric = [at for at, (_, cells) in enumerate(rows) if _is_data(cells)]
    if not numeric:
        return None
    # A title such as "Patient 12" is half numbers, but a header follows it.
    header = next((at for at in range(numeric[0], min(10, numeric[-1])) if at not in numeric), 0)
    if not any(map(_starts_with_value, rows[:header])) and not is_comment(rows[header][1]):
        numeric = [at for at in numeric if at >= header] if _names_only(rows[header]) else numeric
    width = usual_width([rows[at] for at in numeric])
    # A narrower line of numbers is part of a title only if text follows it, or it is a lone count.
    first = next(at for at in numeric if len(rows[at][1]) >= width and _fills(rows[at][1], width))
    while first - 1 in numeric and is_number(rows[first - 1][1][0]):
        if filled_width(rows[first - 1][1]) <= min(2, width // 2):
            break
        first -= 1
    return first


def _starts_with_value(row: Row) -> bool:
    """Whether a row could be samples, or a lead's name and its samples."""
    return is_number(row[1][0]) or is_clock(row[1][0]) or sum(map(is_number, row[1])) > 3


def _names_only(row: Row) -> bool:
    return not any(map(is_number, row[1]))


def _fills(cells: list[str], width: int) -> bool:
    """False for a setting such as ``fs;500;;;``, which a spreadsheet pads to the full width."""
    return filled_width(cells) > min(2, width - 1) or is_number(cells[0])


def _is_data(cells: list[str]) -> bool:
    some = cells[:24]
    numbers = sum(is_number(cell) or is_clock(cell) for cell in some)
    words = sum(not is_missing(cell) for cell in some) - numbers
    all_nan = not words and any(cell.strip().lower() == "nan" for cell in some)
    return not is_comment(cells) and (all_nan or numbers >= max(1, words))


def split_table(text: Text, notes: list[str]) -> tuple[TextTable, list[str]]:
    """The table, and the lines above it."""
    rows = first_rows(text)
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
    _refuse_long_format(header, body)
    plain = header is None and all(_only_numbers(cells[:width]) for _, cells in body[:20])
    text_columns = [] if plain else [c for c in range(width) if _is_text_column(body, c, header)]
    values, texts = read_matrix(text, rows[first][0], width, notes, text_columns)

    numeric = [at for at in range(width) if at not in text_columns]
    margin = 0
    for at in numeric[:-1]:
        if (header and header[at]) or any(cells[at].strip() for _, cells in body):
            break
        margin += 1
    if margin:
        notes.append(f"The first {margin} columns are empty, and are passed over.")
    table = TextTable(values[:, margin:])
    table.column_labels = header and [header[at] for at in numeric[margin:]]
    table.units = units and [units[at] for at in numeric[margin:]]
    for at, column in zip(text_columns, texts, strict=True):
        name = header[at] if header else ""
        if table.clock is None and is_clock(column[0]):
            table.clock = clock_seconds(column)
        elif at == 0 and not is_status(name) and len(set(column)) > len(column) / 2:
            table.row_labels, table.corner = [clean(cell) for cell in column], name
        elif _holds_dressed_numbers(column) and not is_status(name):
            raise InputError(
                f"column {name or at + 1} holds values such as {column[-1].strip()[:40]!r}. "
                "Write plain numbers, with any unit in the header."
            )
        else:
            notes.append(f"Column {name or at + 1} holds text and is dropped.")
    title_end = rows[n_title][0] - 1
    if n_title:
        notes.append(f"The text above line {title_end + 1} is taken as a title.")
    return table, text.lines[:title_end]


def _refuse_long_format(header: list[str] | None, body: list[Row]) -> None:
    """A row per lead and sample would pass for one lead at a multiple of the rate."""
    for at, name in enumerate(header or ()):
        if _LEAD_COLUMN.fullmatch(name) and len(header or ()) <= 5:
            cells = [row[at].strip() for _, row in body if at < len(row)]
            repeated = len(set(cells)) < len(cells) and not any("." in cell for cell in cells)
            counted = not all(map(is_number, cells)) or cells == sorted(cells, key=float)
            cycles = cells[len(set(cells)) :] == cells[: -len(set(cells))]
            if repeated and (counted or cycles):
                raise InputError(
                    f"its column {name!r} says which lead each row is of. Pivot the table to a "
                    "column per lead, or remove that column if there is only one lead."
                )


def _holds_dressed_numbers(column: list[str]) -> bool:
    """Whether a column is measurements written as ``12 uV`` or ``(12)``, not words."""
    some = [cell.strip() for cell in column[:_ROWS_SAMPLED]]
    dressed = {cell for cell in some if _DRESSED_NUMBER.fullmatch(cell)}
    return len(dressed) > max(2, len(set(some)) / 4)


def _is_numbered_header(cells: list[str], below: list[str]) -> bool:
    """``time,1,2,3`` or ``,0,1,2``: words or an empty corner, among the leads' numbers."""
    cells = cells[: filled_width(cells)]
    if len(cells) > _ROWS_SAMPLED and is_number(cells[0]) and _only_numbers(cells):
        return False
    labels = [clean(cell) for cell in cells]
    numbers = np.array([parse_number(label) for label in labels if is_number(label)])
    words = [at for at, label in enumerate(labels) if not (is_number(label) or is_missing(label))]
    if not numbers.size or is_clock(labels[0]):
        return False
    if not words:
        return not labels[0] and (timebase.is_ramp(numbers) or timebase.is_counter(numbers))
    if words == [0] and timebase.is_ramp(numbers):
        return True
    over_values = all(
        at < len(below) and (is_number(below[at]) or is_clock(below[at])) for at in words
    )
    # A value with a word beside it is a fault in the samples, not a name.
    faulty = any(re.search(r"\d[.,]\d|\s-?\d", labels[at]) for at in words)
    fractions_below = any(re.search(r"\d[.,]\d", cell) for cell in below)
    in_order = np.sort(numbers) if fractions_below else numbers
    return over_values and not faulty and timebase.rises_in_whole_numbers(in_order)


def _is_unit_row(cells: list[str]) -> bool:
    """Whether most cells are units, with perhaps a dash where there is none."""
    filled = [clean(cell).strip("()[]") for cell in cells[:_ROWS_SAMPLED] if cell.strip()]
    volts = sum(millivolts(cell) is not None for cell in filled)
    others = sum(cell in ("-", "--") or bool(timebase.seconds_per(cell)) for cell in filled)
    return bool(filled) and (2 * volts >= len(filled) or volts + others == len(filled) > 1)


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
            units, end = [unit.strip("()[]-") for unit in labels] + [""] * padded_width, at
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
    labels = [one_line(clean(cell)) for cell in cells[: filled_width(cells)]] or [""]
    return [labels[0].lstrip("#% "), *labels[1:]]


def _only_numbers(cells: list[str]) -> bool:
    try:
        np.array(cells, float)
    except ValueError:
        return False
    return True


def _is_text_column(body: list[Row], at: int, header: list[str] | None) -> bool:
    cells = [row[at] for _, row in body[:20] if at < len(row) and not is_missing(row[at])]
    if header and re.fullmatch(r"(?i)comments?|notes?|remarks?|labels?|annotations?", header[at]):
        return True
    if header and is_status(header[at]):
        return True
    return 2 * sum(map(is_number, cells)) < len(cells)
