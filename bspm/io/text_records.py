"""Small tables with a header, such as a manifest or electrodes, from text or a workbook."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError, listed, warn
from bspm.io import limits
from bspm.io.formats import WORKBOOK_SUFFIXES
from bspm.io.numbers import is_number
from bspm.io.sidecars import split_variable
from bspm.io.source import Request, naming
from bspm.io.text.decoding import Row, Text, clean, filled_width, one_line, read_text, usual_width


def open_table(file: Path, sheet: str | None, is_wanted: Callable[[Text], bool]) -> Text:
    """A text file; or of a workbook the sheet named, or else the only one that ``is_wanted``."""
    if file.suffix.lower() not in WORKBOOK_SUFFIXES:
        size = file.stat().st_size / 1e6
        limits.TABLE_MB.check(size, f"it has {size:.4g} MB")
        text = read_text(file, Request())
        limits.TABLE_ROWS.check(len(text.lines) - 2, f"it has {len(text.lines)} lines")
        widest = max(text.lines, key=len)
        width = max(text.width(len(text.lines)), *map(widest.count, ",;\t"))
        limits.TABLE_COLUMNS.check(width, f"it has {width} columns")
        return text
    from bspm.io.workbooks import read_sheets

    sheets = read_sheets(file)
    if not sheets:
        raise InputError("the workbook is empty.")
    names = [sheet] if sheet else [name for name in sheets if is_wanted(sheets[name])] or [*sheets]
    if len(names) > 1 or names[0] not in sheets:
        choices = names if len(names) > 1 else [*sheets]
        raise InputError(
            f"cannot tell which sheet is meant: {listed(choices)}. "
            f"Name one after the file and a colon, as in {file.name}:{choices[0]}."
        )
    return sheets[names[0]]


def read_table(
    path: PathLike, *, is_key: Callable[[str], bool] = lambda heading: False
) -> list[dict[str, str]]:
    """The rows of a CSV, TSV, white-space table or workbook, by lower-case header, cells trimmed.

    A title above the header, comments and blank rows are passed over. ``is_key`` knows a heading
    that marks the header, and the sheet.
    """
    with naming(path):
        text = open_table(*split_variable(path), lambda sheet: has_heading(sheet, is_key))
        rows = [(line, [clean(cell) for cell in cells]) for line, cells in text.rows()]
        rows = [row for row in rows if not re.match(r"#\s+\S|```", row[1][0])] or rows
        if not rows:
            raise InputError("the table is empty.")
        at = _header_row(rows, is_key)
        header = _headings(rows[at][1][: filled_width(rows[at][1])])
        if repeated := [name for name, n in Counter(header).items() if name and n > 1]:
            raise InputError(f"two columns are named {repeated[0]!r}; rename one.")
        table = []
        for line, cells in rows[at + 1 :]:
            if filled_width(cells) > len(header):
                raise InputError(
                    f"line {line} has {filled_width(cells)} cells, but the header has "
                    f"{len(header)}. Put quotes around cells that hold the delimiter."
                )
            if _headings(cells[: len(header)]) != header:
                table.append(dict(zip(header, cells + [""] * len(header), strict=False)))
        if text.code_page_guessed:
            _warn_of_code_page(path, rows[at:])
        return table


def has_heading(text: Text, is_key: Callable[[str], bool]) -> bool:
    return any(
        is_key(cell) for _, cells in Text(text.lines[:50], [], "\t").rows() for cell in cells
    )


def _headings(cells: list[str]) -> list[str]:
    return [one_line(cell).lower() for cell in cells]


def _header_row(rows: list[Row], is_key: Callable[[str], bool]) -> int:
    width = usual_width(rows)
    wide = [at for at, (_, cells) in enumerate(rows[:50]) if filled_width(cells) >= width]
    for at in wide:
        if any(map(is_key, rows[at][1])) and not any(map(is_number, rows[at][1])):
            return at
    for at in wide:
        named = [cell for cell in rows[at][1] if cell]
        if len(named) >= max(min(width, 2), width - 1) and not all(map(is_number, named)):
            return at
    return 0


def _warn_of_code_page(path: PathLike, rows: list[Row]) -> None:
    """Nothing in the file says which code page it is in, and every one would decode it."""
    odd = ((line, cell) for line, cells in rows for cell in cells if not cell.isascii())
    for line, cell in odd:
        warn(
            f"{path} is not UTF-8, and its code page is taken to be Windows-1252: line {line} "
            f'reads {cell[:40]!r}. If that is wrong, save it as "CSV UTF-8" or as .xlsx.'
        )
        return
