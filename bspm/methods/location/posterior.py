"""The probability of each site, kind of driver and place of the atria, given the evidence.

A driver at a site sends a spiral or a ring over the wall around it, and the wall beyond does as
it likes. That makes the moments Gaussian, with a covariance for each site and kind, and with an
unknown size. Where the atria lie, and how large they are, is not known either, so the moments
are moved to many places.
"""

from __future__ import annotations

import itertools
import json
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import resources

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from bspm.methods.location import multipoles
from bspm.methods.location.evidence import ORDER, LeadMoments
from bspm.methods.location.wall import Wall

# How far generic atria, and the user's, may be from where they are expected: SD in mm along x,
# y and z, and of the logarithm of their size. Atria that fibrillate are often dilated.
GENERIC_SPREAD, OWN_SPREAD = (11.0, 13.0, 24.0, 0.12), (2.0, 2.0, 2.0, 0.0)
GENERIC_SIZE = 1.08
GENERIC_PLACES, OWN_PLACES = 1800, 24
# Turning one way, turning the other, and a focus.
SPINS, SPIN_CHANCES = (1, -1, 0), np.array([0.3, 0.3, 0.4])
_SPEEDS, _REACHES = (0.75, 1.0, 1.35), (0.7, 1.0, 1.5)


@dataclass(frozen=True)
class Model:
    """The constants that ``python -m benchmarks.fit.location`` sets.

    Attributes
    ----------
    rotor_speed, focus_speed : of the wave at 7 Hz, in mm/s
    reach : how far in mm the wall follows the driver
    grain : the correlation length in mm of what does not follow the plan
    near, far : its power within that reach and beyond, for the fundamental and the harmonic
    rest_near : the power of the other sources within the reach, beside that beyond
    blur : the model's error in each order of moment, as a share of their power
    weights : how much the fundamental, the harmonic and the rest count
    least_radius : in mm, for what the model lacks; with it the radius holds the site 8 times in 10
    """

    rotor_speed: float
    focus_speed: float
    reach: float
    grain: float
    near: tuple[float, float]
    far: tuple[float, float]
    rest_near: float
    blur: tuple[float, float, float]
    weights: tuple[float, float, float]
    least_radius: float


@cache
def fitted_model() -> Model:
    stored = json.loads((resources.files("bspm.methods.location") / "model.json").read_text())
    return Model(**stored | {k: tuple(v) for k, v in stored.items() if isinstance(v, list)})


@dataclass(frozen=True, eq=False)
class Places:
    """Ways in which the atria may lie, all equally likely.

    Attributes
    ----------
    shifts, sizes : (places, 3) in mm, and (places,) as a multiple of the wall's own
    moves : (places, k, k) from the moments seen to those of the wall; each keeps volumes
    """

    shifts: np.ndarray
    sizes: np.ndarray
    moves: np.ndarray


@cache
def places(own_atria: bool) -> Places:
    count, spread = (OWN_PLACES, OWN_SPREAD) if own_atria else (GENERIC_PLACES, GENERIC_SPREAD)
    # Powers of the root of x⁵ = x + 1 are steps that fill four dimensions evenly.
    steps = 1.1673039783 ** -np.arange(1.0, 5)
    draws = ndtri((0.5 + np.outer(np.arange(count), steps)) % 1) * spread
    sizes = np.exp(draws[:, 3]) * (1 if own_atria else GENERIC_SIZE)
    order = multipoles.orders(ORDER)
    scaling = sizes[:, None, None] ** (order.mean() - order)[:, None]
    moves = scaling * multipoles.recentring(draws[:, :3], ORDER)
    return Places(draws[:, :3], sizes, moves.astype(np.float32))


def posterior(
    evidence: LeadMoments, wall: Wall, frequency: float, own_atria: bool, model: Model
) -> np.ndarray:
    """``(places, spins, sites)`` probabilities that sum to one."""
    moves, order = places(own_atria).moves, multipoles.orders(ORDER)
    score = np.log(SPIN_CHANCES[:, None] * wall.prior).astype(np.float32)
    for expected, seen, error, weight in zip(
        _expected(wall, round(frequency), model),
        evidence.moments,
        evidence.errors,
        model.weights,
        strict=True,
    ):
        power = np.einsum("ij,...ji->...", evidence.powers, expected).real
        expected = expected / power[..., None, None]
        size = np.einsum("...ii->...", expected).real[..., None, None] / len(order)
        covariance = expected + error + size * np.diag(np.array(model.blur)[order - 1])
        inverse = np.linalg.inv(covariance).astype(np.complex64)
        moved = [moves @ part.astype(np.float32) @ moves.mT for part in (seen.real, seen.imag)]
        flat = np.concatenate([inverse.real, inverse.imag], axis=-2).reshape(-1, 2 * seen.size)
        distance = np.concatenate(moved, axis=1).reshape(len(moves), -1) @ flat.T
        distance = np.maximum(distance, 1e-9).reshape(len(moves), *power.shape)
        volume = np.linalg.slogdet(covariance)[1].astype(np.float32)
        score = score - weight * (volume + len(order) * np.log(distance))
    probabilities = np.exp(np.maximum(score - score.max(), -60))
    return probabilities / probabilities.sum()


@lru_cache(maxsize=16)
def _expected(wall: Wall, frequency: float, model: Model) -> list[np.ndarray]:
    """``(spins, sites, k, k)`` covariances of the moments: fundamental, harmonic and rest."""
    moments = (wall.laplacian @ multipoles.harmonics(wall.points, ORDER)).astype(np.float32)
    distance, turns = wall.distances.astype(np.float32), wall.turns.astype(np.complex64)
    windows = [np.exp(-((distance / (share * model.reach)) ** 4)) for share in _REACHES]
    near, far = (_unplanned(wall, moments, w, model.grain) for w in (windows[1], 1 - windows[1]))
    expected = []
    for harmonic in (1, 2):
        kinds = []
        for spin in SPINS:
            # A faster driver's waves are slower as well.
            speed = (model.rotor_speed if spin else model.focus_speed) * (7 / frequency) ** 0.2
            phases = [harmonic * 2 * np.pi * frequency / (s * speed) * distance for s in _SPEEDS]
            angle = (turns if spin > 0 else turns.conj()) ** harmonic if spin else 1
            waves = [angle * (np.cos(phase) - 1j * np.sin(phase)) for phase in phases]
            made = np.stack([w * v @ moments for w, v in itertools.product(windows, waves)], -1)
            kinds.append(made @ made.conj().mT / made.shape[-1])
        unplanned = model.near[harmonic - 1] * near + model.far[harmonic - 1] * far
        expected.append(np.array(kinds) + unplanned)
    return [*expected, (model.rest_near * near + far)[None]]


def _unplanned(wall: Wall, moments: np.ndarray, windows: np.ndarray, grain: float) -> np.ndarray:
    """``(sites, k, k)`` for a random voltage of unit power in each window, made of blobs."""
    blobs = np.exp(-cdist(wall.points[wall.sites], wall.points, "sqeuclidean") / grain**2)
    each = blobs / np.sqrt((blobs**2).sum(axis=0) + 1e-9) @ moments
    products = (each[:, :, None] * each[:, None, :]).reshape(len(each), -1)
    return (windows[:, wall.sites] ** 2 @ products).reshape(len(each), *2 * moments.shape[1:])
