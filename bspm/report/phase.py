"""What the page shows of `bspm locate`: the phase under a time slider, and the driver's place."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from bspm.core.methods import Json
from bspm.methods.catalogue import DESCRIBED
from bspm.plotting.torso.captions import recording_facts
from bspm.report import packing

# Frames under the slider: for one recording, and for each of a batch.
MOST_FRAMES, MOST_BATCH_FRAMES = 600, 100
_UNCOVERED = 255


def located_content(results: Sequence[Any], alone: bool) -> Json | None:
    """None if there is no result. A recording of a batch gets no still figures."""
    if not results:
        return None
    filmed = [result for result in results if "film" in DESCRIBED[result.method].figures]
    drawn = [r for r in results if alone and r not in filmed and not getattr(r, "reason", None)]
    return {
        "facts": recording_facts(results[0]),
        "warnings": list(dict.fromkeys(text for r in results for text in r.warnings)),
        "site": "".join(DESCRIBED[result.method].headline(result) for result in results) or None,
        "film": _film(filmed[0], MOST_FRAMES if alone else MOST_BATCH_FRAMES) if filmed else None,
        "figures": [{"name": result.method, "source": _picture(result)} for result in drawn],
    }


def _film(result: Any, most: int) -> Json:
    from bspm.plotting.location.phase import TURNS, frame_at, phase_colours, phase_title

    first = max(0, min(frame_at(result, None) - most // 2, len(result.times) - most))
    times, points = result.times[first : first + most], result.singularities
    turns = result.phase_at(slice(first, first + most)).transpose(2, 0, 1) / (2 * np.pi) + 0.5
    shown = (points["track"] >= 0) & (points["time"] >= times[0]) & (points["time"] <= times[-1])
    marks = [
        np.searchsorted(times, points["time"]),
        points["row"],
        points["column"],
        points["charge"],
    ]
    return {
        "title": phase_title(result),
        "times": np.round(times, 4),
        "whole": len(times) == len(result.times),
        "shape": turns.shape[1:],
        "levels": packing.array(np.where(np.isnan(turns), _UNCOVERED, np.rint(254 * turns)), "u1"),
        "colours": phase_colours().cmap(np.linspace(0, 1, 255), bytes=True)[:, :3],
        "marks": np.round(np.transpose(marks)[shown], 2),
        "turns": {charge: {"label": label, "colour": c} for charge, (label, _, c) in TURNS.items()},
    }


def _picture(result: Any) -> str:
    file = io.BytesIO()
    result.plot().savefig(file, format="png", dpi=170)
    return f"data:image/png;base64,{packing.as_text(file.getvalue())}"
