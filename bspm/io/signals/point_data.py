"""Potentials as VTK point data: an array per time step in one file, or a ``.pvd`` of files."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from bspm.core.errors import InputError, listed
from bspm.io import limits
from bspm.io.geometry.vtk_files import geometry_of, read_dataset, stated_space
from bspm.io.source import GeometryFileError, Request, Source, damaged, float_type, naming, take
from bspm.io.timebase import rate_from_times

# A tensor has nine components.
_FEWEST_STEPS = 10
_NUMBERED = re.compile(r"(.*?)[ _.=-]*(\d+(?:\.\d+)?)")
_EXTRACELLULAR = re.compile(r"(?i)phi_?e?|potentials?(_mv)?|u_?e")
_TRANSMEMBRANE = re.compile(r"(?i)v_?m?(_mv)?|voltage")


def open_point_data(file: Path, request: Request) -> Source:
    data, notes = read_dataset(file, request), list[str]()
    steps: dict[str, dict[float, str]] = defaultdict(dict)
    matrices = {}
    for name, array in _numeric(data).items():
        if array.ndim == 2 and array.shape[1] >= _FEWEST_STEPS:
            matrices[name] = array
        elif array.ndim == 1 and (numbered := _NUMBERED.fullmatch(name)):
            steps[numbered[1]][float(numbered[2])] = name
    series = [stem for stem in steps if len(steps[stem]) >= _FEWEST_STEPS]
    if not matrices and not series:
        raise GeometryFileError(
            "it holds geometry, and no point data over time; give it with --electrodes or --mesh."
        )
    key = _chosen([*matrices, *series], request, notes)
    if key not in matrices:
        numbers = sorted(steps[key])
        gaps = np.diff(numbers)
        if np.ptp(gaps) > 0.4 * gaps.min():
            before, after = (steps[key][numbers[gaps.argmax() + k]] for k in (0, 1))
            raise InputError(f"time steps are missing between {before} and {after}; save them all.")
        matrices[key] = np.column_stack([data.point_data[steps[key][n]] for n in numbers])
    matrix = matrices[key]
    return _source(file, data, matrix.dtype, matrix.shape[1], partial(take, matrix), notes)


def open_pvd(file: Path, request: Request) -> Source:
    times, files = pvd_steps(file)
    notes: list[str] = []

    def dataset(step: Path) -> Any:
        if not step.is_file():
            raise InputError(f"it lists {step.name}, which is missing; put it in {step.parent}.")
        with naming(step):
            return read_dataset(step, request)

    first = dataset(files[0])
    scalars = {name: array for name, array in _numeric(first).items() if array.ndim == 1}
    key = _chosen(list(scalars), request, notes)

    def load(rows: list[int], samples: slice) -> np.ndarray:
        signals = np.empty((len(files[samples]), len(rows)), float_type(scalars[key].dtype))
        nodes = np.array(rows)
        for frame, step in zip(signals, files[samples], strict=True):
            values = _numeric(dataset(step)).get(key)
            if values is None or values.shape != scalars[key].shape:
                raise InputError(f"{step.name} has no {key} on the points of {files[0].name}.")
            frame[:] = values[nodes]
        return np.ascontiguousarray(signals.T)

    source = _source(files[0], first, scalars[key].dtype, len(files), load, notes)
    source.format = "ParaView series"
    source.fs = rate_from_times(times, "", "the timestep", request, notes)
    return source


def pvd_steps(file: Path) -> tuple[np.ndarray, list[Path]]:
    """The times in order, and the file of each."""
    size = file.stat().st_size / 1e6
    limits.TABLE_MB.check(size, f"it has {size:.4g} MB")
    try:
        listing = ElementTree.parse(file).iter("DataSet")
        steps = sorted((float(s.attrib["timestep"]), s.attrib["file"]) for s in listing)
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise damaged(f"it is no list of times and files: {error}") from None
    times = np.array([time for time, _ in steps])
    if not steps or not (np.diff(times) > 0).all():
        raise InputError("it must list one file for each time; merge the parts in ParaView.")
    return times, [file.parent / name.replace("\\", "/") for _, name in steps]


def _numeric(data: Any) -> dict[str, np.ndarray]:
    arrays = {name: np.asarray(array) for name, array in data.point_data.items()}
    return {name: array for name, array in arrays.items() if array.dtype.kind in "iuf"}


def _chosen(names: list[str], request: Request, notes: list[str]) -> str:
    usual = _TRANSMEMBRANE if request.transmembrane else _EXTRACELLULAR
    found = list(filter(usual.fullmatch, names)) or names
    if request.variable is not None:
        found = [name for name in names if name == request.variable]
    if len(found) != 1:
        raise InputError(
            f"cannot tell which point data are the signals. It has {listed(names) or 'none'}; "
            "name one with --variable (variable= in Python)."
        )
    notes.append(f"The signals are the point data {found[0]}.")
    return found[0]


def _source(
    file: Path,
    data: Any,
    dtype: np.dtype,
    n_samples: int,
    load: Callable[[list[int], slice], np.ndarray],
    notes: list[str],
) -> Source:
    points, mesh = geometry_of(data)
    distinct = len(np.unique(points, axis=0)) == len(points)
    if not distinct:
        notes.append("Some of its points coincide, so they are not taken as the leads' positions.")
    return Source(
        format="VTK point data",
        n_channels=len(points),
        n_samples=n_samples,
        load=load,
        fs=None,
        itemsize=float_type(dtype).itemsize,
        positions=points if distinct else None,
        mesh=mesh,
        axes=stated_space(file, data),
        notes=notes,
    )
