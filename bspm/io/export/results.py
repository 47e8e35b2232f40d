"""Results for other programs: ``.mat`` for MATLAB and ``.vtp`` for ParaView."""

from __future__ import annotations

import dataclasses
import io
import re
from collections.abc import Mapping
from typing import Any

import array_api_compat
import numpy as np

from bspm._version import __version__
from bspm.core.atomic import PathLike, atomic_write
from bspm.core.errors import InputError
from bspm.core.methods import LeadValues
from bspm.core.storage import FORMAT_VERSION
from bspm.io.export.vtp import map_as_vtp
from gpu_kernels.primitives import to_host

MAT_TITLE = b"MATLAB 5.0 MAT-file, a bspm result"
_TITLE_BYTES = 116
_INDEX_FIELDS = ("hdf_node", "hdf_lead", "cells", "faces")


def export_result(result: Any, path: PathLike, *, overwrite: bool = False) -> None:
    """Write any result as ``.mat``, or a map as ``.vtp``. Neither is read back by bspm."""
    export_with_maps(result, path, {}, overwrite)


def export_with_maps(
    result: Any, path: PathLike, lead_maps: Mapping[str, LeadValues], overwrite: bool
) -> None:
    name = str(path).lower()
    if not dataclasses.is_dataclass(result):
        raise InputError(f"A {type(result).__name__} is not a result that can be exported.")
    if not name.endswith((".mat", ".vtp")):
        raise InputError(f"{path}: results are exported as .mat or .vtp; give a name that ends so.")
    content = _as_mat(result) if name.endswith(".mat") else map_as_vtp(result, lead_maps)
    with atomic_write(path, overwrite) as file:
        file.write(content)


def _as_mat(result: Any) -> bytes:
    from scipy.io import savemat

    variables = _struct(result)
    if getattr(result, "hdf_region", None) is not None:
        variables["hdf_region"] = result.hdf_region
    variables |= {"format_version": float(FORMAT_VERSION), "saved_by": __version__}
    buffer = io.BytesIO()
    savemat(buffer, variables, long_field_names=True, do_compression=True, oned_as="column")
    return MAT_TITLE.ljust(_TITLE_BYTES) + buffer.getvalue()[_TITLE_BYTES:]


def _struct(result: Any) -> dict[str, object]:
    """A dataclass's fields, with indices that count from 1."""
    fields = {}
    for field in dataclasses.fields(result):
        value = getattr(result, field.name)
        if field.name in _INDEX_FIELDS and value is not None:
            value = np.asarray(value, dtype=float) + 1
        elif field.name == "excluded":
            value = {"leads": np.array([*value], dtype=float) + 1, "reasons": [*value.values()]}
        fields[field.name] = _matlab(value)
    return fields


def _matlab(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None:
        return np.zeros((0, 0))
    if dataclasses.is_dataclass(value):
        return _struct(value)
    if isinstance(value, Mapping):
        return {_field_name(key): _matlab(item) for key, item in value.items()}
    if array_api_compat.is_array_api_obj(value):
        array = to_host(value)
        return array.astype(object) if array.dtype.kind == "U" else array
    if isinstance(value, list | tuple):
        if value and all(isinstance(item, int | float | np.number) for item in value):
            return np.array(value, dtype=float)
        cells = np.empty((len(value), 1), dtype=object)
        for at, item in enumerate(value):
            cells[at, 0] = _matlab(item)
        return cells
    # MATLAB's integers would round whatever they are multiplied with.
    return float(value) if type(value) is int else value


def _field_name(key: object) -> str:
    name = re.sub(r"\W", "_", str(key), flags=re.ASCII)
    return (name if name[:1].isalpha() else f"x{name}")[:63]
