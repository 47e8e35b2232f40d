"""MATLAB files up to ``-v7``.

Level 5 files are parsed here. SciPy rejects those written by SCI's matlabIO library, which stores
names as unsigned bytes, and it cannot tell the size or depth of a struct without loading it, so
the limits could not be kept.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from zlib_ng import zlib_ng

from bspm.io import limits
from bspm.io.containers.variables import Variable, Variables, char_rows, gather_strings, member
from bspm.io.source import Request, damaged

MATLAB_OBJECT = (
    "a MATLAB object or sparse or complex array; save it as a plain matrix, or text as cellstr(...)"
)
_FLAGS, _MATRIX, _COMPRESSED, _UTF8 = 6, 14, 15, 16
_STORED_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_STORED_TYPES |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_CELL, _STRUCT, _CHAR, _NUMERIC, _OPAQUE = 1, 2, 4, range(6, 16), 17
_COMPLEX, _LOGICAL = 0x800, 0x200


def open_mat5(file: Path, order: str | None, request: Request) -> Variables:
    request.check_size(file.stat().st_size)
    content = np.fromfile(file, np.uint8).data.toreadonly()
    if order is None:
        raise damaged("its MATLAB header is incomplete")
    parser, unpacked = _Parser(order, Variables("MATLAB v5", 1, request)), 0
    for kind, body in parser.elements(content[128:]):
        if kind == _COMPRESSED:
            kind, size = struct.unpack(
                f"{order}2I", zlib_ng.decompressobj().decompress(body[:4096], 8)
            )
            unpacked += size
            request.check_size(unpacked)
            body = _inflate(body, size + 8)[8:]
        if kind != _MATRIX:
            raise damaged(f"it has an element of type {kind} where a variable should be")
        parser.variables.count(1)
        _check_arrays_in(body, order)
        parser.add(body, None, 0)
    return parser.variables


def open_mat4(file: Path, request: Request) -> Variables:
    from scipy.io import loadmat, whosmat

    try:
        shapes = [shape for _, shape, _ in whosmat(file)]
    except (TypeError, KeyError, OSError, ValueError) as error:
        raise damaged(error) from None
    request.check_size(8 * sum(math.prod(map(int, shape)) for shape in shapes))
    try:
        arrays = loadmat(file)
    except (TypeError, KeyError, OSError, ValueError) as error:
        raise damaged(error) from None
    entries = {key: Variable.of(a) for key, a in arrays.items() if isinstance(a, np.ndarray)}
    return Variables("MATLAB v4", 1, request, entries)


def _inflate(packed: memoryview, size: int) -> memoryview:
    """Unpack no more than the size declared, which is what the limit was checked against."""
    stream = zlib_ng.decompressobj()
    content = stream.decompress(packed, size + 8)
    # Some writers flush the stream but never end it, so that it has no checksum.
    if len(content) < size or (len(content) > size and not stream.eof):
        raise damaged("a compressed variable is not of the size that it declares")
    return memoryview(content)[:size]


def _check_arrays_in(body: memoryview, order: str) -> None:
    """Count the arrays in a cell or struct by their tags, which is far quicker than parsing."""
    words = np.frombuffer(body, f"{order}u4", len(body) // 8 * 2)
    if len(words) > 10 * limits.VARIABLES.most and words[2] & 0xFF in (_CELL, _STRUCT):
        kinds = words[::2]
        count = np.count_nonzero(kinds[np.flatnonzero(kinds[:-1] == _MATRIX) + 1] == _FLAGS)
        limits.VARIABLES.check(int(count), f"it has {count} arrays")


class _Parser:
    def __init__(self, order: str, variables: Variables) -> None:
        self.order, self.variables = order, variables

    def elements(self, content: memoryview) -> Iterator[tuple[int, memoryview]]:
        """The type and bytes of each data element."""
        at = 0
        while at < len(content):
            kind, size = struct.unpack_from(f"{self.order}2I", content, at)
            if kind >> 16:  # up to four bytes share the tag's eight
                yield kind & 0xFFFF, content[at + 4 : at + 4 + min(kind >> 16, 4)]
                at += 8
                continue
            if at + 8 + size > len(content):
                self.variables.request.check_size(size)
                raise damaged(f"a variable of {size} bytes ends after {len(content) - at - 8}")
            yield kind, content[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def add(self, body: memoryview, key: str | None, depth: int) -> None:
        """Enter an array, or all the arrays inside it. At the top it carries its own name."""
        if not len(body) or self.variables.too_deep(key or "", depth):
            return
        parts = self.elements(body)
        flags = int(self._numbers(parts, at_least=1)[0])
        array_class = flags & 0xFF
        shape = () if array_class == _OPAQUE else tuple(self._numbers(parts, at_least=2).tolist())
        name = _name(self._next(parts)[1])
        key = name if key is None else key
        count, entries = math.prod(shape), self.variables.entries
        if not key:
            return  # MATLAB's own store of the objects in the file
        if min(shape, default=0) < 0:
            raise damaged(f"{key} has the shape {shape}")
        if array_class == _CELL:
            self.variables.count(count)
            for index in range(count):
                self.add(self._next(parts)[1], member(key, index, count, "{}"), depth + 1)
            gather_strings(self.variables, key, count)
        elif array_class == _STRUCT:
            width = max(1, int(self._numbers(parts, at_least=1)[0]))
            packed = self._next(parts)[1]
            self.variables.count(max(count, 1) * (len(packed) // width))
            fields = [_name(packed[at : at + width]) for at in range(0, len(packed), width)]
            for index in range(count if fields else 0):
                for field in fields:
                    inner = f"{member(key, index, count, '()')}.{field}"
                    self.add(self._next(parts)[1], inner, depth + 1)
        elif array_class == _CHAR:
            entries[key] = char_rows(self._array(parts, shape, text=True))
        elif array_class in _NUMERIC and not flags & _COMPLEX:
            array = self._array(parts, shape)
            entries[key] = Variable.of(array.astype(bool) if flags & _LOGICAL else array)
        else:
            self.variables.unreadable[key] = MATLAB_OBJECT

    def _next(self, parts: Iterator[tuple[int, memoryview]]) -> tuple[int, memoryview]:
        part = next(parts, None)
        if part is None:
            raise damaged("a variable is incomplete")
        return part

    def _numbers(
        self, parts: Iterator[tuple[int, memoryview]], at_least: int = 0, text: bool = False
    ) -> np.ndarray:
        kind, content = self._next(parts)
        if text and kind == _UTF8:
            return np.array([*map(ord, bytes(content).decode(errors="replace"))])
        dtype = np.dtype(self.order + _STORED_TYPES.get(kind, "u1"))
        if kind not in _STORED_TYPES or len(content) < at_least * dtype.itemsize:
            raise damaged("a variable's header cannot be read")
        if (at_least or text) and dtype.kind == "f":
            raise damaged("a variable's header cannot be read")
        return np.frombuffer(content, dtype, len(content) // dtype.itemsize)

    def _array(
        self, parts: Iterator[tuple[int, memoryview]], shape: tuple[int, ...], text: bool = False
    ) -> np.ndarray:
        if 0 in shape:
            return np.zeros((0, 0))
        values = self._numbers(parts, text=text)
        if text and not values.size:
            return np.zeros((0, 0))
        if values.size != math.prod(shape):
            self.variables.request.check_size(math.prod(shape) * values.itemsize)
            raise damaged(f"an array of {shape} holds {values.size} values")
        return values.reshape(shape, order="F")


def _name(content: memoryview) -> str:
    return bytes(content).split(b"\0")[0].decode("latin-1")
