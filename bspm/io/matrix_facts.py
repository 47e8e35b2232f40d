"""What the variables beside a matrix of signals say: axes, rate, names, units and bad leads."""

from __future__ import annotations

import math

import numpy as np

from bspm.core.errors import InputError, listed, warn
from bspm.io import variables as known
from bspm.io.timebase import find_time_axis, is_ramp, parse_rate, rate_from_times
from bspm.io.variables import Variables, plain_name

_RATE_NAMES = (
    *("fs", "samplefrequency", "samplingfrequency", "samplerate", "samplingrate", "srate"),
    *("sfreq", "fsample", "fsamp", "samplefreq", "samplingfreq", "sampfreq", "samprate", "sr"),
    *("fshz", "ratehz", "sampleratehz", "samplingratehz"),
)
_VAGUE_RATE_NAMES = ("rate", "freq", "frequency", "hz")
TIME_UNITS = {"time": "", "times": "", "t": "", "tm": "", "timestamps": "", "timevector": ""}
TIME_UNITS |= {"timems": "ms", "tms": "ms", "timesec": "s", "seconds": "s"}
_UNIT_NAMES = ("unit", "units")
_LEAD_COUNT_NAMES = ("numleads", "nleads", "nchannels", "numchannels", "nbchan")
_SAMPLE_COUNT_NAMES = ("numframes", "nframes", "nsamples", "numsamples", "pnts")
BAD_NAMES = ("badleads", "badlead", "badchannels", "badchans", "badelectrodes", "bads", "bad")
GOOD_NAMES = ("goodleads", "goodchannels", "goodchans", "goodelectrodes")
_LOWEST_VAGUE_RATE = 50
# Wider than any vest, so that the columns of a tall `signals` matrix must be its samples.
_MOST_LEADS_IN_COLUMNS = 1024
_MARKED = "marked bad in the file"


def warn_of_unreadable(variables: Variables) -> None:
    for name, what in variables.unreadable.items():
        if plain_name(name) in (*known.LABEL_NAMES, *BAD_NAMES, *_UNIT_NAMES, *_RATE_NAMES):
            warn(f"{name} is not used: it holds {what}.")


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
    # A small `frequency` is likelier the rhythm's than the sampling's.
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
    for name in variables.near(key, TIME_UNITS):
        entry = variables.entries[name]
        if entry.is_numeric and entry.size == n_samples:
            times, unit = variables.value(name).ravel(), TIME_UNITS[plain_name(name)]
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


def bad_leads(
    variables: Variables, key: str, n_leads: int, names: list[str] | None, notes: list[str]
) -> dict[int, str]:
    bad: dict[int, str] = {}
    for name in variables.near(key, ("badleadreasons", "leadinfo", *BAD_NAMES, *GOOD_NAMES)):
        entry = variables.entries[name]
        if plain_name(name) == "badleadreasons" and entry.size == n_leads:
            bad |= {lead: why for lead, why in enumerate(variables.strings(name)) if why}
        elif plain_name(name) == "leadinfo":
            if entry.size == n_leads and not entry.is_text:
                bad |= dict.fromkeys(np.flatnonzero(variables.value(name)).tolist(), _MARKED)
        elif (leads := _marked(variables, name, n_leads, names, notes)) is not None:
            if plain_name(name) in GOOD_NAMES:
                leads = sorted(set(range(n_leads)) - set(leads))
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
    notes.append(f"The leads in {key} are taken to count from {base}.")
    return (values - base).astype(int).tolist()
