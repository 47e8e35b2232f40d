"""The named arrays of a MATLAB or NumPy file, which are loaded only when asked for."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np

from bspm.io.source import Request

# Names as `plain_name` gives them.
POSITION_NAMES = (
    *("positions", "electrodes", "electrodepositions", "electrodepos", "elecpos", "elec"),
    *("leadpositions", "leadpos", "chanpos", "pos", "xyz", "coords", "coordinates", "locations"),
)
VERTEX_NAMES = ("meshvertices", "node", "nodes", "pts", "vertices", "points", "verts")
FACE_NAMES = ("meshfaces", "face", "faces", "fac", "triangles", "tri", "tris")
LABEL_NAMES = (
    *("names", "labels", "leadnames", "leadlabels", "channelnames", "channellabels", "chnames"),
    *("electrodenames", "signame", "signames", "label", "leads", "channels"),
)


@dataclass(frozen=True)
class Variable:
    """An array of numbers or strings. ``read_part`` takes some rows and columns from the disk."""

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[], np.ndarray]
    read_part: Callable[[list[int] | slice, list[int] | slice], np.ndarray] | None = None

    @classmethod
    def of(cls, array: np.ndarray) -> Variable:
        return cls(array.shape, array.dtype, lambda: array)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def long_axes(self) -> tuple[int, ...]:
        """The shape without its ones."""
        return tuple(length for length in self.shape if length != 1)

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "iuf"

    @property
    def is_text(self) -> bool:
        return self.dtype.kind in "US"

    @property
    def is_triples(self) -> bool:
        return self.is_numeric and len(self.long_axes) == 2 and 3 in self.long_axes


@dataclass
class Variables:
    """Arrays by dotted name, such as ``ts.potvals``. Indices in them count from ``index_base``."""

    format: str
    index_base: int
    request: Request
    entries: dict[str, Variable] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)

    def value(self, key: str) -> np.ndarray:
        entry = self.entries[key]
        self.request.check_size(entry.size * entry.dtype.itemsize)
        return np.asarray(entry.read())

    def strings(self, key: str) -> list[str]:
        items = self.value(key).ravel().tolist()
        return [i.decode(errors="replace") if isinstance(i, bytes) else str(i) for i in items]

    def triples(self, key: str) -> np.ndarray:
        """``(n, 3)`` from either that or ``(3, n)``."""
        array = np.squeeze(self.value(key)).astype(float)
        return array if array.shape[1] == 3 else array.T

    def near(self, key: str, names: Collection[str]) -> list[str]:
        """The keys with one of ``names`` in the struct of ``key``, then in those around it."""
        found, struct = [], key
        while struct:
            struct = parent(struct)
            here = [k for k, entry in self.entries.items() if parent(k) == struct and entry.size]
            found += [k for name in names for k in here if plain_name(k) == name]
        return found

    def describe(self, keys: Collection[str]) -> list[str]:
        return [f"{key} ({' × '.join(map(str, self.entries[key].shape))})" for key in keys]


def parent(key: str) -> str:
    return key.rpartition(".")[0]


def plain_name(key: str) -> str:
    """The last part of a key, in small letters and digits: ``ts.Sample_Rate`` is ``samplerate``."""
    return re.sub(r"[^a-z0-9]", "", key.rpartition(".")[2].lower())


def member(key: str, index: int, count: int, brackets: str) -> str:
    """The key of one element of a cell or struct array, as MATLAB writes it."""
    return key if count == 1 else f"{key}{brackets[0]}{index + 1}{brackets[1]}"


def gather_strings(variables: Variables, key: str, count: int) -> None:
    """Make one variable of a cell array whose cells are each a string."""
    keys = [member(key, index, count, "{}") for index in range(count)]
    cells = [variables.entries.get(name) for name in keys]
    if count > 1 and all(cell and cell.is_text and cell.size <= 1 for cell in cells):
        strings = ["".join(variables.strings(name)) for name in keys]
        for name in keys:
            del variables.entries[name]
        variables.entries[key] = Variable.of(np.array(strings))


def char_rows(codes: np.ndarray) -> Variable:
    """The strings of a MATLAB character matrix: one per row, padded with spaces."""
    rows = codes.reshape(len(codes), -1).tolist() if codes.size else []
    return Variable.of(np.array(["".join(map(chr, row)).rstrip(" \0") for row in rows], dtype=str))
