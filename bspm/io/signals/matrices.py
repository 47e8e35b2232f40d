"""Find the signals among a file's variables."""

from __future__ import annotations

import dataclasses
import functools
import json
import re

import numpy as np

from bspm.core.corrections import NONE, Corrections
from bspm.core.errors import InputError, listed, warn
from bspm.io import limits
from bspm.io.containers import variables as known
from bspm.io.containers.variables import Variables, plain_name
from bspm.io.geometry.stored_geometry import stated_frame, stored_mesh
from bspm.io.signals import marked_leads
from bspm.io.signals import matrix_facts as facts
from bspm.io.source import GeometryFileError, Request, Source, float_type, take
from bspm.io.timebase import is_ramp, rate_from_times

_SIGNAL_NAMES = ("signals", "potvals")
_NOT_SIGNALS = {
    *(*known.POSITION_NAMES, *known.VERTEX_NAMES, *known.FACE_NAMES),
    *(*facts.TIME_UNITS, "leadinfo", "leadlinks", "gain"),
}
_OF_SIGNALS = ("names", "positions", "bad_lead_reasons", "n_leads")
_FEWEST_SAMPLES = 8
_SAMPLES_PEEKED = 5000


def is_result(variables: Variables) -> bool:
    return {"format_version", "saved_by"} <= variables.entries.keys()


def signal_candidates(variables: Variables, within: str = "") -> list[str]:
    """The keys that could be the signals, by the strongest evidence that there is."""
    entries = variables.entries
    inside = tuple(within + mark for mark in ".({") if within else ""
    keys = [key for key, entry in entries.items() if entry.is_numeric and key.startswith(inside)]
    if "signals" in keys:
        return ["signals"]
    if blocks := [key for key in keys if re.fullmatch(r"data_block\d+", key)]:  # LabChart's
        return blocks
    if named := [key for key in keys if plain_name(key) in _SIGNAL_NAMES and entries[key].size]:
        return named
    keys = [key for key in keys if max(entries[key].shape, default=0) >= _FEWEST_SAMPLES]
    keys = [key for key in keys if not _is_description(variables, key)]
    matrices = [key for key in keys if len(entries[key].long_axes) > 1]

    def places_another(key: str) -> bool:
        count = entries[key].size // 3
        others = (entries[other] for other in matrices if not entries[other].is_triples)
        return entries[key].is_triples and any(count in other.shape for other in others)

    return [key for key in matrices if not places_another(key)] or keys


def open_matrix(variables: Variables, request: Request) -> Source:
    if is_result(variables):
        raise InputError(
            "it is a bspm result, not a recording; open it with `bspm plot` or bspm.load_result."
        )
    notes: list[str] = []
    key = _signal_key(variables, request.variable, notes)
    if key != "signals" and {"signals", "fs"} <= variables.entries.keys():
        # Such as a simulation's electrograms: the rest describes the leads of `signals`.
        shared = {k: e for k, e in variables.entries.items() if k not in _OF_SIGNALS}
        variables = dataclasses.replace(variables, entries={**shared, key: variables.entries[key]})
    entry = variables.entries[key]
    if not entry.is_numeric or len(entry.long_axes) > 2 or entry.size < 1:
        raise InputError(
            f"{key} has shape {entry.shape} and type {entry.dtype}; "
            "the signals must be a matrix of real numbers, leads by samples."
        )
    shape = entry.shape if len(entry.shape) == 2 else (1, 1, *entry.long_axes)[-2:]
    read_part = entry.read_part if len(entry.shape) == 2 else None
    if read_part is None or min(shape) > limits.CHANNELS.most:
        request.check_size(entry.size * entry.dtype.itemsize)
    own = variables.format == "NumPy .npz" and key == "signals" and "fs" in variables.entries
    axis = facts.time_axis(variables, key, shape, own, notes)
    n_leads, n_samples = shape[1 - axis], shape[axis]
    most = limits.NODES if request.transmembrane else limits.CHANNELS
    if variables.format == "HDF5" and request.time_axis is not None and n_samples < 2 * n_leads:
        doubt = (
            f"--time-axis {axis} gives {n_leads} leads of {n_samples} samples, as the axes of "
            "plain HDF5 are those that h5py shows. Earlier releases reversed them: if it has "
            f"{n_samples} leads, give --time-axis {1 - axis} (time_axis= in Python)."
        )
        if n_leads > most.most:
            raise InputError(doubt)
        warn(doubt)
    most.check(n_leads, f"it has {n_leads} channels")
    whole, scaling = functools.cache(entry.read), facts.calibration(variables, key, n_leads, notes)

    def load(rows: list[int], samples: slice) -> np.ndarray:
        if read_part is None:
            matrix = whole().reshape(shape)
            signals = take(matrix if axis else matrix.T, rows, samples)
        else:
            part = read_part(rows, samples) if axis else read_part(samples, rows).T
            signals = take(part, list(range(len(rows))), slice(None))
        if scaling is None:
            return signals
        return (signals * scaling[0][rows, None] + scaling[1][rows, None]).astype(signals.dtype)

    facts.warn_of_unreadable(variables)
    names = facts.lead_names(variables, key, n_leads)
    positions_key = facts.positions_key(variables, key, n_leads)
    true_hdfs = facts.scalars(variables, key, ("truehdf",))
    if own:
        notes[:0] = variables.strings("notes") if "notes" in variables.entries else []
    elif positions_key is not None:
        notes.append(f"The positions are from {positions_key}.")
    source = Source(
        format=variables.format,
        n_channels=n_leads,
        n_samples=n_samples,
        load=load,
        fs=facts.stated_rate(variables, key, n_samples, notes),
        names=names,
        units=facts.units(variables, key, n_leads),
        itemsize=float_type(entry.dtype).itemsize,
        channel_major=bool(axis) != entry.column_major,
        in_part=read_part is not None,
        bad_leads=marked_leads.bad_leads(variables, key, n_leads, names, notes),
        positions=None if positions_key is None else variables.triples(positions_key),
        mesh=stored_mesh(variables, positions_key or key) if own or positions_key else None,
        axes=stated_frame(variables, positions_key) if positions_key else None,
        true_hdf=next((hdf for hdf in true_hdfs if hdf > 0), None),
        notes=notes,
        saved_by_bspm=own,
        marks=_saved_corrections(variables) if key == "signals" else NONE,
    )
    timed = any(name.lower() in facts.TIME_UNITS for name in names or ())
    described = (
        (own and axis == 1 and not timed) or positions_key or n_leads in request.electrode_counts
    )
    return source if described else _without_clocks(source, request)


def _saved_corrections(variables: Variables) -> Corrections:
    entry = variables.entries.get("corrections")
    texts = variables.strings("corrections") if entry is not None and entry.is_text else []
    # A user's own file may have any remark under that name.
    return Corrections.of(json.loads(texts[0])) if texts and texts[0].startswith('[["') else NONE


def _without_clocks(source: Source, request: Request) -> Source:
    """A matrix such as MATLAB's ``[t, ecg]``, less the leads at its edges that count time."""
    count = source.n_channels
    if not 1 < count <= limits.CHANNELS.most or source.n_samples < _FEWEST_SAMPLES:
        return source
    edges = sorted({0, 1, min(2, count - 1), count - 1})
    peeked = source.load(edges, slice(0, min(source.n_samples, _SAMPLES_PEEKED)))
    clocks = [row for row, lead in zip(edges, peeked, strict=True) if is_ramp(lead)]
    if len(clocks) in (0, len(edges)):
        return source
    fs, kept = source.fs, [row for row in range(count) if row not in clocks]
    for row in clocks:
        what = f"row or column {row + 1} of the matrix"
        source.notes.append(f"{what.capitalize()} counts time or samples, and is not a lead.")
        if fs is None:
            request.check_size(source.n_samples * source.itemsize)
            times = source.load([row], slice(0, source.n_samples))[0]
            fs = rate_from_times(times, "", what, request, source.notes)
    bad = source.bad_leads
    return dataclasses.replace(
        source,
        n_channels=len(kept),
        load=lambda rows, samples: source.load([kept[row] for row in rows], samples),
        fs=fs,
        names=source.names and [source.names[row] for row in kept],
        units=source.units and [source.units[row] for row in kept],
        bad_leads={lead: bad[row] for lead, row in enumerate(kept) if row in bad},
    )


def _is_description(variables: Variables, key: str) -> bool:
    entry, name = variables.entries[key], plain_name(key)
    described = name in _NOT_SIGNALS or marked_leads.marks_leads(key)
    if len(entry.long_axes) > 1:
        return described and min(entry.long_axes) <= 4
    return described or name in known.LABEL_NAMES


def is_geometry(variables: Variables, candidates: list[str]) -> bool:
    """Whether there are points, and beside them only lists such as their labels, and no rate."""
    entries, places = variables.entries, (*known.POSITION_NAMES, *known.VERTEX_NAMES)
    if variables.request.fs is not None or any(map(facts.tells_rate, entries)):
        return False
    lists = all(
        plain_name(key) not in _SIGNAL_NAMES
        and (len(entries[key].long_axes) < 2 or min(entries[key].long_axes) <= 4)
        for key in candidates
    )
    return lists and any(entries[k].is_triples and plain_name(k) in places for k in entries)


def _signal_key(variables: Variables, wanted: str | None, notes: list[str]) -> str:
    entries = variables.entries
    if wanted in entries:
        return str(wanted)
    if wanted in variables.unreadable:
        raise InputError(f"{wanted} holds {variables.unreadable[str(wanted)]}.")
    candidates = signal_candidates(variables, wanted or "")
    numeric = [key for key, entry in entries.items() if entry.is_numeric and entry.size > 1]
    if wanted is None and "signals" in variables.unreadable:
        raise InputError(f"signals holds {variables.unreadable['signals']}.")
    if wanted is None and candidates and is_geometry(variables, candidates):
        raise GeometryFileError
    if len(candidates) > 1:
        raise InputError(
            "cannot tell which variable holds the signals. Name one of "
            f"{listed(variables.describe(candidates))} with --variable (variable= in Python)."
        )
    if candidates:
        if candidates != ["signals"] and variables.format != "NumPy .npy":
            notes.append(f"The signals are from {candidates[0]}.")
        return candidates[0]
    choices = listed(variables.describe(numeric)) or "none"
    if wanted is not None:
        raise InputError(f"it has no signals named {wanted!r}. For --variable it has: {choices}.")
    if variables.unreadable:
        raise InputError("{} holds {}.".format(*next(iter(variables.unreadable.items()))))
    if any(entries[key].is_triples for key in numeric):
        raise GeometryFileError
    if len(entries) == 1 and not any(map(facts.tells_rate, entries)):
        return next(iter(entries))
    raise InputError(f"it holds no matrix of signals. For --variable it has: {choices}.")
