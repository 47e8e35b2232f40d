"""What the voltages of somebody else's simulation say of its rates and its driver."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from bspm.simulation.activation import THRESHOLD, Activations
from bspm.simulation.case import FOLLOWING
from bspm.simulation.episode import STEADY_VARIATION

UPSTROKE_MV = -40.0
# The fastest rate is this percentile: a few nodes at a rotor's core count double.
FASTEST = 98
NEIGHBOURS, SITE_NODES = 8, 4000
# The wall that follows the driver keeps at least this much in step with its rate.
LEAST_COHERENCE = 0.3
LEAST_STEADY = 0.02  # of the wall; with less there is no driver to place
_SAMPLES_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class WallTruth:
    """Each point's rate in Hz, the fastest, and where its waves start; NaN for what is unknown."""

    rates: np.ndarray
    fastest: float
    site: np.ndarray


def wall_truth(points: np.ndarray, voltages: np.ndarray, fs: float) -> WallTruth:
    """From ``(points, samples)`` in mV."""
    shift = np.float32(THRESHOLD - UPSTROKE_MV)
    activations = Activations(voltages[:, 0] + shift, fs)
    for first in range(0, voltages.shape[1], _SAMPLES_AT_ONCE):
        activations.add(voltages[:, first : first + _SAMPLES_AT_ONCE].T + shift)
    rates = activations.rates()
    if np.isfinite(rates).mean() < 1 - FASTEST / 100:
        return WallTruth(rates, math.nan, np.full(3, np.nan))
    top = np.percentile(np.nan_to_num(rates), FASTEST)
    fastest = float(np.median(rates[rates >= (1 - FOLLOWING / 2) * top]))
    phasors = activations.phasors(fastest)
    following = (abs(rates / fastest - 1) < FOLLOWING) & (abs(phasors) > LEAST_COHERENCE)
    if not (activations.variations()[following] < STEADY_VARIATION).sum() > LEAST_STEADY * len(
        rates
    ):
        return WallTruth(rates, fastest, np.full(3, np.nan))
    chosen = np.flatnonzero(following)[:: 1 + following.sum() // SITE_NODES]
    return WallTruth(rates, fastest, _origin(points[chosen], phasors[chosen]))


def roughness(points: np.ndarray, voltages: np.ndarray) -> float:
    """How much neighbours differ, against any two points: about 1 if the nodes are shuffled."""
    some = voltages[:, :: 1 + voltages.shape[1] // 200].astype(np.float32)
    nearest = KDTree(points).query(points, 2)[1][:, 1]
    return float(np.mean((some - some[nearest]) ** 2) / (2 * some.var(axis=0).mean() or np.inf))


def _origin(points: np.ndarray, phasors: np.ndarray) -> np.ndarray:
    """The earliest place, once the delays between neighbours are fitted by one time per point.

    The fit leaves out the part of the delays that circles a rotor, so it finds a focus or a rotor.
    """
    size = len(points)
    if size <= NEIGHBOURS:
        return np.full(3, np.nan)
    gaps, near = (found[:, 1:].ravel() for found in KDTree(points).query(points, NEIGHBOURS + 1))
    close = gaps <= 2 * np.median(gaps)
    own, near = np.repeat(np.arange(size), NEIGHBOURS)[close], near[close]
    nodes, steps = sparse.eye_array(size, format="csr"), phasors[near] * phasors[own].conj()
    difference = nodes[near] - nodes[own]
    weighted = difference.T @ sparse.diags_array(abs(steps))
    # The slight pull to zero centres each separate patch, so the widest has the earliest point.
    times = spsolve((weighted @ difference + 1e-6 * nodes).tocsc(), weighted @ np.angle(steps))
    return points[times.argmin()]
