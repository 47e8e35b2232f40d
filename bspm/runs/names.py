"""A name of its own for each input's outputs."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

from bspm.runs.inputs import Input

# File systems allow 255 bytes, and the outputs' endings need some.
MAX_NAME_BYTES = 180


def output_names(
    inputs: Sequence[Input], kept: Mapping[int, str] | None = None, taken: Collection[str] = ()
) -> list[str]:
    """The file's stem; where stems are equal, with the folders or the extension that differ.

    ``kept`` gives, by index, the names from an earlier run. ``taken`` are other inputs' names.
    """
    names = dict(kept or {})
    used = {folded(name) for name in (*taken, *names.values())}
    groups: dict[str, list[int]] = {}
    for index, item in enumerate(inputs):
        groups.setdefault(folded(_stem(item)), []).append(index)
    # Inputs with a stem of their own choose first, so that no longer name can take it.
    for group in sorted(groups.values(), key=lambda group: len(group) > 1):
        members = [inputs[index] for index in group]
        depth = _depth_that_tells_apart(members)
        bases = [_with_folders(item, depth) for item in members]
        files = {(folded(base), _extension(m)) for base, m in zip(bases, members, strict=True)}
        extensions = Counter(base for base, _ in files)
        for index, base in zip(group, bases, strict=True):
            if index not in names:
                choices = _choices(inputs[index], depth, extensions[folded(base)] > 1)
                names[index] = next(name for name in choices if folded(name) not in used)
                used.add(folded(names[index]))
    return [names[index] for index in range(len(inputs))]


def folded(name: str) -> str:
    """Names that macOS or Windows would take for one file are equal in this form."""
    return unicodedata.normalize("NFC", name).casefold()


def _choices(item: Input, depth: int, extension_needed: bool) -> Iterator[str]:
    base = _with_folders(item, depth)
    first = _safe(f"{base}-{_extension(item)}") if extension_needed else base
    yield first
    yield from (f"{first}-{number}" for number in itertools.count(2))


def _depth_that_tells_apart(members: Sequence[Input]) -> int:
    folders = {_folders(item) for item in members}
    return next(d for d in itertools.count() if len({f[:d] for f in folders}) == len(folders))


def _folders(item: Input) -> tuple[str, ...]:
    """The folders above the input, nearest first."""
    return () if item.path is None or item.name else item.path.parent.resolve().parts[:0:-1]


def _with_folders(item: Input, depth: int) -> str:
    return _safe("-".join([*reversed(_folders(item)[:depth]), _stem(item)]))


def _stem(item: Input) -> str:
    return _safe(item.name or Path(item.label).stem)


def _extension(item: Input) -> str:
    return "" if item.name else Path(item.label).suffix.lstrip(".").lower()


def _safe(name: str) -> str:
    """A name that stays in the output folder, and is not hidden there."""
    name = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name).lstrip(". ") or "recording"
    return name.encode(errors="replace")[-MAX_NAME_BYTES:].decode(errors="ignore")
