"""Zero-phase filtering and a change of rate in one step, on signals mirrored at both ends."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from gpu_kernels import tiling
from gpu_kernels.backend import Array, Backend
from gpu_kernels.filters import without_negligible
from gpu_kernels.padding import extended
from gpu_kernels.primitives import cosine_series, dct, to_backend

Gain = Callable[[np.ndarray], np.ndarray]
LONG_SECONDS = 30.0


def quick_length(n: int, fs: float) -> int:
    """``n``, or for a long signal the next length whose transform is quick."""
    return tiling.quick_length(n) if n > LONG_SECONDS * fs else n


class Resampler:
    """Takes ``n`` samples at ``fs`` to `count` samples at ``rate``, through a filter ``gain(Hz)``.

    A part of an output sample that is left over at the end is dropped, so that the new rate is
    right to half an input sample over the whole signal. A long signal is extended instead, and
    its rate is right to half an output sample. `times` is exact.
    """

    def __init__(
        self, n: int, fs: float, rate: float, dtype: str, backend: Backend, gain: Gain | None = None
    ) -> None:
        self.backend, self.fs = backend, fs
        self.count = self.made = math.floor(n * rate / fs + 1e-9)
        self.used = min(n, round(self.count * fs / rate))
        self.gain = None
        if gain is None and self.count == n:
            return
        if n > LONG_SECONDS * fs:
            self.used = quick_length(n, fs)
            self.made = round(self.used * rate / fs)
        frequencies = np.arange(min(self.used, self.made)) * fs / (2 * self.used)
        gains = np.ones(len(frequencies)) if gain is None else gain(frequencies)
        self.gain = to_backend(without_negligible(gains * self.made / self.used, dtype), backend)

    def __call__(self, signals: Array) -> Array:
        if self.gain is None:
            return signals
        spectrum = dct(extended(signals, self.used))[:, : self.gain.shape[0]] * self.gain
        if self.used < signals.shape[1]:
            # The samples dropped count for nothing, but a NaN there marks the lead too.
            dropped = signals[:, self.used :]
            spectrum[:, :1] += 0 * self.backend.xp.sum(dropped, axis=1, keepdims=True)
        return cosine_series(spectrum, self.made)[:, : self.count]

    def times(self, samples: Array) -> Array:
        """Seconds from the first input sample, of output samples given as floats."""
        return ((samples + 0.5) * (self.used / self.made) - 0.5) / self.fs


def butterworth(order: int, edges: float | tuple[float, float], kind: str, fs: float) -> Gain:
    """The gain of SciPy's Butterworth filter run forward and backward, without its slow import."""
    low, high = np.tan(np.pi * np.resize(edges, 2) / fs)

    def gain(frequencies: np.ndarray) -> np.ndarray:
        warped = np.tan(np.pi * frequencies / fs)
        with np.errstate(divide="ignore", over="ignore"):
            if kind == "bandpass":
                ratio = (warped - low * high / warped) / (high - low)
            else:
                ratio = warped / low if kind == "lowpass" else low / warped
            return 1 / (1 + ratio ** (2 * order))

    return gain
