"""The named arrays of a MATLAB or NumPy file, which are loaded only when asked for."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field

import numpy as np

from bspm.io import limits
from bspm.io.source import Request, damaged

# Names as `plain_name` gives them.
POSITION_NAMES = (
    *("positions", "electrodes", "electrodepositions", "electrodepos", "elecpos", "elec"),
    *("leadpositions", "leadpos", "chanpos", "pos", "xyz", "coords", "coordinates", "locations"),
)
VERTEX_NAMES = ("meshvertices", "node", "nodes", "pts", "vertices", "points", "verts")
FACE_NAMES = ("meshfaces", "face", "faces", "fac", "triangles", "tri", "tris")
LABEL_NAMES = (
    *("names", "labels", "leadnames", "leadlabels", "channelnames", "channellabels", "chnames"),
    *("electrodenames", "signame", "signames", "label", "leads", "channels", "desc"),
)
_HEADERS = ("header", "heasig", "hea")


@dataclass(frozen=True)
class Variable:
    """An array of numbers or strings. ``read_part`` takes some rows and columns from the disk."""

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[], np.ndarray]
    read_part: Callable[[list[int] | slice, list[int] | slice], np.ndarray] | None = None
    column_major: bool = False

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
    n_counted: int = 0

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
        found = []
        for here in self.around(key):
            plain = {k: plain_name(k) for k in here}
            present = set(plain.values())
            found += [k for name in names if name in present for k in here if plain[k] == name]
        return found

    def around(self, key: str) -> Iterator[list[str]]:
        """The keys that hold something: the attributes of ``key``, then each struct around it.

        A struct such as ``header`` beside the signals describes them too.
        """
        structs = [key]
        while key:
            key = parent(key)
            structs += [key, *(f"{key}.{name}" if key else name for name in _HEADERS)]
        members: dict[str, list[str]] = {struct: [] for struct in structs}
        for name, entry in self.entries.items():
            if entry.size and parent(name) in members:
                members[parent(name)].append(name)
        yield from members.values()

    def count(self, more: int) -> None:
        """Count arrays before they are unpacked."""
        self.n_counted += more
        limits.VARIABLES.check(self.n_counted, f"it has {self.n_counted} arrays or more")

    def too_deep(self, key: str, depth: int) -> bool:
        """Whether an array lies too deep to be read, which matters only if it is wanted."""
        if depth > limits.DEEPEST_NESTING:
            top = re.split(r"[.({]", key)[0]
            self.unreadable[top] = (
                f"structs or cells deeper than the nesting limit of {limits.DEEPEST_NESTING}; "
                "save the signals in a file of their own"
            )
        return depth > limits.DEEPEST_NESTING

    def describe(self, keys: Collection[str]) -> list[str]:
        return [f"{key} ({' × '.join(map(str, self.entries[key].shape))})" for key in keys]


def parent(key: str) -> str:
    return key.rpartition(".")[0]


@functools.lru_cache(maxsize=4096)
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
    if codes.size and (
        codes.dtype.kind not in "iu" or not 0 <= codes.min() <= codes.max() < 0x110000
    ):
        raise damaged("a text holds numbers that are no letters")
    rows = codes.reshape(len(codes), -1).tolist() if codes.size else []
    return Variable.of(np.array(["".join(map(chr, row)).rstrip(" \0") for row in rows], dtype=str))
