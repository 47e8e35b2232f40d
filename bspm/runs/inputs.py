"""From what the user names (files, folders, manifests, recordings) to a list of inputs."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from bspm import io
from bspm.core.atomic import PathLike
from bspm.core.errors import InputError, warn
from bspm.core.recording import Recording
from bspm.io.corrections import is_keyword, table_beside
from bspm.io.formats import is_folder_of_files
from bspm.io.options import READ_OPTIONS
from bspm.runs.folder import is_own_table
from bspm.runs.manifest import PATH_OPTIONS, is_manifest, manifest_file, read_manifest

Sources: TypeAlias = PathLike | Recording | Iterable[PathLike | Recording]


@dataclass(frozen=True, eq=False)
class Input:
    """One recording to work on. Its paths are absolute, as a worker may stand in another folder.

    Attributes
    ----------
    label : the input as the user gave it
    path, recording : where it is read from; or the recording itself
    reading : options of `bspm.read`
    true_hdf, name, columns : a manifest's reference HDF, output name and own columns
    listed_by : the manifest or the folder that it was found in
    problem : why it cannot be read, if that is known beforehand
    part : the cells by which its manifest picks one recording out of the file
    """

    label: str
    path: Path | None = None
    recording: Recording | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    true_hdf: float | None = None
    name: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    problem: str | None = None
    listed_by: Path | None = None
    part: str | None = None

    @property
    def manifest(self) -> Path | None:
        return self.listed_by if self.listed_by and self.listed_by.is_file() else None

    def read(self, stream: bool = True) -> Recording:
        """Work that takes all at once must not ``stream``, so that the size limit guards it."""
        if self.problem is not None:
            raise InputError(self.problem)
        if self.recording is not None:
            return self.recording
        assert self.path is not None
        recording = io.read(self.path, **self.reading, stream=stream)
        # Nobody opens each result of a batch to read its notes.
        for note in recording.notes:
            if note.startswith("Assumed"):
                warn(note)
        return recording.replace(source=self.label, true_hdf=self.true_hdf or recording.true_hdf)

    def files(self) -> list[Path]:
        """Every file that the recording is read from."""
        given = [self.reading.get(option) for option in PATH_OPTIONS]
        own = [] if self.path is None else io.source_files(self.path)
        if self.path is not None and is_keyword("corrections", self.reading.get("corrections")):
            table = table_beside(self.path, self.reading.get("variable"))
            given += [table] * table.is_file()
        return [*own, *(path for path in given if isinstance(path, Path))]

    def relabel(self, message: str) -> str:
        """``message`` with the input called what the user called it."""
        return message if self.path is None else message.replace(str(self.path), self.label)


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of the options that `bspm.read` takes, and the rest."""
    known = {option.name for option in READ_OPTIONS}
    reading = {key: value for key, value in options.items() if key in known}
    return reading, {key: value for key, value in options.items() if key not in known}


def gather_inputs(
    sources: Sources | list[Input],
    reading: Mapping[str, object],
    output: Path | None,
    recursive: bool,
) -> list[Input]:
    """The inputs in the order given. A file named twice with the same options counts once."""
    single = isinstance(sources, str | os.PathLike | Recording)
    inputs: dict[object, Input] = {}
    for number, source in enumerate([sources] if single else sources, 1):  # type: ignore[arg-type]
        for item in _expand(source, number, reading, output, recursive):
            where = id(item.recording) if item.path is None else _main_file(item.path)
            inputs.setdefault((where, item.name, item.true_hdf, repr(item.reading)), item)
    if not inputs:
        raise InputError("There are no inputs; give files, a folder or a manifest.")
    return list(inputs.values())


def corrections_hash(recording: object) -> str:
    """Empty if there are none. Those of other seconds of the file decide nothing."""
    if not isinstance(recording, Recording):
        return ""
    own = recording.corrections.between(recording.offset, recording.offset + recording.duration)
    return hashlib.sha256(repr(sorted(map(repr, own))).encode()).hexdigest() if own else ""


def fingerprint(recording: object, content_hash: str, settings: str, marks: bool = True) -> str:
    """A hash of all that decides a result: the recording as read, and the settings.

    Without ``marks``, it is blind to the corrections and the bad leads.
    """
    if not isinstance(recording, Recording):
        return hashlib.sha256(f"{content_hash} {settings}".encode()).hexdigest()
    described = [
        recording.names,
        recording.true_hdf,
        recording.bad_leads if marks else {},
        settings,
    ]
    described += filter(None, [corrections_hash(recording) * marks])
    digest = hashlib.sha256(f"{content_hash} {json.dumps(described)}".encode())
    if recording.mesh is not None:
        digest.update(recording.mesh.vertices.tobytes() + recording.mesh.faces.tobytes())
    return digest.hexdigest()


def _main_file(path: Path) -> str:
    """The same for a link and its target, and for a record's header and its data file."""
    with suppress(ValueError, OSError):
        path = io.source_files(path)[0]
    return os.path.realpath(path)


def _expand(
    source: object, number: int, reading: Mapping[str, object], output: Path | None, recursive: bool
) -> Iterator[Input]:
    if isinstance(source, Input):
        yield source
        return
    if isinstance(source, Recording):
        if reading:
            raise InputError(f"{', '.join(reading)} is for reading files, not for a Recording.")
        yield Input(source.source or f"recording-{number}", recording=source)
        return
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A {type(source).__name__} is not an input; give a path or a bspm.Recording."
        )
    label, path = os.fspath(source), Path(source).expanduser()
    try:
        if is_folder_of_files(path):
            for found in _in_folder(path, output, recursive):
                yield _file(str(found), reading, listed_by=path.absolute())
        elif is_manifest(path):
            listed_by = manifest_file(path).absolute()
            for row in read_manifest(path):
                part = repr([row.reading.get(key) for key in ("variable", "start", "stop")])
                fields = row._replace(reading={**reading, **row.reading})._asdict()
                yield _file(**fields, listed_by=listed_by, part=part)
        else:
            yield _file(label, reading)
    except (InputError, OSError) as error:
        yield Input(label, path.absolute(), problem=str(error))


def _in_folder(folder: Path, output: Path | None, recursive: bool) -> list[Path]:
    found = io.find_recordings(folder, recursive=recursive)
    found = [path for path in found if not (is_manifest(path) or is_own_table(path))]
    if output is not None and folder.resolve() in output.resolve().parents:
        found = [path for path in found if output.resolve() not in path.resolve().parents]
    if not found:
        cure = "" if recursive else ", or search its subfolders with --recursive"
        raise InputError(f"{folder} holds no recording that bspm knows; name the files{cure}.")
    return found


def _file(file: str, reading: Mapping[str, object], **described: Any) -> Input:
    options = dict(reading)
    for option in PATH_OPTIONS:
        if isinstance(given := options.get(option), str | os.PathLike) and not is_keyword(
            option, given
        ):
            options[option] = Path(given).expanduser().absolute()
    return Input(file, Path(file).expanduser().absolute(), reading=options, **described)
