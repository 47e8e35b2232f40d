"""The sequential spectral profile of Stridh et al.

On a logarithmic axis a change of rate shifts all harmonics alike, so one profile fits every
window by a shift and a gain. The profile's own axis is frequency over the fundamental.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.egm.log_spectra import AXIS, BINS_PER_OCTAVE
from gpu_kernels.egm.rows import vertex
from gpu_kernels.primitives import to_backend
from gpu_kernels.tiling import quick_length

HARMONICS = 4
HIGHEST_HARMONIC_HZ = 24.0
START_WIDTH = 0.06  # of the lone starting peak, in octaves
# A peak is a second harmonic if its half is this share of it, and its half and its one and a
# half both stand this many times above the dips beside it.
HALF_SHARE, HALF_CONTRAST = 0.4, 2.0


class ProfileTracker:
    """Follows the fundamental through ``(leads, windows, bins)`` spectra, one window at a time."""

    def __init__(self, band: tuple[float, float], dtype: str, backend: Backend) -> None:
        self.backend, self.xp, bins = backend, backend.xp, len(AXIS)
        low, high = (BINS_PER_OCTAVE * math.log2(edge / AXIS[0]) for edge in band)
        self.lowest, self.origin = math.floor(low), math.ceil(high)
        self.shifts = self.origin - self.lowest + 1
        octaves = (np.arange(bins + self.shifts - 1) - self.origin) / BINS_PER_OCTAVE
        self.ratios = ratios = 2**octaves
        self.points = 2 * quick_length((len(ratios) + 1) // 2)

        def device(values: np.ndarray) -> Array:
            return to_backend(np.ascontiguousarray(values, dtype), backend)

        # A bin is as wide as it is high; weighing by that undoes the crowding of low bins.
        weights = AXIS / AXIS.mean()
        self.weights = device(weights)
        placed = [np.pad(weights, (lag, self.shifts - 1 - lag)) for lag in range(self.shifts)]
        self.placed_weights = device(np.transpose(placed))
        self.places = to_backend(np.arange(len(ratios)), backend)
        self.start = device(np.exp(-0.5 * (octaves / START_WIDTH) ** 2))
        around = np.round(BINS_PER_OCTAVE * np.log2([0.5, 0.75, 1, 1.25, 1.5]))
        self.around = to_backend(self.origin + around.astype(np.int64), backend)
        self.orders = device(np.arange(HARMONICS))
        number = np.arange(1, HARMONICS + 1)
        self.tops, self.troughs = (
            device(_bands(ratios, centres)) for centres in (number, np.maximum(number - 0.5, 1.5))
        )
        self.between = device(_bands(ratios, np.array([1.5]))[:, 0] / 0.5)

    def __call__(
        self, spectra: Array, gain: float, min_quality: float, from_own_spectrum: bool
    ) -> tuple[Array, ...]:
        """Frequency, amplitude, decay and quality by window; then profile, decay and quality."""
        xp, (leads, windows, _) = self.xp, spectra.shape
        norms = xp.sqrt((spectra * spectra) @ self.weights)
        units = spectra / xp.where(norms > 0, norms, 1.0)[:, :, None]
        if from_own_spectrum:
            profile = self._own_spectrum(units)
        else:
            start = self.start / xp.sqrt(xp.vecdot(self.start, self.start))
            profile = xp.broadcast_to(start, (leads, start.shape[0]))
        trends, steps = [], []
        for window in range(windows):
            unit = units[:, window, :]
            lag, size = self._match(unit, profile)
            aligned, covered = self._aligned(unit, lag)
            frequency = float(AXIS[0]) * 2 ** ((self.origin - lag) / BINS_PER_OCTAVE)
            amplitude = size * norms[:, window] * profile[:, self.origin]
            quality = self._quality(aligned)
            good = xp.astype(quality >= min_quality, unit.dtype)[:, None]
            profile = profile + (gain * good) * covered * (aligned - profile)
            trends.append((frequency, amplitude, self._decay(profile, frequency), quality))
            steps.append((aligned, covered))

        frequency, amplitude, decay, quality = (
            xp.stack(trend, axis=1) for trend in zip(*trends, strict=True)
        )
        aligned, covered = (xp.stack(part, axis=1) for part in zip(*steps, strict=True))
        good = quality >= min_quality
        counted = xp.astype(good, units.dtype)
        mean = _covered_mean(aligned * counted[:, :, None], covered * counted[:, :, None], xp)
        rate = xp.sum(xp.where(good, frequency, 0.0), axis=1) / xp.sum(counted, axis=1)
        overall = self._quality(_covered_mean(aligned, covered, xp))
        return frequency, amplitude, decay, quality, mean, self._decay(mean, rate), overall

    def contrast(self, profile: Array) -> Array:
        """The fundamental over the median level from 1.25 to 3 times its frequency.

        A second source between the harmonics spoils the quality, but not this.
        """
        xp = self.xp
        first, stop = np.searchsorted(self.ratios, [1.25, 3]).tolist()
        above = profile[:, first:stop]
        reached = xp.sum(xp.astype(above > 0, xp.int64), axis=1, keepdims=True)
        ordered = xp.sort(xp.where(above > 0, above, math.inf), axis=1)
        return profile[:, self.origin] / xp.take_along_axis(ordered, reached // 2, axis=1)[:, 0]

    def agreement(self, frequency: Array, good: Array) -> Array:
        """The share of all windows that are good, and within a quarter octave of their median."""
        xp = self.xp
        count = xp.sum(xp.astype(good, xp.int64), axis=1, keepdims=True)
        ordered = xp.sort(xp.where(good, frequency, math.inf), axis=1)
        middle = xp.take_along_axis(ordered, xp.maximum(count - 1, 0) // 2, axis=1)
        near = good & (frequency > middle / 2**0.25) & (frequency < middle * 2**0.25)
        return xp.mean(xp.astype(near, frequency.dtype), axis=1)

    def _own_spectrum(self, units: Array) -> Array:
        """The signal's mean spectrum, each window's peak on the origin lest a drift smear it."""
        xp, (leads, windows, bins) = self.xp, units.shape
        rows = xp.reshape(units, (-1, bins))
        peak = xp.argmax(rows[:, self.lowest : self.origin + 1], axis=1, keepdims=True)
        sides = (xp.maximum(peak + self.lowest + step, 0) for step in (-1, 0, 1))
        offset, _ = vertex(*(xp.take_along_axis(rows, at, axis=1) for at in sides))
        lag = xp.astype(self._on_fundamental(rows, self.shifts - 1 - peak), rows.dtype) - offset
        parts = self._aligned(rows, lag[:, 0])
        aligned, covered = (xp.reshape(part, (leads, windows, -1)) for part in parts)
        return _covered_mean(aligned, covered, xp)

    def _match(self, unit: Array, profile: Array) -> tuple[Array, Array]:
        """Weighted least-squares lag and gain of ``unit[k] ≈ gain * profile[k + lag]``."""
        xp = self.xp
        ours, theirs = (xp.fft.rfft(x, n=self.points) for x in (profile, unit * self.weights))
        products = xp.fft.irfft(ours * xp.conj(theirs), n=self.points)[:, : self.shifts]
        lengths = xp.sqrt((profile * profile) @ self.placed_weights)
        fit = products / lengths
        best = xp.argmax(xp.where(xp.isnan(fit), 0.0, fit), axis=1, keepdims=True)
        sides = (xp.maximum(best - 1, 0), best, xp.minimum(best + 1, self.shifts - 1))
        offset, _ = vertex(*(xp.take_along_axis(fit, at, axis=1)[:, 0] for at in sides))
        inner = (best[:, 0] > 0) & (best[:, 0] < self.shifts - 1)
        best = self._on_fundamental(unit, best)
        lag = xp.astype(best[:, 0], unit.dtype) + xp.where(inner, offset, 0.0)
        return lag, xp.take_along_axis(fit / lengths, best, axis=1)[:, 0]

    def _on_fundamental(self, unit: Array, lag: Array) -> Array:
        """Whole lags ``(rows, 1)``, an octave lower where they rest on a second harmonic.

        In flutter that harmonic can be the tallest peak, and a profile built on it stays there.
        """
        xp = self.xp
        heights = xp.take_along_axis(unit, xp.maximum(self.around - lag, 0), axis=1)
        half, below, peak, above, next_half = (heights[:, at : at + 1] for at in range(5))
        clear = xp.minimum(half, next_half) > HALF_CONTRAST * xp.maximum(below, above)
        lower = lag + BINS_PER_OCTAVE
        return xp.where(clear & (half > HALF_SHARE * peak) & (lower < self.shifts), lower, lag)

    def _aligned(self, unit: Array, lag: Array) -> tuple[Array, Array]:
        """Spectra moved onto the profile's axis, and 1 where they reach."""
        xp, (rows, bins) = self.xp, unit.shape
        whole = xp.ceil(lag)[:, None]
        source = self.places - xp.astype(whole, xp.int64)
        covered = (source >= 0) & (source < bins - 1)
        origins = xp.arange(rows, device=self.backend.device)[:, None] * (bins - 1)
        index = xp.reshape(xp.where(covered, source, 0) + origins, (-1,))
        between = unit[:, :-1] + (whole - lag[:, None]) * (unit[:, 1:] - unit[:, :-1])
        moved = xp.reshape(xp.take(xp.reshape(between, (-1,)), index), source.shape)
        reach = xp.astype(covered, unit.dtype)
        return moved * reach, reach

    def _quality(self, aligned: Array) -> Array:
        """Mean height of the first two harmonics over the mean level between them."""
        xp = self.xp
        first, second = (
            xp.max(aligned[:, at - 1 : at + 2], axis=1)
            for at in (self.origin, self.origin + BINS_PER_OCTAVE)
        )
        return (first + second) / (2 * (aligned @ self.between))

    def _decay(self, profile: Array, frequency: Array) -> Array:
        """Slope of a line through the log magnitudes, each from its peak's energy less noise."""
        xp = self.xp
        power = profile * profile
        noise = power @ self.troughs
        energy = power @ self.tops - noise
        in_range = (self.orders + 1) * frequency[:, None] <= HIGHEST_HARMONIC_HZ
        usable = in_range & ((self.orders < 2) | (energy > noise))
        # A harmonic lost in the noise says only that the decay is at least this steep.
        energy = xp.maximum(energy, 0.05 * noise + 1e-8)
        # The variance of a log magnitude falls as its energy rises.
        weight = xp.where(usable, energy, 0.0)
        total = xp.sum(weight, axis=1, keepdims=True)
        order = self.orders - (weight @ self.orders)[:, None] / total
        level = 0.5 * xp.log(energy / energy[:, :1])
        slope = xp.sum(weight * order * level, axis=1) / xp.sum(weight * order * order, axis=1)
        return xp.where(in_range[:, 1], -slope, math.nan)


tracker_plan = lru_cache(maxsize=8)(ProfileTracker)


def _bands(ratios: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """How much of each bin, in units of the fundamental, lies within 1/4 of each centre."""
    half = 2 ** (0.5 / BINS_PER_OCTAVE)
    low, high = ratios[:, None] / half, ratios[:, None] * half
    return np.maximum(np.minimum(high, centres + 0.25) - np.maximum(low, centres - 0.25), 0)


def _covered_mean(aligned: Array, covered: Array, xp: Array) -> Array:
    return xp.sum(aligned, axis=1) / xp.maximum(xp.sum(covered, axis=1), 1.0)
