"""Results on disk: an ``.npz`` of plain arrays, with JSON that says how they fit together.

Any dataclass that `bspm` exports can be stored. Nothing is pickled.
"""

from __future__ import annotations

import dataclasses
import json
import math
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import array_api_compat
import numpy as np

import bspm
from bspm.core.atomic import PathLike, atomic_write
from bspm.core.errors import InputError
from bspm.core.npz import write_npz
from bspm.core.shared_traces import FEWEST_SHARED_BYTES, ROUNDED_NOTE, restored, rounded
from gpu_kernels.primitives import to_host

FORMAT_VERSION = 1
_NAMESPACES = ("", "egm.")


def save_result(result: Any, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a result for `load_result`. An existing file is replaced only with ``overwrite``."""
    _save(result, Path(path), overwrite)


def save_together(results: Mapping[Path, Any]) -> None:
    """New files in one folder. Large traces that an earlier one holds are not written again."""
    holder, held = None, None
    for path, result in results.items():
        traces = getattr(result, "traces", None)
        large = isinstance(traces, np.ndarray) and traces.nbytes >= FEWEST_SHARED_BYTES
        same = large and held is not None and _are_equal(traces, held)
        _save(result, path, False, holder if same else None)
        if large and not same:
            holder, held = path, traces


def _are_equal(first: Any, second: np.ndarray) -> bool:
    """Bit for bit, so that a NaN equals itself."""
    single = first.dtype == second.dtype == np.float32
    return single and np.array_equal(first.view(np.uint32), second.view(np.uint32))


def _save(result: Any, path: Path, overwrite: bool, holder: Path | None = None) -> None:
    if not dataclasses.is_dataclass(result):
        raise InputError(f"A {type(result).__name__} is not a result that can be saved.")
    arrays: dict[str, Any] = {}
    structure = _encode(result, "", arrays)
    if holder is not None:
        arrays |= rounded(arrays["traces"])
        # By the names' ends, so that both files can be renamed.
        structure["traces_in"] = ["".join(each.suffixes[-2:]) for each in (path, holder)]
    text = np.bytes_(json.dumps(structure, allow_nan=False))
    about = {"format_version": FORMAT_VERSION, "saved_by": bspm.__version__, "structure": text}
    with atomic_write(path, overwrite) as file:
        write_npz(file, about | arrays)


def load_result(path: PathLike) -> Any:
    """Open a result that this or an earlier version saved.

    Parameters
    ----------
    path : an ``.npz`` that a command, a result's ``save`` or `save_result` wrote

    Returns
    -------
    object
        The result, of the class that was saved. It can be drawn without its input.
    """
    with _opened(path) as (structure, arrays):
        result = _decode(structure, arrays)
        if "traces_in" not in structure:
            return result
        own, (own_end, other_end) = Path(path).expanduser(), structure["traces_in"]
        holder = own.with_name(own.name.removesuffix(own_end) + other_end)
        traces, exact = restored(arrays, holder)
        notes = result.notes + [ROUNDED_NOTE.format(holder.name)] * (not exact)
        return dataclasses.replace(result, traces=traces, notes=notes)


def load_fields(path: PathLike, names: Iterable[str]) -> dict[str, Any]:
    """Those of these fields that a stored result has. Its other arrays are not read."""
    with _opened(path) as (structure, arrays):
        fields = structure["fields"]
        return {name: _decode(fields[name], arrays) for name in names if name in fields}


@contextmanager
def _opened(path: PathLike) -> Iterator[tuple[Any, Mapping[str, Any]]]:
    with Path(path).expanduser().open("rb") as file:
        try:
            if not zipfile.is_zipfile(file):
                raise ValueError("it is not a whole .npz file")
            file.seek(0)
            with np.load(file, allow_pickle=False) as arrays:
                _check_version(arrays, path)
                yield json.loads(arrays["structure"].item()), arrays
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(
                f"{path} is damaged or is not a bspm result ({error}). Make the result again."
            ) from None


def _check_version(arrays: Mapping[str, Any], path: PathLike) -> None:
    if "structure" not in arrays or "format_version" not in arrays:
        raise InputError(
            f"{path} is not a bspm result. If it is a recording, map it first, "
            "or open it with bspm.read."
        )
    if int(arrays["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {arrays['format_version']}, from bspm "
            f"{arrays['saved_by']}; this bspm reads up to version {FORMAT_VERSION}. Upgrade it."
        )


def _encode(value: Any, key: str, arrays: dict[str, np.ndarray | float]) -> Any:
    """JSON for ``value``. Its arrays go to ``arrays``, named by the fields that lead to them."""

    def below(name: object, item: Any) -> Any:
        return _encode(item, f"{key}.{name}" if key else str(name), arrays)

    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if dataclasses.is_dataclass(value):
        fields = {f.name: below(f.name, getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {"type": _public_name(type(value)), "fields": fields}
    # A result's own numbers are arrays too, so that plain NumPy finds them.
    if array_api_compat.is_array_api_obj(value) or (isinstance(value, float) and "." not in key):
        arrays[key] = value if isinstance(value, float) else to_host(value)
        if np.asarray(arrays[key]).dtype.hasobject:
            raise InputError(f"{key} holds Python objects, which cannot be saved.")
        return {"number" if isinstance(value, float) else "array": key}
    if isinstance(value, Mapping):
        return {"items": [[k, below(i, v)] for i, (k, v) in enumerate(value.items())]}
    if isinstance(value, list | tuple):
        items = [item if type(item) is str else below(at, item) for at, item in enumerate(value)]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    return value


def _decode(node: Any, arrays: Mapping[str, Any]) -> Any:
    match node:
        case {"type": name, "fields": dict(fields)}:
            return _public_type(name)(**{k: _decode(v, arrays) for k, v in fields.items()})
        case {"array": key}:
            return arrays[key]
        case {"number": key}:
            return float(arrays[key])
        case {"float": text}:
            return float(text)
        case {"items": items}:
            return {key: _decode(item, arrays) for key, item in items}
        case {"tuple": items}:
            return tuple(_decode(item, arrays) for item in items)
        case list():
            return [_decode(item, arrays) for item in node]
    return node


def _public_name(kind: type) -> str:
    """Types are stored by public name, so that files outlive a move between modules."""
    name = kind.__name__
    for prefix in _NAMESPACES:
        if _exported(prefix + name) is kind:
            return prefix + name
    raise InputError(f"A {name} is not a result that can be saved.")


def _public_type(name: str) -> Any:
    kind = _exported(name)
    if not dataclasses.is_dataclass(kind):
        raise ValueError(f"it holds a {name}, which this version does not know")
    return kind


def _exported(name: str) -> Any:
    namespace, dot, bare = name.rpartition(".")
    if namespace + dot not in _NAMESPACES:
        return None
    return getattr(getattr(bspm, namespace, None) if dot else bspm, bare, None)
