"""Transmembrane voltages on the nodes of a mesh, from a file or an array, a piece at a time."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError
from bspm.core.recording import sample_range
from bspm.io import formats
from bspm.io.reading import check_options, rate_of
from bspm.io.source import Request, Source, naming
from bspm.io.units import millivolts

_VALUES_AT_ONCE = 16_000_000


@dataclass(frozen=True, eq=False)
class Voltages:
    """``load`` gives some nodes and samples in mV. ``file`` is None for an array."""

    n_nodes: int
    n_samples: int
    fs: float
    load: Callable[[slice, slice], np.ndarray]
    node_major: bool
    notes: list[str]
    file: str | None

    def pieces(self) -> Iterator[tuple[slice, slice]]:
        """Nodes and samples that lie together in the file."""
        total = self.n_nodes if self.node_major else self.n_samples
        across = self.n_nodes * self.n_samples // total
        step = max(1, _VALUES_AT_ONCE // across)
        for first in range(0, total, step):
            part, whole = slice(first, min(first + step, total)), slice(0, across)
            yield (part, whole) if self.node_major else (whole, part)


def open_voltages(vm: ArrayLike | PathLike, n_nodes: int, request: Request) -> Voltages:
    """Nothing is loaded yet. ``n_nodes`` is the mesh's."""
    file = os.fspath(vm) if isinstance(vm, str | os.PathLike) else None
    request = dataclasses.replace(request, transmembrane=True, electrode_counts=(n_nodes,))
    array = None if file else np.asarray(vm)
    with naming(file or "vm"):
        check_options(request)
        if array is None:
            source = formats.open_source(formats.main_file(str(file)), request)
        else:
            source = _described(array)
        if source.n_channels != n_nodes:
            raise InputError(
                f"it has {source.n_channels} nodes of {source.n_samples} samples, but the mesh has "
                f"{n_nodes} nodes. Give (nodes, samples), and the mesh that was simulated on; if "
                "openCARP's has a bath, that is its intracellular mesh."
            )
        notes = list(source.notes)
        fs = rate_of(source, 1.0, request.fs, notes)
        span = sample_range(request.start, request.stop, fs, source.n_samples)
        scale = millivolts(request.units or (source.units or ["mV"])[0]) or 1.0
    if request.start is not None or request.stop is not None:
        notes.append(f"Read from {span.start / fs:g} s to {span.stop / fs:g} s.")

    def load(nodes: slice, samples: slice) -> np.ndarray:
        within = slice(span.start + samples.start, span.start + samples.stop)
        with naming(file or "vm"), np.errstate(over="ignore", invalid="ignore"):
            if array is None:
                values = source.load(list(range(n_nodes)[nodes]), within)
            else:
                values = array[nodes, within]
            values = values.astype(np.float32, copy=False)
            return values if scale == 1 else values * np.float32(scale)

    return Voltages(n_nodes, span.stop - span.start, fs, load, source.channel_major, notes, file)


def _described(array: np.ndarray) -> Source:
    if array.ndim != 2 or array.dtype.kind not in "iuf" or not array.size:
        raise InputError(f"it has shape {array.shape}; give numbers, as (vertices, samples).")
    return Source(
        format="array",
        n_channels=len(array),
        n_samples=array.shape[1],
        load=lambda rows, samples: array[rows, samples],
        fs=None,
        channel_major=not array.flags.f_contiguous,
    )
