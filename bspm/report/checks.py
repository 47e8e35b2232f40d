"""The page's verdict, and the views by which to check it: the cleaning and the catheters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bspm.core.methods import Json
from bspm.methods.catalogue import METHODS
from bspm.methods.description import hertz
from bspm.methods.df.result import DFMap
from bspm.methods.verdict.wording import NEITHER
from bspm.methods.windows import thinned
from bspm.plotting.maps import spectra
from bspm.plotting.maps.cleaning import scale_bar, stages
from bspm.plotting.torso import judged
from bspm.plotting.torso.captions import verdict_line
from bspm.report.packing import scaled_rows
from bspm.report.signals import Fidelity

# The cleaning's and the catheters' share of the samples that a recording may keep.
SHARE_OF_SAMPLES = 0.1
# Of a trend. A browser draws each as an element of its own.
MOST_POINTS = 1500


def verdict_content(result: Any) -> Json | None:
    if (verdict := judged.verdict_of(result)) is None:
        return None
    half = verdict.window_seconds / 2
    runs = np.flatnonzero(np.diff(verdict.window_rhythms == NEITHER, prepend=False, append=False))
    times, rates = thinned(verdict.window_times, verdict.window_rates, MOST_POINTS)
    return {
        "headline": verdict_line(result),
        "rhythm": verdict.rhythm,
        "rate": verdict.rate,
        "reasons": verdict.reasons,
        "times": times,
        "rates": rates,
        "neither": verdict.window_times[runs.reshape(-1, 2) - (0, 1)] + (-half, half),
        "episodes": verdict.episodes,
    }


def cleaning_content(result: Any, fidelity: Fidelity) -> Json | None:
    if (excerpt := getattr(result, "cleaning", None)) is None:
        return None
    step = _step(3 * excerpt.raw.size, excerpt.fs, fidelity)
    return {
        "names": excerpt.names,
        "start": excerpt.start,
        "fs": excerpt.fs / step,
        "beats": excerpt.beats,
        "stages": [
            {
                "title": stage.title,
                "colour": stage.colour,
                "spacing": stage.spacing,
                "bar": scale_bar(stage.spacing),
                "signals": scaled_rows(stage.signals[:, ::step], "u2"),
            }
            for stage in stages(excerpt)
        ],
    }


def catheters_content(maps: Sequence[DFMap]) -> Json | None:
    if not maps or (catheters := maps[0].catheters) is None:
        return None
    first, sites = maps[0], []
    if catheters.signal is not None and catheters.hdf_lead is not None:
        title = f"Atria: HDF {hertz(catheters.hdf)}, at {catheters.names[catheters.hdf_lead]}"
        found = catheters.signal, catheters.fs, catheters.start, catheters.activations
        sites.append(_site(title, *found))
    if first.hdf_signal is not None:
        times = spectra.activations(first.hdf_signal, first.fs, first.hdf_activations)
        title = f"Torso, {METHODS[first.method].title(first)}"
        title += f" (doubted: {first.doubt})" if first.doubt else ""
        sites.append(_site(title, first.hdf_signal, first.fs, first.trace_start, times))
    rates = zip(catheters.names, catheters.rates, strict=True)
    return {"rates": [f"{name} {hertz(rate)}" for name, rate in rates], "sites": sites}


def _site(title: str, signal: np.ndarray, fs: float, start: float, activations: np.ndarray) -> Json:
    """In the form of a lead's signals, so that one chart draws both."""
    timing = {"start": start, "fs": fs, "activations": start + activations, "beats": []}
    return {"title": title, "traces": scaled_rows(signal[None], "u2"), **timing}


def _step(samples: int, fs: float, fidelity: Fidelity) -> int:
    """Every so many samples are kept, but enough for a QRS to keep its shape."""
    return max(1, min(int(samples / (SHARE_OF_SAMPLES * fidelity.samples)) + 1, int(fs / 200)))
