"""What the variables beside a matrix of signals say: axes, rate, names, units and positions."""

from __future__ import annotations

import math

import numpy as np

from bspm.core.errors import InputError, listed, warn
from bspm.io.containers import variables as known
from bspm.io.containers.variables import Variables, plain_name
from bspm.io.signals.marked_leads import marks_leads
from bspm.io.timebase import find_time_axis, is_ramp, parse_rate, rate_from_times, seconds_per

_RATE_NAMES = (
    *("fs", "samplefrequency", "samplingfrequency", "samplerate", "samplingrate", "srate"),
    *("sfreq", "fsample", "fsamp", "samplefreq", "samplingfreq", "sampfreq", "samprate", "sr"),
    *("fshz", "ratehz", "sampleratehz", "samplingratehz"),
)
_VAGUE_RATE_NAMES = ("rate", "freq", "frequency", "hz")
TIME_UNITS = {"time": "", "times": "", "t": "", "tm": "", "timestamps": "", "timevector": ""}
TIME_UNITS |= {"timems": "ms", "tms": "ms", "timesec": "s", "seconds": "s", "dataunlimited": ""}
_UNIT_NAMES = ("unit", "units")
_LEAD_COUNT_NAMES = ("numleads", "nleads", "nchannels", "numchannels", "nbchan", "nsig")
_SAMPLE_COUNT_NAMES = ("numframes", "nframes", "nsamples", "numsamples", "pnts", "nsamp")
# The attributes that netCDF and NWB scale their values by.
_SCALINGS = (("scalefactor", "addoffset"), ("conversion", "offset"))
_LOWEST_VAGUE_RATE = 50
# Wider than any vest, so that the columns of a tall `signals` matrix must be its samples.
_MOST_LEADS_IN_COLUMNS = 1024


def warn_of_unreadable(variables: Variables) -> None:
    for name, what in variables.unreadable.items():
        if marks_leads(name) or plain_name(name) in (
            *known.LABEL_NAMES,
            *_UNIT_NAMES,
            *_RATE_NAMES,
        ):
            warn(f"{name} is not used: it holds {what}.")


def tells_rate(key: str) -> bool:
    return plain_name(key) in (*_RATE_NAMES, *_VAGUE_RATE_NAMES, *TIME_UNITS, "isi")


def scalars(variables: Variables, key: str, names: tuple[str, ...]) -> list[float]:
    keys = variables.near(key, names)
    single = [k for k in keys if variables.entries[k].is_numeric and variables.entries[k].size == 1]
    return [number for k in single if math.isfinite(number := float(variables.value(k).item()))]


def time_axis(
    variables: Variables, key: str, shape: tuple[int, ...], own: bool, notes: list[str]
) -> int:
    entries, request = variables.entries, variables.request
    places = variables.near(key, (*known.POSITION_NAMES, *known.VERTEX_NAMES))
    lead_counts = [
        *map(int, scalars(variables, key, _LEAD_COUNT_NAMES)),
        *(entries[k].size for k in variables.near(key, (*known.LABEL_NAMES, "leadinfo"))),
        *(entries[k].size // 3 for k in places if entries[k].is_triples),
    ]
    sample_counts = [
        *map(int, scalars(variables, key, _SAMPLE_COUNT_NAMES)),
        *(entries[k].size for k in variables.near(key, TIME_UNITS) if entries[k].is_numeric),
    ]
    if own and request.time_axis is None:
        counts = {*lead_counts, *request.electrode_counts}
        tall = shape[0] >= 2 * shape[1] and shape[1] <= _MOST_LEADS_IN_COLUMNS
        if shape[0] in counts or not (tall or shape[1] in counts):
            return 1
    return find_time_axis(
        shape,
        request,
        notes,
        lead_counts=lead_counts,
        sample_counts=sample_counts,
        leads_first=plain_name(key) == "potvals",
    )


def stated_rate(variables: Variables, key: str, n_samples: int, notes: list[str]) -> float | None:
    # A small `frequency` is likelier the atria's than the sampling's.
    for names, lowest in ((_RATE_NAMES, 0), (_VAGUE_RATE_NAMES, _LOWEST_VAGUE_RATE)):
        rates = {k: rate for k in variables.near(key, names) if (rate := _hertz(variables, k))}
        rates = {k: rate for k, rate in rates.items() if rate >= lowest}
        struct = known.parent(next(iter(rates), ""))
        nearest = {k: rate for k, rate in rates.items() if known.parent(k) == struct}
        if len(set(nearest.values())) > 1 and variables.request.fs is None:
            stated = listed(f"{k} = {rate:g}" for k, rate in nearest.items())
            raise InputError(f"it gives several rates ({stated}); give the right one with --fs.")
        for name, rate in nearest.items():
            if plain_name(name) != "fs":
                notes.append(f"The rate, {rate:g} Hz, is from {name}.")
            return rate
    # AcqKnowledge gives the interval between samples.
    for interval in scalars(variables, key, ("isi",)):
        if interval > 0 and (seconds := seconds_per(_text(variables, key, ("isiunits",)))):
            notes.append(f"The rate, {1 / (interval * seconds):g} Hz, is from isi.")
            return float(f"{1 / (interval * seconds):.13g}")
    for name in variables.near(key, TIME_UNITS):
        entry = variables.entries[name]
        if entry.is_numeric and entry.size == n_samples:
            times, unit = variables.value(name).ravel(), TIME_UNITS[plain_name(name)]
            unit = _text(variables, name, _UNIT_NAMES, own=True) or unit
            if is_ramp(times.astype(float)):
                return rate_from_times(times, unit, f"the vector {name}", variables.request, notes)
    return None


def _text(variables: Variables, key: str, names: tuple[str, ...], own: bool = False) -> str:
    """The first such string near ``key``; with ``own``, only among its attributes."""
    found = (k for k in variables.near(key, names) if not own or known.parent(k) == key)
    return next((variables.strings(k)[0] for k in found if variables.entries[k].is_text), "")


def calibration(
    variables: Variables, key: str, n_leads: int, notes: list[str]
) -> tuple[np.ndarray, np.ndarray] | None:
    """Each lead's factor and offset from its stored values to its unit, if the file has them."""

    def numbers(name: str, own: bool = False) -> np.ndarray | None:
        for k in variables.near(key, (name,)):
            entry = variables.entries[k]
            if (
                entry.is_numeric
                and entry.size in (1, n_leads)
                and (known.parent(k) == key or not own)
            ):
                return np.broadcast_to(variables.value(k).ravel().astype(float), n_leads)
        return None

    gain, zero = numbers("gain"), numbers("adczero")
    if gain is not None and zero is not None and gain.all():  # ecg-kit's header
        notes.append("The values are (count − adczero) / gain.")
        return 1 / gain, -zero / gain
    for scale_name, offset_name in _SCALINGS:
        if (scale := numbers(scale_name, own=True)) is not None:
            offset = numbers(offset_name, own=True)
            notes.append(f"The values are scaled by {scale[0]:g}, as their attributes say.")
            return scale, np.zeros(n_leads) if offset is None else offset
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


def lead_names(variables: Variables, key: str, n_leads: int) -> list[str] | None:
    for name in variables.near(key, known.LABEL_NAMES):
        entry = variables.entries[name]
        if entry.is_text and entry.size == n_leads:
            return variables.strings(name)
        if entry.is_text and entry.size > 1:
            warn(f"{name} is not used: it has {entry.size} names for {n_leads} leads.")
    return None


def units(variables: Variables, key: str, n_leads: int) -> list[str] | None:
    for name in variables.near(key, _UNIT_NAMES):
        entry = variables.entries[name]
        if entry.is_text and entry.size in (1, n_leads):
            return variables.strings(name) * (n_leads // entry.size)
    return None


def positions_key(variables: Variables, key: str, n_leads: int) -> str | None:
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
