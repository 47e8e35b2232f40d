"""An output folder, and the hidden ``.bspm`` folder in it that lets a run go on.

One run at a time holds the folder. Workers make files in a staging folder, and only that run
moves them into place, so a killed run leaves no part of a file among the results. Checksums
tell the files that bspm wrote from anybody else's.
"""

from __future__ import annotations

import filecmp
import itertools
import json
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zlib_ng import zlib_ng

from bspm.core.atomic import PathLike, atomic_write, naming
from bspm.core.errors import InputError, warn
from bspm.core.tables import json_line
from bspm.runs.failures import explaining_a_full_disk
from bspm.runs.lock import locked

HIDDEN_FOLDER = ".bspm"
# The commands that give each input files under its name, and the table of each.
TABLES = {
    "map": "summary.csv",
    "locate": "locate-summary.csv",
    "egm": "egm-summary.csv",
    "clean": "clean-summary.csv",
}
STUDY_RECORD = "study"  # a sweep's, of the cases that its tables hold
OVERWRITE_CURE = (
    "Choose another output folder, or replace it with --overwrite (overwrite=True in Python)."
)


def checksum(path: Path) -> str | None:
    """Size and CRC-32; None if there is no such file."""
    if not path.is_file():
        return None
    size = crc = 0
    with path.open("rb") as file:
        while block := file.read(2**18):
            size, crc = size + len(block), zlib_ng.crc32(block, crc)
    return f"{size}-{crc:08x}"


def is_own_table(file: Path) -> bool:
    """Whether the records beside it show that a run wrote this table."""
    roots = (file.parent / HIDDEN_FOLDER).glob("*") if file.suffix == ".csv" else ()
    records = [f"{file.name[:at]}.json" for at, letter in enumerate(file.name) if letter == "."]
    return any(
        file.name in folder.published()
        or any(file.name in (folder.load(name) or {}).get("files", ()) for name in records)
        for folder in (OutputFolder(file.parent, root.name) for root in roots if root.is_dir())
    )


@dataclass(frozen=True)
class OutputFolder:
    """The folder at ``path``, as one ``kind`` of run, such as "map", sees it."""

    path: Path
    kind: str

    @classmethod
    def at(cls, path: PathLike, kind: str) -> OutputFolder:
        return cls(Path(path).expanduser().absolute(), kind)

    @property
    def root(self) -> Path:
        return self.path / HIDDEN_FOLDER / self.kind

    def neighbours(self, kinds: Iterable[str]) -> list[OutputFolder]:
        """The same folder as those other commands see it that have written to it."""
        others = (OutputFolder(self.path, kind) for kind in kinds if kind != self.kind)
        return [other for other in others if other.root.is_dir()]

    @contextmanager
    def held(self) -> Iterator[None]:
        """Make the folder and keep other runs out."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; give a folder for the output.")
        with explaining_a_full_disk(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            if not os.access(self.path, os.W_OK):
                raise InputError(f"{self.path} cannot be written to; give another output folder.")
            self.root.mkdir(parents=True, exist_ok=True)
            waiting = f"Another run is writing to {self.path}; this one waits for it to end."
            with locked(self.root / "lock", lambda: warn(waiting)):
                try:
                    yield
                except OSError as error:
                    raise self.as_seen(error) from None
                finally:
                    shutil.rmtree(self.root / "staging", ignore_errors=True)

    def check_shared(self) -> None:
        """On a worker: refuse to write to a folder that only has the same name."""
        if not self.root.is_dir():
            raise InputError(
                f"The worker cannot see {self.path}. Workers need the inputs and the output "
                "folder on a shared file system, under the same paths."
            )

    def place_of(self, path: Path) -> str:
        """Where a file lies from this folder, so that the two can be moved together."""
        try:
            return os.path.relpath(path.parent.resolve() / path.name, self.path.resolve())
        except ValueError:  # on another drive
            return str(path)

    def load(self, name: str) -> dict[str, Any] | None:
        """A record; None if there is none, or a power cut left it unreadable."""
        try:
            record = json.loads((self.root / name).read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        return record if isinstance(record, dict) else None

    def store(self, name: str, record: Mapping[str, object]) -> None:
        with atomic_write(self.root / name, overwrite=True) as file:
            file.write(json_line(record).encode())

    def new_staging(self) -> Path:
        """An empty folder on the output's file system, which lasts until the run ends."""
        folder = self.root / "staging" / secrets.token_hex(6)
        folder.mkdir(parents=True)
        return folder

    def as_seen(self, error: OSError) -> OSError:
        """An error about a staged file, under the name that the user knows it by."""
        file = Path(error.filename) if isinstance(error.filename, str) else Path()
        if file.parent.parent != self.root / "staging":
            return error
        return OSError(error.errno, error.strerror, str(self.path / file.name))

    def move_in(self, staged: Path) -> None:
        with naming(target := self.path / staged.name):
            staged.replace(target)

    def set_aside(self, names: Iterable[str]) -> str | None:
        """Move outdated files that are not ours to delete out of sight, and say so."""
        present = sorted(name for name in names if (self.path / name).is_file())
        if not present:
            return None
        places = (self.path / HIDDEN_FOLDER / "outdated" / str(n) for n in itertools.count(1))
        place = next(p for p in places if not any((p / name).exists() for name in present))
        place.mkdir(parents=True, exist_ok=True)
        for name in present:
            (self.path / name).replace(place / name)
        return f"Outdated files were moved to {place}: {', '.join(present)}."

    def is_foreign(self, name: str) -> bool:
        """Whether a file of this name exists that `publish` did not leave as it is."""
        path = self.path / name
        return os.path.lexists(path) and not self._mark(path).exists()

    def published(self) -> set[str]:
        """The files about the whole run that are as `publish` left them."""
        names = {mark.stem for mark in (self.root / "written").glob("*")}
        return {name for name in names if self._mark(self.path / name).exists()}

    def publish(self, name: str, write: Callable[[Path], object]) -> None:
        """Write a file about the whole run, unless the same one is there."""
        write(staged := self.new_staging() / name)
        self.publish_staged(staged)

    def publish_staged(self, staged: Path) -> None:
        # The mark comes first and the old one stays, so a kill never makes our file a stranger's.
        mark = self._mark(staged)
        mark.parent.mkdir(exist_ok=True)
        mark.touch()
        with suppress(FileNotFoundError):
            if filecmp.cmp(staged, self.path / staged.name, shallow=False):
                return
        self.move_in(staged)

    def withdraw(self, names: Iterable[str], foreign_too: bool = False) -> None:
        """Remove published files. With ``foreign_too``, others of these names are set aside."""
        foreign = {name: self.is_foreign(name) for name in names}
        for name in (name for name in foreign if not foreign[name]):
            (self.path / name).unlink(missing_ok=True)
        if foreign_too and (note := self.set_aside(foreign)):
            warn(note)

    def _mark(self, path: Path) -> Path:
        return self.root / "written" / f"{path.name}.{checksum(path)}"
