"""`membrane.advance` for Numba. No fast-math: the result must equal NumPy's bit for bit."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from scipy import sparse

from bspm.simulation.membrane import FLOOR, GATE, ONE


def advance(
    spread: sparse.csr_array,
    rows: np.ndarray,
    rates: np.ndarray,
    v: np.ndarray,
    h: np.ndarray,
    steps: int,
) -> None:
    # Unsigned indices spare Numba its check for negative ones.
    starts, columns, rows = (
        a.astype(np.int32, copy=False).view(np.uint32)
        for a in (spread.indptr, spread.indices, rows)
    )
    _steps(starts, columns, spread.data, rows, rates, v, h, steps)


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # there is no folder to keep the machine code in
        return numba.njit(nogil=True)(function)


@_compiled
def _steps(
    starts: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    rates: np.ndarray,
    v: np.ndarray,
    h: np.ndarray,
    steps: int,
) -> None:
    inward, outward, opening, closing = rates[0], rates[1], rates[2], rates[3]
    by_row, spread = np.empty_like(v), np.empty_like(v)
    for _ in range(steps):
        for i in range(len(v)):
            total = np.float32(0)
            for k in range(starts[i], starts[i + 1]):
                total += weights[k] * v[columns[k]]
            by_row[i] = total
        # A loop of its own leaves the next free to use SIMD.
        for i in range(len(v)):
            spread[i] = by_row[rows[i]]
        for i in range(len(v)):
            voltage, gate = v[i], h[i]
            shut = ONE - gate
            reaction = gate * inward[i] * (voltage - GATE) * (ONE - voltage) - shut * outward[i]
            opened, closed = shut * opening[i], -(gate * closing[i])
            h[i] = gate + (opened if voltage < GATE else closed)
            v[i] = max(spread[i] + reaction * voltage, FLOOR)
