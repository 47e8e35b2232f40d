"""Find the signals among a file's variables, and what the variables beside them say."""

from __future__ import annotations

import dataclasses
import functools
import math

import numpy as np

from bspm.errors import InputError, listed, warn
from bspm.io import variables as known
from bspm.io.channels import MOST_CHANNELS
from bspm.io.source import GeometryFileError, Request, Source, float_type, take
from bspm.io.stored_geometry import stored_mesh
from bspm.io.timebase import find_time_axis, is_ramp, parse_rate, rate_from_times
from bspm.io.variables import Variables, plain_name

_SIGNAL_NAMES = ("signals", "potvals")
_RATE_NAMES = (
    *("fs", "samplefrequency", "samplingfrequency", "samplerate", "samplingrate", "srate"),
    *("sfreq", "fsample", "fsamp", "samplefreq", "samplingfreq", "sampfreq", "samprate", "sr"),
    *("fshz", "ratehz", "sampleratehz", "samplingratehz"),
)
_VAGUE_RATE_NAMES = ("rate", "freq", "frequency", "hz")
_TIME_UNITS = {"time": "", "times": "", "t": "", "tm": "", "timestamps": "", "timevector": ""}
_TIME_UNITS |= {"timems": "ms", "tms": "ms", "timesec": "s", "seconds": "s"}
_UNIT_NAMES = ("unit", "units")
_LEAD_COUNT_NAMES = ("numleads", "nleads", "nchannels", "numchannels", "nbchan")
_SAMPLE_COUNT_NAMES = ("numframes", "nframes", "nsamples", "numsamples", "pnts")
_BAD_NAMES = ("badleads", "badlead", "badchannels", "badchans", "badelectrodes", "bads", "bad")
_NOT_SIGNALS = {
    *(*known.POSITION_NAMES, *known.VERTEX_NAMES, *known.FACE_NAMES),
    *(*_TIME_UNITS, *_BAD_NAMES, "leadinfo", "leadlinks", "gain"),
}
_FEWEST_SAMPLES = 8
_SAMPLES_PEEKED = 5000
# A `signals` matrix with this many rows, and half as many columns, is likelier transposed.
_IMPLAUSIBLE_LEADS = 1000
_MARKED = "marked bad in the file"


def is_result(variables: Variables) -> bool:
    return {"format_version", "saved_by"} <= variables.entries.keys()


def signal_candidates(variables: Variables, within: str = "") -> list[str]:
    """The keys that could be the signals, by the strongest evidence that there is."""
    entries = variables.entries
    inside = tuple(within + mark for mark in ".({") if within else ""
    keys = [key for key, entry in entries.items() if entry.is_numeric and key.startswith(inside)]
    if "signals" in keys:
        return ["signals"]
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
    entry = variables.entries[key]
    if not entry.is_numeric or len(entry.long_axes) > 2 or entry.size < 1:
        raise InputError(
            f"{key} has shape {entry.shape} and type {entry.dtype}; "
            "the signals must be a matrix of real numbers, leads by samples."
        )
    shape = entry.shape if len(entry.shape) == 2 else (1, 1, *entry.long_axes)[-2:]
    if entry.read_part is None or min(shape) > MOST_CHANNELS:
        request.check_size(entry.size * entry.dtype.itemsize)
    own = variables.format == "NumPy .npz" and key == "signals" and "fs" in variables.entries
    axis = _time_axis(variables, key, shape, own, notes)
    n_leads, n_samples = shape[1 - axis], shape[axis]

    whole = functools.cache(entry.read)

    def load(rows: list[int], samples: slice) -> np.ndarray:
        if entry.read_part is None:
            matrix = whole().reshape(shape)
            return take(matrix if axis else matrix.T, rows, samples)
        part = entry.read_part(rows, samples) if axis else entry.read_part(samples, rows).T
        return take(part, list(range(len(rows))), slice(None))

    for name, what in variables.unreadable.items():
        if plain_name(name) in (*known.LABEL_NAMES, *_BAD_NAMES, *_UNIT_NAMES, *_RATE_NAMES):
            warn(f"{name} is not used: it holds {what}.")
    names = _lead_names(variables, key, n_leads)
    positions_key = _positions_key(variables, key, n_leads)
    if own:
        notes[:0] = variables.strings("notes") if "notes" in variables.entries else []
    elif positions_key is not None:
        notes.append(f"The positions are from {positions_key}.")
    source = Source(
        format=variables.format,
        n_channels=n_leads,
        n_samples=n_samples,
        load=load,
        fs=_rate(variables, key, n_samples, notes),
        names=names,
        units=_units(variables, key, n_leads),
        itemsize=float_type(entry.dtype).itemsize,
        bad_leads=_bad_leads(variables, key, n_leads, names, notes),
        positions=None if positions_key is None else variables.triples(positions_key),
        mesh=stored_mesh(variables, positions_key or key) if own or positions_key else None,
        true_hdf=next((hdf for hdf in _scalars(variables, key, ("truehdf",)) if hdf > 0), None),
        notes=notes,
        saved_by_bspm=own,
    )
    described = own or positions_key or source.bad_leads or n_leads in request.electrode_counts
    return source if described else _without_time_lead(source, request)


def _without_time_lead(source: Source, request: Request) -> Source:
    """A matrix such as MATLAB's ``[t, ecg]``, less its first lead if that is the time."""
    if not 1 < source.n_channels <= MOST_CHANNELS or source.n_samples < _FEWEST_SAMPLES:
        return source
    times, first = source.load([0, 1], slice(0, min(source.n_samples, _SAMPLES_PEEKED)))
    steps = np.diff(times.astype(float)) if np.isfinite(times).all() else np.zeros(1)
    if steps.min() <= 0 or np.ptp(steps) > 0.5 * steps.mean() or is_ramp(first.astype(float)):
        return source
    source.notes.append("The first lead of the matrix counts time or samples, and is dropped.")
    return dataclasses.replace(
        source,
        n_channels=source.n_channels - 1,
        load=lambda rows, samples: source.load([row + 1 for row in rows], samples),
        fs=source.fs or rate_from_times(times, "", "the first lead", request, source.notes),
        names=source.names and source.names[1:],
        units=source.units and source.units[1:],
    )


def _is_description(variables: Variables, key: str) -> bool:
    entry, name = variables.entries[key], plain_name(key)
    if len(entry.long_axes) > 1:
        return name in _NOT_SIGNALS and min(entry.long_axes) <= 4
    return name in _NOT_SIGNALS or name in known.LABEL_NAMES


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
    if len(entries) == 1:
        return next(iter(entries))
    raise InputError(f"it holds no matrix of signals. For --variable it has: {choices}.")


def _scalars(variables: Variables, key: str, names: tuple[str, ...]) -> list[float]:
    keys = variables.near(key, names)
    single = [k for k in keys if variables.entries[k].is_numeric and variables.entries[k].size == 1]
    return [number for k in single if math.isfinite(number := float(variables.value(k).item()))]


def _time_axis(
    variables: Variables, key: str, shape: tuple[int, ...], own: bool, notes: list[str]
) -> int:
    entries, request = variables.entries, variables.request
    places = variables.near(key, (*known.POSITION_NAMES, *known.VERTEX_NAMES))
    lead_counts = [
        *map(int, _scalars(variables, key, _LEAD_COUNT_NAMES)),
        *(entries[k].size for k in variables.near(key, (*known.LABEL_NAMES, "leadinfo"))),
        *(entries[k].size // 3 for k in places if entries[k].is_triples),
    ]
    sample_counts = [
        *map(int, _scalars(variables, key, _SAMPLE_COUNT_NAMES)),
        *(entries[k].size for k in variables.near(key, _TIME_UNITS) if entries[k].is_numeric),
    ]
    if own and request.time_axis is None:
        counts = {*lead_counts, *request.electrode_counts}
        long = shape[0] >= max(_IMPLAUSIBLE_LEADS, 2 * shape[1])
        if shape[0] in counts or not (long or shape[1] in counts):
            return 1
    return find_time_axis(
        shape,
        request,
        notes,
        lead_counts=lead_counts,
        sample_counts=sample_counts,
        leads_first=plain_name(key) == "potvals",
    )


def _rate(variables: Variables, key: str, n_samples: int, notes: list[str]) -> float | None:
    for names in (_RATE_NAMES, _VAGUE_RATE_NAMES):
        rates = {k: rate for k in variables.near(key, names) if (rate := _hertz(variables, k))}
        struct = known.parent(next(iter(rates), ""))
        nearest = {k: rate for k, rate in rates.items() if known.parent(k) == struct}
        if len(set(nearest.values())) > 1 and variables.request.fs is None:
            stated = listed(f"{k} = {rate:g}" for k, rate in nearest.items())
            raise InputError(f"it gives several rates ({stated}); give the right one with --fs.")
        for name, rate in nearest.items():
            if plain_name(name) != "fs":
                notes.append(f"The rate, {rate:g} Hz, is from {name}.")
            return rate
    for name in variables.near(key, _TIME_UNITS):
        entry = variables.entries[name]
        if entry.is_numeric and entry.size == n_samples:
            times, unit = variables.value(name).ravel(), _TIME_UNITS[plain_name(name)]
            if is_ramp(times.astype(float)):
                return rate_from_times(times, unit, f"the vector {name}", variables.request, notes)
    return None


def _hertz(variables: Variables, key: str) -> float | None:
    entry = variables.entries[key]
    if entry.is_text and entry.size == 1:
        return parse_rate(variables.strings(key)[0])
    if entry.is_numeric and len(entry.long_axes) <= 1:
        values = variables.value(key).ravel()
        if 0 < values[0] < math.inf and (values == values[0]).all():
            return float(values[0])
    return None


def _lead_names(variables: Variables, key: str, n_leads: int) -> list[str] | None:
    for name in variables.near(key, known.LABEL_NAMES):
        entry = variables.entries[name]
        if entry.is_text and entry.size == n_leads:
            return variables.strings(name)
        if entry.is_text and entry.size > 1:
            warn(f"{name} is not used: it has {entry.size} names for {n_leads} leads.")
    return None


def _units(variables: Variables, key: str, n_leads: int) -> list[str] | None:
    for name in variables.near(key, _UNIT_NAMES):
        entry = variables.entries[name]
        if entry.is_text and entry.size in (1, n_leads):
            return variables.strings(name) * (n_leads // entry.size)
    return None


def _positions_key(variables: Variables, key: str, n_leads: int) -> str | None:
    entries = variables.entries
    beside = variables.near(key, (*known.POSITION_NAMES, *known.VERTEX_NAMES[1:]))
    # Such as ts.geom.pts: in a struct inside that of the signals.
    below = [k for k in entries if known.parent(known.parent(k)) == known.parent(key) and "." in k]
    below = [k for k in below if plain_name(k) in (*known.POSITION_NAMES, *known.VERTEX_NAMES)]
    triples = [k for k in (*beside, *below) if entries[k].is_triples and k != key]
    if "positions" in entries and entries["positions"].shape == (n_leads, 3):
        return "positions"
    fitting = next((k for k in triples if entries[k].size == 3 * n_leads), None)
    misfits = [k for k in triples if plain_name(k) in known.POSITION_NAMES]
    if fitting is None and misfits and not variables.request.electrode_counts:
        count = entries[misfits[0]].size // 3
        warn(f"{misfits[0]} is not used: it has {count} positions for {n_leads} leads.")
    return fitting


def _bad_leads(
    variables: Variables, key: str, n_leads: int, names: list[str] | None, notes: list[str]
) -> dict[int, str]:
    bad: dict[int, str] = {}
    for name in variables.near(key, ("badleadreasons", "leadinfo", *_BAD_NAMES)):
        entry = variables.entries[name]
        if plain_name(name) == "badleadreasons" and entry.size == n_leads:
            bad |= {lead: why for lead, why in enumerate(variables.strings(name)) if why}
        elif plain_name(name) == "leadinfo":
            if entry.size == n_leads and not entry.is_text:
                bad |= dict.fromkeys(np.flatnonzero(variables.value(name)).tolist(), _MARKED)
        elif (leads := _marked(variables, name, n_leads, names, notes)) is not None:
            bad |= dict.fromkeys(leads, _MARKED)
        else:
            warn(f"{name} is not used: it is neither a mask nor a list of the {n_leads} leads.")
    return bad


def _marked(
    variables: Variables, key: str, n_leads: int, names: list[str] | None, notes: list[str]
) -> list[int] | None:
    """The leads in a mask, a list of indices or a list of names; None if it is none of them."""
    if variables.entries[key].is_text:
        marked = {name for name in variables.strings(key) if name}
        found = [lead for lead, name in enumerate(names or ()) if name in marked]
        return found if marked <= set(names or ()) else None
    values, base = variables.value(key).ravel().astype(float), variables.index_base
    if len(values) == n_leads and np.isin(values, (0, 1)).all():
        return np.flatnonzero(values).tolist()
    if base == 1 and not np.nan_to_num(values).any():
        return []
    if not np.isin(values - base, np.arange(n_leads)).all():
        return None
    notes.append(f"The bad leads in {key} are taken to count from {base}.")
    return (values - base).astype(int).tolist()
