"""Sample entropy: how seldom two stretches that match go on matching."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gpu_kernels import checks
from gpu_kernels.backend import Array, BackendChoice, backend_of
from gpu_kernels.batch import DEFAULT_MEMORY_MB, Batch
from gpu_kernels.compiled import library
from gpu_kernels.egm.resampling import Resampler

LONGEST_TEMPLATE = 10
TEMPLATES_AT_ONCE = 128
# The work grows with the square of the length: this many take a second for each lead.
MOST_SAMPLES = 100_000


def sample_entropy(
    signals: Any,
    fs: float,
    *,
    m: int = 2,
    r: float = 0.25,
    rate: float | None = None,
    backend: BackendChoice = None,
    dtype: Any = "float32",
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Array:
    """Sample entropy of every lead. It depends on the sampling rate, so state that with it.

    Parameters
    ----------
    signals : (..., samples) array
    fs : sampling rate in Hz, from 100
    m : samples in a template
    r : two samples match if they differ by less than this share of the lead's SD
    rate : resample to this many Hz first; by default the signals are taken as they are
    backend, dtype, memory_mb : as in `wavelet_df`

    Returns
    -------
    (...) float64, in nats; NaN for a flat or non-finite lead, and where nothing matches

    References
    ----------
    Richman and Moorman, Am J Physiol Heart Circ Physiol 2000;278:H2039.

    Examples
    --------
    >>> t = np.arange(400) / 100
    >>> noise = np.random.default_rng(0).normal(size=400)
    >>> sample_entropy([np.sin(2 * np.pi * 6.3 * t), noise], 100).round(1)
    array([0.2, 2.1])
    """
    batch = Batch(signals, fs, backend, dtype, memory_mb)
    return entropy_of(template_matches(batch, m, r, rate))


def template_matches(batch: Batch, m: int, r: float, rate: float | None) -> Array:
    """``(..., 2)`` the pairs of templates that match for ``m`` samples, and for one more."""
    m, r = checks.count("m", m), checks.positive("r", r, "SD")
    rate = batch.fs if rate is None else checks.positive("rate", rate, "Hz")
    if m > LONGEST_TEMPLATE:
        raise ValueError(f"m={m} is not allowed; give at most {LONGEST_TEMPLATE}.")
    if not m + 2 <= batch.n_samples * rate / batch.fs <= MOST_SAMPLES:
        raise ValueError(
            f"Sample entropy takes {m + 2} to {MOST_SAMPLES:,} samples, not "
            f"{batch.n_samples * rate / batch.fs:,.0f}; give windows of a few seconds."
        )
    with batch.backend.activated():
        resample = Resampler(batch.n_samples, batch.fs, rate, batch.dtype, batch.backend)
    xp, compiled = batch.backend.xp, library.suits(batch.backend, batch.dtype, library.FEWEST_ROWS)

    def kernel(chunk: Array) -> tuple[Array]:
        signals = resample(batch.levelled(chunk))
        spread = xp.std(signals, axis=1, keepdims=True)
        counts = (compiled_matches if compiled else generic_matches)(signals / (r * spread), m)
        return (xp.where(spread > 0, counts, 0),)

    pairs = 0 if compiled else 3 * (TEMPLATES_AT_ONCE + m) * resample.count
    return batch.map(kernel, 4 * batch.n_samples + pairs)[0]


def entropy_of(matches: Array) -> Array:
    """From ``(..., 2)`` counts, which may be summed over windows first."""
    backend = backend_of(matches)
    with backend.activated():
        counts = backend.xp.astype(matches, backend.xp.float64)
        counts = backend.xp.where(counts > 0, counts, math.nan)
        return backend.xp.log(counts[..., 0] / counts[..., 1])


def generic_matches(scaled: Array, m: int) -> Array:
    """Of ``(leads, samples)`` in units of the tolerance: some templates against all later ones."""
    xp, templates = backend_of(scaled).xp, scaled.shape[1] - m
    counts = []
    for first in range(0, templates, TEMPLATES_AT_ONCE):
        own, others = min(TEMPLATES_AT_ONCE, templates - first), templates - first
        near = xp.abs(scaled[:, first : first + own + m, None] - scaled[:, None, first:]) < 1
        places = xp.arange(others, device=backend_of(scaled).device)
        matching = places[:own, None] < places
        found = []
        for k in range(m + 1):
            matching = matching & near[:, k : k + own, k : k + others]
            if k >= m - 1:
                found.append(xp.count_nonzero(matching, axis=(1, 2)))
        counts.append(xp.stack(found, axis=1))
    return xp.sum(xp.stack(counts), axis=0, dtype=xp.int64)


def compiled_matches(scaled: np.ndarray, m: int) -> np.ndarray:
    counts = np.zeros((len(scaled), 2), np.int64)
    library.call("count_matches", library.Rows(scaled), scaled.shape[1], m, counts)
    return counts
