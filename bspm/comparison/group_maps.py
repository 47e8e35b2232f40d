"""The levels' maps on one frame, their differences, and where those are beyond chance."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bspm.comparison.cohort import Cohort, CohortRow
from bspm.core import statistics
from bspm.core.errors import InputError, listed
from bspm.methods.df.difference import frame_of, vest_of
from geometry.cylinder import GRID_SHAPE
from geometry.frame import Vest

# A node counts where this share of a level's patients have data, and at least two.
LEAST_SHARE = 0.5
# Of the typical value, so about Welch's 0.1 Hz bin for a DF: less is no difference.
RESOLUTION = 0.02
_AVERAGES: dict[str, Callable[..., np.ndarray]] = {"median": np.nanmedian, "mean": np.nanmean}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupMaps:
    """The maps of a `CohortComparison`, on one frame. NaN where under half the patients have data.

    Attributes
    ----------
    quantity, average : which column of the leads' table, and "median" or "mean"
    levels : (levels, 30, 65) each level's average
    differences : (levels - 1, 30, 65) each later level less the first
    p : of that shape; allows for all the nodes and all the differences
    alpha : ``significant`` is where ``p`` is at most this
    n : each level's number of patients
    bases : in words, what matched the vests
    positions, nodes : the vest that covers most, and (30, 65) the frame's flat index of each
        node of its own grid, or -1
    """

    quantity: str
    average: str
    levels: np.ndarray
    differences: np.ndarray
    p: np.ndarray
    alpha: float
    n: list[int]
    bases: list[str]
    positions: np.ndarray
    nodes: np.ndarray

    def __repr__(self) -> str:
        return f"<GroupMaps of {self.quantity}: {self.significant.sum()} nodes beyond chance>"

    @property
    def significant(self) -> np.ndarray:
        return self.p <= self.alpha


def group_maps(
    cohort: Cohort,
    average: str,
    landmarks: Sequence[str] | None,
    alpha: float,
    permutations: int,
    seed: int,
) -> GroupMaps | None:
    """None if no recording has a map. The cohort's warnings gain the names of those without."""
    rows = [row for row in cohort.counted if row.command == "map"]
    found = {row: row.stored.map for row in rows if row.stored and row.stored.map}
    if not found:
        return None
    quantity = next(iter(found.values())).quantity
    maps = {row: each for row, each in found.items() if each.quantity == quantity}
    if without := [row.name for row in rows if row not in maps]:
        cohort.warnings.append(
            f"These have no torso map of {quantity} to group: {listed(without)}."
        )
    vests: list[Vest] = [
        vest_of(each.positions, each.names, row.name, _landmarks(row, landmarks), row.patient)
        for row, each in maps.items()
    ]
    frame = frame_of(vests, spared=len(vests) // 4)  # too few reach further for a node to count
    grids = [frame.regrid(k, each.grid).ravel() for k, each in enumerate(maps.values())]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # nodes with no data
        samples = _samples(cohort, list(maps), grids)
        levels = np.array([_AVERAGES[average](sample, axis=0) for sample in samples])
        differences = [_difference(samples[0], s, cohort.paired, average) for s in samples[1:]]
    if np.isnan(differences).all():
        raise InputError("No part of the torso is covered in half the patients of every level.")
    floor = RESOLUTION * float(np.nanmedian(np.abs(levels)))
    p = [
        statistics.permutation_p(samples[0], later, cohort.paired, floor, permutations, seed)
        for later in samples[1:]
    ]
    widest = int(np.argmax(np.isfinite(grids).sum(axis=1)))
    own = frame.cells(widest, np.indices(GRID_SHAPE).reshape(2, -1).T)
    node_rows, columns = np.rint(own).astype(int).T
    nodes = node_rows * GRID_SHAPE[1] + columns % GRID_SHAPE[1]
    adjusted = np.where(np.isnan(differences), np.nan, np.minimum(len(p) * np.array(p), 1))
    return GroupMaps(
        quantity=quantity,
        average=average,
        levels=levels.reshape(-1, *GRID_SHAPE),
        differences=np.reshape(differences, (-1, *GRID_SHAPE)),
        p=adjusted.reshape(-1, *GRID_SHAPE),
        alpha=alpha,
        n=[len(sample) for sample in samples],
        bases=frame.bases,
        positions=vests[widest].positions,
        nodes=np.where((node_rows >= 0) & (node_rows < GRID_SHAPE[0]), nodes, -1).reshape(
            GRID_SHAPE
        ),
    )


def _landmarks(row: CohortRow, given: Sequence[str] | None) -> list[str | float] | None:
    """Each is a lead's name or ``z=HEIGHT``, or a column that holds one of those."""
    if given is None:
        return None
    marks = [row.cell(word) or word for word in given]
    try:
        return [float(mark[2:]) if mark.lower().startswith("z=") else mark for mark in marks]
    except ValueError:
        raise InputError(f"The landmarks of {row.name} are {listed(marks)}; write z=120.") from None


def _samples(cohort: Cohort, rows: list[CohortRow], grids: list[np.ndarray]) -> list[np.ndarray]:
    """For each level ``(patients, nodes)``; in step, and with the same gaps, if paired."""
    known: list[dict[str, list[np.ndarray]]] = [{} for _ in cohort.levels]
    for row, grid in zip(rows, grids, strict=True):
        known[cohort.levels.index(row.level)].setdefault(row.patient, []).append(grid)
    complete = [who for who in known[0] if all(who in level for level in known)]
    samples = [
        np.array([np.nanmean(level[who], axis=0) for who in (complete if cohort.paired else level)])
        for level in known
    ]
    if min(map(len, samples)) < 2:
        raise InputError("Under 2 patients of a level have a torso map.")
    gaps = np.isnan(samples).any(axis=0) if cohort.paired else False
    for sample in samples:
        sample[gaps] = np.nan
        sample[:, np.isfinite(sample).sum(axis=0) < max(2, LEAST_SHARE * len(sample))] = np.nan
    return samples


def _difference(first: np.ndarray, second: np.ndarray, paired: bool, average: str) -> np.ndarray:
    if paired:
        return _AVERAGES[average](second - first, axis=0)
    if average == "mean":
        return np.nanmean(second, axis=0) - np.nanmean(first, axis=0)
    # Hodges and Lehmann's, as in the table.
    pairs = zip(first.T, second.T, strict=True)
    return np.array([np.nanmedian(np.subtract.outer(b, a)) for a, b in pairs])
