"""The search of Nguyen et al. for the fundamentals in a magnitude spectrum."""

from __future__ import annotations

import math

import numpy as np

from gpu_kernels.backend import Array, backend_of
from gpu_kernels.egm.rows import filled_columns, is_peak, vertex
from gpu_kernels.egm.teager import SIGMA
from gpu_kernels.primitives import to_backend

HIGHEST_HARMONIC_HZ = 30.0
# How near, in Hz, a frequency must be to a whole or a half multiple of another to be taken for it.
WHOLE_TOLERANCE, HALF_TOLERANCE = 0.22, 0.12
# Where all of the band is this far under a peak above it, the rate is not in the band.
MIN_SHARE_OF_SPECTRUM = 1 / 3
FLOOR_FROM_HZ, MOST_HARMONICS = 8.0, 8
# A peak's own error in Hz, which its harmonics multiply.
RATE_ERRORS = np.linspace(-0.05, 0.05, 5)


def fundamentals(
    spectra: Array,
    frequencies: np.ndarray,
    band: tuple[float, float],
    min_height: float,
    min_gap: float,
    min_contrast: float | None = None,
) -> tuple[Array, Array]:
    """Frequencies and heights ``(leads, k)``, strongest first and padded with NaN."""
    backend = backend_of(spectra)
    xp, step = backend.xp, float(frequencies[1])
    first, stop = math.ceil(band[0] / step) - 1, math.floor(band[1] / step) + 2
    offset, height = vertex(*(spectra[:, first + d : stop + d] for d in (-1, 0, 1)))
    rate = xp.astype(offset, xp.float64) * step + to_backend(frequencies[first:stop], backend)
    peaks = is_peak(spectra)
    # The slack of half a bin keeps a rate that is on the band's edge.
    inside = (rate >= band[0] - step / 2) & (rate <= band[1] + step / 2)
    height = xp.where(peaks[:, first:stop] & inside, height, 0.0)
    tallest = xp.max(height, axis=1, keepdims=True)

    # The tallest peak surely belongs to a source; any other must show all its harmonics.
    alive = _has_harmonics(peaks, np.arange(first, stop), step) | (height == tallest)
    overall = xp.max(spectra[:, first:], axis=1, keepdims=True)
    alive &= (height > 0) & (height >= min_height * tallest)
    alive &= tallest >= MIN_SHARE_OF_SPECTRUM * overall

    width = max(1, int(xp.max(xp.sum(xp.astype(alive, xp.int64), axis=1))))
    height = xp.where(alive, height, 0.0)
    order = xp.argsort(-height, axis=1)[:, :width]
    rate, height = (xp.take_along_axis(values, order, axis=1) for values in (rate, height))
    alive = height > 0
    if min_contrast is not None:
        # The tallest peak may be a harmonic, and then it vouches for its fundamental.
        vouched = xp.abs(rate[:, :1] - xp.round(rate[:, :1] / rate) * rate) <= WHOLE_TOLERANCE
        alive &= vouched | (harmonic_contrast(spectra, frequencies, rate) >= min_contrast)
    kept = _prune(rate, alive, min_gap)
    order = xp.argsort(xp.astype(~kept, xp.int8), axis=1, stable=True)
    rate, height = (
        xp.take_along_axis(xp.where(kept, values, math.nan), order, axis=1)
        for values in (rate, height)
    )
    width = filled_columns(rate)
    return rate[:, :width], height[:, :width]


def harmonic_contrast(spectra: Array, frequencies: np.ndarray, rates: Array) -> Array:
    """The geometric mean of the harmonics of ``(leads, k)`` rates, over the spectrum's median.

    Any spectrum has some maximum near a harmonic, but only a train makes them all tall.
    """
    backend = backend_of(spectra)
    xp, step, leads = backend.xp, float(frequencies[1]), rates.shape[0]
    unsmoothed = np.exp(0.5 * (2 * np.pi * SIGMA * frequencies) ** 2)
    level = xp.astype(spectra, xp.float64) * to_backend(unsmoothed, backend)
    upper = xp.sort(level[:, math.ceil(FLOOR_FROM_HZ / step) :], axis=1)
    floor = upper[:, upper.shape[1] // 2]
    numbers = to_backend(np.arange(2.0, MOST_HARMONICS + 1), backend)
    tried = xp.where(xp.isfinite(rates), rates, 0.0)[:, :, None] + to_backend(RATE_ERRORS, backend)
    place = xp.reshape(tried[:, :, :, None] * numbers, (leads, -1)) / step
    place = xp.minimum(xp.maximum(place, 0.0), len(frequencies) - 2.0)
    below = xp.astype(place, xp.int64)
    low, high = (xp.take_along_axis(level, below + side, axis=1) for side in (0, 1))
    heights = xp.log(low + (place - xp.floor(place)) * (high - low) + 1e-300)
    counted = (rates[:, :, None] * numbers <= HIGHEST_HARMONIC_HZ + step)[:, :, None, :]
    sums = xp.sum(xp.where(counted, xp.reshape(heights, (*tried.shape, -1)), 0.0), axis=3)
    means = sums / xp.sum(xp.astype(counted, xp.float64), axis=3)
    return xp.exp(xp.max(means, axis=2)) / floor[:, None]


def _has_harmonics(peaks: Array, bins: np.ndarray, step: float) -> Array:
    """Whether each multiple of each bin, up to 30 Hz, has a local maximum near it."""
    backend = backend_of(peaks)
    xp, last = backend.xp, peaks.shape[1] - 1
    number = np.arange(2, max(3, int(HIGHEST_HARMONIC_HZ / (bins[0] * step)) + 1))[:, None]
    # Half a bin of error in the fundamental is i / 2 bins at harmonic i.
    centre, reach = number * bins, 1 + number // 2
    seen = xp.cumulative_sum(xp.astype(peaks, xp.int64), axis=1)
    low, high = (
        xp.take(seen, to_backend(np.clip(edge, 0, last).ravel(), backend), axis=1)
        for edge in (centre - reach - 1, centre + reach)
    )
    found = (high > low) | to_backend((centre * step > HIGHEST_HARMONIC_HZ).ravel(), backend)
    return xp.all(xp.reshape(found, (peaks.shape[0], *centre.shape)), axis=1)


def _prune(rate: Array, alive: Array, min_gap: float) -> Array:
    """Which candidates, sorted strongest first, pass the rules on gaps and multiples."""
    xp = backend_of(rate).xp
    own, other = rate[:, :, None], rate[:, None, :]
    ratio = own / other
    whole = xp.round(ratio)
    multiple = (whole >= 2) & (xp.abs(own - whole * other) <= WHOLE_TOLERANCE)
    # Harmonics go first, or one could push out a true neighbour before it is itself removed.
    alive = alive & ~xp.any(multiple & alive[:, None, :], axis=2)
    half = (ratio > 1) & (xp.abs(own - (xp.floor(ratio) + 0.5) * other) <= HALF_TOLERANCE)
    clash = half | xp.matrix_transpose(half) | (xp.abs(own - other) < min_gap)
    for place in range(1, rate.shape[1]):
        beaten = xp.any(clash[:, place, :place] & alive[:, :place], axis=1)
        alive[:, place] = alive[:, place] & ~beaten
    return alive
