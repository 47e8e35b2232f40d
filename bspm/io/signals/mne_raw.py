"""An MNE ``Raw`` object, and the EEG formats that MNE opens as one."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bspm.core.corrections import EXCLUDE, Corrections
from bspm.core.errors import InputError, listed, warn
from bspm.io.source import Request, Source
from bspm.io.units import millivolts

_FIFF_VOLT = 107


def open_with_mne(file: Path, format_name: str, request: Request) -> Source:
    try:
        import mne
    except ImportError:
        raise InputError(
            f"it is in {format_name} format, which bspm reads through MNE; in the bspm folder, "
            'run pip install ".[mne]". Or export it as EDF.'
        ) from None
    if format_name == "EEGLAB":  # which may hold the samples itself, and is then loaded whole
        request.check_size(file.stat().st_size)
    with _mne_errors(format_name):
        raw = mne.io.read_raw(file, verbose="error")
    source = open_raw(raw)
    # MNE gives volts, but --units and the advice on it speak of the values in the file.
    written = getattr(raw, "_orig_units", None) or {}
    usual = "uV" if format_name == "EEGLAB" else "V"
    units = [
        own if unit == "V" and millivolts(own := written.get(name, usual)) else unit
        for name, unit in zip(source.names or (), source.units or (), strict=True)
    ]
    per_volt = np.array([1e3 / (millivolts(unit) or 1e3) for unit in units])
    if format_name == "BrainVision":
        # MNE scales by its own list of units, whether or not it then calls the channel a voltage.
        channels = {channel["ch_name"]: channel for channel in raw.info["chs"]}
        for row, name in enumerate(source.names or ()):
            if millivolts(written.get(name, "")):
                units[row], per_volt[row] = written[name], 1 / channels[name]["range"]
    onsets = [note["onset"] for note in raw.annotations if _is_break(note["description"])]
    breaks = np.rint((np.array(onsets) - raw.first_time) * raw.info["sfreq"])

    def load(rows: list[int], samples: slice) -> np.ndarray:
        inside = breaks[(breaks > samples.start + 1) & (breaks < samples.stop - 1)]
        if inside.size:
            times = listed((f"{at / raw.info['sfreq']:.12g}" for at in sorted(set(inside))), 6)
            warn(
                f"The recording is joined from parts, at {times} s. Read one with --start, --stop."
            )
        with _mne_errors(format_name), mne.use_log_level("error"):
            signals = source.load(rows, samples)
        signals *= per_volt[rows, None]
        return signals

    return dataclasses.replace(source, format=format_name, units=units, load=load)


def _is_break(annotation: str) -> bool:
    return annotation.startswith("New Segment") or "boundary" in annotation


@contextmanager
def _mne_errors(format_name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except MemoryError:
        raise
    except Exception as error:  # each of its readers fails in its own way
        if isinstance(error, FileNotFoundError) and error.filename:
            missing = Path(error.filename).name
            raise InputError(f"it needs {missing}, which is missing; put it beside it.") from None
        raise InputError(
            f"MNE cannot read it as a continuous {format_name} recording ({str(error)[:200]}). "
            "Export it as EDF."
        ) from None


def open_raw(raw: Any) -> Source:
    kinds = raw.get_channel_types()
    kept = [index for index, kind in enumerate(kinds) if kind != "stim"]
    names = [raw.ch_names[index] for index in kept]
    dropped = [name for name, kind in zip(raw.ch_names, kinds, strict=True) if kind == "stim"]

    def load(rows: list[int], samples: slice) -> np.ndarray:
        picks = [kept[row] for row in rows]
        return np.array(raw.get_data(picks=picks, start=samples.start, stop=samples.stop))

    return Source(
        format="MNE Raw",
        n_channels=len(kept),
        n_samples=int(raw.n_times),
        load=load,
        fs=float(raw.info["sfreq"]),
        names=names,
        units=["V" if raw.info["chs"][i]["unit"] == _FIFF_VOLT else kinds[i] for i in kept],
        itemsize=8,
        bad_leads={
            row: "marked bad in the file"
            for row, name in enumerate(names)
            if name in raw.info["bads"]
        },
        notes=[f"Status and annotation channels dropped: {listed(dropped)}."] if dropped else [],
        marks=Corrections.of(
            (EXCLUDE, lead, max(start, 0), start + note["duration"])
            for note in raw.annotations
            if note["description"].lower().startswith("bad") and note["duration"] > 0
            if (start := note["onset"] - raw.first_time) + note["duration"] > 0
            for lead in note.get("ch_names") or [None]
        ),
    )
