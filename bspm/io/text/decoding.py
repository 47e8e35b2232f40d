"""Text as it is saved: any usual encoding, line ending and delimiter."""

from __future__ import annotations

import codecs
import csv
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from bspm.core.errors import InputError
from bspm.io.source import Request, damaged

Row = tuple[int, list[str]]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_QUOTED_CELL = re.compile(r'(?m)(?:^|(?<=[,;\t|]))"(?:[^"]|"")*+"(?=[,;\t|]|$)')
_WINDOWS = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_LINES_SAMPLED = 40


@dataclass
class Text:
    """A file's lines. ``delimiter`` is None for white space."""

    lines: list[str]
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None
    code_page_guessed: bool = False

    def rows(self, first_line: int = 1) -> Iterator[Row]:
        """The line number and untrimmed cells of each row that is not blank."""
        lines = itertools.islice(self.lines, first_line - 1, None)
        if self.delimiter is None:
            numbered = enumerate(map(_words, lines), first_line)
            yield from (row for row in numbered if row[1])
            return
        ended: list[bool] = []

        def whole_lines() -> Iterator[str]:
            yield from (f"{line}\n" for line in lines)  # a quoted cell keeps its line breaks
            ended.append(True)

        reader = csv.reader(whole_lines(), delimiter=self.delimiter, skipinitialspace=True)
        number = first_line
        try:
            for cells in reader:
                if ended:
                    raise InputError(f"a quote in line {number} is never closed. Correct it.")
                if any(map(str.strip, cells)):
                    yield number, cells
                number = first_line + reader.line_num
        except csv.Error as error:
            raise InputError(
                f"line {number} cannot be split ({error}). Check its quotes."
            ) from None

    def width(self, n_lines: int) -> int:
        """About how many cells the widest of the first lines has, counted without parsing it."""
        line = max(self.lines[:n_lines], key=len)
        return len(line.split()) if self.delimiter is None else line.count(self.delimiter) + 1


def is_text(head: bytes) -> bool:
    return not _CONTROL.search(head.decode(_wide_encoding(head) or "latin-1", "replace"))


def read_text(file: Path, request: Request, *, head_bytes: int | None = None) -> Text:
    """Decode a file, or only the whole lines of its head, and find its delimiter."""
    if head_bytes is None:
        request.check_size(file.stat().st_size)
    with file.open("rb") as stream:
        content = stream.read(head_bytes)
    partial, notes = len(content) == head_bytes, []
    if not is_text(content[:4096]):
        raise InputError("it is not a text file; save it as CSV.")
    encoding = _wide_encoding(content)
    try:
        decoded = codecs.getincrementaldecoder(encoding or "utf-8")().decode(content, not partial)
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise damaged(f"it is not valid {encoding}: {error.reason}") from None
        decoded = _decode_legacy(content)
        notes.append(f"{file.name} is not UTF-8; its accented letters are read as Windows-1252.")
    del content
    if "\r" in decoded:
        decoded = decoded.replace("\r\n", "\n").replace("\r", "\n")
    lines = decoded.rstrip("\x1a").split("\n")
    text = Text(lines[:-1] if partial and len(lines) > 1 else lines, notes, None, bool(notes))
    if not any(map(str.strip, text.lines)):
        raise InputError("the file is empty. Copy or export it again.")
    if declared := re.fullmatch(r'(?i)"?sep=(.)"?[,;\t ]*', text.lines[0]):
        text.lines[0], text.delimiter = "", declared[1]
    else:
        text.delimiter = find_delimiter(text.lines)
    return text


def read_columns(file: Path, request: Request) -> Text:
    """A mesh's text, in which no cell is empty, so that tabs and spaces are all one."""
    text = read_text(file, request)
    text.delimiter = None if text.delimiter == "\t" else text.delimiter
    return text


def find_delimiter(lines: list[str]) -> str | None:
    """What sets the cells apart in most of the last lines, which a title cannot outvote."""
    if any(line.count('"') % 2 for line in lines[-_LINES_SAMPLED:]):
        lines = _QUOTED_CELL.sub("q", "\n".join(lines[-25 * _LINES_SAMPLED :])).split("\n")
    filled = (line for line in reversed(lines) if line.strip(" \t,;") and line[0] != "#")
    sample = [line[:2000] for line in itertools.islice(filled, _LINES_SAMPLED)]
    bare = [re.sub(r'"[^"]*("|$)', "q", line) for line in sample]

    def usual(pattern: str) -> bool:
        return 2 * sum(re.search(pattern, line) is not None for line in bare) > len(bare)

    if usual(";"):
        return ";"
    if usual(r"\|"):
        return "|"
    if usual(r"\S *\t") and not usual(",\t"):
        # Columns lined up with a mix of tabs and spaces are not a table of tabs.
        return None if usual(r"(^|\t) *[-+]?[\d.]+ +[-+]?\d*\.\d|\t\t.*\t\t") else "\t"
    if not usual(","):
        return None
    # Decimal commas: between spaces, or in one column, where they show by a leading zero.
    if usual(r"(^|\s)[-+]?\d+,\d+([eE][-+]?\d+)? +[-+]?\d+(,\d+)?([eE][-+]?\d+)?(\s|$)"):
        return None
    one_column = usual(r"^\s*[-+]?\d+,\d+\s*$")
    return None if one_column and any(re.search(r"-0,|,0\d", line) for line in bare) else ","


def recoded(name: str, code_page: str) -> str:
    """A name that was read as Windows-1252, had its file been in ``code_page``."""
    try:
        return bytes(map(_WINDOWS.index, name)).decode(code_page)
    except ValueError:
        return name


def clean(cell: str) -> str:
    """A cell's text without padding, quotes, or the apostrophe that guards a formula."""
    cell = cell.strip()
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE).replace("\xa0", " ").strip()
    if len(cell) > 1 and cell[0] == "'" and (cell[-1] == "'" or cell[1] in "=+-@"):
        cell = cell[1:].removesuffix("'")
    return cell


def one_line(cell: str) -> str:
    """A name or heading that was wrapped in its cell."""
    return " ".join(cell.split()) if "\n" in cell else cell


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last one that is not empty."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def usual_width(rows: list[Row]) -> int:
    counts = Counter(filled_width(cells) for _, cells in rows)
    return max(counts, key=lambda width: (counts[width], width))


def setting(lines: list[str], key: str) -> str | None:
    """What follows a key, given as a pattern, in lines such as ``# Sample rate: 500 Hz``."""
    pattern = re.compile(rf'(?i)(?:^|[\s#%,;"(])(?:{key})[\s"]*[:=,;\s][\s:=,;"]*([^;\t"]+)')
    return next((match[1].strip(" ,") for line in lines if (match := pattern.search(line))), None)


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [quoted or plain for quoted, plain in _WORD.findall(line)]


def _decode_legacy(content: bytes) -> str:
    """Windows-1252, with nothing lost; or UTF-8 around a few stray bytes of it."""
    mixed = content.decode(errors="surrogateescape")
    odd = re.findall(r"[^\0-\x7f]", mixed)
    stray = sum("\udc80" <= letter <= "\udcff" for letter in odd)
    if 2 * stray < len(odd):
        return mixed.translate({0xDC00 + byte: _WINDOWS[byte] for byte in range(128, 256)})
    return codecs.charmap_decode(content, "strict", _WINDOWS)[0]


def _wide_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark gives, or UTF-16 where every other byte is zero."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > 0.7 * len(odd) and 0 not in even:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > 0.7 * len(even) and 0 not in odd else None
