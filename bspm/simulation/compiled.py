"""The membrane's steps for Numba. No fast-math: the result must equal NumPy's bit for bit."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from scipy import sparse

from bspm.simulation.membrane import FLOOR, GATE, ONE

# Rows padded to one length unroll without a branch, which is twice as quick as CSR.
WIDTH = 8


def stepper(spread: sparse.csr_array) -> Callable[..., None]:
    """A function of ``rates, v, h, steps`` that steps a tissue with this diffusion in place."""
    size = spread.shape[0]
    rows = np.repeat(np.arange(size), np.diff(spread.indptr))
    place = np.arange(spread.nnz) - spread.indptr[rows]
    fits = place < WIDTH
    # Unsigned indices spare Numba its check for negative ones; short ones spare the cache.
    index = np.uint16 if size <= 2**16 else np.uint32
    columns, weights = np.zeros((size, WIDTH), index), np.zeros((size, WIDTH), np.float32)
    columns[rows[fits], place[fits]] = spread.indices[fits]
    weights[rows[fits], place[fits]] = spread.data[fits]
    rest = rows[~fits].astype(index), spread.indices[~fits].astype(index), spread.data[~fits]
    return partial(_steps, columns.ravel(), weights.ravel(), rest)


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # there is no folder to keep the machine code in
        return numba.njit(nogil=True)(function)


@_compiled
def _steps(
    columns: np.ndarray,
    weights: np.ndarray,
    rest: tuple[np.ndarray, np.ndarray, np.ndarray],
    rates: np.ndarray,
    v: np.ndarray,
    h: np.ndarray,
    steps: int,
) -> None:
    inward, outward, opening, closing = rates[0], rates[1], rates[2], rates[3]
    rest_rows, rest_columns, rest_weights = rest
    spread = np.empty_like(v)
    for _ in range(steps):
        for i in range(len(v)):
            total = np.float32(0)
            for k in range(WIDTH):
                entry = np.uint64(WIDTH * i + k)
                total += weights[entry] * v[columns[entry]]
            spread[i] = total
        for k in range(len(rest_rows)):
            spread[rest_rows[k]] += rest_weights[k] * v[rest_columns[k]]
        # A loop of its own is free to use SIMD.
        for i in range(len(v)):
            voltage, gate = v[i], h[i]
            shut = ONE - gate
            reaction = gate * inward[i] * (voltage - GATE) * (ONE - voltage) - shut * outward[i]
            opened, closed = shut * opening[i], -(gate * closing[i])
            h[i] = gate + (opened if voltage < GATE else closed)
            v[i] = max(spread[i] + reaction * voltage, FLOOR)
