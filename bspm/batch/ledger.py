"""What an output folder remembers, in its hidden ``.bspm`` folder, so that a run can go on.

Files are made in a staging folder and then moved into place, so a killed run leaves no part
of a file among the results. Checksums tell the files that bspm wrote from anybody else's.
"""

from __future__ import annotations

import filecmp
import json
import os
import secrets
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bspm.atomic import atomic_write
from bspm.errors import InputError
from bspm.tables import json_line

LEDGER_FOLDER = ".bspm"


def checksum(path: Path) -> str | None:
    """Size and CRC-32; None if there is no such file."""
    if not path.is_file():
        return None
    size = crc = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            size, crc = size + len(block), zlib.crc32(block, crc)
    return f"{size}-{crc:08x}"


@dataclass(frozen=True)
class Ledger:
    """The records that one kind of run, "map" or "sweep", keeps in an output folder."""

    folder: Path
    kind: str

    @property
    def root(self) -> Path:
        return self.folder / LEDGER_FOLDER / self.kind

    def open(self) -> None:
        """Make the folder, so that one that cannot be written to fails before any work."""
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder} is a file; give a folder for the output.")
        self.folder.mkdir(parents=True, exist_ok=True)
        if not os.access(self.folder, os.W_OK):
            raise InputError(f"{self.folder} cannot be written to; give another output folder.")
        self.root.mkdir(parents=True, exist_ok=True)

    def check_shared(self) -> None:
        """On a worker: refuse to write to a folder that only has the same name."""
        if not self.root.is_dir():
            raise InputError(
                f"The worker cannot see {self.folder}. Workers need the inputs and the output "
                "folder on a shared file system, under the same paths."
            )

    def keys(self) -> list[str]:
        return sorted(path.stem for path in self.root.glob("*.json"))

    def load(self, key: str) -> dict[str, Any] | None:
        """A record; None if there is none, or a power cut left it unreadable."""
        try:
            return json.loads((self.root / f"{key}.json").read_bytes())
        except (FileNotFoundError, ValueError):
            return None

    def store(self, key: str, record: dict[str, Any], staging: Path) -> None:
        staged = staging / "record"
        with atomic_write(staged, overwrite=True) as file:
            file.write(json_line(record).encode())
        staged.replace(self.root / f"{key}.json")

    @contextmanager
    def staging(self, key: str) -> Iterator[Path]:
        """An empty folder on the output's file system, for the work called ``key``."""
        folder = self.root / "staging" / key / secrets.token_hex(6)
        folder.mkdir(parents=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def tidy(self, keys: Iterable[str]) -> None:
        """Remove what killed runs left of this work. Other runs may be at work beside it."""
        for key in keys:
            shutil.rmtree(self.root / "staging" / key, ignore_errors=True)

    def is_foreign(self, name: str) -> bool:
        """Whether a file of this name exists that `publish` did not leave as it is."""
        path = self.folder / name
        return os.path.lexists(path) and not self._mark(path).exists()

    def publish(self, staged: Path) -> None:
        """Move a file about the whole run into place, unless the same one is there."""
        target, mark = self.folder / staged.name, self._mark(staged)
        mark.parent.mkdir(exist_ok=True)
        mark.touch()
        with suppress(FileNotFoundError):
            if filecmp.cmp(staged, target, shallow=False):
                return
        staged.replace(target)

    def _mark(self, path: Path) -> Path:
        # One empty file per version written: runs side by side cannot undo each other's.
        return self.root / "written" / f"{path.name}.{checksum(path)}"
