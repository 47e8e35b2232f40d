"""The measures of window after window, pooled in memory that does not grow with their number."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bspm.methods.df.options import SEGMENT
from bspm.methods.measures.options import MeasureSettings
from bspm.methods.windows import SlidingWindows, median_of_known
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


class MeasurePool:
    """Call `add` for a recording, or for each block of a long one, and then `measures`.

    ``computing`` is the kernels' ``backend``, ``dtype`` and ``memory_mb``.
    """

    def __init__(self, fs: float, leads: int, settings: MeasureSettings, **computing: Any) -> None:
        self.fs, self.settings, self._computing = fs, settings, computing
        self._batch = partial(Batch, fs=fs, **computing)
        self._spectra, self._frequencies = np.zeros((leads, 1)), np.zeros(1)
        self._matches = np.zeros((leads, 2), np.int64)
        self._amplitudes, self._stride, self._count = np.zeros((leads, 0)), 1, 0
        self._ndi, self._k95 = np.zeros(2), np.zeros(2)  # a sum, and its number of terms
        self.backend = "numpy"

    def add(self, signals: Resident, windows: SlidingWindows) -> None:
        starts, sound = windows.starts[windows.good], windows.sound[:, windows.good]
        good, done = SlidingWindows(starts, windows.length, sound.copy()), 0
        for part in good.batches(signals):
            self._add_leads(part, good.sound[:, done : (done := done + part.host.shape[1])])
        segment = round(self.settings.ndi_segment * self.fs)
        for shares in self._component_shares(signals, good, segment, DIPOLE_COMPONENTS + 1):
            self._ndi += shares[:, DIPOLE_COMPONENTS:].sum(), len(shares)
        for shares in self._component_shares(signals, good, windows.length, 2):
            self._k95 += (shares.cumsum(axis=1) < EXPLAINED).sum() + len(shares), len(shares)

    def measures(self) -> PooledMeasures:
        none = np.full(len(self._matches), np.nan)
        if not self._count:
            return PooledMeasures(none, none, none, none, math.nan, math.nan, 0)
        with np.errstate(invalid="ignore"):
            shares = self._spectra / self._spectra.sum(axis=1, keepdims=True)
            ndi, k95 = (float(total / terms) for total, terms in (self._ndi, self._k95))
        df = self._df(shares)[:, None]
        harmonic = np.maximum(np.round(self._frequencies / df), 1) * df
        # The slack keeps a bin that is exactly the width away.
        near = np.abs(self._frequencies - harmonic) <= self.settings.peak_width + 1e-9
        entropy = -(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=1)
        return PooledMeasures(
            median_of_known(self._amplitudes, 1),
            (shares * near).sum(axis=1),
            entropy / math.log(shares.shape[1]),
            entropy_of(self._matches),
            ndi,
            k95,
            self._count,
        )

    def _add_leads(self, part: Resident, sound: np.ndarray) -> None:
        """Of ``(leads, windows, samples)``. What proves flat or broken is taken from ``sound``."""
        given, batch = self.settings, self._batch(part)
        segment = min(SEGMENT.default, batch.n_samples / self.fs)
        welch = welch_df(
            part, self.fs, band=given.measures_band, segment=segment, **self._computing
        )
        sound &= np.isfinite(welch.df)
        self._frequencies, self.backend = welch.frequencies, welch.backend
        self._spectra = self._spectra + welch.spectrum.sum(1, float, where=sound[..., None])
        matches = template_matches(batch, given.entropy_m, given.entropy_r, given.entropy_fs)
        self._matches += matches.sum(axis=1, where=sound[..., None])
        sizes = wave_amplitude(batch, self._df(welch.spectrum), given.measures_band[0])
        kept = (self._count + np.arange(sound.shape[1])) % self._stride == 0
        self._amplitudes = np.hstack([self._amplitudes, np.where(sound, sizes, np.nan)[:, kept]])
        self._count += sound.shape[1]
        while self._amplitudes.shape[1] > MOST_AMPLITUDES:
            self._amplitudes, self._stride = self._amplitudes[:, ::2], 2 * self._stride

    def _df(self, spectra: np.ndarray) -> np.ndarray:
        searched = max(1, np.searchsorted(self._frequencies, FASTEST_DF + 1e-9))
        return self._frequencies[spectra[..., :searched].argmax(axis=-1)]

    def _component_shares(
        self, signals: Resident, windows: SlidingWindows, length: int, fewest_leads: int
    ) -> Iterator[np.ndarray]:
        """``(segments, components)`` of consecutive segments within the windows, some at a time."""
        starts, owners, end = list[int](), list[int](), 0
        for window in np.flatnonzero(windows.sound.sum(axis=0) >= fewest_leads):
            span = windows.samples(window)
            if fresh := range(max(end, span.start), span.stop - length + 1, length):
                end = fresh[-1] + length
                starts += fresh
                owners += [window] * len(fresh)
        segments, done = SlidingWindows(np.array(starts), length, windows.sound[:, owners]), 0
        for part in segments.batches(signals):
            used = segments.sound[:, done : (done := done + part.host.shape[1])]
            variances = component_variances(self._batch(part), used).astype(float)
            totals = variances.sum(axis=1, keepdims=True)
            yield (variances / np.where(totals > 0, totals, 1))[totals[:, 0] > 0]
