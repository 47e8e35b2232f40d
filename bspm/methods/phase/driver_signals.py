"""A recording with its driver's rate, a few seconds at a time: what phase and location share."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bspm.core.errors import InputError
from bspm.core.exclusions import IN_PART, Exclusions, span_mask
from bspm.core.recording import Recording
from bspm.core.results import exclusion_text, provenance
from bspm.methods.evidence import search_driver
from bspm.methods.phase.options import FREQUENCY, STEP_MS
from geometry.cylinder import LayoutError
from geometry.spline import GridOperator, grid_operator
from gpu_kernels.backend import Array, BackendChoice, select_backend
from gpu_kernels.phase.band import Stretch
from gpu_kernels.primitives import to_backend

PIECE_SECONDS, MARGIN_SECONDS = 4.0, 0.8
SHORTEST_SECONDS, LOWEST_FS = 1.0, 50.0
TRUSTED_CONFIDENCE = 0.5
# A window's own rate is followed if it is within this share of the recording's.
FARTHEST_DRIFT = 0.2


@dataclass(frozen=True, eq=False)
class Rate:
    """A rate that was found, with its ``rates`` in the windows centred at ``times``."""

    hz: float
    confidence: float
    times: np.ndarray
    rates: np.ndarray
    why_none: str = "no rhythm of AF or flutter was found"


@dataclass(frozen=True, eq=False)
class Piece:
    """Some seconds of the usable leads, on the device, with a margin at each inner end.

    Attributes
    ----------
    first : the recording's frame at which ``signals`` begin
    own : their frames that are not margin
    carrier : unit phasors in step with the driver, whose rate here is about ``frequency``
    present : False if the nearest window has another rate, or none
    """

    signals: Array
    first: int
    own: slice
    frequency: float
    stretch: Stretch
    carrier: Array
    present: bool


class DriverSignals:
    """The driver's rate, given or sought, and the leads in which it can be followed.

    Attributes
    ----------
    frequency, confidence : NaN if there is no rate; and if the rate was given
    usable, gaps : (leads,) which are used; (samples,) where most have no value, or there is no AF
    raw, warnings : the input from before cleaning, and cleaning's warnings, for the results
    step, times : samples between frames, and the frames' times from ``start``
    """

    def __init__(
        self,
        recording: Recording,
        frequency: float | Rate | None = None,
        backend: BackendChoice = None,
        step_ms: float = STEP_MS.default,
        start: float = 0.0,
        raw: Recording | None = None,
    ) -> None:
        if recording.duration < SHORTEST_SECONDS or recording.fs < LOWEST_FS:
            raise InputError(
                f"The recording has {recording.duration:g} s at {recording.fs:g} Hz; following a "
                f"driver takes at least {SHORTEST_SECONDS:g} s at {LOWEST_FS:g} Hz."
            )
        self.recording, self.backend, self.start = recording, select_backend(backend), start
        self.step = max(1, int(STEP_MS.checked(step_ms) * recording.fs / 1000 + 1e-9))
        self.times = start + np.arange(0, recording.n_samples, self.step) / recording.fs
        self.excluded, self.gaps = left_out(recording)
        self.usable = ~np.isin(np.arange(recording.n_leads), list(self.excluded))
        self.raw, self.warnings = recording if raw is None else raw, list[str]()
        if frequency is None:
            found = search_driver(recording, backend=self.backend)
            trend = found.window_times, found.window_frequencies
            frequency = Rate(float(found.frequency), float(found.confidence), *trend)
        elif not isinstance(frequency, Rate):
            frequency = Rate(FREQUENCY.checked(frequency), math.nan, np.empty(0), np.empty(0))
        self.frequency, self.confidence = float(frequency.hz), float(frequency.confidence)
        near = np.abs(frequency.rates / self.frequency - 1) < FARTHEST_DRIFT
        self._trend = np.array([frequency.times, frequency.rates])[:, near]
        self._window_times, self._near, self._why_none = frequency.times, near, frequency.why_none

    @property
    def doubt(self) -> str | None:
        """Why the rate is not to be trusted."""
        if math.isnan(self.frequency):
            return self._why_none
        if self.confidence < TRUSTED_CONFIDENCE:
            return (
                f"the driver's rate is unsure ({self.frequency:.2f} Hz, with a confidence of "
                f"{self.confidence:.2f}); give the frequency if you know it"
            )
        return None

    def operator(self) -> GridOperator:
        if self.recording.positions is None:
            raise LayoutError("there are no electrode positions; give them with --electrodes")
        return grid_operator(self.recording.positions, self.usable)

    def pieces(self) -> Iterator[Piece]:
        """None if there is no rate or no usable lead."""
        if math.isnan(self.frequency) or not self.usable.any():
            return
        count = max(1, round(self.recording.duration / PIECE_SECONDS))
        if count == 1:
            yield self._whole
            return
        frames, margin = len(self.times), round(MARGIN_SECONDS * self.recording.fs / self.step)
        edges = np.linspace(0, frames, count + 1).astype(int).tolist()
        # All are equally long, so that they share one plan.
        size = min(frames - 1, -(-frames // count) + 2 * margin)
        for begin, end in itertools.pairwise(edges):
            first = min(max(0, begin - margin), frames - size)
            yield self._piece(first, size, slice(begin - first, end - first))

    @cached_property
    def _whole(self) -> Piece:
        return self._piece(0, len(self.times), slice(0, len(self.times)))

    def _piece(self, first: int, size: int, own: slice) -> Piece:
        fs, samples = self.recording.fs, slice(first * self.step, (first + size) * self.step)
        signals, gaps = self.recording.signals[:, samples], self.gaps[samples]
        signals = signals if self.usable.all() else signals[self.usable]
        if gaps.any():
            level = 0 if gaps.all() else signals[:, ~gaps].mean(axis=1, keepdims=True)
            signals = np.where(gaps, level, signals)
        frequency, present, middle = self.frequency, True, (first + size / 2) * self.step / fs
        if self._trend.shape[1] > 1 and size < len(self.times):
            frequency = float(np.interp(middle, *self._trend))
            present = bool(self._near[np.abs(self._window_times - middle).argmin()])
        with self.backend.activated():
            on_device = to_backend(signals, self.backend)
            stretch = Stretch(on_device, fs, self.step)
            carrier = stretch.carrier(frequency)
        return Piece(on_device, first, own, frequency, stretch, carrier, present)

    @cached_property
    def _input_hash(self) -> str:
        return self.raw.content_hash()

    def fields(self, warnings: list[str], **parameters: Any) -> dict[str, Any]:
        """What every result of these signals says of how it came about."""
        if self.excluded:
            warnings = [exclusion_text(self.recording, self.excluded, "are left out"), *warnings]
        return provenance(self.recording, self._input_hash, self.raw) | {
            "frequency": self.frequency,
            "confidence": self.confidence,
            "excluded": self.excluded,
            "warnings": self.warnings + warnings,
            "parameters": parameters,
            "backend": self.backend.name,
        }


def left_out(recording: Recording) -> tuple[dict[int, str], np.ndarray]:
    """Reasons by lead, and the samples that most leads lack: for those, no lead is left out."""
    signals, gaps = recording.signals, np.zeros(recording.n_samples, dtype=bool)
    low, high = signals.min(axis=1), signals.max(axis=1)
    broken = np.flatnonzero(~(np.isfinite(low) & np.isfinite(high)))
    if 2 * len(broken) > len(signals):
        lacking = sum(~np.isfinite(signals[lead]) for lead in broken)
        gaps = np.asarray(2 * lacking > len(signals))
        for lead in () if gaps.all() else broken:
            rest = signals[lead, ~gaps]
            low[lead], high[lead] = rest.min(), rest.max()
    reasons = np.where(np.isfinite(low) & np.isfinite(high), "flat", "holds NaN or infinity")
    unusable = np.flatnonzero((reasons != "flat") | (low == high)).tolist()
    spans = Exclusions.of(recording)
    found = dict.fromkeys(spans.own, IN_PART) | {lead: str(reasons[lead]) for lead in unusable}
    gaps = gaps | span_mask(spans.shared, recording.fs, recording.n_samples)
    return dict(sorted((found | recording.bad_leads).items())), gaps
