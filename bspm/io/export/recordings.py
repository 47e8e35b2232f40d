"""A recording for other programs: as MATLAB, EDF or CSV, or as MNE's own object."""

from __future__ import annotations

import csv
import io
import struct
from typing import Any, BinaryIO

import numpy as np

from bspm.core.corrections import EXCLUDE, Correction
from bspm.core.errors import InputError
from bspm.core.recording import Recording
from bspm.core.spans import pieces
from bspm.core.tables import text_cell

_MAT_MOST_BYTES = 2**31 - 2**20
# MATLAB's codes of the class and of the values, by their size: single and double.
_MAT_TYPES = {4: (7, 7), 8: (6, 9)}
_CSV_VALUES = 200_000


def excluded_rows(recording: Recording) -> list[Correction]:
    """The spans left out, on the recording's own clock."""
    own = recording.corrections.between(recording.offset, recording.offset + recording.duration)
    leads = {None, *recording.names}
    return [row for row in own.rows if row.action == EXCLUDE and row.lead in leads]


def write_mat(recording: Recording, file: BinaryIO) -> None:
    from scipy.io import savemat

    if recording.signals.nbytes > _MAT_MOST_BYTES:
        raise InputError("A MATLAB file holds up to 2 GB; export EDF, or a part of the recording.")
    variables: dict[str, Any] = {"units": "mV", "start_s": recording.offset}
    for name, value in recording.to_arrays().items():
        is_list = np.ndim(value) == 1 and value.dtype.kind == "U"
        variables[name] = value.astype(object) if is_list else value
    if recording.mesh is not None:
        variables["mesh_faces"] = recording.mesh.faces + 1.0
    variables["bad_leads"] = np.array(sorted(recording.bad_leads), float) + 1
    spans = [(row.start_s, row.stop_s) for row in excluded_rows(recording) if row.lead is None]
    variables["left_out_s"] = np.array(spans, float).reshape(-1, 2)
    signals = variables.pop("signals")
    savemat(file, variables, oned_as="column")
    _append_matrix(file, signals)


def _append_matrix(file: BinaryIO, signals: np.ndarray) -> None:
    """The variable ``signals``, a piece at a time: SciPy would copy all of it first."""
    kind, element = _MAT_TYPES[signals.itemsize]
    padding = -signals.nbytes % 8
    # Each element is a type, a size and the content: flags, shape, name and values.
    head = struct.pack("=8I", 6, 8, kind, 0, 5, 8, *signals.shape)
    head += struct.pack("=2I8s2I", 1, 7, b"signals", element, signals.nbytes)
    file.write(struct.pack("=2I", 14, len(head) + signals.nbytes + padding) + head)
    file.writelines(signals[:, span].tobytes("F") for span in pieces(signals.shape))
    file.write(bytes(padding))


def write_csv(recording: Recording, file: BinaryIO) -> None:
    """A row per sample, in mV, after its time in the input file."""
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(["time_s", *map(text_cell, recording.names)])
    file.write(header.getvalue().encode("ascii" if header.getvalue().isascii() else "utf-8-sig"))
    row = "%.12g" + ",%.7g" * recording.n_leads + "\n"
    for span in pieces((recording.n_leads, recording.n_samples), _CSV_VALUES):
        times = recording.offset + np.arange(span.start, span.stop) / recording.fs
        values = np.vstack([times, recording.signals[:, span]]).T
        file.write((row * len(times) % tuple(values.ravel().tolist())).encode())


def to_mne(recording: Recording) -> Any:
    try:
        import mne
    except ImportError:
        raise InputError('This needs MNE; in the bspm folder, run pip install ".[mne]".') from None
    # MNE's filters, spectra and browser pass over channels of the type "ecg" unless told.
    info = mne.create_info(recording.names, recording.fs, "eeg", verbose="error")
    info["bads"] = [info["ch_names"][lead] for lead in recording.bad_leads]
    raw = mne.io.RawArray(recording.signals.astype(float) / 1000, info, verbose="error")
    for row in excluded_rows(recording):
        start, leads = row.start_s or 0.0, [] if row.lead is None else [row.lead]
        raw.annotations.append(start, (row.stop_s or 0.0) - start, "BAD_excluded", ch_names=[leads])
    return raw
