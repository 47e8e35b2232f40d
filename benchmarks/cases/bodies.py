"""Recordings of stored episodes through drawn bodies, as `bspm.simulate` would make them."""

from dataclasses import dataclass
from functools import cache

import numpy as np

import bspm
from benchmarks.cases.episodes import monomials
from bspm.simulation.anatomy import assemble
from bspm.simulation.atria import generic_atria
from bspm.simulation.forward import torso_transfer
from bspm.simulation.torso import prepare_torso

FIT_BODIES, SCORED_BODIES = range(2000, 2030), range(3000, 3042)
ELECTRODE_ERROR, SNR = 4.0, 20.0


@dataclass(frozen=True)
class Patient:
    """``fields`` takes an episode's moments to the 567 leads; ``positions`` are as reported."""

    seed: int
    anatomy: object
    fields: np.ndarray
    positions: np.ndarray

    @property
    def atria(self):
        wall = generic_atria(1.7).surface
        return bspm.Surface(self.anatomy.placed(wall.vertices), wall.faces)

    def site(self, episode):
        return self.anatomy.placed(episode.site)

    def recording(self, episode, leads=128, snr=SNR):
        """It holds no mesh."""
        rows = _vest(leads)
        signals = self.fields[rows] @ episode.values
        noise = np.random.default_rng([self.seed, episode.seed]).standard_normal(signals.shape)
        signals += noise * signals.std(axis=1, keepdims=True) * 10 ** (-snr / 20)
        return bspm.Recording(
            signals.astype("f4"), 500, self.positions[rows], true_hdf=episode.rate
        )


def patient(seed, lungs=True):
    atria = generic_atria(1.7)
    anatomy = assemble(prepare_torso(None, None), atria, seed, lungs)
    points = atria.surface.vertices[::10]
    transfer = torso_transfer(anatomy.torso, anatomy.placed(points))
    fields = np.linalg.lstsq(monomials(points), transfer.T.astype(float))[0].T
    errors = np.random.default_rng(seed).normal(0, ELECTRODE_ERROR, (len(fields), 3))
    return Patient(seed, anatomy, fields, anatomy.torso.positions + errors)


@cache
def _vest(leads):
    return bspm.spread_subset(bspm.torso_leads(), leads)
