"""Whether a lead holds activations or noise, and whether a peak is a rate or its harmonic."""

from __future__ import annotations

import math

import numpy as np

from gpu_kernels.backend import Array, backend_of
from gpu_kernels.primitives import to_backend

# Activity is clear from either measure alone at its higher level, or from both at the lower.
MIN_BURSTINESS, CLEAR_BURSTINESS = 0.15, 0.2
MIN_PERIODICITY, CLEAR_PERIODICITY = 0.35, 0.65
# An envelope flatter than this is a steady tone, such as mains hum; its ripple is no activity.
MIN_MODULATION = 0.1
SLOPE_SECONDS = 0.004
TOOTH_HALF_WIDTH = 0.5
LOWEST_RATE = 0.9
HIGHEST_HARMONIC = 5


def burstiness(signals: Array) -> Array:
    """0 for Gaussian noise of any colour, nearing 1 for brief deflections from a quiet zero."""
    xp = backend_of(signals).xp
    size = xp.abs(signals)
    ones = xp.ones(size.shape[1], dtype=size.dtype, device=backend_of(size).device)
    ratio = (size @ ones) / xp.sqrt(xp.vecdot(size, size) * size.shape[1])
    return 1 - (math.pi / 2) * ratio * ratio


def slope_burstiness(signals: Array, fs: float) -> Array:
    """`burstiness` of the change over 4 ms, for signals that may wander."""
    lag = max(1, round(SLOPE_SECONDS * fs))
    # Neighbouring changes overlap, so every other one says as much.
    stride = max(1, lag // 2)
    return burstiness(signals[:, lag::stride] - signals[:, :-lag:stride])


def is_modulated(envelope: Array) -> Array:
    """Whether a positive envelope varies, away from its ends, where filters leave a mark."""
    xp, edge = backend_of(envelope).xp, envelope.shape[1] // 10
    middle = envelope[:, edge : envelope.shape[1] - edge]
    return xp.std(middle, axis=1) > MIN_MODULATION * xp.mean(middle, axis=1)


def holds_activity(bursts: Array, periodicity: Array, modulated: Array) -> Array:
    """Deflections stand out of the noise, or else the periodicity is too clear to be chance."""
    both = (bursts >= MIN_BURSTINESS) & (periodicity >= MIN_PERIODICITY)
    return both | (bursts >= CLEAR_BURSTINESS) | ((periodicity >= CLEAR_PERIODICITY) & modulated)


def comb_share(
    spectra: Array, frequencies: np.ndarray, rates: Array, span: tuple[float, float]
) -> tuple[Array, Array]:
    """The share of the area in ``span`` that is within 0.5 Hz of a multiple of each rate.

    Takes ``(leads, bins)`` and ``(leads, k)``. Also returns the share that a flat spectrum
    would give. Only multiples whose whole window is in ``span`` count, and the rate itself.
    """
    backend = backend_of(spectra)
    xp, step = backend.xp, float(frequencies[1] - frequencies[0])
    inside = np.clip(np.minimum(frequencies - span[0], span[1] - frequencies) / step + 0.5, 0, 1)
    axis, inside = (
        xp.astype(to_backend(row, backend), spectra.dtype) for row in (frequencies, inside)
    )
    rate = xp.astype(rates, spectra.dtype)[:, :, None]
    last = xp.maximum(xp.floor((span[1] - TOOTH_HALF_WIDTH + 1e-3) / rate), 1.0)
    tooth = xp.minimum(xp.maximum(xp.round(axis / rate), 1.0), last) * rate
    overlap = (TOOTH_HALF_WIDTH + step / 2 - xp.abs(axis - tooth)) / step
    weights = xp.minimum(xp.maximum(overlap, 0.0), inside)
    share = (weights @ spectra[:, :, None])[:, :, 0] / (spectra @ inside)[:, None]
    return share, xp.sum(weights, axis=2) / xp.sum(inside)


def above_chance(share: Array, flat_share: Array) -> Array:
    """A `comb_share` rescaled so that a flat spectrum gives 0 and pure lines give 1."""
    xp = backend_of(share).xp
    return xp.maximum((share - flat_share) / xp.maximum(1 - flat_share, 0.1), 0.0)


def harmonic_number(power: Array, frequencies: np.ndarray, peak: Array, lowest: float) -> Array:
    """Which harmonic each lead's ``peak`` is of a slower rate; 1 if there is none.

    It is the k-th if every lower multiple of ``peak / k`` is a peak too, with dips between.
    Those peaks need a quarter of its power; under ``lowest`` Hz, where the ventricles' far
    field lies, they need 70 %.
    """
    backend = backend_of(power)
    xp, step = backend.xp, float(frequencies[1] - frequencies[0])
    padded = xp.concat([power[:, :1], power, power[:, -1:]], axis=1)
    crest = xp.maximum(xp.maximum(padded[:, :-2], padded[:, 2:]), power)
    peak = xp.where(xp.isfinite(peak), peak, 0.0)

    def at(values: Array, ratios: np.ndarray) -> Array:
        place = (peak[:, None] * to_backend(ratios, backend) - float(frequencies[0])) / step
        index = xp.minimum(xp.maximum(xp.round(place), 0.0), len(frequencies) - 1.0)
        return xp.take_along_axis(values, xp.astype(index, xp.int64), axis=1)

    top = at(crest, np.ones(1))[:, 0]
    number = xp.ones_like(peak)
    for k in range(2, HIGHEST_HARMONIC + 1):
        teeth = xp.min(at(crest, np.arange(1, k) / k), axis=1)
        dips = xp.max(at(power, (np.arange(k) + 0.5) / k), axis=1)
        needed = xp.where(peak / k >= lowest, 0.25 * top, 0.7 * top)
        found = (teeth >= needed) & (dips < 0.5 * teeth) & (peak / k >= LOWEST_RATE)
        number = xp.where(found, float(k), number)
    return number
