"""Weighted sums of leads, such as the spline from the electrodes to the grid."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gpu_kernels.backend import Array
from gpu_kernels.compiled import library

# A spline's weights fall by orders of magnitude within a few electrodes.
# Ten times this share would change the count of activations at one node in 8000.
NEGLIGIBLE_SHARE = 1e-6
# With fewer, nearly every weight counts.
FEWEST_SPARSE_LEADS = 160


class Mixtures(NamedTuple):
    """A mixing of signals that are several parts, one below the other, for many sets of gains.

    Each of the ``(sites, leads)`` ``matrices`` takes one part to the sites, and each row of the
    ``(trials, parts)`` ``gains`` adds them up there. Results are ``(sites, trials)``; those that
    have a further axis are left empty.
    """

    matrices: Sequence[Array]
    gains: Array


def weighted_sums(values: Array) -> Callable[[Array], Array]:
    """From ``(outputs, leads)`` weights to their product with ``(leads, samples)`` values.

    The compiled loop skips a weight that is under `NEGLIGIBLE_SHARE` of its output's largest,
    both alone and times the size of its lead.
    """
    if library.takes(values) and len(values) >= FEWEST_SPARSE_LEADS:
        sizes = np.append(np.sqrt(np.vecdot(values, values)), np.float32(NEGLIGIBLE_SHARE))
        if np.isfinite(sizes).all():
            rows = library.Rows(values)

            def sparse(weights: np.ndarray) -> np.ndarray:
                assert weights.shape[1] == len(values)
                out = np.empty((len(weights), values.shape[1]), np.float32)
                weights = np.ascontiguousarray(weights, np.float32)
                library.call("sparse_product", weights, len(out), rows, sizes, out.shape[1], out)
                return out

            return sparse
    return lambda weights: weights @ values
