"""From currents in the heart to potentials at the electrodes."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from bspm.core.cache import cached
from bspm.forward import blood, lungs
from bspm.forward.boundary_elements import LeadField, Organ, lead_field
from bspm.forward.torso import Torso

# An atrial electrode stands this far from the sheet of sources, in mm.
ELECTRODE_DISTANCE = 1.0


def torso_field(torso: Torso) -> LeadField:
    """Called with ``(sources, 3)`` points, it gives `torso_transfer` without the cache."""
    organs = [Organ(torso.lungs, lungs.CONDUCTIVITY)] if torso.lungs else []
    near = [Organ(torso.blood, blood.CONDUCTIVITY)] if torso.blood else []
    return lead_field(torso.surface, _readout(torso), organs, near)


def torso_transfer(torso: Torso, sources: np.ndarray) -> np.ndarray:
    """``(leads, sources)`` potentials against Wilson's terminal, per unit current."""
    organs = [organ.vertices for organ in (torso.lungs, torso.blood) if organ]
    return cached(
        "transfer",
        (torso.surface.vertices, torso.surface.faces, _readout(torso), sources, *organs),
        lambda: torso_field(torso)(sources).astype(np.float32),
    )


def _readout(torso: Torso) -> np.ndarray:
    readout = torso.leads.toarray()
    for limb in torso.limbs:
        readout[:, limb] -= 1 / len(torso.limbs)
    return readout


def electrogram_transfer(electrodes: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """``(electrodes, sources)`` potentials per unit current in an unbounded conductor."""
    transfer = np.empty((len(electrodes), len(sources)), dtype=np.float32)
    for start in range(0, len(electrodes), 32):
        rows = slice(start, start + 32)
        squares = cdist(electrodes[rows], sources, "sqeuclidean").astype(np.float32)
        transfer[rows] = 1 / (4 * np.pi) / np.sqrt(squares + ELECTRODE_DISTANCE**2)
    return transfer
