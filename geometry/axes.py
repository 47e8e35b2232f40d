"""Three-letter axis codes. Each letter says where that axis points on the patient."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

_DIRECTIONS = {"L": (0, 1), "R": (0, -1), "P": (1, 1), "A": (1, -1), "S": (2, 1), "I": (2, -1)}


def lps_matrix(axes: str) -> np.ndarray:
    """The ``(3, 3)`` matrix that takes row vectors in the frame ``axes`` to LPS."""
    directions = [_DIRECTIONS.get(letter, (-1, 0)) for letter in str(axes).upper()]
    if sorted(axis for axis, _ in directions) != [0, 1, 2]:
        raise ValueError(
            f"axes={axes!r} is not an axis code. Give three letters for where x, y and z point, "
            "one each of L/R (left, right), P/A (back, front) and S/I (head, feet), e.g. 'LPS'."
        )
    matrix = np.zeros((3, 3))
    for row, (axis, sign) in enumerate(directions):
        matrix[row, axis] = sign
    return matrix


def to_lps(positions: ArrayLike, axes: str) -> np.ndarray:
    """``(n, 3)`` positions in the frame ``axes``, with x to the left, y back and z to the head.

    Returns
    -------
    numpy.ndarray
        (n, 3) positions in the same unit.

    Examples
    --------
    >>> to_lps([[1.0, 2.0, 3.0]], "RAS").tolist()
    [[-1.0, -2.0, 3.0]]
    """
    matrix = lps_matrix(axes)
    points = np.asarray(positions, dtype=float)
    if points.ndim != 2 or points.shape[1] != 3:
        raise ValueError(f"positions has shape {points.shape}; give one row of x, y, z for each.")
    return points @ matrix
