"""The block of numbers in a text file."""

from __future__ import annotations

import array
import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from bspm.core.errors import InputError
from bspm.io.numbers import decimal_mark, is_missing, is_number, parse_number
from bspm.io.text.decoding import Row, Text, filled_width

_COMMENT = re.compile(r"\s*(#|%|//|```)")
_TOTAL = re.compile(r"(?i)((grand )?totals?|sum|summe|mean|average):?")
_LONGEST_FOOTER = 3
_CUT_SHORT = "It is the last, so the file may be truncated; export it again, or remove that line."
_UNEVEN = "Check its delimiter, and that the file is one table with rows of equal length."


def is_comment(cells: list[str]) -> bool:
    return _COMMENT.match(cells[0]) is not None and not is_missing(cells[0])


def is_total(cells: list[str]) -> bool:
    """Whether this is a spreadsheet's row of sums or means."""
    return _TOTAL.fullmatch(cells[0].strip()) is not None


def read_matrix(
    text: Text, first_line: int, width: int, notes: list[str], text_columns: Sequence[int] = ()
) -> tuple[np.ndarray, list[list[str]]]:
    """The numbers from ``first_line`` on, and apart from them each column of text.

    An empty cell is NaN. A row of another width is an error, so that no column can slip.
    """

    def all_cells() -> Iterator[str]:
        for _, cells in text.rows(first_line):
            yield from (cell for at, cell in enumerate(cells) if at not in text_columns)

    body = itertools.islice(text.lines, first_line - 1, None)
    # Without this shortcut a file of whole numbers would be searched to its end.
    marked = any("." in line or ('"' if text.delimiter == "," else ",") in line for line in body)
    decimal = decimal_mark(all_cells(), text.delimiter) if marked else "."
    plain = None if text_columns else _read_plain(text, first_line, decimal)
    if plain is not None and plain.shape[1] == width:
        return plain, []
    values, n_numbers = array.array("d"), width - len(text_columns)
    texts: list[list[str]] = [[] for _ in text_columns]
    footer: list[Row] = []
    line = first_line
    for line, cells in text.rows(first_line):
        regular = not footer and not text_columns and len(cells) == width
        if regular and _append_plain(values, cells, decimal):
            continue
        if is_comment(cells) and (0 not in text_columns or len(cells) != width):
            continue
        if _is_remark(cells, width) and len(footer) < _LONGEST_FOOTER:
            footer.append((line, cells))
            continue
        if footer:
            raise InputError(
                f"line {footer[0][0]} has text among the numbers: {footer[0][1][0][:40]!r}. "
                "Remove it, or save each part as a file of its own."
            )
        if len(cells) < width and all(at in text_columns for at in range(len(cells), width)):
            cells += [""] * (width - len(cells))
        if len(cells) < width or filled_width(cells) > width:
            last = not any(map(str.strip, text.lines[line:]))
            raise InputError(
                f"line {line} has {filled_width(cells)} values where the others have {width}. "
                + (_CUT_SHORT if last and len(cells) < width else _UNEVEN)
            )
        del cells[width:]
        for column, at in zip(reversed(texts), reversed(text_columns), strict=True):
            column.append(cells.pop(at))
        if not _append_plain(values, cells, decimal):
            try:
                values.extend([parse_number(cell, decimal) for cell in cells])
            except InputError as error:
                raise InputError(f"line {line}: {error}. Correct it, or leave it empty.") from None
    bare = (row for row in text.lines[first_line - 1 : line] if not row.strip(" \t,;"))
    if blanks := sum(len(row) >= width - 1 > 0 for row in bare):
        notes.append(f"{blanks} rows with every cell empty are passed over.")
    if footer:
        notes.append(f"The text from line {footer[0][0]} on is passed over.")
    if not values:
        raise InputError("it holds no numbers. Export it again.")
    return np.frombuffer(values).reshape(-1, n_numbers), texts


def _read_plain(text: Text, first_line: int, decimal: str) -> np.ndarray | None:
    """A block of nothing but numbers, by NumPy's faster parser; None if it needs more care."""
    lines = text.lines[first_line - 1 :]
    if not any(map(str.strip, lines)):
        return None
    if decimal == "," and (text.delimiter == "," or any("." in line for line in lines)):
        return None
    pointed = (line.replace(",", ".") for line in lines) if decimal == "," else lines
    try:
        return np.loadtxt(pointed, delimiter=text.delimiter, comments=None, ndmin=2)
    except ValueError:
        return None


def _append_plain(values: array.array[float], cells: list[str], decimal: str) -> bool:
    """Add a row if it needs no care, as nearly all do."""
    if decimal == ",":
        joined = "\n".join(cells)
        if "." in joined:
            return False
        cells = joined.replace(",", ".").split("\n")
    try:
        values.fromlist(list(map(float, cells)))
    except ValueError:
        return False
    return True


def _is_remark(cells: list[str], width: int) -> bool:
    """Words with no number, as under a table; but not a row of missing values."""
    if is_number(cells[0]) or is_missing(cells[0]):
        return False
    worded = re.search(r"[^\W\d]{3}|[-=_*]{3}", cells[0]) is not None
    if not worded:
        return False
    if len(cells) != width:
        return sum(map(is_number, cells)) < 3
    return is_total(cells) or all(cell.strip() == "" or _is_word(cell) for cell in cells[1:])


def _is_word(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)
