"""Tables of text with a header, such as a manifest."""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError
from bspm.io.numbers import is_number
from bspm.io.source import Request, naming
from bspm.io.text import Row, clean, filled_width, read_text, usual_width


def read_table(path: PathLike) -> list[dict[str, str]]:
    """The rows of a CSV, TSV or white-space table, by lower-case header, cells trimmed.

    A title above the header, comments and blank rows are passed over.
    """
    with naming(path):
        text = read_text(Path(path).expanduser(), Request())
        rows = [(line, [clean(cell) for cell in cells]) for line, cells in text.rows()]
        rows = [row for row in rows if not re.match(r"#\s+\S", row[1][0])] or rows
        if not rows:
            raise InputError("the table is empty.")
        at = _header_row(rows)
        header = [cell.lower() for cell in rows[at][1][: filled_width(rows[at][1])]]
        if repeated := [name for name, n in Counter(header).items() if name and n > 1]:
            raise InputError(f"two columns are named {repeated[0]!r}; rename one.")
        table = []
        for line, cells in rows[at + 1 :]:
            if filled_width(cells) > len(header):
                raise InputError(
                    f"line {line} has {filled_width(cells)} cells, but the header has "
                    f"{len(header)}. Put quotes around cells that hold the delimiter."
                )
            if [cell.lower() for cell in cells[: len(header)]] != header:
                table.append(dict(zip(header, cells + [""] * len(header), strict=False)))
        return table


def _header_row(rows: list[Row]) -> int:
    width = usual_width(rows)
    for at, (_, cells) in enumerate(rows):
        named = sum(map(bool, cells))
        wide = filled_width(cells) >= width and named >= max(min(width, 2), width - 1)
        if wide and not all(is_number(cell) for cell in cells if cell):
            return at
    return 0
