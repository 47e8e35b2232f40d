"""HDF5, and so MATLAB's ``-v7.3``, through h5py. Matrices are read in part.

In plain HDF5, the attribute ``fs`` of the data set ``ecg`` becomes the variable ``ecg.fs``.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from bspm.core.errors import InputError
from bspm.io import limits
from bspm.io.containers.mat5 import MATLAB_OBJECT
from bspm.io.containers.variables import Variable, Variables, char_rows, gather_strings, member
from bspm.io.source import Request, damaged

# MATLAB writes a struct or cell once for each use, so only links in a circle or a fan repeat one.
_MOST_REPEATS = 500


def open_hdf5(file: Path, request: Request) -> Variables:
    import h5py

    with _opened(file) as root:
        _check_count(root)
        own = (name for name in root if isinstance(root.get(name, getlink=True), h5py.HardLink))
        first = next((name for name in own if not name.startswith("#")), "/")
        with file.open("rb") as stream:
            matlab = stream.read(6) == b"MATLAB" or "MATLAB_class" in root[first].attrs
        kind, index_base = ("MATLAB v7.3", 1) if matlab else ("HDF5", 0)
        walk = _Walk(file, Variables(kind, index_base, request), matlab)
        walk.add_group(root, "", 0)
    return walk.variables


def _check_count(root: Any) -> None:
    """Count the arrays by their links, which is far quicker than opening each."""
    import h5py

    count, waiting, seen = len(root), [root["/"].id], set()
    limits.VARIABLES.check(count, f"it has {count} arrays or more")
    while waiting:
        group = waiting.pop()
        for name in group:
            if group.links.get_info(name).type == h5py.h5l.TYPE_HARD:
                info = h5py.h5g.get_objinfo(group, name)
                if info.type == h5py.h5g.GROUP and info.objno not in seen:
                    seen.add(info.objno)
                    waiting.append(h5py.h5g.open(group, name))
                    count += len(waiting[-1])
                    limits.VARIABLES.check(count, f"it has {count} arrays or more")


@contextmanager
def _opened(file: Path) -> Iterator[Any]:
    import h5py

    try:
        with h5py.File(file, "r", locking=False) as root:
            yield root
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise damaged(error) from None


class _Walk:
    def __init__(self, file: Path, variables: Variables, matlab: bool) -> None:
        self.file, self.variables, self.matlab, self.repeats = file, variables, matlab, 0
        self.seen: set[int] = set()

    def add_group(self, group: Any, key: str, depth: int) -> None:
        import h5py

        self._enter(group, len(group))
        self._add_attributes(group, key)
        for name in group:
            # Links to other files are not followed.
            if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            node = group[name]
            if _holds_references(node) and "MATLAB_class" not in node.attrs:  # a struct array
                for index, target in enumerate(self._targets(node)):
                    self.add(target, f"{member(key, index, node.size, '()')}.{name}", depth + 1)
            else:
                self.add(node, f"{key}.{name}" if key else name, depth + 1)

    def add(self, node: Any, key: str, depth: int) -> None:
        kind, entries = node.attrs.get("MATLAB_class", b""), self.variables.entries
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if self.variables.too_deep(key, depth):
            return
        if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
            self.variables.unreadable[key] = MATLAB_OBJECT
        elif hasattr(node, "keys"):
            self.add_group(node, key, depth)
        elif node.attrs.get("MATLAB_empty", 0) or not getattr(node, "size", 0):
            entries[key] = Variable.of(np.zeros(0, str if kind == "char" else float))
        elif node.external or node.is_virtual:
            self.variables.unreadable[key] = "data kept in another file; save it in this one"
        elif _holds_references(node):
            for index, target in enumerate(self._targets(node)):
                self.add(target, member(key, index, node.size, "{}"), depth + 1)
            gather_strings(self.variables, key, node.size)
        elif kind in ("char", "logical") or node.dtype.kind in "SO":
            self.variables.request.check_size(8 * node.size)
            values = np.atleast_1d(node[()]).T
            plain = values.astype(bool if kind == "logical" else "S") if kind != "char" else None
            entries[key] = char_rows(values) if plain is None else Variable.of(plain)
        elif node.dtype.kind in "iufb":
            read = functools.partial(_read, self.file, node.name, self.matlab)
            part = functools.partial(_read_part, self.file, node.name, self.matlab)
            # HDF5 has MATLAB's axes in reverse.
            shape = node.shape[::-1] if self.matlab else node.shape
            divisible = node.ndim == 2 or (node.ndim == 3 and not self.matlab)
            entries[key] = Variable(
                shape, node.dtype, read, part if divisible else None, self.matlab
            )
            self._add_attributes(node, key)
        else:
            self.variables.unreadable[key] = MATLAB_OBJECT

    def _add_attributes(self, node: Any, key: str) -> None:
        names = [] if self.matlab else list(node.attrs)
        self.variables.count(len(names))
        for name in names:
            with suppress(OSError, TypeError, ValueError):  # of a type that NumPy does not have
                value = np.asarray(node.attrs[name])
                if value.dtype.kind == "O" and all(isinstance(v, str | bytes) for v in value.flat):
                    value = np.array(value.tolist())
                if value.dtype.kind in "iufbSU":
                    own = name.replace(".", "_")
                    self.variables.entries[f"{key}.{own}" if key else own] = Variable.of(value)

    def _enter(self, container: Any, n_members: int) -> None:
        self.variables.count(n_members)
        self.repeats += n_members * (hash(container) in self.seen)
        self.seen.add(hash(container))
        if self.repeats > _MOST_REPEATS:
            raise InputError(
                "its structs or cells hold each other over and over, past the nesting limit. "
                "Save the signals in a file of their own."
            )

    def _targets(self, node: Any) -> Iterator[Any]:
        self._enter(node, node.size)
        return (node.file[reference] for reference in np.ravel(node[()]) if reference)


def _holds_references(node: Any) -> bool:
    import h5py

    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is not None


def _read(file: Path, name: str, reverse: bool) -> np.ndarray:
    with _opened(file) as root:
        array = np.asarray(root[name][()])
    return array.T if reverse else array


def _read_part(
    file: Path, name: str, reverse: bool, rows: list[int] | slice, columns: list[int] | slice
) -> np.ndarray:
    """One of the two selections is a slice. HDF5 takes a list only in rising order."""
    wanted, axis = (rows, 0) if isinstance(rows, list) else (columns, 1)
    assert isinstance(wanted, list)
    rising = sorted(wanted)
    unbroken = rising[-1] - rising[0] + 1 == len(rising)
    selection = slice(rising[0], rising[-1] + 1) if unbroken else rising
    index = (selection, columns) if axis == 0 else (rows, selection)
    with _opened(file) as root:
        part = root[name][index[::-1]].T if reverse else root[name][index]
    return part if wanted == rising else part.take(np.searchsorted(rising, wanted), axis)
