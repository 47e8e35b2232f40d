"""Find the oscillations that the leads of one window share, and follow the phase of each.

A candidate's *coherence* is the share of the wave ``exp(i * phase(t))`` that some weighted sum of
the leads reproduces. It does not depend on the candidate's strength, so a small source counts.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.driver.clock import ClockPlan, gaussian_blur
from gpu_kernels.primitives import atan2, cosines_and_sines, to_backend

DEFAULT_BAND = (3.0, 12.0)
COMPONENTS_PER_SECOND = 5
# Components with less than this share of the power fade out: they may be rounding error.
WEAKEST_SHARE = 2e-6
SPARE_COMPONENTS, SUBSPACE_ROUNDS = 12, 2
N_CANDIDATES = 10
SEARCH_STEP_HZ = 0.05
SEARCH_BLUR_HZ = 0.08
# A rate may rise and fall this many times a second and still be followed.
WANDER_HZ = 0.5
TRACKING_BLUR_SECONDS = 0.2
TRACKING_ROUNDS = 4
# So many of that blur's columns span them all, in a window of up to 5 s.
BLUR_RANK = 56


class Components(NamedTuple):
    """The leading principal components of ``(cases, leads, terms)``, strongest first."""

    waves: Array  # (cases, k, times), orthonormal but for those that fade out
    shares: Array  # (cases, k) of the leads' total power
    spectrum: Array  # (cases, terms) share of the leads' total power in each term


class Fit(NamedTuple):
    """Products of the components with the cosine and sine of phases, (cases, candidates, k)."""

    cosine: Array
    sine: Array


class SourcePlan:
    """Tables for one length of window, band and device."""

    def __init__(
        self, seconds: float, n_terms: int, band: tuple[float, float], dtype: str, backend: Backend
    ) -> None:
        def table(values: np.ndarray) -> Array:
            values = np.where(np.abs(values) < 1e-12, 0, values)
            return to_backend(np.ascontiguousarray(values, dtype), backend)

        self.backend, self.band = backend, band
        self.n_components = round(COMPONENTS_PER_SECOND * seconds)
        width = self.n_components + SPARE_COMPONENTS
        self.start = table(np.random.default_rng(0).standard_normal((n_terms, width)))
        self.identity = table(np.eye(width))
        self.n_times = n = math.ceil(n_terms * 16 / 15)
        times = (np.arange(n) + 0.5 - n / 2) * seconds / n
        cosines = np.cos(np.pi / n * np.outer(np.arange(n_terms), np.arange(n) + 0.5))
        self.to_time = table(cosines * math.sqrt(2 / n))
        self.seconds, self.term_rates = seconds, table(np.arange(n_terms) / (2 * seconds))
        self.clocks = ClockPlan(times, backend, table)

        # A narrow band must not hide the candidates that tell what those inside it are.
        low, high = min(band[0], DEFAULT_BAND[0]), max(band[1], DEFAULT_BAND[1])
        rates = np.arange(low - 0.5, high + 0.5, SEARCH_STEP_HZ)
        self.searched, self.rates = table(rates), table(rates[1:-1])
        self.search_blur = table(np.tile(gaussian_blur(rates, SEARCH_BLUR_HZ), (2, 1)))

        self.tracking_blur = tuple(
            map(table, _factors(gaussian_blur(times, TRACKING_BLUR_SECONDS)))
        )
        slow = np.vstack([times, cosines[: round(2 * WANDER_HZ * seconds) + 1]]).T
        running_sum = np.triu(np.ones((n, n)))
        self.steps_to_phase = table(running_sum @ slow), table(np.linalg.pinv(slow))
        self.phase_to_rate = table(times / (2 * np.pi * times @ times))

    def components(self, terms: Array) -> Components:
        xp = self.backend.xp
        reduced = self._leading_span(terms) if terms.shape[1] > self.start.shape[1] else terms
        power, vectors = xp.linalg.eigh(reduced @ reduced.mT)
        spectrum = xp.sum(terms**2, axis=1)
        total = xp.maximum(xp.sum(spectrum, axis=1, keepdims=True), 0.5)
        k = min(self.n_components, power.shape[1])
        power = xp.maximum(xp.flip(power[:, -k:], axis=1), 0.0)
        scaled = xp.flip(vectors[:, :, -k:], axis=2).mT @ reduced
        waves = scaled / xp.sqrt(power + WEAKEST_SHARE * total)[..., None]
        return Components(waves @ self.to_time, power / total, spectrum / total)

    def _leading_span(self, terms: Array) -> Array:
        """A few orthonormal mixtures of the leads that hold their strongest components.

        Subspace iteration takes a fifth of the time of a whole decomposition.
        """
        span = self.start
        for _ in range(SUBSPACE_ROUNDS):
            span = self._orthonormal(terms.mT @ (terms @ span))
        return self._orthonormal(terms @ span).mT @ terms

    def _orthonormal(self, columns: Array) -> Array:
        """By Cholesky's factor, which CuPy finds for a whole batch at once, unlike the QR."""
        xp = self.backend.xp
        exact = xp.astype(columns, xp.float64)
        gram = exact.mT @ exact
        # Columns that repeat others, or are zero, fade out instead of stopping the factoring.
        gram += self.identity * (1e-12 * gram + 1e-100)
        return xp.astype(exact @ xp.linalg.inv(xp.linalg.cholesky(gram)).mT, columns.dtype)

    def starting_rates(self, waves: Array, radians: Array) -> Array:
        """``(cases, N_CANDIDATES)`` peaks of the coherence at steady rates, highest first."""
        xp, sinusoids = self.backend.xp, self.clocks.sinusoids(self.searched, radians)
        spectrum = xp.sum((waves @ sinusoids.mT) ** 2, axis=1) @ self.search_blur
        inner = spectrum[:, 1:-1]
        is_peak = (inner > spectrum[:, :-2]) & (inner >= spectrum[:, 2:])
        order = xp.argsort(xp.where(is_peak, -inner, 0.0), axis=1)[:, :N_CANDIDATES]
        return xp.reshape(xp.take(self.rates, xp.reshape(order, (-1,))), order.shape)

    def track(self, waves: Array, steady: Array) -> Array:
        """``(cases, candidates, times)`` phases, bent from ``steady`` ones to fit the leads."""
        xp = self.backend.xp
        carrier_cos, carrier_sin = halves(carrier := cosines_and_sines(steady))
        phase, scaled = steady, waves.mT * self.n_times**-0.5
        for done in range(TRACKING_ROUNDS):
            cosine, sine = halves((cosines_and_sines(phase) if done else carrier) @ scaled @ waves)
            real = self._product(cosine * carrier_cos + sine * carrier_sin, *self.tracking_blur)
            imaginary = self._product(
                sine * carrier_cos - cosine * carrier_sin, *self.tracking_blur
            )
            lead = atan2(imaginary, real)
            steps = xp.concat([lead[..., :1], lead[..., 1:] - lead[..., :-1]], axis=-1)
            steps -= 2 * math.pi * xp.round(steps / (2 * math.pi))
            phase = steady + self._product(steps, *self.steps_to_phase)
        return phase

    def _product(self, rows: Array, *tables: Array) -> Array:
        """``rows`` times each table, as one matrix: NumPy would multiply a stack case by case."""
        xp = self.backend.xp
        flat = xp.reshape(rows, (-1, rows.shape[-1]))
        for table in tables:
            flat = flat @ table
        return xp.reshape(flat, (*rows.shape[:-1], -1))

    def fit(self, waves: Array, phase: Array) -> Fit:
        return Fit(*halves(cosines_and_sines(phase) @ waves.mT * self.n_times**-0.5))

    def lead_shares(self, terms: Array, phase: Array) -> Array:
        """``(cases, candidates, leads)`` share of each lead's power that follows each phase."""
        xp, waves = self.backend.xp, cosines_and_sines(phase)
        if terms.shape[1] < waves.shape[1]:
            fit = waves @ self._product(terms, self.to_time).mT
        else:
            fit = self._product(waves, self.to_time.T) @ terms.mT
        cosine, sine = halves(fit)
        return xp.minimum((cosine**2 + sine**2) * (2 / self.n_times), 1.0)


def halves(both: Array) -> tuple[Array, Array]:
    """What belongs to the cosines, and to the sines, of `cosines_and_sines`."""
    count = both.shape[1] // 2
    return both[:, :count, :], both[:, count:, :]


def _factors(blur: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two thin matrices whose product is a wide ``blur``, to rounding."""
    basis = np.linalg.qr(blur[:, np.linspace(0, len(blur) - 1, BLUR_RANK).round().astype(int)])[0]
    return basis, basis.T @ blur


source_plan = lru_cache(maxsize=8)(SourcePlan)
