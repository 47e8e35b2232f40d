"""Linear steps that prepare a raw recording: decimation, band-pass and hum removal."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from gpu_kernels.backend import Array, Backend, BackendChoice
from gpu_kernels.batch import Batch
from gpu_kernels.compiled import library
from gpu_kernels.compiled.products import PANEL, PanelTable, framed_product
from gpu_kernels.filters import butterworth_gain, without_negligible
from gpu_kernels.padding import extended
from gpu_kernels.primitives import (
    cosine_series,
    dct,
    generic_cosine_series,
    generic_dct,
    to_backend,
)
from gpu_kernels.tiling import quick_length

HIGHPASS_ORDER = 4
LOWPASS_ORDER = 10
# The decimation filter's reach to either side, and the frame it is applied to, in new samples.
REACH = 16
FRAME = 2 * REACH
HUM_FRAME_SECONDS = 0.5


def decimate(signals: Any, fs: float, factor: int, *, backend: BackendChoice = None) -> Array:
    """Every ``factor``-th sample after a low-pass, less each lead's offset.

    The filter is flat to 0.35 of the new rate and 70 dB down from half of it.
    """
    batch = Batch(signals, fs, backend)
    xp, n = batch.backend.xp, batch.n_samples
    frame, count = FRAME * factor, math.ceil(n / factor)

    def compiled(chunk: Array) -> tuple[Array]:
        table, hop, start = _decimation_table(factor), PANEL * factor, -REACH * factor
        return (framed_product(chunk, table, hop, count, start=start, ends="held", level=True),)

    if library.suits(batch.backend, batch.dtype, batch.n_rows):
        return batch.map(compiled, count)[0]
    matrix = _decimation_matrix(factor, batch.backend)

    def kernel(chunk: Array) -> tuple[Array]:
        x = batch.levelled(chunk)
        leads = x.shape[0]
        before = xp.broadcast_to(x[:, :1], (leads, REACH * factor))
        after = xp.broadcast_to(x[:, -1:], (leads, -(n + REACH * factor) % frame + frame))
        frames = xp.reshape(xp.concat([before, x, after], axis=1), (-1, frame))
        parts = xp.reshape(frames @ matrix, (leads, -1, 2 * FRAME))
        joined = parts[:, :-1, :FRAME] + parts[:, 1:, FRAME:]
        return (xp.reshape(joined, (leads, -1))[:, :count],)

    return batch.map(kernel, 3 * n)[0]


@lru_cache(maxsize=4)
def _decimation_matrix(factor: int, backend: Backend) -> Array:
    """What a frame adds to its own outputs, beside what it adds to the previous frame's."""
    matrix = _shifted_taps(factor, 2 * FRAME * factor, FRAME)
    return to_backend(np.hstack(np.split(matrix, 2)).astype(np.float32), backend)


@lru_cache(maxsize=4)
def _decimation_table(factor: int) -> PanelTable:
    return PanelTable(_shifted_taps(factor, (2 * REACH + PANEL - 1) * factor + 1, PANEL))


def _shifted_taps(factor: int, n_inputs: int, n_outputs: int) -> np.ndarray:
    lags = np.arange(-REACH * factor, REACH * factor + 1)
    taps = np.sinc(0.85 * lags / factor) * np.kaiser(len(lags), 7.0)
    index = np.arange(n_inputs)[:, None] - factor * np.arange(n_outputs)
    inside = (index >= 0) & (index < len(taps))
    return np.where(inside, taps[np.where(inside, index, 0)], 0) / taps.sum()


class BandPass:
    """A zero-phase Butterworth band-pass for float32 ``(leads, n)`` arrays.

    Mirroring turns wander that slopes at an end into a corner, which no high-pass removes.
    The filter's own response to such corners is therefore fitted and taken off.
    """

    def __init__(self, n: int, fs: float, low: float, high: float | None, backend: Backend) -> None:
        self.n, self.padded, self.backend = n, quick_length(n), backend
        self.frequencies = np.arange(self.padded) * fs / (2 * self.padded)
        gain = 1 - butterworth_gain(self.frequencies, low, HIGHPASS_ORDER, fs)
        if high is not None and high < fs / 2:
            gain *= butterworth_gain(self.frequencies, high, LOWPASS_ORDER, fs)
        ramp = np.linspace(-1, 1, n)
        trends = extended(np.array([ramp, ramp**2]), self.padded)
        # The generic transforms spare importing SciPy for these two rows of float64.
        corners = generic_cosine_series(generic_dct(trends) * gain, self.padded)[:, :n]
        corners = without_negligible(np.linalg.qr(corners.T)[0].T, "float32")
        self.corners = to_backend(np.ascontiguousarray(corners), backend)
        self.gain = to_backend(without_negligible(gain, "float32"), backend)

    def __call__(self, signals: Array) -> Array:
        spectrum = self.spectrum(signals)
        spectrum *= self.gain
        passed = self.series(spectrum)
        passed -= (passed @ self.corners.T) @ self.corners
        return passed

    def spectrum(self, signals: Array) -> Array:
        """Cosine coefficients at `frequencies`."""
        return dct(extended(signals, self.padded))

    def series(self, coefficients: Array) -> Array:
        return cosine_series(coefficients, self.padded)[:, : self.n]


band_pass_plan = lru_cache(maxsize=16)(BandPass)


def band_pass(
    signals: Any, fs: float, low: float, high: float | None, *, backend: BackendChoice = None
) -> Array:
    """The part of ``(..., samples)`` signals from ``low`` to ``high`` Hz, in float32."""
    batch = Batch(signals, fs, backend)
    plan = band_pass_plan(batch.n_samples, batch.fs, low, high, batch.backend)
    return batch.map(lambda chunk: (plan(batch.levelled(chunk)),), 6 * batch.n_samples)[0]


def remove_hum(
    signals: Any, fs: float, frequencies: Sequence[float], *, backend: BackendChoice = None
) -> Array:
    """Subtract a sine at each frequency, whose amplitude and phase may drift, and the offset.

    Unlike a notch filter, a fitted sine leaves no transient at the ends.
    """
    batch = Batch(signals, fs, backend)
    xp, n = batch.backend.xp, batch.n_samples
    plans = [_hum_plan(n, batch.fs, frequency, batch.backend) for frequency in frequencies]

    def kernel(chunk: Array) -> tuple[Array]:
        x = batch.levelled(chunk)
        for analysis, synthesis in plans:
            n_frames, frame, _ = analysis.shape
            padding = xp.zeros(
                (x.shape[0], n_frames * frame - n), dtype=x.dtype, device=batch.backend.device
            )
            frames = xp.reshape(xp.concat([x, padding], axis=1), (-1, n_frames, frame))
            sines = xp.permute_dims(frames, (1, 0, 2)) @ analysis
            # Each frame's sine fades into its neighbours', so the sum has no steps.
            earlier = xp.concat([sines[:1, ...], sines[:-1, ...]], axis=0)
            later = xp.concat([sines[1:, ...], sines[-1:, ...]], axis=0)
            hum = xp.permute_dims(xp.concat([earlier, sines, later], axis=2) @ synthesis, (1, 0, 2))
            x = x - xp.reshape(hum, (x.shape[0], -1))[:, :n]
        return (x,)

    return batch.map(kernel, 6 * n)[0]


@lru_cache(maxsize=16)
def _hum_plan(n: int, fs: float, frequency: float, backend: Backend) -> tuple[Array, Array]:
    n_frames = max(1, round(n / (HUM_FRAME_SECONDS * fs)))
    frame = math.ceil(n / n_frames)
    n_frames = math.ceil(n / frame)
    index = np.arange(n_frames * frame).reshape(n_frames, frame)
    phase = 2 * np.pi * frequency / fs * index
    place = np.broadcast_to((np.arange(frame) + 0.5) / frame - 0.5, index.shape)
    sines = np.stack([np.cos(phase), np.sin(phase)], axis=1)
    # The parabola keeps wander out of the fit, and the taper keeps the ECG's lower tones out.
    design = np.concatenate([sines, np.stack([place**0, place, place**2], axis=1)], axis=1)
    taper = (np.cos(np.pi * place) * (index < n))[:, None]
    analysis = np.linalg.pinv(design * taper, rcond=1e-6)[:, :, :2] * taper.transpose(0, 2, 1)
    if n_frames > 1 and n - index[-1, 0] < frame / 2:
        analysis[-1] = 0  # too little is left to fit
    shares = np.maximum(-place, 0), 1 - np.abs(place), np.maximum(place, 0)
    synthesis = np.concatenate([sines * share[:, None] for share in shares], axis=1)
    return tuple(to_backend(part.astype(np.float32), backend) for part in (analysis, synthesis))
