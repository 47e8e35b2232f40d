"""The DF maps of a cleaned recording, with what cleaning and the leads' quality add to them."""

from __future__ import annotations

import math

import numpy as np

from bspm.methods.df.doubts import multiple_of, with_doubts
from bspm.methods.df.mapping import ESTIMATORS, map_values
from bspm.methods.df.options import SEGMENT
from bspm.methods.df.result import DFMap, MapValues
from bspm.methods.df.windowed import Recipe, windowed_maps
from bspm.methods.quality import FAIR_SHARE
from bspm.methods.subject import Subject

ABOVE_THE_LEADS_HZ = 1.0


def analysed_maps(subject: Subject) -> dict[str, DFMap]:
    plan, recording = subject.plan, subject.at_once
    options = {name: dict(given) for name, given in plan.methods.items() if name in ESTIMATORS}
    if "welch" in options and plan.cleaning.window < SEGMENT.default and not plan.whole:
        options["welch"].setdefault("segment", plan.cleaning.window)
    if subject.windows is None:
        found = [
            map_values(recording, name, subject.lead_estimate, backend=plan.backend, **given)
            for name, given in options.items()
        ]
    else:
        recipes = [Recipe(name, {**own, "backend": plan.backend}) for name, own in options.items()]
        found = windowed_maps(recording, subject.windows, recipes)
    return {values.method: _whole_map(values, subject) for values in found}


def _whole_map(values: MapValues, subject: Subject) -> DFMap:
    notes = list(subject.recording.notes)
    if (windows := subject.windows) is not None:
        notes.append(
            f"Median of {windows.good.sum()} good windows of {len(windows.starts)}, "
            f"each {subject.plan.cleaning.window:g} s, every {subject.plan.step:g} s."
        )
        if subject.sinus:
            notes.append("Windows of neither AF nor flutter are left out.")
    start = subject.cleaned.start + (subject.at_once.offset - subject.recording.offset)
    result = subject.result(
        DFMap,
        values,
        _warnings(values, subject),
        notes=notes,
        ventricular=subject.cleaned.ventricular,
        beat_times=subject.cleaned.beats,
        trace_start=start + values.trace_start,
        lead_quality=subject.quality.concentration,
        lead_amplitude=subject.quality.amplitude,
    )
    if (verdict := subject.verdict) is None:
        return result
    longer = verdict.window_seconds > subject.recording.duration + 1
    return with_doubts(result, verdict, longer and subject.cleaned.ventricular == "pause")


def _warnings(values: MapValues, subject: Subject) -> list[str]:
    doubts, lead = [], values.hdf_lead
    rate = subject.verdict.rate if subject.verdict else math.nan
    atrial = subject.cleaned.changed and not math.isnan(rate)
    if atrial and (word := multiple_of(values.hdf, rate)):
        doubts.append(
            f"The {values.method} HDF of {values.hdf:.2f} Hz is {word} the atrial rate of "
            f"{rate:.2f} Hz, so it may be a harmonic."
        )
    # The HDF is a maximum, so one lead without f-waves can set it.
    elif atrial and lead is not None and subject.quality.concentration[lead] < FAIR_SHARE:
        doubts.append(
            f"The {values.method} HDF is that of lead {subject.recording.names[lead]}, whose "
            "spectrum has no clear peak. See the leads' quality; leave it out, or take a "
            "percentile as the HDF."
        )
    # Between leads of opposite sign the fundamental cancels, and a harmonic is left.
    if values.grid is not None and values.window_hdf is None:
        highest = float(np.fmax.reduce(values.lead_df))
        if values.hdf > highest + ABOVE_THE_LEADS_HZ:
            doubts.append(
                f"The {values.method} HDF of {values.hdf:.2f} Hz shows only between the "
                f"electrodes; no lead is above {highest:.2f} Hz. It may be a harmonic: take a "
                "percentile as the HDF, or compare with the driver method."
            )
    return doubts
