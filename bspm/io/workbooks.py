"""Excel workbooks, through openpyxl. A sheet becomes the text that its CSV export would be."""

from __future__ import annotations

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bspm.core.errors import InputError
from bspm.io import limits
from bspm.io.formats import first_bytes
from bspm.io.source import damaged
from bspm.io.text.decoding import Text
from bspm.io.unread import refuse_known

_PREFIX = re.compile(rb"(</?)[\w.-]+:")
_ROW_OF_CELL = re.compile(rb'<c r="[A-Z]+(\d+)')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
# A formula that no spreadsheet program has worked out, which would pass for an empty cell.
_NO_VALUE = re.compile(
    rb'<c\b(?![^>]*t="str")(?:[^>]*?\sr="(\w+)")?[^>]*>\s*<f\b[^>]*(?:/>|>[^<]*</f>)\s*'
    rb"(?:<v ?/>|<v></v>)?\s*</c>"
)


def read_sheets(file: Path) -> dict[str, Text]:
    """The visible sheets that hold anything, by name."""
    head = first_bytes(file)
    if not head.startswith(b"PK"):
        refuse_known(file, head, by_name=False)
        raise InputError(
            f"it is named {file.suffix} but is no workbook. If it is text, name it .csv."
        )
    with zipfile.ZipFile(file) as archive:
        size = sum(i.file_size for i in archive.infolist() if "/media/" not in i.filename) / 1e6
    limits.TABLE_MB.check(size, f"it unpacks to {size:.4g} MB")
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            return {name: text for name, text in _sheets(file) if any(text.lines)}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its XML parser raises
        raise damaged(f"openpyxl says: {error}") from None


def _sheets(file: Path) -> Iterator[tuple[str, Text]]:
    from openpyxl.reader.excel import ExcelReader

    with file.open("rb") as stream:
        # Its read-only sheets never fill a huge range with cells, but they know of no merges.
        reader = ExcelReader(stream, read_only=True, data_only=True, keep_links=False)
        reader.read()
        members = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        for sheet in reader.wb.worksheets:
            if sheet.sheet_state == "visible":
                yield sheet.title, _text(sheet, reader.archive.read(members[sheet.title]))


def _text(sheet: Any, xml: bytes) -> Text:
    from openpyxl.utils import range_boundaries

    xml = _PREFIX.sub(rb"\1", xml)  # as .NET writes its elements
    if formula := _NO_VALUE.search(xml):
        cell = f"cell {formula[1].decode()}" if formula[1] else "a cell"
        raise InputError(
            f"the formula in {cell} of sheet {sheet.title!r} has no value yet. "
            "Open the workbook in a spreadsheet program and save it."
        )
    if last_cell := _ROW_OF_CELL.match(xml, xml.rfind(b"<c ", 0, max(0, xml.rfind(b"</c>")))):
        limits.TABLE_ROWS.check(int(last_cell[1]), f"it has {int(last_cell[1])} rows")
    sheet.reset_dimensions()
    rows = {}
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if filled := {cell.column: _shown(cell) for cell in cells if cell.value is not None}:
            limits.TABLE_COLUMNS.check(max(filled), f"it has {max(filled)} columns")
            limits.TABLE_ROWS.check(number, f"it has {number} rows or more")
            rows[number] = filled
    last = max(rows, default=0)
    for merged in _MERGED.findall(xml):
        column, top, _, bottom = range_boundaries(merged.decode())
        if column in rows.get(top, ()):
            for number in rows.keys() & range(top, min(bottom, last) + 1):
                rows[number][column] = rows[top][column]
    used = sorted({column for row in rows.values() for column in row})
    out = io.StringIO()
    csv.writer(out, delimiter="\t", lineterminator="\n").writerows(
        [rows[number].get(column, "") for column in used] if number in rows else []
        for number in range(1, last + 1)
    )
    return Text(out.getvalue().split("\n"), delimiter="\t")


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).replace("_x000D_", "").replace("\r", "")
    if value % 1 == 0 and re.fullmatch("0+", cell.number_format or ""):
        return f"{int(value):0{len(cell.number_format)}}"  # patient 007
    text = repr(value).removesuffix(".0")
    # A number is a number: 1.250 in a cell must not look like one that may hold thousands.
    return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
