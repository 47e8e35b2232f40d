"""Find leads that the leads around them do not predict.

The functions take ``(parts, leads, features)`` and give True for each odd lead. A lead must be
odd in most parts of the recording.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

MIN_LEADS = 13
# With more leads than this, their positions say all that pairing them would.
MOST_LEADS_TO_PAIR = 300
NEIGHBOURS = 10
POINTS_AT_ONCE = 128
# The error of prediction as a share of the lead or its prediction, whichever is larger ...
ERROR_SHARE = 0.75
# ... and as a share of its neighbours' size, since a lead beside the reference is all but empty ...
ERROR_FLOOR = 0.1
# ... count where the usual share is under this. In a sparser layout, sound leads near the heart
# are mispredicted as badly, and only the plainest faults can be told: a wrong sign or gain.
DENSE_SHARE = 0.04
SPARSEST_SHARE = 0.35
# Even a dense layout is sparse right over the heart, where the leads around err by this share.
ROUGH_SHARE = 0.25
PLAIN_CORRELATION = 0.9
PLAIN_GAIN = 6.0
PLAIN_ERROR = 0.5
# Correlations with the most similar lead: of an odd lead, and of the usual one.
NO_TWIN = 0.35
TWIN = 0.9


def odd_leads(features: np.ndarray, positions: np.ndarray | None) -> np.ndarray:
    odd = np.zeros(features.shape[1], dtype=bool)
    if positions is None or len(odd) <= MOST_LEADS_TO_PAIR:
        odd = _without_a_twin(features)
    if positions is not None:
        odd |= _unlike_neighbours(features, np.where(odd[:, None], np.nan, positions))
    return odd


def _unlike_neighbours(features: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Compare each lead with the interpolation of its nearest ones, so that polarity counts."""
    odd = np.zeros(len(positions), dtype=bool)
    placed = np.isfinite(positions[:, 0])
    usual = None
    while (rows := np.flatnonzero(placed & ~odd)).size >= MIN_LEADS:
        near, weights = _predictors(positions[rows].tobytes())
        own = features[:, rows]
        size, expected, error, shares = _compared(own, own, near, weights)
        around = np.median(size[:, near], axis=2) + 1e-30
        share = np.median(shares, axis=0)
        usual = np.median(share) if usual is None else usual
        local = np.median(error / around, axis=0)
        both = size * expected + 1e-30
        alike = np.median((size**2 + expected**2 - error**2) / (2 * both), axis=0)
        gain = np.median(np.maximum(size, expected) ** 2 / both, axis=0)
        plain = (np.abs(alike) > PLAIN_CORRELATION) & ((alike < 0) | (gain > PLAIN_GAIN))
        if usual < DENSE_SHARE:
            suspect = (share > ERROR_SHARE) & (local > ERROR_FLOOR)
            for lead in np.flatnonzero(suspect & ~plain).tolist():
                suspect[lead] = _share_around(own, positions[rows], lead, near[lead]) < ROUGH_SHARE
        else:
            suspect = plain & (local > PLAIN_ERROR) & (usual < SPARSEST_SHARE)
        # A bad lead spoils its neighbours' predictions, so only the worst of a patch goes at once.
        blame = suspect * np.median(error, axis=0) / np.sqrt(1 + (weights**2).sum(axis=1))
        worst = suspect & (blame >= blame[near].max(axis=1))
        if not worst.any():
            break
        odd[rows[worst]] = True
    return odd


def _share_around(
    features: np.ndarray, positions: np.ndarray, lead: int, around: np.ndarray
) -> float:
    """The usual error of predicting the leads ``around`` one lead, without it."""
    others = np.delete(np.arange(len(positions)), lead)
    near, weights = _predictors(positions[others].tobytes(), tuple(around - (around > lead)))
    *_, shares = _compared(features[:, around], features, others[near], weights)
    return float(np.median(shares))


def _compared(
    own: np.ndarray, features: np.ndarray, near: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The sizes of ``own``, of its prediction and of the error; and the error's share."""
    predicted = np.stack([_predicted(part, near, weights) for part in features])
    size, expected, error = (
        np.sqrt(np.einsum("plf,plf->pl", v, v)) for v in (own, predicted, own - predicted)
    )
    return size, expected, error, error / (np.maximum(size, expected) + 1e-30)


def _predicted(features: np.ndarray, near: np.ndarray, weights: np.ndarray) -> np.ndarray:
    some = [slice(at, at + POINTS_AT_ONCE) for at in range(0, len(near), POINTS_AT_ONCE)]
    return np.vstack([(weights[rows, None] @ features[near[rows]])[:, 0] for rows in some])


@lru_cache(maxsize=8)
def _predictors(layout: bytes, only: tuple[int, ...] = ()) -> tuple[np.ndarray, np.ndarray]:
    """Each point's nearest others, and their weights in ordinary kriging."""
    points = np.frombuffer(layout).reshape(-1, 3)
    distances, near = _nearest(points, NEIGHBOURS + 1)
    if only:
        distances, near = distances[list(only)], near[list(only)]
    local = (points[near] - points[list(only) or slice(None), None]) / (
        1.5 * distances[:, -1:, None]
    )
    squares = (local**2).sum(axis=2)
    squares = squares[:, :, None] + squares[:, None] - 2 * local @ local.transpose(0, 2, 1)
    covariance = 100 + 1 / np.sqrt(1 + squares)
    system = covariance[:, 1:, 1:] + 1e-3 * np.eye(NEIGHBOURS)
    return near[:, 1:], np.linalg.solve(system, covariance[:, 1:, :1])[..., 0].astype(np.float32)


def _nearest(points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Distances and indices, nearest first, so that each point leads its own row."""
    near = []
    for first in range(0, len(points), POINTS_AT_ONCE):
        squares = sum((axis[first : first + POINTS_AT_ONCE, None] - axis) ** 2 for axis in points.T)
        near.append(np.argpartition(squares, count - 1, axis=1)[:, :count])
    rows = np.vstack(near)
    distances = np.linalg.norm(points[rows] - points[:, None], axis=2)
    order = np.argsort(distances, axis=1)
    return np.take_along_axis(distances, order, 1), np.take_along_axis(rows, order, 1)


def _without_a_twin(features: np.ndarray) -> np.ndarray:
    """Among leads that each have a near twin, those that have none."""
    n_leads = features.shape[1]
    if n_leads < MIN_LEADS:
        return np.zeros(n_leads, dtype=bool)
    twins, sizes = [], np.linalg.norm(features, axis=2, keepdims=True) + 1e-30
    for unit in features / sizes:
        correlation = np.abs(unit @ unit.T)
        np.fill_diagonal(correlation, 0)
        twins.append(correlation.max(axis=1))
    best = np.median(twins, axis=0)
    filled = np.median(sizes[..., 0], axis=0) > ERROR_FLOOR * np.median(sizes)
    return (best < NO_TWIN) & filled & (np.median(best) > TWIN)
