"""The cycle-length transform of Dubois et al., at 1 kHz, so that a sample is a millisecond."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from gpu_kernels.backend import Array, Backend, backend_of
from gpu_kernels.compiled import library
from gpu_kernels.compiled.products import pair_maxima
from gpu_kernels.egm.fir import BlockFilter, gaussian_taps
from gpu_kernels.egm.resampling import Resampler
from gpu_kernels.egm.rows import filled_columns, is_peak, prominent_peaks, vertex
from gpu_kernels.padding import mirrored, zero_padded
from gpu_kernels.primitives import to_backend
from gpu_kernels.tiling import quick_length

RATE = 1000.0
BLOCK_UNIT = 50  # windows and steps are multiples of this, in ms
BASELINE_SIGMA = 100.0
QUANTA = 16383  # the sum of two fits a 16-bit integer
PERIOD_STEP, PERIOD_SIGMA, PERIOD_LAGS = 8, 12.0, (60, 1200)
PERIOD_KNEE, SLOWEST_FLUTTER = 4.0, 400
# A window is idle if it is this weak beside the lead's others, and also this even.
IDLE_SHARE, IDLE_CONTRAST = 0.1, 5.0
HISTOGRAM_SIGMA, HISTOGRAM_PROMINENCE = 3.0, 0.15
MOST_DOMINANT = 5


class SpikePower:
    """From signals at any rate to ``G``, their power under a sliding Gaussian."""

    def __init__(self, n: int, fs: float, sigma: float, dtype: str, backend: Backend) -> None:
        self.xp = backend.xp
        self.resample = Resampler(n, fs, RATE, dtype, backend)
        self.count = self.resample.count
        taps = gaussian_taps(sigma)
        self.smooth = BlockFilter(taps, len(taps) // 2, dtype, backend, mirror=False)
        taps = gaussian_taps(BASELINE_SIGMA)
        shift = len(taps) // 2 - BLOCK_UNIT // 2
        self.spread = BlockFilter(
            taps / taps.sum(), shift, dtype, backend, up=BLOCK_UNIT, block=8 * BLOCK_UNIT
        )
        self.ones = to_backend(np.ones(BLOCK_UNIT, dtype), backend)

    def steady(self, signals: Array) -> Array:
        """At 1 kHz and without the baseline, which squaring would multiply into every spike."""
        signals = self.resample(signals)
        whole = mirrored(signals, 0, -self.count % BLOCK_UNIT)
        sums = self.xp.reshape(whole, (signals.shape[0], -1, BLOCK_UNIT)) @ self.ones
        return signals - self.spread(sums, self.count)

    def power(self, steady: Array) -> Array:
        return self.smooth(steady * steady, self.count)


spike_power_plan = lru_cache(maxsize=8)(SpikePower)


def pair_map(power: Array, lengths: range) -> Array:
    """``C[N, T] = G(T - N/2) + G(T + N/2)``, as ``(leads, lengths, samples)``."""
    xp, n, reach = backend_of(power).xp, power.shape[1], (lengths[-1] + 1) // 2
    padded = zero_padded(power, reach, reach)
    firsts = [reach - length // 2 for length in lengths]
    rows = [
        padded[:, at : at + n] + padded[:, at + length : at + length + n]
        for at, length in zip(firsts, lengths, strict=True)
    ]
    return xp.stack(rows, axis=1)


def window_maxima(power: Array, lengths: range, window: int, step: int) -> Array:
    """``M``, the maximum of `pair_map` over each window, as ``(leads, windows, lengths)``.

    The map is never held. Windows share blocks, whose maxima are found once. In float32, each
    block is scaled to 16-bit integers, which halves the work and errs by 1/16000 of its peak.
    """
    xp, size = backend_of(power).xp, math.gcd(window, step)
    windows = (power.shape[1] - window) // step + 1
    blocks = ((windows - 1) * step + window) // size
    if library.takes(power):
        best = pair_maxima(power, lengths, blocks, size, QUANTA)
    else:
        best = _block_maxima(power, lengths, blocks, size)
    stride, span = step // size, (windows - 1) * (step // size) + 1
    curves = best[:, :span:stride, :]
    for at in range(1, window // size):
        curves = xp.maximum(curves, best[:, at : at + span : stride, :])
    return curves


def _block_maxima(power: Array, lengths: range, blocks: int, size: int) -> Array:
    xp, leads, reach = backend_of(power).xp, power.shape[0], (lengths[-1] + 1) // 2
    pieces = math.ceil(2 * reach / size) + 1
    total = (blocks + pieces - 1) * size
    padded = zero_padded(power, reach, max(0, total - reach - power.shape[1]))[:, :total]
    cut = xp.reshape(padded, (leads, -1, size))
    spans = xp.concat([cut[:, at : at + blocks, :] for at in range(pieces)], axis=2)
    spans = xp.reshape(spans, (leads * blocks, -1))[:, : size + 2 * reach]
    unit = None
    if power.dtype == xp.float32:
        unit = xp.max(spans, axis=1, keepdims=True) / QUANTA
        spans = xp.astype(spans * xp.where(unit > 1e-36, 1 / unit, 0.0), xp.int16)

    # With time as the slow axis, every shifted block is one contiguous run of memory.
    columns = leads * blocks
    runs = xp.reshape(xp.matrix_transpose(spans), (-1,))
    maxima = []
    for length in lengths:
        early = (reach - length // 2) * columns
        late = early + length * columns
        pairs = runs[early : early + size * columns] + runs[late : late + size * columns]
        folded = xp.max(xp.reshape(pairs, (BLOCK_UNIT // 2, -1)), axis=0)
        maxima.append(xp.max(xp.reshape(folded, (-1, columns)), axis=0))
    best = xp.reshape(xp.matrix_transpose(xp.stack(maxima)), (-1,))
    best = xp.reshape(best, (columns, -1))
    if unit is not None:
        best = xp.astype(best, xp.float32) * unit
    return xp.reshape(best, (leads, blocks, -1))


def busy_windows(power: Array, curves: Array, window: int, step: int) -> Array:
    """False, as ``(leads, windows)``, in the pauses, where the peaks of ``M`` are the noise's."""
    xp, (leads, windows, _) = backend_of(power).xp, curves.shape
    coarse = power[:, : power.shape[1] // BLOCK_UNIT * BLOCK_UNIT : 5]
    blocks = xp.mean(xp.reshape(coarse, (leads, -1, BLOCK_UNIT // 5)), axis=2)
    sums = xp.cumulative_sum(xp.astype(blocks, xp.float64), axis=1, include_initial=True)
    width = window // BLOCK_UNIT
    means = (sums[:, width:] - sums[:, :-width])[:, :: step // BLOCK_UNIT][:, :windows] / width
    tops = xp.astype(xp.max(curves, axis=2), xp.float64)
    strong = tops >= IDLE_SHARE * xp.mean(tops, axis=1, keepdims=True)
    return strong | (tops >= IDLE_CONTRAST * 2 * means)


def count_cycles(
    curves: Array, counted: Array, lengths: range, prominence: float
) -> tuple[Array, Array, Array]:
    """The prominent peaks of the ``counted`` windows, their histogram, and each one's tallest."""
    xp, (leads, windows, points) = backend_of(curves).xp, curves.shape
    rows = xp.reshape(curves, (-1, points))
    peaks = prominent_peaks(rows, prominence) & xp.reshape(counted, (-1, 1))
    marks = xp.astype(peaks, rows.dtype)
    tallest = xp.argmax(rows * marks, axis=1)
    track = xp.where(tallest > 0, xp.astype(tallest, xp.float64) + lengths[0], math.nan)
    histogram = xp.sum(xp.reshape(marks, curves.shape), axis=1)
    return xp.reshape(peaks, curves.shape), histogram, xp.reshape(track, (leads, windows))


def dominant_cycles(histogram: Array, lengths: range) -> tuple[Array, Array]:
    """The modes of the smoothed histogram in ms, commonest first, and each one's share."""
    backend = backend_of(histogram)
    xp = backend.xp
    apart = np.subtract.outer(lengths, lengths)
    kernel = np.exp(-0.5 * (apart / HISTOGRAM_SIGMA) ** 2) * (abs(apart) <= 4 * HISTOGRAM_SIGMA)
    counts = xp.astype(histogram, xp.float64)
    # Rounding keeps modes with equal counts equal, whatever order a back end sums in.
    smooth = xp.round(counts @ to_backend(kernel, backend) * 1e6) / 1e6
    near = counts @ to_backend((abs(apart) <= 2 * HISTOGRAM_SIGMA).astype(float), backend)
    height = xp.where(prominent_peaks(smooth, HISTOGRAM_PROMINENCE) & (near >= 2), smooth, 0.0)
    order = xp.argsort(-height, axis=1, stable=True)[:, :MOST_DOMINANT]
    found = xp.take_along_axis(height, order, axis=1) > 0
    cycles = xp.where(found, xp.astype(order, xp.float64) + lengths[0], math.nan)
    share = xp.take_along_axis(near, order, axis=1) / xp.sum(counts, axis=1, keepdims=True)
    width = filled_columns(cycles)
    return cycles[:, :width], xp.where(found, share, math.nan)[:, :width]


def autocorrelation(
    signals: Array, lags: int, gain: Callable[[int], np.ndarray] | None = None
) -> Array:
    """Lags ``0 .. lags - 1`` about the mean, 1 at lag 0; ``gain(points)`` weighs the spectrum."""
    xp = backend_of(signals).xp
    points = 2 * quick_length((signals.shape[1] + lags + 1) // 2)
    spectrum = xp.fft.rfft(signals - xp.mean(signals, axis=1, keepdims=True), n=points)
    power = xp.real(spectrum) ** 2 + xp.imag(spectrum) ** 2
    if gain is not None:
        power *= xp.astype(to_backend(gain(points), backend_of(signals)), power.dtype)
    curve = xp.fft.irfft(xp.astype(power, spectrum.dtype), n=points)[:, :lags]
    return curve / curve[:, :1]


def periodicity(amplitude: Array) -> tuple[Array, Array]:
    """The first strong lag, in ms, of an envelope sampled every 8 ms, and its correlation.

    It looks far past the cycle lengths searched, to tell when the cycle lies outside them.
    """
    xp = backend_of(amplitude).xp
    first = PERIOD_LAGS[0] // PERIOD_STEP
    lags = min(PERIOD_LAGS[1] // PERIOD_STEP, amplitude.shape[1] // 2)

    def gain(points: int) -> np.ndarray:
        return np.exp(-((2 * np.pi * np.fft.rfftfreq(points, PERIOD_STEP) * PERIOD_SIGMA) ** 2))

    # Compressed, or one artefact would outweigh a minute of activations.
    even = amplitude / (amplitude + PERIOD_KNEE * xp.mean(amplitude, axis=1, keepdims=True))
    curve = autocorrelation(even, lags, gain)[:, first:]
    height = xp.where(is_peak(curve), curve, 0.0)
    # Two sources correlate best where their cycles meet, so long lags set a lower bar.
    atrial = xp.max(height[:, : SLOWEST_FLUTTER // PERIOD_STEP - first], axis=1, keepdims=True)
    bar = xp.maximum(0.5 * atrial, 0.25 * xp.max(height, axis=1, keepdims=True))
    strong = (height > 0) & (height >= bar)
    at = xp.maximum(xp.argmax(xp.astype(strong, xp.int8), axis=1, keepdims=True), 1)
    offset, top = vertex(*(xp.take_along_axis(curve, at + d, axis=1)[:, 0] for d in (-1, 0, 1)))
    lag = (xp.astype(at[:, 0] + first, xp.float64) + xp.astype(offset, xp.float64)) * PERIOD_STEP
    found = xp.any(strong, axis=1)
    return xp.where(found, lag, math.nan), xp.where(found, top, 0.0)
