"""Tell a catheter's leads, which an EP system exports beside the ECG, by their names."""

from __future__ import annotations

import re

import numpy as np

from bspm.core.recording import Recording

# A single number after CS, RV or PV is left out: those are also names of chest leads.
_CATHETER = re.compile(
    r"(?:abl|his|hra|rva|rvot|lasso|halo|egm)[ _:.-]*(?:\d.*|[dpm]|dist.*|prox.*)?"
    r"|(?:cs|rv|[lr]?[si]?pv|map)[ _:.-]*(?:\d\d|\d+[-,/]\d+|[dpm]|dist.*|prox.*)"
    r"|([a-h])\d-\1\d"
)


def catheter_leads(recording: Recording) -> list[int]:
    """Leads with a catheter's name and no place on the torso."""
    positions = recording.positions
    unplaced = np.ones(recording.n_leads) if positions is None else np.isnan(positions[:, 0])
    rows = np.flatnonzero(unplaced).tolist()
    return [row for row in rows if _CATHETER.fullmatch(recording.names[row].strip().casefold())]
