"""Sliding windows over a long recording, and which of them can be trusted."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bspm.cleaning.bursts import Bursts
from bspm.core.blockwise import each_block
from bspm.core.exclusions import Exclusions
from bspm.core.recording import Recording
from bspm.core.spans import release_pages
from gpu_kernels.residence import Resident

BATCH_SAMPLES = 2_000_000
# A lead's window is spoilt by a burst that was damped this much, by an RMS or a peak this many
# times its usual one ...
BURST_GAIN = 0.25
ARTEFACT_RMS = 6.0
ARTEFACT_PEAK = 8.0
# ... or if more than a quarter of it is under this share of the usual RMS.
SILENCE = 0.1
PIECES = 16
# A window is good if at least this share of the leads is unspoilt in it.
GOOD_SHARE = 0.5


@dataclass(frozen=True)
class SlidingWindows:
    """``starts`` and ``length`` are in samples; ``sound`` is ``(leads, windows)``."""

    starts: np.ndarray
    length: int
    sound: np.ndarray

    @property
    def good(self) -> np.ndarray:
        return np.asarray(self.sound.any(axis=0))

    def samples(self, window: int) -> slice:
        return slice(self.starts[window], self.starts[window] + self.length)

    def batches(self, signals: Resident) -> Iterator[Resident]:
        """The signals as ``(leads, some windows, samples)``, a bounded amount at a time."""
        for some in _batched(self.starts, len(signals.host) * self.length):
            yield signals.windows(some, self.length)
            release_pages()

    def measure(
        self, work: Callable[[Resident], np.ndarray], signals: Resident, stage: str
    ) -> np.ndarray:
        """``(..., windows)`` from ``work`` on each of the `batches`."""
        return _measure(work, signals, self.starts, self.length, stage)


def sliding_windows(
    recording: Recording,
    window: float,
    step: float,
    bursts: Bursts | None = None,
    sinus: Sequence[slice] = (),
) -> SlidingWindows | None:
    """The windows, or None if fewer than two fit. All leads are unsound in a bad window.

    Those in the ``sinus`` spans are bad, unless all are.
    """
    length = round(window * recording.fs)
    count = int((recording.n_samples - length + 0.5) // (step * recording.fs)) + 1
    if count < 2:
        return None
    starts = np.minimum(
        np.round(np.arange(count) * step * recording.fs), recording.n_samples - length
    )
    starts = starts.astype(int)
    atrial = ~_overlapping(starts, length, sinus) if sinus else np.ones(count, dtype=bool)
    sound = _unspoilt(recording.signals, starts, length, atrial | ~atrial.any())
    if bursts is not None:
        sound &= bursts.lowest_gains(starts, length) > BURST_GAIN
    if left_out := Exclusions.of(recording):
        ends = starts / recording.fs, (starts + length) / recording.fs
        sound &= ~left_out.touching(recording.n_leads, *ends)
    sound[list(recording.bad_leads)] = False
    sound &= sound.sum(axis=0) >= GOOD_SHARE * sound.any(axis=1).sum()
    return SlidingWindows(starts, length, sound)


def median_of_known(values: np.ndarray, axis: int) -> np.ndarray:
    """The median without the NaN, and quietly NaN where nothing is known."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.nanmedian(values, axis=axis)


def thinned(times: np.ndarray, values: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """At most so many times and ``(..., times)`` values to draw: medians of runs of windows."""
    if (size := -(-len(times) // most)) <= 1:
        return times, values

    def medians(array: np.ndarray) -> np.ndarray:
        spare = np.full((*array.shape[:-1], -len(times) % size), np.nan)
        runs = np.concatenate([array, spare], axis=-1).reshape(*array.shape[:-1], -1, size)
        return median_of_known(runs, -1)

    return medians(times), np.apply_along_axis(medians, -1, values)


def _batched(starts: np.ndarray, window_values: int) -> list[np.ndarray]:
    size = max(1, BATCH_SAMPLES // window_values)
    return [starts[first : first + size] for first in range(0, len(starts), size)]


def _measure(
    work: Callable[[Resident], np.ndarray],
    signals: Resident,
    starts: np.ndarray,
    length: int,
    stage: str,
) -> np.ndarray:
    batches = _batched(starts, len(signals.host) * length)
    parts = each_block(lambda some: work(signals.windows(some, length)), batches, stage)
    return np.concatenate(list(parts), axis=-1)


def _overlapping(starts: np.ndarray, length: int, spans: Sequence[slice]) -> np.ndarray:
    """True for each window of which a quarter or more lies in the rising ``spans``."""
    edges = np.array([(span.start, span.stop) for span in spans]).ravel()
    covered = np.cumsum(np.diff(edges, prepend=0) * (np.arange(len(edges)) % 2))
    start, stop = np.interp([starts, starts + length], edges, covered)
    return stop - start >= length / 4


def _unspoilt(
    signals: np.ndarray, starts: np.ndarray, length: int, wanted: np.ndarray
) -> np.ndarray:
    def sizes(windows: Resident) -> np.ndarray:
        batch = windows.host
        with np.errstate(invalid="ignore"):
            pieces = batch[..., : length // PIECES * PIECES].reshape(*batch.shape[:2], PIECES, -1)
            powers = pieces.var(axis=3)
            quiet = np.sort(powers, axis=2)[..., PIECES // 4]
            return np.array([np.sqrt(powers.mean(axis=2)), np.ptp(batch, axis=2), np.sqrt(quiet)])

    rms, peak, quiet = _measure(sizes, Resident(signals), starts, length, "Checking windows")
    # Silence and sinus rhythm must not set the usual size, or AF would look like an artefact.
    quiet = np.where(wanted, quiet, 0)
    live = quiet > 1e-3 * np.fmax.reduce(quiet, axis=1, keepdims=True)
    usual_rms, usual_peak = (
        median_of_known(np.where(live, measure, np.nan), 1)[:, None] for measure in (rms, peak)
    )
    calm = (rms <= ARTEFACT_RMS * usual_rms) & (peak <= ARTEFACT_PEAK * usual_peak)
    return calm & (quiet > SILENCE * usual_rms)
