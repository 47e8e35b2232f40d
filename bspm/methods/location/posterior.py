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
from bspm.methods.location.sources import SPIN_PROBABILITIES, Sources
from bspm.methods.location.wall import Wall

# SD of the logarithm of generic atria's size, and of their turn about each axis in radians.
SIZE_SPREAD, TURN_SPREAD = 0.07, 0.15
GENERIC_POSES, OWN_POSES = 2048, 24
# One in so many sites picks about this many poses, with this share of the evidence's weight.
SITE_STRIDE, PICKED_POSES, PICKING_WEIGHT = 8, 300, 0.5


class Poses(NamedTuple):
    """Ways in which the atria may lie: a point x of the wall is at ``shapes @ x + shifts``.

    ``moves`` is (poses, k, k), from the moments seen to those of the wall; each keeps volumes.
    """

    shifts: np.ndarray
    shapes: np.ndarray
    moves: np.ndarray


class Belief(NamedTuple):
    """``(poses, sites)`` logarithms of probabilities on one wall, up to a constant."""

    wall: Wall
    poses: Poses
    scores: np.ndarray


@lru_cache(maxsize=8)
def poses_of(spread: tuple[int, ...], own_atria: bool) -> Poses:
    """Equally likely ones, whose shifts have this SD in mm."""
    # Powers of the root of x⁸ = x + 1 are steps that fill seven dimensions evenly.
    steps = 1.0969815578 ** -np.arange(1.0, 8)
    count = OWN_POSES if own_atria else GENERIC_POSES
    draws = ndtri((0.5 + np.outer(np.arange(count), steps)) % 1)
    shifts, free = draws[:, :3] * spread, draws[:, 3:] * (not own_atria)
    sizes = np.exp(SIZE_SPREAD * free[:, :1, None])
    turns, order = (
        Rotation.from_rotvec(TURN_SPREAD * free[:, 1:]).as_matrix(),
        multipoles.orders(ORDER),
    )
    moves = sizes ** (order.mean() - order)[:, None] * multipoles.recentring(shifts, turns, ORDER)
    return Poses(shifts, sizes * turns, moves.astype(np.float32))


def posterior(
    evidence: LeadMoments, sources: Sources, poses: Poses, frequency: float, model: Model
) -> Belief:
    parts = _precisions(sources, evidence.errors, round(frequency), model)
    seen, size = _packed(evidence.moments), poses.moves.shape[1]
    weights = (evidence.clarity * model.weights).astype(np.float32)

    def fit(moves: np.ndarray, part: int, stride: int = 1) -> np.ndarray:
        precision, volume = (values[:, ::stride] for values in parts[part])
        moved = (moves @ seen[part] @ moves.mT).reshape(len(moves), -1)
        distances = np.maximum(moved @ precision.reshape(-1, size**2).T, 1e-9)
        return -weights[part] * (volume + size * np.log(distances).reshape(-1, *volume.shape))

    # Systematic importance sampling, as few poses fit at all.
    rough = PICKING_WEIGHT * (
        fit(poses.moves, 0, SITE_STRIDE) + fit(poses.moves, REST, SITE_STRIDE)
    )
    picking = np.exp(np.maximum(rough - rough.max(), -60)).sum(axis=(1, 2), dtype=float)
    picking = np.minimum(PICKED_POSES * picking / picking.sum(), 1)
    picked = np.flatnonzero(np.diff(np.round(np.cumsum(picking)), prepend=0))
    poses = Poses(*(values[picked] for values in poses))
    prior = np.log(SPIN_PROBABILITIES[:, None] * sources.wall.prior / picking[picked, None, None])
    scores = prior.astype(np.float32)
    for part in range(len(parts)):
        scores += fit(poses.moves, part)
    top = scores.max()
    return Belief(sources.wall, poses, top + np.log(np.exp(np.maximum(scores - top, -60)).sum(1)))


@lru_cache(maxsize=8)
def _precisions(
    sources: Sources, errors: MomentErrors, frequency: float, model: Model
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each part's inverse covariances and log determinants."""
    parts = []
    for expected, error in zip(sources.expected(frequency, model), errors.covariances, strict=True):
        expected = (
            expected / np.einsum("ij,...ji->...", errors.powers, expected.real)[..., None, None]
        )
        mean_power = np.einsum("...ii->...", expected.real)[..., None, None] / len(error)
        covariance = expected + error + model.blur * mean_power * np.eye(len(error))
        roots = np.einsum("...ii->...i", np.linalg.cholesky(covariance)).real
        parts.append(
            (_packed(np.linalg.inv(covariance)), 2 * np.log(roots).sum(axis=-1, dtype="f4"))
        )
    return parts


def _packed(hermitian: np.ndarray) -> np.ndarray:
    """Real matrices whose dot products are the traces of the products of these."""
    return (hermitian.real + hermitian.imag).astype(np.float32)
