"""LabChart's MATLAB export: every channel of every block, end to end in the one vector ``data``.

Its simple format has a matrix for each block instead.
"""

from __future__ import annotations

import dataclasses
import re

import numpy as np

from bspm.core.errors import InputError, listed
from bspm.io.containers.variables import Variables
from bspm.io.source import Request, Source, damaged, float_type


def is_labchart(variables: Variables) -> bool:
    keys = ("data", "datastart", "dataend", "samplerate")
    return all(key in variables.entries and variables.entries[key].is_numeric for key in keys)


def with_usual_names(variables: Variables) -> Variables:
    """The simple format's one block, or the one asked for, named as other files name theirs."""
    blocks = [key for key in variables.entries if re.fullmatch(r"data_block\d+", key)]
    wanted = variables.request.variable or (blocks[0] if len(blocks) == 1 else None)
    if wanted not in blocks:
        return variables
    number, entries = str(wanted).removeprefix("data"), variables.entries
    usual = {"names": "titles", "units": "units", "timesec": "ticktimes"}
    beside = {new: entries[old + number] for new, old in usual.items() if old + number in entries}
    return dataclasses.replace(variables, entries={**entries, **beside})


def open_labchart(variables: Variables, request: Request) -> Source:
    layout = variables.entries["datastart"].shape

    def table(key: str) -> np.ndarray:
        """A row per channel and a column per block."""
        entry = variables.entries.get(key)
        if entry is None or not entry.is_numeric or entry.shape != layout or len(layout) != 2:
            raise damaged(f"this LabChart export has no {key} for each channel and block")
        return variables.value(key).astype(float)

    starts, ends, rates = table("datastart") - 1, table("dataend"), table("samplerate")
    recorded = (starts >= 0) & (ends > starts) & (rates > 0) & np.isfinite(rates)
    if (ends[recorded] > variables.entries["data"].size).any():
        raise damaged("its channels end after its data")
    seconds = np.zeros(layout)
    seconds[recorded] = (ends[recorded] - starts[recorded]) / rates[recorded]
    block = chosen_block(seconds.max(axis=0, initial=0), request.variable)
    channels = np.flatnonzero(recorded[:, block])
    first, rate = starts[channels, block].astype(int), rates[channels, block]
    fs, counted = float(rate.max()), "scaleunits" in variables.entries
    lengths = ends[channels, block].astype(int) - first
    # Slower channels may stop a sample short of the fastest.
    n_samples = int(min(lengths[rate == fs].min(), ((lengths + 0.49) * fs / rate).min()))
    dtype = float_type(variables.entries["data"].dtype)

    def load(rows: list[int], samples: slice) -> np.ndarray:
        data = variables.value("data").ravel()
        signals = np.array([data[first[row] :][samples] for row in rows], dtype)
        if counted:  # a 16-bit export
            signals += table("scaleoffset")[channels[rows], block, None]
            signals *= table("scaleunits")[channels[rows], block, None]
        return signals

    titles, units = _strings(variables, "titles"), dict(enumerate(_strings(variables, "unittext")))
    unit_of = table("unittextmap")[channels, block] if units else np.zeros(len(channels))
    notes = [f"The signals are from block {block + 1} of {layout[1]}."] * (layout[1] > 1)
    if empty := layout[0] - len(channels):
        notes.append(f"{empty} channels without samples are left out.")
    return Source(
        format="LabChart",
        n_channels=len(channels),
        n_samples=n_samples,
        load=load,
        fs=fs,
        names=[titles[channel] for channel in channels] if len(titles) == layout[0] else None,
        units=[units.get(number - 1, "") for number in np.nan_to_num(unit_of).astype(int).tolist()],
        rate_ratios=(rate / fs).tolist(),
        itemsize=dtype.itemsize,
        notes=notes,
    )


def chosen_block(seconds: np.ndarray, wanted: str | None) -> int:
    """Recording stopped between blocks, so they are never joined."""
    blocks = np.flatnonzero(seconds).tolist()
    if not blocks:
        raise InputError("it holds no signal. Export it again.")
    if wanted in (None, "data") and len(blocks) == 1:
        return blocks[0]
    number = re.fullmatch(r"(?i)(?:block[ _]?)?(\d+)", wanted or "")
    if number is None or int(number[1]) - 1 not in blocks:
        choices = listed(f"block{block + 1} ({seconds[block]:g} s)" for block in blocks)
        raise InputError(
            f"this LabChart export holds the blocks {choices}. "
            "Name one with --variable (variable= in Python)."
        )
    return int(number[1]) - 1


def _strings(variables: Variables, key: str) -> list[str]:
    known = key in variables.entries and variables.entries[key].is_text
    return [text.strip(" \0") for text in variables.strings(key)] if known else []
