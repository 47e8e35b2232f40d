"""Text tables of electrodes: name, x, y, z, or name, row, column."""

from __future__ import annotations

import re
from itertools import islice

import numpy as np

from bspm.core.errors import InputError, listed, warn
from bspm.io.geometry.frames import frame_in
from bspm.io.numbers import decimal_mark, is_missing, is_number, parse_number
from bspm.io.text.decoding import Row, Text, clean, filled_width, one_line, setting, usual_width
from bspm.io.text.matrix import is_comment, is_total
from geometry.layouts import flat_layout

FLAT = "rows and columns"
_AROUND = r"(?:(?:pos|position|coord|coordinate|loc)[ _.-]?)?(?:{})(?:[ _.-]?(?:pos|coord)\w*)?"
_UNIT = re.compile(r"\s*[(\[]\s*(\w+)\s*[)\]]$|[ _/](mm|cm|m)$")
_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0}
_WIDEST_TABLE = 30
# The headings of the coordinates, and the frame that they imply. 3D Slicer writes l,p,s or r,a,s.
_COORDINATES = {
    ("x", "y", "z"): None,
    ("row", "col|column"): FLAT,
    ("l", "p", "s"): "LPS",
    ("r", "a", "s"): "RAS",
    tuple(f"points[:_ ]?[{n}{axis}]" for n, axis in enumerate("xyz")): None,  # ParaView's
}
# Likeliest first, so that "name" wins over an "id" beside it.
_NAME_HEADERS = (
    r"((electrode|lead|channel|ch)[ _]?)?(name|label)s?",
    r"(electrode|lead|channel|chan|ch)s?([ _]?(id|no\.?|nr|number|#))?",
    r"id",
)


def read_electrode_table(
    text: Text, notes: list[str]
) -> tuple[np.ndarray, list[str] | None, str | None]:
    """The positions, any names, and the frame: one that is stated, `FLAT`, or None."""
    rows = _rows(text)
    found = find_header(rows)
    if found is None:
        body, columns, name_column = _without_header(rows, notes)
        scales, frame = [1.0] * len(columns), None
    else:
        at, columns, frame = found
        header = _labels(rows[at][1])
        below, units = rows[at + 1 :], [_unit(header[column]) for column in columns]
        if below and _is_unit_row(below[0][1], header, columns):
            cells = below.pop(0)[1]
            units = [unit or _bare(cells[c]) for unit, c in zip(units, columns, strict=True)]
        body = _body(below, header, columns)
        if "defined" in header:  # 3D Slicer puts a point that was never placed at the origin
            for _, cells in body:
                if cells[header.index("defined")].lower() in ("0", "0.0", "0,0", "false"):
                    cells[:] = ["" if c in columns else cell for c, cell in enumerate(cells)]
        name_column = _name_column(header, columns, body)
        sizes = [_MILLIMETRES.get(unit) for unit in units]
        scales = [size / sizes[0] if size and sizes[0] else 1.0 for size in sizes]
    if not body:
        raise InputError("it lists no electrodes under its header.")
    values, title = _coordinates(body, columns, text) * scales, text.lines[: body[0][0] - 1]
    names = None if name_column is None else [one_line(cells[name_column]) for _, cells in body]
    names = names if names and any(names) else None
    if names is None and (empty := np.flatnonzero(np.isnan(values).all(axis=1))).size:
        lines = listed((str(body[row][0]) for row in empty), 5)
        warn(
            f"The electrodes' table has no name and no position on line {lines}. Such a line "
            "counts as an unplaced electrode, and keeps its lead's turn; delete it if it is none."
        )
    if len(columns) == 3:
        return values, names, frame or frame_in("\n".join(title))
    return _wrapped(values, title, notes), names, FLAT


def has_electrode_header(text: Text) -> bool:
    return find_header(_first_rows(text, 50)) is not None


def is_electrode_table(text: Text) -> bool:
    """Whether it has named rows of positions. Bare x, y, z could be a vectorcardiogram."""
    rows = _first_rows(text, 20)
    found = find_header(rows)
    if found is None:
        return False
    labels = {label for _, cells in rows[: found[0] + 1] for label in _labels(cells)}
    patterns = (*_NAME_HEADERS[:2], "points[:_]0")
    return any(re.fullmatch(pattern, label) for pattern in patterns for label in labels)


def find_header(rows: list[Row]) -> tuple[int, list[int], str | None] | None:
    """The header's place in ``rows``, its columns of coordinates, and the frame that they imply."""
    for at, (line, cells) in enumerate(rows[:50]):
        labels = [_UNIT.sub("", label) for label in _labels(cells)]
        for wanted, frame in _COORDINATES.items():
            patterns = [re.compile(_AROUND.format(name)) for name in wanted]
            found = [[i for i, name in enumerate(labels) if p.fullmatch(name)] for p in patterns]
            # A title can name the columns too, but numbers do not follow it.
            below = [cells for _, cells in rows[at + 1 : at + 3]]
            if all(found) and not (below and find_header([(line, below[0])])):
                if max(map(len, found)) > 1:
                    raise InputError(f"line {line} names a coordinate twice; rename one column.")
                return at, [columns[0] for columns in found], frame
    return None


def _first_rows(text: Text, count: int) -> list[Row]:
    """Those that are narrow enough to be of electrodes."""
    if text.width(count) > 100 * _WIDEST_TABLE:
        return []
    rows = (row for row in islice(text.rows(), count) if len(row[1]) < _WIDEST_TABLE)
    return [(line, [clean(cell) for cell in cells]) for line, cells in rows]


def _rows(text: Text) -> list[Row]:
    rows = [(line, [clean(cell) for cell in cells]) for line, cells in text.rows()]
    if text.delimiter is None:  # "# x y z" and "x (mm)" have more words than columns
        for _, cells in rows:
            cells[:] = [
                c for c in cells if c not in "#%" and not re.fullmatch(r"[(\[]\w+.", c)
            ] or ["#"]
    return rows


def _labels(cells: list[str]) -> list[str]:
    return [one_line(cell).lower().lstrip("#% ") for cell in cells[: filled_width(cells)]]


def _unit(label: str) -> str:
    match = _UNIT.search(label)
    return (match[1] or match[2]) if match else ""


def _bare(unit: str) -> str:
    return unit.strip("()[] ").lower()


def _is_unit_row(cells: list[str], header: list[str], columns: list[int]) -> bool:
    """Whether the row under the header has no number, and is no electrode that lacks a place."""
    if len(cells) <= max(columns) or any(map(is_number, cells)):
        return False
    if not all(is_missing(cells[column]) for column in columns):
        return all(re.fullmatch(r"\D{0,12}", cells[column]) for column in columns)
    others = [_bare(cell) for at, cell in enumerate(cells[: len(header)]) if at not in columns]
    return bool(others) and all(is_missing(cell) or cell in ("unit", "units") for cell in others)


def _body(rows: list[Row], header: list[str], columns: list[int]) -> list[Row]:
    body = []
    for line, cells in rows:
        coordinates = [cells[column] for column in columns if column < len(cells)]
        units = coordinates and all(_bare(c) in _MILLIMETRES for c in coordinates)
        remark = not any(map(is_number, coordinates)) and (
            is_comment(cells) or (len(cells) == 1 and " " in cells[0])
        )
        if units or remark or is_total(cells) or _labels(cells) == header:
            continue
        if len(cells) <= max(columns) or filled_width(cells) > len(header):
            raise InputError(
                f"line {line} has {filled_width(cells)} values, but the header has {len(header)}. "
                "Check that it is whole, and check the delimiter and the decimal mark."
            )
        body.append((line, cells + [""] * len(header)))
    return body


def _name_column(header: list[str], columns: list[int], body: list[Row]) -> int | None:
    others = [column for column in range(len(header)) if column not in columns]
    worded = [c for c in others if not all(is_number(row[c]) or not row[c] for _, row in body)]
    for pattern in _NAME_HEADERS:
        named = [column for column in others if re.fullmatch(pattern, header[column])]
        if named:
            return next((column for column in named if column in worded), named[0])
    # Under any other header, a first column of whole numbers numbers the electrodes.
    numbered = [0] if 0 in others and header[0] and all(r[0].isdecimal() for _, r in body) else []
    return next((c for c in worded + numbered if len({r[c] for _, r in body}) == len(body)), None)


def _without_header(rows: list[Row], notes: list[str]) -> tuple[list[Row], list[int], int | None]:
    numeric = [row for row in rows if sum(map(is_number, row[1])) >= 2 and not is_comment(row[1])]
    cure = "Give it the header name,x,y,z or name,row,column."
    if not numeric:
        raise InputError(f"it holds no table of positions. {cure}")
    width = usual_width(numeric)
    first = next(line for line, cells in numeric if filled_width(cells) == width)
    body = [row for row in rows if row[0] >= first and not is_comment(row[1])]
    above = [cells for line, cells in rows if line < first and filled_width(cells) == width]
    if above and not is_comment(above[-1]):
        raise InputError(f"its columns are {listed(above[-1][:width], 8)}. {cure}")
    for line, cells in body:
        if len(cells) < width or filled_width(cells) > width:
            raise InputError(f"line {line} has {len(cells)} values where the others have {width}.")
    worded = [c for c in range(width) if not all(_is_value(cells[c]) for _, cells in body)]
    if not worded and width == 4 and all(cells[0].isdecimal() for _, cells in body):
        worded = [0] if len({cells[0] for _, cells in body}) == len(body) else []
    columns = [column for column in range(width) if column not in worded]
    whole = all(cells[column].isdecimal() for _, cells in body for column in columns)
    counted = [cells[0] for _, cells in body] == [str(n + 1) for n in range(len(body))]
    flat = len(columns) == 2 and whole
    if len(worded) > 1 or not (len(columns) == 3 or flat) or (whole and counted and width == 3):
        raise InputError(f"cannot tell what its {width} columns are. {cure}")
    taken = ["row", "column"] if flat else ["x", "y", "z"]
    if worded:
        taken.insert(worded[0], "name")
    notes.append(f"The electrodes' columns have no header; they are taken as {listed(taken)}.")
    return body, columns, worded[0] if worded else None


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_missing(cell)


def _coordinates(body: list[Row], columns: list[int], text: Text) -> np.ndarray:
    decimal = decimal_mark((cells[c] for _, cells in body for c in columns), text.delimiter)
    values = np.empty((len(body), len(columns)))
    for point, (line, cells) in zip(values, body, strict=True):
        try:
            point[:] = [parse_number(cells[column], decimal) for column in columns]
        except InputError as error:
            raise InputError(f"line {line}: {error}. Correct it.") from None
        if not np.isfinite(point).all() and not np.isnan(point).all():
            raise InputError(f"line {line} lacks a coordinate; give them all, or leave all empty.")
    return values


def _wrapped(cells: np.ndarray, title: list[str], notes: list[str]) -> np.ndarray:
    options = {
        name: parse_number(value)
        for name in ("columns_around", "left_column")
        if (value := setting(title, name.replace("_", "[ _]"))) is not None
    }
    placed = np.isfinite(cells).all(axis=1)
    positions = np.full((len(cells), 3), np.nan)
    positions[placed] = flat_layout(cells[placed, 0], cells[placed, 1], **options)
    around = options.get("columns_around", np.ptp(cells[placed, 1]) + 1)
    notes.append(
        f"Rows and columns are wrapped on a cylinder, rows from the top, with {around:g} columns "
        "around it: right side, front, left side, back."
    )
    return positions
