"""The analytic signals of a few seconds, in a narrow band that follows a source's drift.

A band is held as ``coefficients @ basis``: a few dozen numbers a lead, which are far cheaper to
interpolate than its samples.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gpu_kernels.backend import Array, Backend, backend_of
from gpu_kernels.primitives import to_backend

WIDE_BAND = (2.0, 15.0)
HIGHEST = 32.0  # Hz; the second harmonic of any driver lies below it
PADDING_SECONDS = 0.8
# Standard deviations in Hz: of the band where the source is first sought, of that in which it is
# followed, and of the changes in its phase that are followed.
SEEKING, FOLLOWING, STEERING = 0.35, 1.6, 0.7
COMPONENTS, LOADING, ROUNDS = 8, 0.01, 6
# The background is the median of the spectrum within this many Hz of the source's rate.
BACKGROUND_REACH = 4.5
_TAILS = 3.5


@dataclass(frozen=True, eq=False)
class AnalyticBand:
    """Analytic signals, ``coefficients @ basis``, which is (leads, terms) by (terms, frames).

    ``background`` is (leads, bins) of the spectrum that the source leaves, scaled so that the
    median of its squares is the power that noise at that level would have in the band.
    """

    coefficients: Array
    basis: Array
    background: Array


class Stretch:
    """Finite ``(leads, samples)`` signals on a device, seen at every ``step``-th sample.

    Attributes
    ----------
    spectrum : (leads, bins) complex amplitudes at ``frequencies``, from 0 to 32 Hz
    """

    def __init__(self, signals: Array, fs: float, step: int) -> None:
        self.backend = backend = backend_of(signals)
        xp = self.xp = backend.xp
        self._plan = plan = _plan(int(signals.shape[1]), fs, step, backend)
        self.frequencies, self.n_frames = plan.frequencies, plan.n_frames
        level = xp.astype(signals - xp.mean(signals, axis=1, keepdims=True), xp.float32, copy=False)
        self.spectrum = _rfft(level, plan.length)[:, : len(plan.frequencies)] * (2 / plan.length)

    def carrier(self, frequency: float) -> Array:
        """``(frames,)`` unit phasors that keep step with the source nearest to ``frequency``.

        The leads are weighed to pass that source and null its neighbours; its phase is corrected
        by what they give; and the two steps alternate.
        """
        xp, offsets = self.xp, self.frequencies - frequency
        bins = self._bins(frequency - 2.5 * FOLLOWING, frequency + 2.5 * FOLLOWING)
        near = self.spectrum[:, bins] * self._gaussian(offsets[bins], FOLLOWING)
        # Scaled to its largest value, so that no square leaves the range of float32.
        near = near / (xp.max(xp.abs(near)) + 1e-30)
        power, shapes = xp.linalg.eigh(xp.conj(near.T) @ near)
        kept = slice(max(0, near.shape[1] - COMPONENTS), near.shape[1])
        power, shapes = xp.abs(power[kept]), xp.conj(shapes[:, kept].T)
        sought = xp.sqrt(power)[:, None] * shapes * self._gaussian(offsets[bins], SEEKING)
        strongest = xp.linalg.eigh(sought @ xp.conj(sought.T))[1][:, -1]
        waves = self._plan.waves[bins, :]
        carrier = _unit((xp.conj(strongest) @ sought) @ waves)
        courses, gains = shapes @ waves, power / (power + LOADING * power[-1] + 1e-30)
        slow, weights = self._slow(STEERING)
        for _ in range(ROUNDS):
            passed = (gains * (xp.conj(courses) @ carrier)) @ courses
            lag = (weights * (xp.conj(slow) @ (passed * xp.conj(carrier)))) @ slow
            carrier = _unit(carrier * lag)
        return carrier

    def narrow(self, carrier: Array, frequency: float, bandwidth: float) -> AnalyticBand:
        """A Gaussian band about the carrier, ``bandwidth`` Hz wide at half its height."""
        spread = bandwidth / math.sqrt(8 * math.log(2))
        slow, weights = self._slow(spread)
        basis = slow * carrier
        onto = (self._plan.waves @ self.xp.conj(basis.T)) * weights
        background = self._background(carrier, frequency, spread * math.sqrt(math.pi))
        return AnalyticBand(self.spectrum @ onto, basis, background)

    def wide(self, carrier: Array, frequency: float) -> AnalyticBand:
        bins = self._bins(*WIDE_BAND)
        background = self._background(carrier, frequency, WIDE_BAND[1] - WIDE_BAND[0])
        return AnalyticBand(self.spectrum[:, bins], self._plan.waves[bins, :], background)

    def locked(self, carrier: Array) -> tuple[Array, Array]:
        """Each lead's complex amplitude at the carrier and at twice it, and the spectrum left."""
        xp, plan = self.xp, self._plan
        courses = xp.stack([carrier, carrier * carrier])
        overlap = plan.waves @ xp.conj(courses.T)
        patterns = self.spectrum @ overlap / self.n_frames
        return patterns, self.spectrum - patterns @ xp.conj(overlap.T) / plan.padded_frames

    def _background(self, carrier: Array, frequency: float, noise_bandwidth: float) -> Array:
        low = max(WIDE_BAND[0], frequency - BACKGROUND_REACH)
        bins = self._bins(low, low + 2 * BACKGROUND_REACH)
        # The padding thins the power, and the median of a periodogram is ln 2 of its mean.
        gain = noise_bandwidth / self.frequencies[1] * self._plan.padded_frames / self.n_frames
        return self.locked(carrier)[1][:, bins] * math.sqrt(gain / math.log(2))

    def _bins(self, low: float, high: float) -> slice:
        return slice(*np.searchsorted(self.frequencies, [max(low, 1.0), high]).tolist())

    def _gaussian(self, offsets: np.ndarray, spread: float) -> Array:
        return to_backend(np.exp(-0.5 * (offsets / spread) ** 2).astype(np.float32), self.backend)

    def _slow(self, spread: float) -> tuple[Array, Array]:
        return _slow_waves(self._plan, spread, self.backend)


class _Plan:
    def __init__(self, n_samples: int, fs: float, step: int, backend: Backend) -> None:
        self.n_frames = -(-n_samples // step)
        # A multiple of 32 frames makes a quick transform.
        self.padded_frames = 32 * math.ceil((n_samples + PADDING_SECONDS * fs) / step / 32)
        self.length = self.padded_frames * step
        frequencies = np.fft.rfftfreq(self.length, 1 / fs)
        self.frequencies = frequencies[frequencies < min(HIGHEST, fs / 2)]
        self.times = np.arange(self.n_frames) * step / fs
        self.waves = _waves(self.frequencies, self.times, backend)


_plan = lru_cache(maxsize=8)(_Plan)


@lru_cache(maxsize=16)
def _slow_waves(plan: _Plan, spread: float, backend: Backend) -> tuple[Array, Array]:
    """The waves that a Gaussian low-pass keeps, and its gains over their squared length."""
    count = math.ceil(_TAILS * spread / plan.frequencies[1])
    offsets = np.arange(-count, count + 1) * plan.frequencies[1]
    gains = np.exp(-0.5 * (offsets / spread) ** 2) / plan.padded_frames
    return _waves(offsets, plan.times, backend), to_backend(gains.astype(np.float32), backend)


def _waves(frequencies: np.ndarray, times: np.ndarray, backend: Backend) -> Array:
    waves = np.exp(2j * np.pi * np.outer(frequencies, times))
    return to_backend(waves.astype(np.complex64), backend)


def _rfft(signals: Array, length: int) -> Array:
    if isinstance(signals, np.ndarray):
        import scipy.fft

        return scipy.fft.rfft(signals, length, workers=1)
    return backend_of(signals).xp.fft.rfft(signals, n=length)


def _unit(values: Array) -> Array:
    return values / (backend_of(values).xp.abs(values) + 1e-30)
