"""Gather results by recording, from files, folders or memory."""

from __future__ import annotations

import csv
import dataclasses
import os
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any

from bspm.core.errors import InputError, explain, warn
from bspm.core.results import RecordingResult
from bspm.core.storage import load_result
from bspm.core.tables import read_csv
from bspm.methods.catalogue import DESCRIBED, LOCATE_METHODS

Named = tuple[str, list[Any]]
EARLIER_RUN = "These results are from an earlier run."


def as_folder(source: Any) -> Path | None:
    """The folder that a path or a `BatchResult` stands for, if it does."""
    source = getattr(source, "folder", source)
    if isinstance(source, str | os.PathLike) and (path := Path(source).expanduser()).is_dir():
        return path
    return None


def recordings(source: Any) -> Iterator[Named]:
    """Each recording's name and results. Files are opened as they are reached.

    ``source`` is a result, a result's file, ``out/case`` for all methods of that name, a folder,
    a `BatchResult`, or a list or dictionary of those.
    """
    name, group = "", list[Any]()
    for own_name, result in _results(source):
        if group and not _belongs(result, own_name, group, name):
            yield _finished(name, group)
            group = []
        name = name if group else own_name
        group.append(result)
    if group:
        yield _finished(name, group)


def _finished(name: str, group: list[Any]) -> Named:
    source = getattr(group[0], "source", None)
    return name or (PurePath(source).stem if source else ""), group


def is_described(result: Any) -> bool:
    return isinstance(result, RecordingResult) and result.method in DESCRIBED


def is_located(result: Any) -> bool:
    return is_described(result) and result.method in LOCATE_METHODS


def _belongs(result: Any, own_name: str, group: list[Any], name: str) -> bool:
    """Whether ``result`` is one more method's answer for the group's recording."""
    first = group[0]
    return (
        is_described(result)
        and is_described(first)
        and (result.input_hash, result.names) == (first.input_hash, first.names)
        and result.method not in [other.method for other in group]
        and (own_name == name or result.source == first.source)
    )


def _results(source: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    if folder := as_folder(source):
        yield from _folder_results(folder)
    elif isinstance(source, str | os.PathLike):
        files = _files(Path(source).expanduser())
        outdated = _Outdated(files[0].parent)
        for file in files:
            yield name or _stem(file), outdated.marked(_stem(file), load_result(file))
    elif isinstance(source, Mapping):
        for key, item in source.items():
            yield from _results(item, name if key in DESCRIBED else str(key))
    elif isinstance(source, Iterable) and not hasattr(source, "shape"):
        for item in source:
            yield from _results(item, name)
    else:
        yield name, source


def _files(path: Path) -> list[Path]:
    beside = [path.with_name(f"{path.name}.{method}.npz") for method in DESCRIBED]
    choices = [path], beside, [path.with_name(f"{path.name}.egm.npz")]
    return next(filter(None, ([f for f in files if f.exists()] for files in choices)), [path])


def _folder_results(folder: Path) -> Iterator[tuple[str, Any]]:
    found, outdated = False, _Outdated(folder)
    rows = [row for table in ("", "locate-") for row in read_summary(folder, f"{table}summary.csv")]
    order = {name: place for place, name in enumerate(dict.fromkeys(row["name"] for row in rows))}
    for file in sorted(folder.glob("*.npz"), key=lambda file: _place_in_folder(file, order)):
        if file.name.startswith(".") or not may_be_result(file):
            continue
        try:
            result = load_result(file)
        except (InputError, OSError) as error:
            warn(f"A file is passed over: {explain(error)}")
            continue
        if is_described(result):
            found = True
            yield _stem(file), outdated.marked(_stem(file), result)
    if not found:
        raise InputError(
            f"{folder} holds no maps. Give a folder in which bspm map has stored its results, "
            "which --store summary does not."
        )


def read_summary(folder: Path, table: str = "summary.csv") -> list[dict[str, str]]:
    """The rows of the folder's table, if it has one from a batch."""
    with suppress(OSError, ValueError, csv.Error):
        return [row for row in read_csv(folder / table) if {"name", "status"} <= row.keys()]
    return []


class _Outdated:
    """Adds a warning to the results that their folder's table no longer vouches for."""

    def __init__(self, folder: Path) -> None:
        self._notes = {
            (prefix, row["name"]): f"{EARLIER_RUN} {row.get('error', '')}".strip()
            for prefix in ("", "locate-", "egm-")
            for row in read_summary(folder, f"{prefix}summary.csv")
            if row["status"] != "ok"
        }

    def marked(self, name: str, result: Any) -> Any:
        if not is_described(result):
            if name.endswith(".egm") and (note := self._notes.get(("egm-", name[:-4]))):
                warn(f"{name}: {note}")
            return result
        if note := self._notes.get(("locate-" * is_located(result), name)):
            warn(f"{name}: {note}")
            return dataclasses.replace(result, warnings=[note, *result.warnings])
        return result


def _place_in_folder(file: Path, order: Mapping[str, int]) -> tuple[int, str, list[bool]]:
    """In the table's order, which is the inputs'; else by name. Then in the catalogue's order."""
    return (
        order.get(_stem(file), len(order)),
        _stem(file),
        [not file.stem.endswith(f".{method}") for method in DESCRIBED],
    )


def may_be_result(file: Path) -> bool:
    """False for a recording. A damaged file may be a result, and is worth a warning."""
    try:
        with zipfile.ZipFile(file) as archive:
            return "structure.npy" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return True


def _stem(file: Path) -> str:
    stem, _, method = file.stem.rpartition(".")
    return stem if stem and method in DESCRIBED else file.stem
