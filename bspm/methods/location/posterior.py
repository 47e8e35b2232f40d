"""The probability of each site and each place of the atria, given the evidence.

A driver at a site sends a spiral or a ring over the wall around it, and the wall beyond does as
it likes. That makes the moments Gaussian, with a covariance for each site and kind, and with an
unknown size. Where the atria lie, and how large and how turned they are, is not known either,
so the moments are moved to many poses.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import ndtri, softmax

from bspm.methods.location import multipoles
from bspm.methods.location.evidence import ORDER, REST, LeadMoments, MomentErrors
from bspm.methods.location.model import Model
from bspm.methods.location.sources import SPIN_PROBABILITIES, WallSources
from bspm.methods.location.wall import Wall

# SD of the logarithm of generic atria's size, and of their turn about each axis in radians.
SIZE_SPREAD, TURN_SPREAD = 0.07, 0.15
ROUGH_POSES, FINE_POSES, OWN_POSES = 1024, 384, 24
# The rough poses are scored at one in so many sites, with this share of the evidence's weight.
SITE_STRIDE, ROUGH_WEIGHT = 8, 0.5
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


class Belief(NamedTuple):
    """``(poses, sites)`` logarithms of probabilities on one wall, up to a constant."""

    wall: Wall
    poses: Poses
    scores: np.ndarray


@cache
def _draws(count: int) -> np.ndarray:
    """``(count, 7)`` evenly spread values of a standard Gaussian."""
    # Powers of the root of x⁸ = x + 1 are steps that fill seven dimensions evenly.
    steps = 1.0969815578 ** -np.arange(1.0, 8)
    return ndtri((0.5 + np.outer(np.arange(count), steps)) % 1)


def _posed(draws: np.ndarray, spread: Sequence[float]) -> Poses:
    """Each draw is a shift, a size and a turn, in units of their prior SD."""
    shifts, sizes = draws[:, :3] * spread, np.exp(SIZE_SPREAD * draws[:, 3, None, None])
    turns = Rotation.from_rotvec(TURN_SPREAD * draws[:, 4:]).as_matrix()
    order = multipoles.orders(ORDER)
    moves = sizes ** (order.mean() - order)[:, None] * multipoles.recentring(shifts, turns, ORDER)
    return Poses(shifts, sizes * turns, moves.astype(np.float32))


@lru_cache(maxsize=8)
def _prior_poses(spread: tuple[float, ...], own_atria: bool) -> Poses:
    """Equally likely ones. The user's atria are only shifted."""
    if own_atria:
        return _posed(_draws(OWN_POSES) * (np.arange(7) < 3), spread)
    return _posed(_draws(ROUGH_POSES), spread)


def posterior(
    evidence: LeadMoments,
    sources: WallSources,
    spread: tuple[float, ...],
    own_atria: bool,
    frequency: float,
    model: Model,
) -> Belief:
    """``spread`` is the prior SD of the atria's place, in mm."""
    parts = _precisions(sources, evidence.errors, round(frequency), model, own_atria)
    seen, size = _packed(evidence.moments), evidence.moments.shape[-1]
    weights = (evidence.clarity * model.weights).astype(np.float32)

    def fit(moves: np.ndarray, part: int, stride: int = 1) -> np.ndarray:
        precision, volume = (values[:, ::stride] for values in parts[part])
        moved = (moves @ seen[part] @ moves.mT).reshape(len(moves), -1)
        distances = np.maximum(moved @ precision.reshape(-1, size**2).T, 1e-9)
        scores = -weights[part] * (volume + size * np.log(distances).reshape(-1, *volume.shape))
        return _log_sum(scores) if part == REST else scores

    poses, odds = _prior_poses(spread, own_atria), np.zeros(1)
    if not own_atria:
        rough = fit(poses.moves, 0, SITE_STRIDE) + fit(poses.moves, REST, SITE_STRIDE)
        draws, odds = _redrawn(_log_sum(ROUGH_WEIGHT * rough.reshape(len(rough), -1))[:, 0])
        poses = _posed(draws, spread)
    prior = np.log(SPIN_PROBABILITIES[:, None] * sources.wall.prior) + odds[:, None, None]
    scores = sum((fit(poses.moves, part) for part in range(len(parts))), prior.astype(np.float32))
    return Belief(sources.wall, poses, _log_sum(scores)[:, 0])


def _redrawn(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Draws about the prior's poses that score well, and their log importance weights.

    So few of the prior's own poses fit that their luck would move the site by millimetres.
    """
    shares, first, fresh = softmax(scores), _draws(len(scores)), _draws(FINE_POSES)
    mean = shares @ first
    # The fewer poses share the weight, the less their scatter is trusted.
    scatter = (first - mean).T * shares @ (first - mean) + (shares @ shares) * np.eye(7)
    root = np.linalg.cholesky(scatter)
    draws = mean + fresh @ root.T
    return draws, 0.5 * (fresh**2 - draws**2).sum(axis=1) + np.log(root.diagonal()).sum()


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
