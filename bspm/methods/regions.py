"""A value per lead or node, boiled down for the summary: by side of the torso, and at V1."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from geometry.cylinder import COLUMN_STEP, GRID_SHAPE, LEFT_COLUMN, LayoutError, fit_cylinder

# Each is a quarter of the way round, centred on the sternum, a mid-axillary line or the spine.
SIDES = ("front", "left", "back", "right")
_V1 = re.compile(r"\s*((ecg|ekg|lead)[\s_-]*)?v1\s*", re.IGNORECASE)


def side_at(angles: np.ndarray) -> np.ndarray:
    """Places in `SIDES`, for radians from the left mid-axillary line; NaN stays."""
    return (np.round(angles / (np.pi / 2)) + 1) % len(SIDES)


NODE_SIDES = np.broadcast_to(
    side_at((np.arange(GRID_SHAPE[1]) - LEFT_COLUMN) * COLUMN_STEP), GRID_SHAPE
)


def lead_sides(positions: np.ndarray | None) -> np.ndarray | None:
    try:
        return None if positions is None else side_at(fit_cylinder(positions).unwrap(positions)[0])
    except LayoutError:
        return None


def side_medians(sides: np.ndarray | None, values: np.ndarray) -> dict[str, float]:
    return {} if sides is None else {s: median(values[sides == n]) for n, s in enumerate(SIDES)}


def v1_value(names: Sequence[str], values: np.ndarray) -> dict[str, float]:
    """Empty unless a lead has that name: no place on a vest is known to be V1's."""
    lead = next((lead for lead, name in enumerate(names) if _V1.fullmatch(name)), None)
    return {} if lead is None else {"v1": float(values[lead])}


def quantiles(values: np.ndarray, *shares: float) -> list[float]:
    """Of the values that are known. NumPy's own would import its masked arrays first."""
    known = np.sort(values[np.isfinite(values)])
    if not known.size:
        return [math.nan] * len(shares)
    return np.interp(np.multiply(shares, known.size - 1), np.arange(known.size), known).tolist()


def median(values: np.ndarray) -> float:
    return quantiles(values, 0.5)[0]
