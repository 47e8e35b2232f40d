"""Measure every lead against Wilson's central terminal, or against the leads' mean."""

from __future__ import annotations

import numpy as np

from bspm.core.errors import InputError, listed
from bspm.core.recording import Recording
from geometry.torso import torso_leads, torso_limb_vertices, torso_surface

LIMB_NAMES = (("ra", "la", "ll"), ("r", "l", "f"), ("vr", "vl", "vf"))


def reference_leads(
    recording: Recording, reference: str, usable: np.ndarray
) -> tuple[np.ndarray, str]:
    """The leads whose mean is the new zero, and a sentence that says so."""
    if reference == "average":
        rows = np.flatnonzero(usable)
        if len(rows) < 2:
            raise InputError("The average reference needs two good leads; leave the option out.")
        return rows, f"Referenced to the mean of {len(rows)} leads."
    limbs, how = _named_limbs(recording, usable), ""
    if limbs is None:
        limbs, how = _nearest_limbs(recording, usable), ", the leads nearest the limbs"
    names = listed(recording.names[row] for row in limbs)
    return limbs, f"Referenced to Wilson's central terminal from {names}{how}."


def _named_limbs(recording: Recording, usable: np.ndarray) -> np.ndarray | None:
    names = [name.strip().casefold() for name in recording.names]
    for limbs in LIMB_NAMES:
        if all(limb in names for limb in limbs):
            rows = np.array([names.index(limb) for limb in limbs])
            if broken := [recording.names[row] for row in rows if not usable[row]]:
                raise InputError(
                    f"Wilson's terminal needs {listed(broken)}, which is a bad lead; "
                    "use the average reference."
                )
            return rows
    return None


def _nearest_limbs(recording: Recording, usable: np.ndarray) -> np.ndarray:
    positions = recording.positions
    rows = np.empty(0, int)
    if (
        positions is not None
        and (placed := np.flatnonzero(usable & ~np.isnan(positions[:, 0]))).size
    ):
        points, generic = positions[placed], torso_leads()
        limbs = torso_surface().vertices[torso_limb_vertices()]
        # The generic torso's limbs, stretched to this layout's own box.
        limbs = (limbs - generic.min(axis=0)) / np.ptp(generic, axis=0)
        limbs = points.min(axis=0) + limbs * np.ptp(points, axis=0)
        rows = placed[np.linalg.norm(points - limbs[:, None], axis=2).argmin(axis=1)]
    if len(set(rows.tolist())) < 3:
        raise InputError(
            "Wilson's terminal needs leads named RA, LA and LL, or electrode positions around "
            "the torso. Standard ECG leads need no new reference; else use the average."
        )
    return rows
