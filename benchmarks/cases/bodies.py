"""Recordings of stored episodes through drawn bodies, as `bspm.simulate` would make them."""

import dataclasses
from dataclasses import dataclass
from functools import cache

import numpy as np

import bspm
from benchmarks.cases.episodes import monomials
from bspm.forward.atria import CENTRE, generic_atria
from bspm.forward.lungs import lungs_in
from bspm.forward.torso import prepare_torso
from bspm.forward.transfer import torso_transfer
from bspm.simulation.anatomy import Anatomy, assemble

FIT_BODIES, SCORED_BODIES = range(2000, 2012), range(3000, 3028)
ELECTRODE_ERROR, SNR = 4.0, 20.0
BEND_MM, MOST_DILATION = 9.0, 0.15  # RMS over the wall; and beyond the size that the body drew


@dataclass(frozen=True)
class Patient:
    """``fields`` takes an episode's moments to the 567 leads; ``positions`` are as reported.

    ``bend`` weighs the linear and quadratic terms that change the atria's own shape.
    """

    seed: int
    anatomy: Anatomy
    bend: np.ndarray
    fields: np.ndarray | None = None
    positions: np.ndarray | None = None

    def placed(self, points):
        return self.anatomy.placed(points + _quadratics(points) @ self.bend)

    @property
    def atria(self):
        wall = generic_atria(2.0).surface
        return bspm.Surface(self.placed(wall.vertices), wall.faces)

    def site(self, episode):
        return self.placed(episode.site[None])[0]

    def recording(self, episode, leads=128, snr=SNR):
        """It holds no mesh."""
        rows = _vest(leads)
        signals = self.fields[rows] @ episode.values
        noise = np.random.default_rng([self.seed, episode.seed]).standard_normal(signals.shape)
        signals += noise * signals.std(axis=1, keepdims=True) * 10 ** (-snr / 20)
        positions = self.positions[rows]
        return bspm.Recording(signals.astype("f4"), 500, positions, true_hdf=episode.rate)


def patient(seed, lungs=True, bent=True):
    """The body of ``simulate(seed, vary_body=True)``; ``bent`` also gives its atria a new shape."""
    atria, rng = generic_atria(2.0), np.random.default_rng(seed)
    anatomy, points = (
        assemble(prepare_torso(None, None), atria, seed, False),
        atria.surface.vertices[::7],
    )
    errors, bend = rng.normal(0, ELECTRODE_ERROR, (567, 3)), rng.normal(size=(9, 3))
    bend *= bent * BEND_MM / np.sqrt(((_quadratics(points) @ bend) ** 2).sum(axis=1).mean())
    bend[:3] += bent * rng.uniform(0, MOST_DILATION) * 30 * np.eye(3)
    wall, torso = Patient(seed, anatomy, bend).placed(points), anatomy.torso
    if lungs:
        torso = dataclasses.replace(torso, lungs=lungs_in(torso, wall))
    fields = np.linalg.lstsq(monomials(points), torso_transfer(torso, wall).T.astype(float))[0].T
    return Patient(seed, anatomy, bend, fields, torso.positions + errors)


def pairs(bodies, episodes, each):
    """Each body's seed with ``each`` episodes, so that all episodes are used about equally."""
    for index, seed in enumerate(bodies):
        yield seed, [episodes[(each * index + k) % len(episodes)] for k in range(each)]


def _quadratics(points):
    x, y, z = ((points - CENTRE) / 30).T
    return np.column_stack([x, y, z, x * x - 1, y * y - 0.5, z * z - 0.5, x * y, y * z, z * x])


@cache
def _vest(leads):
    return bspm.spread_subset(bspm.torso_leads(), leads)
