"""Sources as their moments about a point, which is all of them that reaches the skin."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from geometry.triangles import sphere_points

LENGTH = 50.0  # mm; at this distance all orders are of one size


def orders(highest: int) -> np.ndarray:
    """The order of each moment: 1 for the three dipoles, 2 for the five quadrupoles, and so on."""
    return np.repeat(np.arange(1, highest + 1), 2 * np.arange(1, highest + 1) + 1)


def harmonics(offsets: np.ndarray, highest: int) -> np.ndarray:
    """``(..., moments)`` real solid harmonics, in Schmidt's scaling, of offsets in mm."""
    x, y, z = np.moveaxis(offsets / LENGTH, -1, 0)
    squared = x * x + y * y + z * z
    columns: dict[tuple[int, int], np.ndarray] = {}
    for m in range(highest + 1):
        below, here = 0 * z, (x + 1j * y) ** m * math.prod(range(1, 2 * m, 2))
        for n in range(m, highest + 1):
            scaled = here * math.sqrt(
                (2 - (m == 0)) * math.factorial(n - m) / math.factorial(n + m)
            )
            columns |= {(n, -m): scaled.imag, (n, m): scaled.real}
            below, here = here, ((2 * n + 1) * z * here - (n + m) * squared * below) / (n + 1 - m)
    return np.stack([columns[key] for key in sorted(columns)[1:]], axis=-1)


@cache
def ball() -> np.ndarray:
    """Points on a sphere of radius `LENGTH`, on which a harmonic function is fitted."""
    return LENGTH * sphere_points(150)


def expansion(values: np.ndarray, offsets: np.ndarray, highest: int) -> np.ndarray:
    """Coefficients of the harmonics that have ``(..., points)`` values at the ``offsets``."""
    basis = np.column_stack([harmonics(offsets, highest), np.ones(len(offsets))])
    return values @ np.linalg.pinv(basis)[:-1].T


def recentring(shifts: np.ndarray, turns: np.ndarray, highest: int) -> np.ndarray:
    """``(shifts, moments, moments)``: from moments in one frame to those in moved ones."""
    points = LENGTH * sphere_points(2 * (highest + 1) ** 2)
    return expansion(harmonics((points - shifts[:, None]) @ turns, highest).mT, points, highest)
