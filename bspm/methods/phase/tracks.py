"""From singularities, frame by frame, to the tracks that have earned the name."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from geometry.cylinder import COLUMN_STEP, GRID_SHAPE

# A singularity is kept from these values on, and a track needs the others as its medians.
# On a standing dipole's null line the roundness is near 0; in noise the strength is near 1.
KEPT_ROUNDNESS, KEPT_STRENGTH = 0.1, 1.0
EARNED_ROUNDNESS, EARNED_ROTATIONS = 0.2, 1.0
# Noise turns for about 1 / bandwidth, so a track that lasts several times as long needs less.
LIFETIMES, EARNED_STRENGTHS = (1.5, 3.0), (3.0, 2.0)
LONGEST_STEP = 3.0  # columns, from one sighting to the next
LONGEST_GAP = 0.04  # s

_TIMING = ("track", "start", "stop", "lifetime", "rotations")
_COLUMNS = (*_TIMING, "charge", "row", "column", "roundness", "strength")

Table = dict[str, np.ndarray]


def credible(found: Mapping[str, np.ndarray]) -> np.ndarray:
    return (found["roundness"] >= KEPT_ROUNDNESS) & (found["strength"] >= KEPT_STRENGTH)


def follow(
    found: Table, times: np.ndarray, row_height: float, bandwidth: float
) -> tuple[Table, Table]:
    """The tables of singularities and of tracks. ``row_height`` is in columns."""
    found = {
        name: cells[np.argsort(found["frame"], kind="stable")] for name, cells in found.items()
    }
    frame, interval = found["frame"].astype(int), times[1] - times[0]
    column = (found["column"] + 0.5) % GRID_SHAPE[1] - 0.5
    around = np.exp(1j * COLUMN_STEP * column) / COLUMN_STEP
    places = np.column_stack([around.real, around.imag, found["row"] * row_height])
    chain = _chains(places, frame, found["charge"], max(1, round(LONGEST_GAP / interval)))

    track, rows = np.full(len(frame), -1), list[tuple[float, ...]]()
    order = np.argsort(chain, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(chain[order])) + 1):
        if len(own) < 3:
            continue
        rotations = np.angle(np.exp(1j * np.diff(found["angle"][own]))).sum() / (2 * np.pi)
        if rotations < EARNED_ROTATIONS:
            continue
        roundness, strength = (np.median(found[name][own]) for name in ("roundness", "strength"))
        start, stop = times[frame[own[[0, -1]]]]
        needed = np.interp((stop - start) * bandwidth, LIFETIMES, EARNED_STRENGTHS)
        if roundness >= EARNED_ROUNDNESS and strength >= needed:
            track[own] = len(rows)
            middle = (np.angle(around[own].mean()) / COLUMN_STEP + 0.5) % GRID_SHAPE[1] - 0.5
            place = found["charge"][own[0]], found["row"][own].mean(), middle
            rows.append(
                (len(rows), start, stop, stop - start, rotations, *place, roundness, strength)
            )
    tracks = dict(zip(_COLUMNS, np.reshape(rows, (-1, len(_COLUMNS))).T, strict=True))
    tracks |= {name: tracks[name].astype(int) for name in ("track", "charge")}
    singularities = {"time": times[frame], "row": found["row"], "column": column}
    singularities |= {"charge": found["charge"].astype(int), "track": track}
    return singularities | {name: found[name] for name in ("roundness", "strength")}, tracks


def dwell_map(singularities: Table, n_frames: int, covered: np.ndarray) -> np.ndarray:
    """The share of the frames in which a track is nearest to each node."""
    on = singularities["track"] >= 0
    rows, columns = (np.rint(singularities[name][on]).astype(int) for name in ("row", "column"))
    counts = np.zeros(GRID_SHAPE)
    np.add.at(counts, (rows, columns % GRID_SHAPE[1]), 1)
    return np.where(covered, counts / n_frames, np.nan)


def _chains(places: np.ndarray, frame: np.ndarray, charge: np.ndarray, gaps: int) -> np.ndarray:
    """The first of each singularity's chain. Two are linked if each is the other's nearest."""
    from scipy.spatial import KDTree

    # Other frames and charges are put out of reach.
    points = np.column_stack([places, 2 * LONGEST_STEP * charge, 2 * LONGEST_STEP * frame])
    before, has_next = np.arange(len(frame)), np.zeros(len(frame), dtype=bool)
    for gap in range(1, gaps + 1):
        ends, starts = np.flatnonzero(~has_next), np.flatnonzero(before == np.arange(len(frame)))
        if not (ends.size and starts.size):
            break
        moved = points[ends] + (0, 0, 0, 0, 2 * LONGEST_STEP * gap)
        distance, onward = KDTree(points[starts]).query(moved, distance_upper_bound=LONGEST_STEP)
        near = np.flatnonzero(np.isfinite(distance))
        mutual = near[KDTree(moved).query(points[starts[onward[near]]])[1] == near]
        before[starts[onward[mutual]]], has_next[ends[mutual]] = ends[mutual], True
    while (before != before[before]).any():
        before = before[before]
    return before
