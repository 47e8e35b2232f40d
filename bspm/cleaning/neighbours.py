"""Find leads that the leads around them do not predict.

Both functions take ``(parts, leads, features)`` and give True for each odd lead. A lead must be
odd in most parts of the recording.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

MIN_LEADS = 16
NEIGHBOURS = 10
# The error of prediction as a share of the lead or its prediction, whichever is larger ...
ERROR_SHARE = 0.5
# ... as a share of its neighbours' size, since a lead beside the reference is all but empty ...
ERROR_FLOOR = 0.1
# ... and as a multiple of the share that is usual in this layout.
ERROR_RATIO = 6.0


def unlike_neighbours(features: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Compare each lead with the interpolation of its nearest ones, so that polarity counts."""
    odd = np.zeros(len(positions), dtype=bool)
    placed = np.isfinite(positions[:, 0])
    usual = None
    while (rows := np.flatnonzero(placed & ~odd)).size >= MIN_LEADS:
        near, weights = _predictors(positions[rows].tobytes())
        own = features[:, rows]
        predicted = np.stack([(weights[:, None, :] @ part[near])[:, 0] for part in own])
        size, expected, error = (
            np.linalg.norm(v, axis=2) for v in (own, predicted, own - predicted)
        )
        around = np.median(size[:, near], axis=2) + 1e-30
        share = np.median(error / (np.maximum(size, expected) + 1e-30), axis=0)
        usual = np.median(share) if usual is None else usual
        local = np.median(error / around, axis=0)
        suspect = (share > max(ERROR_SHARE, ERROR_RATIO * usual)) & (local > ERROR_FLOOR)
        # The share cannot pass 2, and in a sparse layout the usual one is too near that.
        suspect |= (share > 0.9) & (local > max(0.7, 2 * ERROR_RATIO * usual))
        # A bad lead spoils its neighbours' predictions, so only the worst of a patch goes at once.
        blame = suspect * np.median(error, axis=0) / np.sqrt(1 + (weights**2).sum(axis=1))
        worst = suspect & (blame >= blame[near].max(axis=1))
        if not worst.any():
            break
        odd[rows[worst]] = True
    return odd


@lru_cache(maxsize=8)
def _predictors(layout: bytes) -> tuple[np.ndarray, np.ndarray]:
    """Each point's nearest others, and their weights in ordinary kriging."""
    from scipy.spatial import KDTree

    points = np.frombuffer(layout).reshape(-1, 3)
    distances, near = KDTree(points).query(points, NEIGHBOURS + 1)
    local = (points[near] - points[:, None]) / (1.5 * distances[:, -1:, None])
    squares = (local**2).sum(axis=2)
    squares = squares[:, :, None] + squares[:, None] - 2 * local @ local.transpose(0, 2, 1)
    covariance = 100 + 1 / np.sqrt(1 + squares)
    system = covariance[:, 1:, 1:] + 1e-3 * np.eye(NEIGHBOURS)
    return near[:, 1:], np.linalg.solve(system, covariance[:, 1:, :1])[..., 0].astype(np.float32)


def unlike_the_rest(features: np.ndarray) -> np.ndarray:
    """Without positions: among leads that each have a near twin, those that have none."""
    n_leads = features.shape[1]
    if n_leads < MIN_LEADS:
        return np.zeros(n_leads, dtype=bool)
    twins = []
    for part in features:
        unit = part / (np.linalg.norm(part, axis=1, keepdims=True) + 1e-30)
        correlation = np.abs(unit @ unit.T)
        np.fill_diagonal(correlation, 0)
        twins.append(correlation.max(axis=1))
    best = np.median(twins, axis=0)
    return (best < 0.5) & (np.median(best) > 0.9)
