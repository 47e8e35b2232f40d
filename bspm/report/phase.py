"""What the page shows of `bspm locate`: the phase under a time slider, and the driver's place."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from bspm.methods.location.wording import place_text
from bspm.plotting.location.located import is_located
from bspm.plotting.torso.captions import recording_facts
from bspm.report import packing
from bspm.report.batch_table import OverviewRow

# Frames under the slider: for one recording, and for each of a batch.
MOST_FRAMES, MOST_BATCH_FRAMES = 600, 100
_UNCOVERED = 255


def located_content(group: Sequence[Any], alone: bool) -> dict[str, Any] | None:
    """None if the group holds no such result. A recording of a batch gets no still figures."""
    held = {result.method: result for result in group if is_located(result)}
    if not held:
        return None
    drawn = [r for r in held.values() if alone and r.method != "phase" and not _reason(r)]
    most = MOST_FRAMES if alone else MOST_BATCH_FRAMES
    return {
        "facts": recording_facts(next(iter(held.values()))),
        "warnings": list(dict.fromkeys(text for r in held.values() for text in r.warnings)),
        "site": _sentence(held["location"]) if "location" in held else None,
        "film": _film(held["phase"], most) if "phase" in held else None,
        "figures": [{"name": result.method, "source": _picture(result)} for result in drawn],
    }


def add_to_row(row: OverviewRow, group: Sequence[Any]) -> OverviewRow:
    for result in filter(is_located, group):
        if result.method == "location":
            radius = None if result.chamber is None else round(result.radius_mm)
            row.cells |= {"Located at (Hz)": result.frequency, "Radius (mm)": radius}
            row.cells["Chamber"] = result.chamber or f"no site: {result.reason}"
        elif result.method == "phase":
            row.cells["Time with a track (%)"] = np.round(100 * result.tracked_share)
    return row


def _reason(result: Any) -> str | None:
    return getattr(result, "reason", None)


def _sentence(site: Any) -> str:
    if site.chamber is None:
        return f"No site is given: {site.reason}."
    return (
        f"The driver at {site.frequency:.2f} Hz is likeliest in the {site.chamber} atrium "
        f"(probability {min(site.chamber_probability, 0.99):.2f}), "
        f"{place_text(site.position, site.radius_mm, site.unit_mm)}."
    )


def _film(result: Any, most: int) -> dict[str, Any]:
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
