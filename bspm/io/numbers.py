"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from bspm.core.errors import InputError, warn

MISSING = {"", "nan", "-nan", "na", "n/a", "null", "none", "-", "--", "?"}
MISSING |= {"#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2019": "'"})
_TIDY |= {0xFEE0 + ord(letter): letter for letter in "0123456789+-.,"}  # full-width forms
_PLAIN = re.compile(r"(?i)[+-]?((\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?|inf(inity)?)")
# Thousands set apart, by the decimal mark that goes with them.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, '])\d{3}(\1\d{3})*(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '])\d{3}(\1\d{3})*(,\d*)?"),
}


def parse_number(text: str, decimal: str | None = None) -> float:
    """The number in a cell; NaN if it is empty or says that it is missing.

    Without ``decimal``, a lone point or comma is the decimal mark.

    Examples
    --------
    >>> parse_number(" 7,25 "), parse_number("1.234,5"), parse_number("1,234", decimal=".")
    (7.25, 1234.5, 1234.0)
    """
    cell = _tidy(text)
    if cell.lower() in MISSING:
        return math.nan
    other = {".": ",", ",": ".", None: "\0"}[decimal]
    if other not in cell and _PLAIN.fullmatch(cell):
        return float(re.sub("[dD]", "e", cell.replace(",", ".")))
    for mark in decimal or ".,":
        if grouped := _GROUPED[mark].fullmatch(cell):
            return float(cell.replace(grouped[1], "").replace(",", "."))
    if decimal is not None and is_number(cell):
        raise InputError(f"{text!r} does not have the other numbers' decimal mark, {decimal!r}")
    raise InputError(f"{text[:40]!r} is not a number")


def is_number(text: str) -> bool:
    cell = _tidy(text)
    return any(pattern.fullmatch(cell) for pattern in (_PLAIN, *_GROUPED.values()))


def is_missing(text: str) -> bool:
    return _tidy(text).lower() in MISSING


def decimal_mark(cells: Iterable[str], delimiter: str | None) -> str:
    """The decimal mark of a table, from its first number that can be read in only one way."""
    doubtful, n_doubtful, n_whole = "", 0, 0
    for cell in map(_tidy, cells):
        if "." not in cell and "," not in cell:
            n_whole += cell.lstrip("+-").isdecimal()
        elif is_number(cell):
            last = max(".,", key=cell.rfind)
            other = "." if last == "," else ","
            if not _GROUPED[other].fullmatch(cell):
                return last
            if not _PLAIN.fullmatch(cell):
                return other
            doubtful, n_doubtful = cell, n_doubtful + 1
    mark = "," if "," in doubtful else "."
    if not doubtful or (mark == ",") == (delimiter == ";"):
        return mark
    if n_whole > n_doubtful / 2:
        raise InputError(
            f"cannot tell whether {mark!r} in {doubtful} marks decimals or thousands. "
            "Save the numbers without a thousands separator."
        )
    if mark == ",":
        warn(f"The comma in numbers such as {doubtful} is taken to mark decimals, not thousands.")
    return mark


def _tidy(text: str) -> str:
    return (text if text.isascii() else text.translate(_TIDY)).strip().strip("'")
