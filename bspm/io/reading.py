"""`read`: the steps from any format's `Source` to a `Recording`."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bspm.core import spans
from bspm.core.atomic import PathLike
from bspm.core.corrections import Correction, Corrections
from bspm.core.errors import InputError, warn
from bspm.core.recording import Recording, sample_range
from bspm.io import formats, limits, placement
from bspm.io.channels import choose_channels
from bspm.io.corrections import Extent, given_corrections, told_apart
from bspm.io.geometry.likeness import check_likeness
from bspm.io.source import MAX_SIZE_MB, Request, Source, naming
from bspm.io.units import check_amplitude, check_unit, millivolt_factors, to_millivolts
from geometry.axes import lps_matrix
from geometry.surface import Surface
from gpu_kernels import checks

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from bspm.io.electrodes import Electrodes

_LOWEST_PLAUSIBLE_HZ = 10
# About what cleaning holds of a streamed recording at a time.
_BLOCK_SECONDS = 70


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
    corrections: PathLike | Corrections | Iterable[Correction | Sequence[object]] | None = None,
    bad_leads: str | Iterable[str | int] | int | None = None,
    good_leads: str | Iterable[str | int] | int | None = None,
    exclude: str | Iterable[Sequence[object]] | None = None,
    beats: PathLike | ArrayLike | None = None,
    stream: bool = False,
) -> Recording:
    """Open a recording. What was assumed is in its ``notes``; what is doubtful is a warning.

    Parameters
    ----------
    source : a MATLAB, WFDB, EDF, BDF, text or NumPy file; an export of Bard, Prucka, CARTO, EnSite
        or LabChart; an EEG format that MNE reads; or an MNE ``Raw`` or a ``wfdb.Record``
    fs : sampling rate in Hz, in place of the file's
    electrodes : a file of positions, or (electrodes, 3) numbers, in place of the file's own
    axes : where x, y and z of the electrodes and the mesh point, e.g. "LPS" or "LIP"; a frame
        that a file states wins over "LPS"
    variable : the array that holds the signals, e.g. "ts.potvals"
    units : the unit of the file's values, in place of the file's: "V", "mV", "uV" or "nV"
    mesh : a file of the torso's surface, or a `Surface`, which is taken to be in LPS
    start, stop : the part to read, in seconds
    leads : names or indices from 0; or text such as "II,V1-V6" or "0-191", ends included
    time_axis : 0 if a matrix has a row per sample, 1 if it has a column per sample
    max_size_mb : signals that would take more memory are refused before they are loaded
    stream : leave the signals of a large EDF, BDF, WFDB or HDF5 file in it, as the commands do.
        They are then read block by block, and the size limit applies to one block
    corrections : a table's file, or its rows; "beside" takes the input's NAME.corrections.csv if
        there is one. See `Correction`. The file's own ``BAD_`` annotations always count
    bad_leads, good_leads : to leave out, or to keep whatever cleaning finds; given as ``leads``
    exclude : (start, stop) or (lead, start, stop) in seconds of the file, or "10-16,E3:41-44"
    beats : in place of those found: seconds, a text file of them, WFDB annotations, or "atr"
        for those beside the input

    Returns
    -------
    Recording
        The (leads, samples) signals in mV, their rate in Hz, and any names and LPS positions.

    Raises
    ------
    InputError : the file is damaged or ambiguous, or does not fit the options
    """
    request = Request(
        fs, electrodes, axes, variable, units, mesh, start, stop, leads, time_axis, max_size_mb
    )
    request = dataclasses.replace(
        request,
        stream=stream,
        corrections=corrections,
        bad_leads=bad_leads,
        good_leads=good_leads,
        exclude=exclude,
        beats=beats,
    )
    return read_request(source, request)[0]


def read_request(source: Any, request: Request) -> tuple[Recording, str]:
    """`read`, and the name of the format."""
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    label = type(source).__name__ if path is None else path
    with naming(label):
        check_options(request)
    mesh = request.mesh
    if mesh is not None and not isinstance(mesh, Surface):
        from bspm.io.meshes import read_mesh

        mesh = read_mesh(mesh, request.axes, max_size_mb=request.max_size_mb)
    layouts = placement.given_layouts(request, mesh)
    request = dataclasses.replace(request, electrode_counts=tuple(map(len, layouts)))
    with naming(label):
        if path is None:
            opened = _open_object(source)
        else:
            opened = formats.open_source(formats.main_file(path), request)
        return _assemble(opened, request, layouts, mesh, path), opened.format


def _assemble(
    source: Source,
    request: Request,
    layouts: list[Electrodes],
    mesh: Surface | None,
    path: str | None,
) -> Recording:
    notes = list(source.notes)
    rows, ratio = choose_channels(source, request.leads, notes)
    fs = rate_of(source, ratio, request.fs, notes)
    if checks.MIN_RATE * (1 - 1e-6) < fs < checks.MIN_RATE:
        # Such as 7 samples in 0.07 s. Other rates keep every digit, as results are known by them.
        fs = checks.MIN_RATE
    samples = sample_range(request.start, request.stop, fs, round(source.n_samples * ratio))
    shape, sample_bytes = (len(rows), samples.stop - samples.start), len(rows) * source.itemsize
    large = shape[1] * sample_bytes > min(spans.HELD_BYTES, request.max_size_mb * 1e6)
    streamed = large and request.stream and source.in_part
    held = min(shape[1], round(_BLOCK_SECONDS * fs)) if streamed else shape[1]
    request.check_size(held * sample_bytes, divisible=True)
    positions, mesh = placement.place(source, rows, layouts, mesh, request.axes, notes)
    bad = {lead: source.bad_leads[row] for lead, row in enumerate(rows) if row in source.bad_leads}
    if source.check_span is not None:
        source.check_span(rows, samples)
    factors, foreign = millivolt_factors(source, rows, request.units, notes)
    bad |= foreign

    def load(leads: list[int], span: slice) -> np.ndarray:
        span = slice(samples.start + span.start, samples.start + span.stop)
        # The leads' own check finds infinities.
        with naming(path) if path else nullcontext(), np.errstate(over="ignore", invalid="ignore"):
            values = source.load([rows[lead] for lead in leads], span)
            return to_millivolts(values, [factors[lead] for lead in leads])

    first = load(list(range(len(rows))), slice(0, held))
    signals = spans.StreamedSignals(load, shape, first.dtype) if streamed else first
    units = [request.units or (source.units[row] if source.units else "") for row in rows]
    check_amplitude(first, fs, bad, units)
    if positions is not None:
        check_likeness(first, fs, positions, bad)
    if request.start is not None or request.stop is not None:
        notes.append(f"Read from {samples.start / fs:g} s to {samples.stop / fs:g} s.")
    names = [name or str(row) for row, name in enumerate(source.names or [""] * source.n_channels)]
    if any(
        each is not None
        for each in (request.corrections, request.bad_leads, request.good_leads, request.exclude)
    ):
        names = told_apart(names)
    extent = Extent(names, source.n_samples * ratio / fs)
    given = given_corrections(request, None if path is None else Path(path).expanduser(), extent)
    if source.marks and not source.saved_by_bspm:
        notes.append(f"Marked in the file: {source.marks.describe()}.")
    named = source.names is not None or rows != list(range(source.n_channels))
    return Recording(
        signals,
        fs,
        positions,
        [names[row] for row in rows] if named else None,
        true_hdf=source.true_hdf,
        bad_leads=bad,
        mesh=mesh,
        notes=notes,
        source=path,
        corrections=source.marks.stretched((source.fs or fs) * ratio / fs),
        offset=samples.start / fs,
    ).corrected(given)


def check_options(request: Request) -> None:
    lps_matrix(request.axes)
    if request.fs is not None:
        fs = checks.positive("fs", request.fs, "Hz")
        limits.RATE.check(fs, f"the rate given is {fs:g} Hz")
    if request.units is not None:
        check_unit(request.units)
    if request.time_axis not in (None, 0, 1):
        raise InputError(
            f"time_axis={request.time_axis!r} is not allowed; give 0 for a row per sample "
            "or 1 for a column per sample."
        )
    if request.max_size_mb != math.inf:
        checks.positive("max_size_mb", request.max_size_mb, "MB")


def _open_object(source: Any) -> Source:
    if hasattr(source, "get_data") and hasattr(source, "n_times"):
        from bspm.io.signals.mne_raw import open_raw

        return open_raw(source)
    if hasattr(source, "sig_name") and hasattr(source, "fs"):
        from bspm.io.signals.wfdb_records import open_record

        return open_record(source)
    raise InputError(
        "it cannot be read; give a file's path, an MNE Raw or a wfdb.Record. "
        "For an array, use bspm.Recording(signals, fs)."
    )


def rate_of(source: Source, ratio: float, given: float | None, notes: list[str]) -> float:
    stated = source.fs
    if stated is not None and ratio != 1:
        stated = float(f"{stated * ratio:.13g}")  # 500, not 499.99999999999994
    if given is None:
        if stated is None:
            raise InputError(
                f"it has {source.n_channels} channels of {source.n_samples} samples, but no "
                "sampling rate; give it with --fs (fs= in Python)."
            )
        if 0 < stated < _LOWEST_PLAUSIBLE_HZ:
            warn(f"The file's rate, {stated:g} Hz, is implausibly low; if it is wrong, give --fs.")
        limits.RATE.check(stated, f"its rate is {stated:g} Hz")
        return checks.positive("its sampling rate", stated, "Hz")
    if stated is not None and not math.isclose(stated, float(given), rel_tol=1e-3):
        notes.append(f"The rate given, {float(given):g} Hz, replaces the file's {stated:g} Hz.")
        warn(notes[-1])
    return float(given)
