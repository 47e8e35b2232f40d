"""The probability of each site and each place of the atria, given the evidence.

A driver at a site sends a spiral or a ring over the wall around it, and the wall beyond does as
it likes. That makes the moments Gaussian, with a covariance for each site and kind, and with an
unknown size. Where the atria lie, and how large and how turned they are, is not known either,
so the moments are moved to many poses.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import ndtri

from bspm.methods.location import multipoles
from bspm.methods.location.evidence import ORDER, REST, LeadMoments, MomentErrors
from bspm.methods.location.model import Model
from bspm.methods.location.sources import KIND_PROBABILITIES, WallSources, sources_of
from bspm.methods.location.wall import Wall

# SD of the logarithm of generic atria's size, and of their turn about each axis in radians.
SIZE_SPREAD, TURN_SPREAD = 0.09, 0.2
POSES, OWN_POSES = 160, 24
# The other atrium's power, beside the driver's. If it were fixed, atria whose place is free would
# be drawn towards the louder one.
BALANCES = (0.25, 1.0, 4.0)


class Poses(NamedTuple):
    """Ways in which the atria may lie: a point x of the wall is at ``shapes @ x + shifts``.

    ``moves`` is (poses, k, k), from the moments seen to those of the wall; each keeps volumes.
    """

    shifts: np.ndarray
    shapes: np.ndarray
    moves: np.ndarray
    own_atria: bool


@lru_cache(maxsize=8)
def poses_within(spread: tuple[float, ...], own_atria: bool) -> Poses:
    """Equally likely ones, for this SD of the place in mm. The user's atria are only shifted."""
    # Powers of the root of x⁸ = x + 1 are steps that fill seven dimensions evenly.
    steps = 1.0969815578 ** -np.arange(1.0, 8)
    draws = ndtri((0.5 + np.outer(np.arange(OWN_POSES if own_atria else POSES), steps)) % 1)
    draws[:, 3:] *= not own_atria
    shifts, sizes = draws[:, :3] * spread, np.exp(SIZE_SPREAD * draws[:, 3, None, None])
    turns = Rotation.from_rotvec(TURN_SPREAD * draws[:, 4:]).as_matrix()
    order = multipoles.orders(ORDER)
    moves = sizes ** (order.mean() - order)[:, None] * multipoles.recentring(shifts, turns, ORDER)
    return Poses(shifts, sizes * turns, moves.astype(np.float32), own_atria)


def posterior(
    evidence: LeadMoments, wall: Wall, poses: Poses, frequency: float, model: Model
) -> np.ndarray:
    """``(poses, sites)`` log probabilities up to a constant, with blood and lungs or without."""
    bodies = (sources_of(wall, organs) for organs in (True, False))
    return np.logaddexp(*(_scores(evidence, body, poses, frequency, model) for body in bodies))


def _scores(
    evidence: LeadMoments, sources: WallSources, poses: Poses, frequency: float, model: Model
) -> np.ndarray:
    parts = _precisions(sources, evidence.errors, round(frequency), model, poses.own_atria)
    seen, size = _packed(evidence.moments), evidence.moments.shape[-1]
    weights = (evidence.clarity * model.weights).astype(np.float32)
    scores = np.log(KIND_PROBABILITIES[:, None] * sources.wall.prior).astype(np.float32)
    for part, (precision, volume) in enumerate(parts):
        moved = (poses.moves @ seen[part] @ poses.moves.mT).reshape(len(poses.moves), -1)
        distances = np.maximum(moved @ precision.reshape(-1, size**2).T, 1e-9)
        fits = -weights[part] * (volume + size * np.log(distances).reshape(-1, *volume.shape))
        scores = scores + (_log_sum(fits) if part == REST else fits)
    return _log_sum(scores)[:, 0].astype(float)


def _log_sum(scores: np.ndarray) -> np.ndarray:
    """Over axis 1, which is kept. The floor spares the slow arithmetic of subnormal numbers."""
    top = scores.max(axis=1, keepdims=True)
    return top + np.log(np.exp(np.maximum(scores - top, -60)).sum(axis=1, keepdims=True))


@lru_cache(maxsize=8)
def _precisions(
    sources: WallSources, errors: MomentErrors, frequency: float, model: Model, own_atria: bool
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each part's inverse covariances and log determinants."""
    parts = []
    expectations = sources.expected(frequency, model, (1.0,) if own_atria else BALANCES)
    for expected, error in zip(expectations, errors.covariances, strict=True):
        expected = (
            expected / np.einsum("ij,...ji->...", errors.powers, expected.real)[..., None, None]
        )
        mean_power = np.einsum("...ii->...", expected.real)[..., None, None] / len(error)
        covariance = expected + error + model.blur * mean_power * np.eye(len(error))
        inverses, volumes = _inverted(covariance)
        parts.append((_packed(inverses), volumes))
    return parts


def _inverted(covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Inverses and log determinants, by one elimination of all: LAPACK is slow on small ones."""
    single = np.complex64 if np.iscomplexobj(covariances) else np.float32
    swept = np.moveaxis(covariances, (-2, -1), (0, 1)).astype(single, order="C")
    volumes = np.zeros(swept.shape[2:], np.float32)
    for k in range(len(swept)):
        pivot, column = swept[k, k].real.copy(), swept[:, k].copy()
        volumes += np.log(pivot)
        swept[:, k], swept[k, k], column[k] = 0, 1, 0
        swept[k] *= 1 / pivot
        for row, factor in zip(swept, column, strict=True):
            row -= factor * swept[k]
    return np.moveaxis(swept, (0, 1), (-2, -1)), volumes


def _packed(hermitian: np.ndarray) -> np.ndarray:
    """Real matrices whose dot products are the traces of the products of these."""
    return (hermitian.real + hermitian.imag).astype(np.float32, order="C")
