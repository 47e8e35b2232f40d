"""Stand-in patients, recorded twice, with a known change in a known place."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np

import bspm
from bspm.core.tables import write_csv

FS = 100.0
# The slowed patch: its centre as degrees from the left side and mm of height, and its radius.
PATCH_ANGLE, PATCH_HEIGHT, PATCH_MM = -45.0, 0.0, 90.0
# SDs in Hz: between patients, between one patient's visits, and between a visit's regions.
PATIENTS, VISITS, REGIONS = 0.6, 0.2, 0.2


@cache
def electrodes() -> np.ndarray:
    return bspm.torso_leads()[bspm.spread_subset(bspm.torso_leads(), 80)]


def patch_distance(positions: np.ndarray) -> np.ndarray:
    """Over the unwrapped torso of usual size, in radii of the patch."""
    angles = np.degrees(np.arctan2(positions[:, 1], positions[:, 0]))
    around = np.radians((angles - PATCH_ANGLE + 180) % 360 - 180) * 130
    return np.hypot(around, positions[:, 2] - PATCH_HEIGHT) / PATCH_MM


def two_visits(
    rng: np.random.Generator, slowing: float = 0.0, seconds: float = 4.0
) -> list[bspm.Recording]:
    """Each has its own vest, origin, rates and noise. The second has the patch slowed, in Hz."""
    positions = electrodes()
    rising = np.argsort(positions[:, 2])
    vests = [np.sort(part) for part in (rising, rising[12:], rising[:-8])]
    body, rate = rng.uniform(0.85, 1.15, 3), rng.normal(6.5, PATIENTS)
    t, visits = np.arange(round(seconds * FS)) / FS, []
    sides = (np.arctan2(positions[:, 1], positions[:, 0]) // (np.pi / 2)).astype(int) % 4
    regions = np.where(patch_distance(positions) < 1, 4, sides)
    for change in (0.0, slowing):
        rates = (
            rate + rng.normal(0, VISITS) + rng.normal(0, REGIONS, 5) - change * (np.arange(5) == 4)
        )
        wander = rng.normal(0, 0.03, (5, len(t))).cumsum(axis=1)
        phases = 2 * np.pi * (rates[:, None] * t + rng.random((5, 1))) + wander
        waves = np.sin(phases) + 0.3 * np.sin(2 * phases)
        signals = waves[regions] + rng.normal(0, 0.2, (len(positions), 5)) @ waves
        signals += rng.normal(0, 0.2, signals.shape)
        placed = body * positions + rng.normal(0, 3, positions.shape) + rng.normal(0, 100, 3)
        names = [f"E{lead + 1}" for lead in range(len(positions))]
        whole = bspm.Recording(0.05 * signals, FS, placed, names)
        visits.append(whole.pick(vests[rng.integers(len(vests))]))
    return visits


def write_study(folder: Path, patients: int = 12, slowing: float = 1.0, seed: int = 0) -> Path:
    """Their recordings, and a manifest with the columns ``patient`` and ``stage``."""
    rng, rows = np.random.default_rng(seed), []
    for number in range(1, patients + 1):
        for stage, visit in zip(("pre", "post"), two_visits(rng, slowing), strict=True):
            rows.append((f"P{number:02}_{stage}.npz", f"P{number:02}", stage))
            visit.save(folder / rows[-1][0], overwrite=True)
    columns = dict(zip(("file", "patient", "stage"), zip(*rows, strict=True), strict=True))
    write_csv(folder / "study.csv", columns, overwrite=True)
    return folder / "study.csv"
