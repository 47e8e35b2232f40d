"""Many noisy versions of one set of leads, which goes to the device once.

A trial is ``clean + a * white + b * harmonic``. The spline and each method's transform are
linear, so they are applied to the three parts once, and serve every pair of gains.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.mixing import Mixtures
from gpu_kernels.noise import sine, white_noise
from gpu_kernels.primitives import to_backend, to_host
from gpu_kernels.threads import fixed_rounding as fixed_rounding
from gpu_kernels.threads import limited_threads

# The pieces depend on the data's shape alone, so the rounding is the same on any number of cores.
FEWEST_LEADS = 32
CPU_BATCH_VALUES, DEVICE_BATCH_VALUES = 2**22, 2**25

SiteEstimator = Callable[[Array, Array | Mixtures], Array]


@dataclass(frozen=True)
class Noise:
    """One draw: the white noise's key, and the harmonic's cycles per sample and phase."""

    key: int
    cycles_per_sample: float
    phase: float


@dataclass(frozen=True, eq=False)
class Selection:
    """Some of the leads, and the spline from them to the sites, on the device.

    ``rows`` is None for all the leads; ``mixing`` is None if the leads are the sites.
    """

    n_leads: int
    rows: Array | None
    mixing: Array | None


def noise_gains(white_snr: Sequence[float], harmonic_snr: Sequence[float]) -> np.ndarray:
    """``(trials, 3)`` weights of the three parts for SNRs in dB; an infinite SNR adds nothing."""
    snr = np.column_stack([np.zeros(len(white_snr)), white_snr, harmonic_snr])
    return (10 ** (-snr / 20)).astype(np.float32)


class Trials:
    """Finite ``(leads, samples)`` signals on a device, without their means, in float32."""

    def __init__(self, signals: np.ndarray, backend: Backend, threads: int = 1) -> None:
        self.backend, self.threads = backend, threads if backend.is_numpy else 1
        self.means = signals.mean(axis=1, keepdims=True, dtype=np.float64)
        centred = np.subtract(signals, self.means, out=np.empty(signals.shape, np.float32))
        self.n_leads, self.n_samples = signals.shape
        self._batch_values = CPU_BATCH_VALUES if backend.is_numpy else DEVICE_BATCH_VALUES
        with backend.activated():
            self._clean = to_backend(centred, backend)
            self._deviation = backend.xp.std(self._clean, axis=1, keepdims=True)
        self._white: tuple[int, Array] | None = None

    def select(self, leads: np.ndarray, mixing: np.ndarray | None) -> Selection:
        """Send a layout to the device, where it then serves every trial."""
        whole = np.array_equal(leads, np.arange(self.n_leads))
        with self.backend.activated():
            return Selection(
                len(leads),
                None if whole else to_backend(leads, self.backend),
                None if mixing is None else to_backend(mixing.astype(np.float32), self.backend),
            )

    def at_sites(
        self,
        estimators: Sequence[SiteEstimator],
        selection: Selection,
        gains: np.ndarray,
        noise: Noise,
    ) -> np.ndarray:
        """``(estimators, trials, sites)`` values at the selection's sites.

        An estimator takes signals and a mixing matrix, as `wavelet_df` does, and gives the DF.
        """
        xp, matrix = self.backend.xp, selection.mixing
        with self.backend.activated():
            parts, wave, weights = self._parts(selection, gains, noise)
            mixing: Array | Mixtures
            if matrix is None:
                return self._at_leads(estimators, _with_wave(parts, wave), weights)
            if len(gains) == 1 and not gains[0, 1:].any():
                signals, mixing = parts[0], matrix
            else:
                matrices = [matrix] * len(parts)
                if wave is not None:  # one sine on every lead, so only its amplitudes are mixed
                    parts[-1], matrices[-1] = wave, matrix @ parts[-1]
                signals, mixing = xp.concat(parts), Mixtures(matrices, weights)
            with limited_threads(self.threads):
                values = to_host(xp.stack([each(signals, mixing) for each in estimators]))
        return values.reshape(len(estimators), -1, len(gains)).transpose(0, 2, 1)

    def _at_leads(
        self, estimators: Sequence[SiteEstimator], parts: list[Array], weights: Array
    ) -> np.ndarray:
        xp, (n_leads, n_samples), found = self.backend.xp, parts[0].shape, []
        size = max(FEWEST_LEADS, self._batch_values // n_samples)
        for start in range(0, n_leads, size):
            stacked = xp.stack([p[start : min(start + size, n_leads), :] for p in parts], axis=1)
            with limited_threads(self.threads):
                found.append(to_host(xp.stack([each(stacked, weights) for each in estimators])))
        return np.concatenate(found, axis=1).transpose(0, 2, 1)

    def on_leads(self, selection: Selection, gains: np.ndarray, noise: Noise) -> Iterator[Array]:
        """The trials in order, as ``(trials, leads, samples)`` batches on the device."""
        xp, shape = self.backend.xp, (selection.n_leads, self.n_samples)
        size = max(1, self._batch_values // (shape[0] * shape[1]))
        with self.backend.activated():
            parts, wave, weights = self._parts(selection, gains, noise)
            flat = xp.reshape(xp.stack(_with_wave(parts, wave)), (len(parts), -1))
            for start in range(0, len(gains), size):
                trials = slice(start, min(start + size, len(gains)))
                yield xp.reshape(weights[trials, :] @ flat, (-1, *shape))

    def _parts(
        self, selection: Selection, gains: np.ndarray, noise: Noise
    ) -> tuple[list[Array], Array | None, Array]:
        """The parts that the gains use, their gains, and the sine that the last still lacks."""
        xp, used = self.backend.xp, np.asarray(gains.any(axis=0))
        parts, wave = [self._clean], None
        if used[1]:
            parts.append(self._scaled_white(noise.key))
        if used[2]:
            parts.append(self._deviation)
            wave = sine(noise.cycles_per_sample, noise.phase, self.n_samples, self.backend)
        if selection.rows is not None:
            parts = [xp.take(part, selection.rows, axis=0) for part in parts]
        return parts, wave, to_backend(np.ascontiguousarray(gains[:, used]), self.backend)

    def _scaled_white(self, key: int) -> Array:
        if self._white is None or self._white[0] != key:
            noise = white_noise(key, self.n_leads, self.n_samples, self.backend)
            noise *= self._deviation
            self._white = key, noise
        return self._white[1]


def _with_wave(parts: list[Array], wave: Array | None) -> list[Array]:
    return parts if wave is None else [*parts[:-1], parts[-1] * wave]
