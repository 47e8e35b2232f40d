"""The measures of window after window, pooled in memory that does not grow with their number."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bspm.core.blockwise import each_block
from bspm.methods.df.options import SEGMENT
from bspm.methods.measures.options import MeasureSettings
from bspm.methods.windows import BATCH_SAMPLES, SlidingWindows, median_of_known
from gpu_kernels.batch import Batch
from gpu_kernels.measures.amplitude import wave_amplitude
from gpu_kernels.measures.components import component_variances
from gpu_kernels.measures.entropy import entropy_of, template_matches
from gpu_kernels.residence import Resident
from gpu_kernels.welch import welch_df

FASTEST_DF = 15.0
DIPOLE_COMPONENTS = 3
EXPLAINED = 0.95
# Of more windows, an even sample gives the median amplitude.
MOST_AMPLITUDES = 1024


class PooledMeasures(NamedTuple):
    amplitude: np.ndarray
    organisation_index: np.ndarray
    spectral_entropy: np.ndarray
    sample_entropy: np.ndarray
    ndi: float
    k95: float
    n_windows: int
    backend: str


class _Sums(NamedTuple):
    """Over a block of windows. ``spatial`` is the NDI's sum and count, and then those of k95."""

    spectra: np.ndarray
    matches: np.ndarray
    spatial: np.ndarray
    amplitudes: np.ndarray
    frequencies: np.ndarray
    backend: str


@dataclass(frozen=True)
class MeasurePool:
    """``computing`` is the kernels' ``backend``, ``dtype`` and ``memory_mb``."""

    signals: Resident
    fs: float
    windows: SlidingWindows
    settings: MeasureSettings
    computing: dict[str, Any]

    def measures(self) -> PooledMeasures:
        good = np.flatnonzero(self.windows.good)
        size = max(1, BATCH_SAMPLES // (len(self.signals.host) * self.windows.length))
        blocks = [good[first : first + size] for first in range(0, len(good), size)]
        sampled = good[:: math.ceil(len(good) / MOST_AMPLITUDES)]
        ndi = self._consecutive(good, round(self.settings.ndi_segment * self.fs))
        k95 = self._consecutive(good, self.windows.length)
        totals: list[Any] = [0, 0, 0]
        amplitudes = []
        for sums in each_block(
            lambda some: self._sums(some, sampled, ndi, k95), blocks, "Measures"
        ):
            totals = [total + more for total, more in zip(totals, sums, strict=False)]
            amplitudes.append(sums.amplitudes)
        (spectra, matches, spatial), frequencies = totals, sums.frequencies
        with np.errstate(invalid="ignore"):
            shares = spectra / spectra.sum(axis=1, keepdims=True)
            mean_ndi, mean_k95 = (spatial[::2] / spatial[1::2]).tolist()
        df = _df(shares, frequencies)[:, None]
        harmonic = np.maximum(np.round(frequencies / df), 1) * df
        # The slack keeps a bin that is exactly the width away.
        near = np.abs(frequencies - harmonic) <= self.settings.peak_width + 1e-9
        entropy = -(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=1)
        return PooledMeasures(
            median_of_known(np.hstack(amplitudes, dtype=float), 1),
            (shares * near).sum(axis=1),
            entropy / math.log(len(frequencies)),
            entropy_of(matches),
            mean_ndi,
            mean_k95,
            len(good),
            sums.backend,
        )

    def _sums(self, some: np.ndarray, sampled: np.ndarray, ndi: _Segments, k95: _Segments) -> _Sums:
        given, fs = self.settings, self.fs
        part = self.signals.windows(self.windows.starts[some], self.windows.length)
        batch, segment = (
            Batch(part, fs, **self.computing),
            min(SEGMENT.default, self.windows.length / fs),
        )
        welch = welch_df(part, fs, band=given.measures_band, segment=segment, **self.computing)
        sound = self.windows.sound[:, some] & np.isfinite(welch.df)
        matches = template_matches(batch, given.entropy_m, given.entropy_r, given.entropy_fs)
        sizes = wave_amplitude(
            batch, _df(welch.spectrum, welch.frequencies), given.measures_band[0]
        )
        beyond = self._shares(ndi, some, sound, DIPOLE_COMPONENTS + 1)[:, DIPOLE_COMPONENTS:]
        short = self._shares(k95, some, sound, DIPOLE_COMPONENTS).cumsum(axis=1) < EXPLAINED
        return _Sums(
            welch.spectrum.sum(1, float, where=sound[..., None]),
            matches.sum(axis=1, where=sound[..., None]),
            np.array([beyond.sum(), len(beyond), short.sum() + len(short), len(short)], float),
            np.where(sound, sizes, np.nan)[:, np.isin(some, sampled)],
            welch.frequencies,
            welch.backend,
        )

    def _consecutive(self, good: np.ndarray, length: int) -> _Segments:
        """Segments that follow each other within the good windows, which may overlap."""
        first, counts, end = (
            np.zeros_like(self.windows.starts),
            np.zeros_like(self.windows.starts),
            0,
        )
        for window in good.tolist():
            span = self.windows.samples(window)
            first[window] = max(end, span.start)
            counts[window] = (span.stop - first[window]) // length
            end = first[window] + counts[window] * length if counts[window] else end
        return _Segments(first, counts, length)

    def _shares(
        self, segments: _Segments, some: np.ndarray, sound: np.ndarray, fewest_leads: int
    ) -> np.ndarray:
        """``(segments, components)`` of the variance, for those that belong to these windows."""
        counts = segments.counts[some] * (sound.sum(axis=0) >= fewest_leads)
        if not counts.any():
            return np.zeros((0, 1))
        places = np.concatenate([np.arange(count) for count in counts])
        starts = segments.first[some].repeat(counts) + places * segments.length
        batch = Batch(self.signals.windows(starts, segments.length), self.fs, **self.computing)
        variances = component_variances(batch, sound.repeat(counts, axis=1)).astype(float)
        variances = variances[variances.any(axis=1)]
        return variances / variances.sum(axis=1, keepdims=True)


class _Segments(NamedTuple):
    """For each window, where its own segments begin and how many they are."""

    first: np.ndarray
    counts: np.ndarray
    length: int


def _df(spectra: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    searched = max(1, int(np.searchsorted(frequencies, FASTEST_DF + 1e-9)))
    return frequencies[spectra[..., :searched].argmax(axis=-1)]
