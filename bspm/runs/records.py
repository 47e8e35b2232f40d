"""What a folder knows of each input: who it is, and either its results or why it failed."""

from __future__ import annotations

import dataclasses
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from bspm.core.methods import Cells
from bspm.runs.folder import OutputFolder, checksum
from bspm.runs.inputs import Input

RECORD_FORMAT = 2
_SAMPLE_BYTES = 16_384


@dataclass(frozen=True)
class Identity:
    """An input as the user named it.

    Attributes
    ----------
    label, columns : the input as given, and a manifest's own cells
    place, manifest : where its file and its manifest lie from the folder, if it has them
    name : the name asked for its outputs
    reading : how it is read, which tells parts of one file apart
    stamps : by place, a sample of each of its files, which shows most changes without a read
    part : which recording of the file its manifest names; of one with no source, its hash
    """

    label: str
    place: str | None = None
    name: str | None = None
    reading: str | None = None
    manifest: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    stamps: dict[str, str | None] = field(default_factory=dict)
    part: str | None = None

    @classmethod
    def of(cls, item: Input, folder: OutputFolder) -> Identity:
        if item.recording is not None:
            content = item.recording.content_hash()
            part = None if item.recording.source else content
            return cls(item.label, name=item.label, reading=content, part=part)
        if item.path is None:
            return cls(item.label, name=item.name)
        options = {
            key: folder.place_of(value) if isinstance(value, Path) else value
            for key, value in sorted(item.reading.items())
        }
        stamps = {}
        with suppress(OSError, ValueError):  # the input's own task says what is wrong
            stamps = {folder.place_of(path): _stamp(path) for path in item.files()}
        return cls(
            item.label,
            folder.place_of(item.path),
            item.name,
            f"{zlib.crc32(repr((options, item.true_hdf)).encode()):08x}",
            folder.place_of(item.manifest) if item.manifest else None,
            item.columns,
            stamps,
            item.part,
        )

    def is_same_file(self, other: Identity) -> bool:
        known = self.place is not None and other.place is not None
        return self.place == other.place if known else self.label == other.label

    def is_gone(self, folder: OutputFolder) -> bool:
        return self.place is not None and not (folder.path / self.place).exists()

    def has_changed(self, folder: OutputFolder) -> bool:
        now = ((_stamp(folder.path / place), was) for place, was in self.stamps.items())
        return any(stamp not in (None, was) for stamp, was in now)


@dataclass(frozen=True)
class Entry:
    """One input's results. They are stored with its identity, and never paired with another.

    Attributes
    ----------
    version, input_hash, fingerprint : what made them; of the signals; of all that decides them
    files, impossible : checksums by name; and those asked for that cannot be made
    summary, row : its JSON, and its cells in the folder's table
    corrections, uncorrected : the hash of the user's corrections; the fingerprint but for them
    """

    identity: Identity
    version: str
    input_hash: str | None
    fingerprint: str
    files: dict[str, str | None]
    impossible: list[str]
    summary: dict[str, Any]
    row: Cells
    warnings: list[str]
    corrections: str = ""
    uncorrected: str | None = None

    def is_present(self, folder: OutputFolder) -> bool:
        if not self.files:
            return folder.kind == "map"  # stored as its row of the summary alone
        return any((folder.path / name).exists() for name in self.files)

    def is_of(self, who: Identity, input_hash: str | None) -> bool:
        """Whether these results are of that recording, though it may be moved or read otherwise."""
        own = self.identity
        main_stamps = {next(iter(each.stamps.values()), None) for each in (own, who)}
        moved = len(main_stamps) == 1 and None not in main_stamps
        other_part = own.manifest == who.manifest and len({own.part, who.part} - {None}) == 2
        return input_hash == self.input_hash or (
            (moved or own.is_same_file(who)) and not other_part
        )

    def intact(self, folder: OutputFolder) -> set[str]:
        return {name for name, was in self.files.items() if checksum(folder.path / name) == was}


@dataclass(frozen=True)
class Failure:
    """``outdates`` says that the entry called ``name`` holds this input's earlier results."""

    identity: Identity
    name: str
    error: str
    version: str
    outdates: bool = False


Record = TypeVar("Record", Entry, Failure)


def as_record(item: Entry | Failure) -> dict[str, object]:
    return {"format": RECORD_FORMAT, **vars(item), "identity": vars(item.identity)}


def from_record(kind: type[Record], record: dict[str, Any]) -> Record:
    fields = {f.name: record[f.name] for f in dataclasses.fields(kind) if f.name in record}
    fields["identity"] = Identity(**record["identity"])
    return kind(**fields)


def _stamp(path: Path) -> str | None:
    """Unlike the time of the last change, this outlasts a copy of the study."""
    try:
        size, crc = path.stat().st_size, 0
        with path.open("rb") as file:
            for start in (0, size // 2, max(0, size - _SAMPLE_BYTES)):
                file.seek(start)
                crc = zlib.crc32(file.read(_SAMPLE_BYTES), crc)
    except OSError:
        return None
    return f"{size}-{crc:08x}"
