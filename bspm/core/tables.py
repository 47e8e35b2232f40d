"""CSV and JSON output that other programs read back as it was meant."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from bspm.core.atomic import PathLike, atomic_write

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")

_CELLS_AT_ONCE = 2000


def write_csv(
    path: PathLike, columns: Mapping[str, Iterable[Any] | Sequence[Any]], overwrite: bool = False
) -> None:
    """Write equally long columns as UTF-8. NaN and None become empty cells."""
    content = csv_bytes(columns)
    with atomic_write(path, overwrite) as file:
        file.write(content)


def csv_bytes(columns: Mapping[str, Iterable[Any] | Sequence[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_cell(name) for name in columns)
    writer.writerows(zip(*map(_cells, columns.values()), strict=True))
    content = text.getvalue()
    # Excel needs the byte-order mark to read UTF-8; plain ASCII is spared it.
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "replace")


def read_csv(path: Path) -> list[dict[str, str]]:
    """The rows of a table that `write_csv` wrote, as text."""
    escapes = tuple(f"'{start}" for start in _FORMULA_STARTS)
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [
            {key: cell[cell.startswith(escapes) :] for key, cell in row.items() if key}
            for row in csv.DictReader(file, restval="")
        ]


def as_columns(rows: Iterable[Mapping[str, Any]], last: Sequence[str] = ()) -> dict[str, list[Any]]:
    """Rows as columns, None where a row has no such cell. Those named in ``last`` go last."""
    table = list(rows)
    headings = dict.fromkeys(heading for row in table for heading in row if heading not in last)
    return {heading: [row.get(heading) for row in table] for heading in (*headings, *last)}


def rows_of(table: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def json_line(value: Any) -> str:
    """Strict JSON on one line: arrays as lists, NaN as null."""
    try:
        return json.dumps(value, allow_nan=False, default=_plain)
    except (ValueError, TypeError):  # a NaN outside an array, or a key of NumPy's
        return json.dumps(_plain(value), allow_nan=False)


def _cells(column: Any) -> Iterable[Any]:
    """As `_cell` of each value; a column of numbers is formatted at once."""
    kind = _number_kind(column)
    if kind and len(column) > _CELLS_AT_ONCE:
        firsts = range(0, len(column), _CELLS_AT_ONCE)
        return (cell for at in firsts for cell in _cells(column[at : at + _CELLS_AT_ONCE]))
    if kind == "f":
        text = ("%.8g\n" * len(column)) % tuple(column.tolist())
        return text.replace("nan", "").replace("-inf", "").replace("inf", "").splitlines()
    values = column.tolist() if hasattr(column, "tolist") else column
    if kind or isinstance(column, range):
        return values
    return [v if type(v) is str and (v.isalnum() or not v) else _cell(v) for v in values]


def _number_kind(value: Any) -> str:
    """NumPy's letter for the type of a plain vector of numbers; else nothing."""
    is_vector = type(value).__name__ == "ndarray" and value.ndim == 1
    return value.dtype.kind if is_vector and value.dtype.kind in "biuf" else ""


def text_cell(text: str) -> str:
    """A spreadsheet would run some text as a formula; an apostrophe keeps it text."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def _cell(value: Any) -> str:
    value = _plain(value)
    if isinstance(value, str):
        return text_cell(value)
    if isinstance(value, float):
        return f"{value:.8g}"
    return "" if value is None else str(value)


def _plain(value: Any) -> Any:
    if _number_kind(value):
        numbers = value.tolist()
        if math.isfinite(sum(numbers)):
            return numbers
        return [number if math.isfinite(number) else None for number in numbers]
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
