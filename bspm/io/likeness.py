"""Whether neighbouring electrodes carry like signals, as they do if each is in its right place."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from bspm.core.errors import warn

FEWEST_LEADS = 16
_LEADS_PROBED, _NEIGHBOURS, _INSTANTS, _MOST_LEADS = 48, 4, 128, 2000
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
    if share > 0.12 + 1.2 / np.sqrt(max(1, np.isfinite(positions[:, 0]).sum() - len(bad))):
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
    leads, lag = np.flatnonzero(usable)[:_MOST_LEADS], max(1, round(_LAG_SECONDS * fs))
    if len(leads) < FEWEST_LEADS or signals.shape[1] < lag + _INSTANTS:
        return np.nan
    # Uneven steps, which no rhythm keeps in time with.
    instants = (np.linspace(0, 1, _INSTANTS) ** 1.2 * (signals.shape[1] - lag - 1)).astype(int)
    with np.errstate(all="ignore"):
        changes = (signals.take(instants + lag, 1) - signals.take(instants, 1))[leads].astype("f4")
        sizes = np.einsum("ij,ij->i", changes, changes)
        typical = np.sort(sizes)[len(sizes) // 2]
        live = (sizes > 0) & (sizes < 400 * typical)
        if live.sum() < FEWEST_LEADS:
            return np.nan
        changes, points = changes[live], positions[leads[live]]
        changes -= changes.mean(axis=0)  # what the reference electrode adds to all
        changes /= np.sqrt(np.einsum("ij,ij->i", changes, changes))[:, None]
        probed = np.arange(len(points))[:: len(points) // _LEADS_PROBED + 1]
        likeness = changes[probed] @ changes.T
        points = points - points.mean(axis=0)
        distances = (points**2).sum(axis=1) - 2 * points[probed] @ points.T
    rows = np.arange(len(probed))
    likeness[rows, probed], distances[rows, probed] = -1, np.inf
    telling = likeness.max(axis=1) > _LEAST_BEST_MATCH
    if 2 * telling.sum() < len(probed):
        return np.nan
    nearest = np.argpartition(distances, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS]
    usual = np.sort(likeness, axis=1)[:, -len(points) // 3, None]
    unlike = np.take_along_axis(likeness, nearest, 1) < usual - _CLEARLY_MORE
    return float(unlike[telling].mean())
