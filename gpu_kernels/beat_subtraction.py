"""Subtract a template, fitted to each beat, from every lead.

A plain least-squares fit of a beat takes with it whatever part of the f-wave resembles the
template. Two things prevent that here. Each frequency is weighted by the inverse of the power
left in the lead, so the fit all but ignores the f-wave's band. And a change of shape is fitted
only if it varies from beat to beat by more than that remainder could explain.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from gpu_kernels.backend import Array, Backend, BackendChoice
from gpu_kernels.batch import Batch
from gpu_kernels.chunks import SIMD_ROWS
from gpu_kernels.conditioning import band_pass_plan
from gpu_kernels.gather import WeightedTake
from gpu_kernels.primitives import irfft, rfft, to_backend
from gpu_kernels.tiling import quick_length

# Seconds from a beat's centre over which its template fades in, turns from QRS to T wave and
# fades out; and seconds from the next beat's centre over which it gives way to that one.
FADE_IN = (-0.15, -0.10)
QRS_TO_T = (0.07, 0.13)
FADE_OUT = (0.44, 0.54)
GIVE_WAY = (0.0, 0.08)
CLEAR_OF_NEXT = (-0.09, -0.03)
# The part of a beat that stretches when its T wave is late.
ST_SEGMENT = (0.04, 0.17)
FIT_HIGHPASS = 0.7
TEMPLATE_ROUNDS = 2
FIT_ROUNDS = 2
MIN_BEATS_TO_FIT = 3
# No frequency is trusted more than one this far under the strongest.
POWER_FLOOR = 0.005


class Beats(NamedTuple):
    """One value per beat.

    times : rising seconds, aligned within each group; may lie just outside the signals
    groups : numbers from 0; each group has a template of its own
    t_delays : seconds by which the T wave comes later than in the template, at most 0.07
    """

    times: np.ndarray
    groups: np.ndarray
    t_delays: np.ndarray


def subtract_beats(
    signals: Any,
    fs: float,
    beats: Beats,
    guides: np.ndarray,
    band: tuple[float, float] | None,
    *,
    mixtures: np.ndarray | None = None,
    backend: BackendChoice = None,
) -> Array:
    """What is left of ``(..., samples)`` signals in ``band`` without the beats, in float32.

    Parameters
    ----------
    band : None keeps all but each lead's offset
    guides : (few, samples) signals whose beats span the shapes that a turning heart can add
    mixtures : (few, leads) weights that make the guides of these signals, which saves time
    """
    batch = Batch(signals, fs, backend)
    with batch.backend.activated():
        model = BeatModel(batch.n_samples, batch.fs, beats, batch.backend)
        mixed = mixtures is not None and batch.n_rows <= SIMD_ROWS and batch.backend.is_numpy
        shapes = None if mixed else model.templates(to_backend(guides.astype("f4"), batch.backend))
    keep = band and band_pass_plan(batch.n_samples, batch.fs, *band, batch.backend)

    def kernel(chunk: Array) -> tuple[Array]:
        x = batch.levelled(chunk)
        templates = model.templates(x)
        if shapes is not None:
            shared = shapes
        elif x.shape[0] == batch.n_rows and mixtures is not None:
            shared = np.tensordot(mixtures, templates, 1)  # as templates are linear in the signals
        else:
            shared = model.templates(guides.astype("f4"))
        left = x - model.fit(x, templates, shared)
        return (keep(left) if keep else left - model.xp.mean(left, axis=1, keepdims=True),)

    # Chunks are kept large, as each one costs a few hundred calls.
    return batch.map(kernel, 4 * batch.n_samples + 4 * len(beats.times) * model.length)[0]


def _ramp(times: np.ndarray, span: tuple[float, float]) -> np.ndarray:
    share = (times - span[0]) / (span[1] - span[0])
    ramp, rising = (share >= 1).astype(float), (share > 0) & (share < 1)
    ramp[rising] = np.sin(np.pi / 2 * share[rising]) ** 2
    return ramp


class BeatModel:
    """Moves between signals and their beats. Beats are held as spectra, which shift exactly."""

    def __init__(self, n: int, fs: float, beats: Beats, backend: Backend) -> None:
        def send(array: np.ndarray, dtype: Any = np.float32) -> Array:
            return to_backend(np.ascontiguousarray(array, dtype), backend)

        times, groups = beats.times, beats.groups
        self.backend, self.xp = backend, backend.xp
        self.highpass = band_pass_plan(n, fs, FIT_HIGHPASS, None, backend)
        self.length = 2 * quick_length(math.ceil((FADE_OUT[1] - FADE_IN[0]) * fs / 2) + 2)
        lead_in = math.ceil(-FADE_IN[0] * fs) + 1
        lags = (np.arange(self.length) - lead_in) / fs
        nearest = np.round(times * fs).astype(int)
        warp = np.round(fs * beats.t_delays[:, None] * _ramp(lags, ST_SEGMENT)).astype(int)
        index = nearest[:, None] - lead_in + np.arange(self.length) + warp
        to_next = np.diff(times, append=np.inf)[:, None]
        fade = _ramp(lags, FADE_IN) * (1 - _ramp(lags, FADE_OUT))
        inside, past_next = fade * ((index >= 0) & (index < n)), lags + warp / fs - to_next
        masks, clear = (inside * (1 - _ramp(past_next, span)) for span in (GIVE_WAY, CLEAR_OF_NEXT))
        layers = _layers(index, masks, n)
        index = np.clip(index, 0, n - 1)
        self.cut_masked, self.cut_clear = (
            WeightedTake(index.reshape(1, -1), shares.reshape(1, -1), backend)
            for shares in (masks, clear)
        )
        self.paste = WeightedTake(layers, masks.ravel()[layers], backend)

        frequencies = np.fft.rfftfreq(self.length, 1 / fs)
        angles = np.outer(nearest / fs - times, 2 * np.pi * frequencies).astype(np.float32)
        delay = np.cos(angles) + 1j * np.sin(angles)
        self.delay, self.advance = send(delay, np.complex64), send(delay.conj(), np.complex64)
        members = groups == np.arange(groups.max() + 1)[:, None]
        self.groups, self.members = send(groups, np.int64), send(members, np.complex64)
        self.support = send(np.maximum(members @ clear, 1))
        self.fitted = [
            (group, send(np.flatnonzero(member), np.int64), send(np.eye(len(times))[:, member]))
            for group, member in enumerate(members)
            if member.sum() >= MIN_BEATS_TO_FIT
        ]
        onset = (lags >= FADE_IN[1] - 0.01) & (lags <= FADE_IN[1] + 0.015)
        self.onset = send(onset / onset.sum())
        self.parts = send(fade * np.array([1 - _ramp(lags, QRS_TO_T), _ramp(lags, QRS_TO_T)]))
        self.slope = send(2j * np.pi * frequencies / 50, np.complex64)
        self._design_weighting(frequencies, send)

    def _design_weighting(self, frequencies: np.ndarray, send: Any) -> None:
        """Triangles that pool the signal's spectrum into the beat's coarser bins, and back."""
        place = np.minimum(self.highpass.frequencies / frequencies[1], len(frequencies) - 1.001)
        below = place.astype(int)
        self.below, self.above = send(below, np.int64), send(below + 1, np.int64)
        self.between = send(place - below)
        edges = np.searchsorted(place, np.arange(len(frequencies) + 1) - 0.5)
        width = max(1, int(np.diff(edges).max()))
        pooled = edges[:-1, None] + np.arange(width)
        counts = np.maximum(np.diff(edges), 1)[:, None]
        self.pooled = send(np.minimum(pooled, len(place) - 1).ravel(), np.int64)
        self.pool_weights = send((pooled < edges[1:, None]) / counts / (2 * len(place)))

    def templates(self, x: Array) -> Array:
        """``(leads, groups, length)`` mean beats."""
        templates = self._mean_beats(self.highpass(x))
        # The high-pass moves the line between beats off zero, and a template must start at zero.
        templates = templates - (templates @ self.onset)[..., None]
        for _ in range(TEMPLATE_ROUNDS):
            templates = templates + self._mean_beats(self.highpass(x - self._repeated(templates)))
        return templates

    def _repeated(self, templates: Array) -> Array:
        return self._signal(self.xp.take(self.xp.fft.rfft(templates), self.groups, axis=1))

    def fit(self, x: Array, templates: Array, shapes: Array) -> Array:
        """The beats of ``(leads, n)`` signals, as a signal."""
        xp, highpass = self.xp, self.highpass
        mean_signal = self._repeated(templates)
        if not self.fitted:
            return mean_signal
        bases = [self._basis(templates[:, g, :], shapes[:, g, :]) for g, _, _ in self.fitted]
        signal, sizes = mean_signal, [None] * len(bases)
        for _ in range(FIT_ROUNDS):
            left = highpass.spectrum(highpass(x - signal))
            weights = self._weights(left)
            fine = xp.take(weights, self.below, axis=1) * (1 - self.between)
            fine += xp.take(weights, self.above, axis=1) * self.between
            weighted = _pairs(self._beats(highpass.series(left * fine), self.cut_masked), xp)
            changes: Any = 0.0
            for k, (_, beats, spread) in enumerate(self.fitted):
                own = xp.take(weighted, beats, axis=1)
                sizes[k] = self._sizes(bases[k], weights, own, sizes[k])
                changes = changes + (spread @ sizes[k]) @ bases[k]
            half = changes.shape[2] // 2
            real, imaginary = (
                xp.astype(part, xp.complex64) for part in (changes[..., :half], changes[..., half:])
            )
            signal = mean_signal + self._signal(real + 1j * imaginary)
        return signal

    def _basis(self, templates: Array, shapes: Array) -> Array:
        """How a beat may differ: QRS and T wave each in size, time and width, and in axis."""
        xp = self.xp
        own = xp.fft.rfft(templates[:, None, :] * self.parts)
        shared = xp.reshape(xp.fft.rfft(shapes[:, None, :] * self.parts), (1, -1, own.shape[2]))
        shared = xp.broadcast_to(shared, (own.shape[0], *shared.shape[1:]))
        return _pairs(xp.concat([own, own * self.slope, own * self.slope**2, shared], axis=1), xp)

    def _weights(self, coefficients: Array) -> Array:
        xp = self.xp
        squares = xp.take(coefficients * coefficients, self.pooled, axis=1)
        power = xp.sum(
            xp.reshape(squares, (-1, *self.pool_weights.shape)) * self.pool_weights, axis=2
        )
        # The high-pass has emptied the first bin, which is no reason to trust it.
        power = xp.concat([xp.maximum(power[:, :1], power[:, 1:2]), power[:, 1:]], axis=1)
        return 1 / (power + POWER_FLOOR * xp.max(power, axis=1, keepdims=True) + 1e-30)

    def _sizes(self, basis: Array, weights: Array, weighted_beats: Array, earlier: Array) -> Array:
        """``(leads, beats, shapes)``: how much of each shape to add to each beat's template."""
        xp, scale = self.xp, 2 / self.length
        n_beats, n_shapes = weighted_beats.shape[1], basis.shape[1]
        wide = xp.astype(basis, xp.float64)
        both = xp.astype(xp.concat([weights, weights], axis=1), xp.float64)
        gram = scale * (wide * both[:, None, :]) @ wide.mT
        norms = 1 / xp.sqrt(xp.linalg.diagonal(gram) + 1e-100)
        strength, directions = xp.linalg.eigh(gram * norms[:, None, :] * norms[:, :, None])
        # In these coordinates the remainder alone would give every score a variance of one.
        to_unit = norms[:, :, None] * directions / xp.sqrt(strength + 1e-3)[:, None, :]
        scores = scale * xp.astype(weighted_beats @ basis.mT, xp.float64)
        if earlier is not None:
            # A beat's own earlier fit is put back, while its neighbours' stay subtracted.
            scores = scores + xp.astype(earlier, xp.float64) @ gram
        scores = scores @ to_unit
        variance, modes = xp.linalg.eigh(scores.mT @ scores / n_beats)
        by_chance = (1 + math.sqrt(n_shapes / n_beats)) ** 2
        gains = xp.where(variance > by_chance, 1 - by_chance / variance, 0.0)
        return xp.astype(scores @ (modes * gains[:, None, :]) @ (to_unit @ modes).mT, xp.float32)

    def _beats(self, x: Array, cut: WeightedTake) -> Array:
        spectra = rfft(self.xp.reshape(cut(x), (x.shape[0], -1, self.length)))
        spectra *= self.advance
        return spectra

    def _mean_beats(self, x: Array) -> Array:
        return irfft(self.members @ self._beats(x, self.cut_clear), self.length) / self.support

    def _signal(self, spectra: Array) -> Array:
        beats = irfft(spectra * self.delay, self.length)
        return self.paste(self.xp.reshape(beats, (beats.shape[0], -1)))


def _pairs(spectra: Array, xp: Any) -> Array:
    return xp.concat([xp.real(spectra), xp.imag(spectra)], axis=-1)


def _layers(index: np.ndarray, masks: np.ndarray, n: int) -> np.ndarray:
    """For each sample, the places among all beats' samples that add up to it.

    The Array API can gather but not scatter. Place 0, where every mask is zero, is the filler.
    """
    spans = [np.arange(max(row[0], 0), min(row[-1] + 1, n)) for row in index]
    places = np.concatenate(
        [k * index.shape[1] + np.searchsorted(index[k], span) for k, span in enumerate(spans)]
    )
    samples = np.concatenate(spans)
    used = np.flatnonzero(masks.ravel()[places])
    used = used[np.argsort(samples[used], kind="stable")]
    samples, places = samples[used], places[used]
    depth = np.arange(len(samples)) - np.searchsorted(samples, samples)
    layers = np.zeros((depth.max(initial=0) + 1, n), dtype=np.int64)
    layers[depth, samples] = places
    return layers
