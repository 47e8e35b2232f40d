"""What a WFDB header names, and a mended copy of one that the wfdb package would reject.

These few fields are split here because wfdb takes a second to import.
"""

from __future__ import annotations

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from bspm.core.errors import InputError

_HEADER_BYTES = 8_000_000
_PLAIN_NAME = re.compile(r"[-\w]+", re.ASCII)
_PLAIN_FILE = re.compile(r"~|[-\w]+(\.\w+)?", re.ASCII)


@dataclass(frozen=True)
class Header:
    """The words of the record's line, and of each signal's or segment's line."""

    file: Path
    record: list[str]
    lines: list[list[str]]

    @property
    def has_segments(self) -> bool:
        """``name/3`` counts segments, but in ``folder/100`` the number is the record's name."""
        counted = bool(self.record) and re.search(r"/\d+$", self.record[0]) is not None
        return counted and all(len(line) == 2 and "." not in line[0] for line in self.lines)

    @property
    def is_plain(self) -> bool:
        """Whether wfdb takes its names and its length as they are meant."""
        names = all(_PLAIN_FILE.fullmatch(line[0]) for line in self.lines)
        named = self.file.suffix == ".hea" and _PLAIN_NAME.fullmatch(self.record[0])
        numbers = all(line == _in_decimals(line) for line in (self.record, *self.lines))
        return bool(names and named) and numbers and self.record[3:4] != ["0"]

    def beside(self, name: str) -> Path:
        """A file that it names, with or without the folder that it was once in."""
        written = self.file.parent / name
        return written if written.is_file() else self.file.parent / re.split(r"[/\\]", name)[-1]


def read_header(file: Path) -> Header:
    with file.open("rb") as stream:
        text = stream.read(min(file.stat().st_size, _HEADER_BYTES)).decode("utf-8-sig", "replace")
    lines = [line.split() for line in re.split("[\r\n]", text)]
    record, *rest = [words for words in lines if words and words[0][0] != "#"] or [[]]
    return Header(file, record, rest)


def record_files(file: Path, *, segments: bool = True) -> list[Path]:
    """The header and the files that it names."""
    header, files = read_header(file), [file]
    has_segments = header.has_segments
    for name in dict.fromkeys(line[0] for line in header.lines):
        if name == "~" or not name.isprintable() or len(name) > 200:
            continue
        if not has_segments:
            files.append(header.beside(name))
        elif segments and (segment := header.beside(f"{name}.hea")).is_file():
            files += record_files(segment, segments=False)
    return files


@contextmanager
def mended(header: Header) -> Iterator[str]:
    """The name of the same record with plain names and numbers, no date, and no length of 0."""
    with tempfile.TemporaryDirectory() as name:
        folder, plain = Path(name), {"~": "~"}
        for written in (line[0] for line in header.lines):
            if written not in plain:
                plain[written] = f"signals{len(plain)}.dat"
                _link(header.beside(written).absolute(), folder / plain[written])
        length = [word for word in header.record[3:4] if word != "0"]
        lines = [["record", *header.record[1:3], *length]]
        lines += [[plain[line[0]], *line[1:]] for line in header.lines]
        text = "".join(f"{' '.join(_in_decimals(line))}\n" for line in lines)
        (folder / "record.hea").write_text(text, "utf-8")
        yield str(folder / "record")


def _in_decimals(line: list[str]) -> list[str]:
    """The third word begins with the rate or a gain, which wfdb cuts short at an exponent."""
    number = re.split("[(/]", "".join(line[2:3]))[0]
    if re.fullmatch(r"-?\d*\.?\d*", number):
        return line
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", number):
        raise InputError(
            f"its header has {number[:20]!r} for a rate or a gain; write a number such as 200.5."
        )
    return [*line[:2], f"{Decimal(number):f}{line[2].removeprefix(number)}", *line[3:]]


def _link(file: Path, link: Path) -> None:
    try:
        link.symlink_to(file)
    except OSError:  # Windows allows links only to some users
        shutil.copyfile(file, link)
