"""From currents in the heart to potentials at the electrodes."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from bspm.core.cache import cached
from bspm.forward.boundary_elements import monopole_transfer
from bspm.forward.lungs import CONDUCTIVITY
from bspm.forward.torso import Torso

# An atrial electrode stands this far from the sheet of sources, in mm.
ELECTRODE_DISTANCE = 1.0


def torso_transfer(torso: Torso, sources: np.ndarray) -> np.ndarray:
    """``(leads, sources)`` potentials against Wilson's terminal, per unit current."""
    readout = torso.leads.toarray()
    for limb in torso.limbs:
        readout[:, limb] -= 1 / len(torso.limbs)
    skin, lungs = torso.surface, torso.lungs
    return cached(
        "transfer",
        (skin.vertices, skin.faces, readout, sources, *([lungs.vertices] if lungs else [])),
        lambda: monopole_transfer(skin, sources, readout, lungs, CONDUCTIVITY).astype(np.float32),
    )


def electrogram_transfer(electrodes: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """``(electrodes, sources)`` potentials per unit current in an unbounded conductor."""
    transfer = np.empty((len(electrodes), len(sources)), dtype=np.float32)
    for start in range(0, len(electrodes), 32):
        rows = slice(start, start + 32)
        squares = cdist(electrodes[rows], sources, "sqeuclidean").astype(np.float32)
        transfer[rows] = 1 / (4 * np.pi) / np.sqrt(squares + ELECTRODE_DISTANCE**2)
    return transfer
