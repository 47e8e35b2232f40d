"""Whether neighbouring electrodes carry like signals, as they do if each is in its right place."""

from __future__ import annotations

import functools
from collections.abc import Collection

import numpy as np

from bspm.core.errors import warn

FEWEST_LEADS = 16
_LEADS_PROBED, _NEIGHBOURS, _INSTANTS = 32, 4, 96
# A lead with this many times the usual power is loose, and would swamp the leads' mean.
_LOUDEST = 400
# Changes over this time hold no drift, and no hum at 50 or at 60 Hz.
_LAG_SECONDS = 0.1
# Without a lead this like it, a lead is mostly noise and says nothing of its place.
_LEAST_BEST_MATCH = 0.7
_CLEARLY_MORE = 0.05


def check_likeness(
    signals: np.ndarray, fs: float, positions: np.ndarray, bad: Collection[int]
) -> None:
    share = unlike_neighbours(signals, fs, positions, bad)
    # A random order gives 0.6. Sparse electrodes in the right one differ more than dense ones.
    if share > 0.07 + 1.45 / np.sqrt(max(1, np.isfinite(positions[:, 0]).sum() - len(bad))):
        warn(
            f"Neighbouring electrodes do not carry like signals: {share:.0%} of them differ as "
            "distant ones do. The positions may be in another order than the leads; check it, "
            "or give both the same names."
        )


def unlike_neighbours(
    signals: np.ndarray, fs: float, positions: np.ndarray, bad: Collection[int] = ()
) -> float:
    """The share of neighbours that a third of all leads are more like; NaN if there is no telling.

    A few leads and instants stand for all, so that the cost does not grow with the recording.
    """
    usable = np.isfinite(positions).all(axis=1)
    usable[list(bad)] = False
    leads, lag = np.flatnonzero(usable), max(1, round(_LAG_SECONDS * fs))
    if len(leads) < FEWEST_LEADS or signals.shape[1] < lag + _INSTANTS:
        return np.nan
    chosen, probed, nearest = _neighbourhoods(positions[leads].astype(float).tobytes())
    # Uneven steps, which no periodic signal keeps in time with.
    instants = (np.linspace(0, 1, _INSTANTS) ** 1.2 * (signals.shape[1] - lag - 1)).astype(int)
    at = leads[chosen, None] * signals.shape[1] + instants
    with np.errstate(all="ignore"):
        changes = (signals.take(at + lag) - signals.take(at)).astype(np.float32)
        sizes = np.einsum("ij,ij->i", changes, changes)
        live = (sizes > 0) & (sizes < _LOUDEST * np.sort(sizes)[len(sizes) // 2])
        if live.sum() < FEWEST_LEADS:
            return np.nan
        changes[~live] = 0
        changes[live] -= changes.sum(axis=0) / live.sum()  # what the reference adds to all
        changes /= np.sqrt(np.einsum("ij,ij->i", changes, changes) + 1e-30)[:, None]
        likeness = changes @ changes.T
    np.fill_diagonal(likeness, -1)
    telling, likeness = likeness.max(axis=1) > _LEAST_BEST_MATCH, likeness[probed]
    counted = telling[probed, None] & telling[nearest]
    if 2 * counted.sum() < counted.size:
        return np.nan
    usual = np.sort(likeness, axis=1)[:, -len(chosen) // 3, None]
    unlike = np.take_along_axis(likeness, nearest, 1) < usual - _CLEARLY_MORE
    return float(unlike[counted].mean())


@functools.lru_cache(maxsize=8)  # the files of a study share their vest
def _neighbourhoods(positions: bytes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The electrodes to look at; and as places among them, those probed and their neighbours."""
    points = np.frombuffer(positions).reshape(-1, 3)
    points = points - points.mean(axis=0)
    probed = np.linspace(0, len(points) - 1, min(len(points), _LEADS_PROBED)).astype(int)
    with np.errstate(all="ignore"):
        distances = (points**2).sum(axis=1) - 2 * points[probed] @ points.T
    distances[np.arange(len(probed)), probed] = np.inf
    nearest = np.argpartition(distances, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS]
    chosen = np.flatnonzero(np.bincount([*probed, *nearest.ravel()]))
    return chosen, chosen.searchsorted(probed), chosen.searchsorted(nearest)
