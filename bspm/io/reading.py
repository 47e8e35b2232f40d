"""`read`: the steps from any format's `Source` to a `Recording`."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from bspm.atomic import PathLike
from bspm.errors import InputError, warn
from bspm.io import formats, placement
from bspm.io.channels import choose_channels
from bspm.io.electrodes import Electrodes
from bspm.io.meshes import read_mesh
from bspm.io.mne_raw import open_raw
from bspm.io.source import MAX_SIZE_MB, Request, Source, naming
from bspm.io.units import check_amplitude, check_unit, to_millivolts
from bspm.io.wfdb_records import open_record
from bspm.recording import Recording, sample_range
from geometry.axes import lps_matrix
from geometry.surface import Surface
from gpu_kernels import checks


def read(
    source: PathLike | Any,
    fs: float | None = None,
    electrodes: PathLike | Electrodes | ArrayLike | None = None,
    axes: str = "LPS",
    variable: str | None = None,
    units: str | None = None,
    *,
    mesh: PathLike | Surface | None = None,
    start: float | None = None,
    stop: float | None = None,
    leads: str | Iterable[str | int] | int | slice | None = None,
    time_axis: int | None = None,
    max_size_mb: float = MAX_SIZE_MB,
) -> Recording:
    """Open a recording. What was assumed is in its ``notes``; what is doubtful is a warning.

    Parameters
    ----------
    source : a MATLAB, WFDB, EDF, BDF, text, Bard, Prucka or NumPy file; or an MNE ``Raw`` or a
        ``wfdb.Record``
    fs : sampling rate in Hz, in place of the file's
    electrodes : a file of positions, or (electrodes, 3) numbers, in place of the file's own
    axes : where x, y and z of the electrodes and the mesh point, e.g. "LPS" or "LIP"
    variable : the array that holds the signals, e.g. "ts.potvals"
    units : the unit of the file's values, in place of the file's: "V", "mV", "uV" or "nV"
    mesh : a file of the torso's surface, or a `Surface`, which is taken to be in LPS
    start, stop : the part to read, in seconds
    leads : names or indices from 0; or text such as "II,V1-V6" or "0-191", ends included
    time_axis : 0 if a matrix has a row per sample, 1 if it has a column per sample
    max_size_mb : signals that would take more memory are refused before they are loaded

    Raises
    ------
    InputError : the file is damaged or ambiguous, or does not fit the options
    """
    return read_with_format(
        source,
        fs,
        electrodes,
        axes,
        variable,
        units,
        mesh=mesh,
        start=start,
        stop=stop,
        leads=leads,
        time_axis=time_axis,
        max_size_mb=max_size_mb,
    )[0]


def read_with_format(
    source: Any,
    fs: float | None = None,
    electrodes: Any = None,
    axes: str = "LPS",
    variable: str | None = None,
    units: str | None = None,
    *,
    mesh: Any = None,
    start: float | None = None,
    stop: float | None = None,
    leads: Any = None,
    time_axis: int | None = None,
    max_size_mb: float = MAX_SIZE_MB,
) -> tuple[Recording, str]:
    """`read`, and the name of the format."""
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    label = type(source).__name__ if path is None else path
    with naming(label):
        _check_options(fs, axes, units, time_axis, max_size_mb)
    surface = mesh if mesh is None or isinstance(mesh, Surface) else read_mesh(mesh, axes)
    layouts = placement.given_layouts(electrodes, axes, surface)
    counts = tuple(len(layout.positions) for layout in layouts)
    request = Request(fs, variable, time_axis, counts, max_size_mb)
    with naming(label):
        if path is None:
            opened = _open_object(source)
        else:
            opened = formats.open_source(formats.main_file(path), request)
        notes = list(opened.notes)
        rows, ratio = choose_channels(opened, leads, notes)
        rate = _rate(None if opened.fs is None else opened.fs * ratio, fs, notes)
        samples = sample_range(start, stop, rate, round(opened.n_samples * ratio))
        size = len(rows) * (samples.stop - samples.start) * opened.itemsize
        request.check_size(size, divisible=True)
        positions, surface = placement.place(opened, rows, layouts, surface, axes, notes)
        signals = opened.load(rows, samples)
        bad = {
            new: opened.bad_leads[old] for new, old in enumerate(rows) if old in opened.bad_leads
        }
        bad |= to_millivolts(signals, opened, rows, units, notes)
        check_amplitude(signals, rate, bad)
        if start is not None or stop is not None:
            notes.append(f"Read from {samples.start / rate:g} s to {samples.stop / rate:g} s.")
        recording = Recording(
            signals,
            rate,
            positions,
            _names(opened, rows),
            true_hdf=opened.true_hdf,
            bad_leads=bad,
            mesh=surface,
            notes=notes,
            source=path,
        )
    return recording, opened.format


def _check_options(fs: Any, axes: str, units: Any, time_axis: Any, max_size_mb: Any) -> None:
    lps_matrix(axes)
    if fs is not None:
        checks.positive("fs", fs, "Hz")
    if units is not None:
        check_unit(units)
    if time_axis not in (None, 0, 1):
        raise InputError(
            f"time_axis={time_axis!r} is not allowed; give 0 for a row per sample "
            "or 1 for a column per sample."
        )
    if max_size_mb != math.inf:
        checks.positive("max_size_mb", max_size_mb, "MB")


def _open_object(source: Any) -> Source:
    if hasattr(source, "get_data") and hasattr(source, "n_times"):
        return open_raw(source)
    if hasattr(source, "sig_name") and hasattr(source, "fs"):
        return open_record(source)
    raise InputError(
        "it cannot be read; give a file's path, an MNE Raw or a wfdb.Record. "
        "For an array, use bspm.Recording(signals, fs)."
    )


def _rate(stated: float | None, given: float | None, notes: list[str]) -> float:
    if given is None:
        if stated is None:
            raise InputError("it has no sampling rate; give it with --fs (fs= in Python).")
        return checks.positive("its sampling rate", stated, "Hz")
    if stated is not None and not math.isclose(stated, float(given), rel_tol=1e-3):
        notes.append(f"The rate given, {float(given):g} Hz, replaces the file's {stated:g} Hz.")
        warn(notes[-1])
    return float(given)


def _names(source: Source, rows: list[int]) -> list[str] | None:
    if source.names is not None:
        return [source.names[row] or str(row) for row in rows]
    return None if rows == list(range(source.n_channels)) else [str(row) for row in rows]
