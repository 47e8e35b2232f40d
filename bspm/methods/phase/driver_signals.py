"""A recording with its driver's rate, a few seconds at a time: what phase and location share."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from bspm.core.blockwise import each_block
from bspm.core.errors import InputError
from bspm.core.exclusions import IN_PART, Exclusions, span_mask
from bspm.core.recording import Recording
from bspm.core.results import exclusion_text, provenance
from bspm.core.spans import extremes, pieces
from bspm.methods.evidence import search_driver
from bspm.methods.phase.options import FREQUENCY, STEP_MS
from bspm.methods.verdict.drivers import DriverCount, count_drivers
from geometry.cylinder import LayoutError
from geometry.spline import GridOperator, grid_operator
from gpu_kernels.backend import Array, BackendChoice, select_backend
from gpu_kernels.driver.estimate import DriverEstimate
from gpu_kernels.driver.steadiness import Steadiness
from gpu_kernels.phase.band import Stretch
from gpu_kernels.primitives import to_backend

Value = TypeVar("Value")

PIECE_SECONDS, MARGIN_SECONDS = 4.0, 0.8
SHORTEST_SECONDS, LOWEST_FS = 1.0, 50.0
TRUSTED_CONFIDENCE = 0.5
# A window's own rate is followed if it is within this share of the recording's.
FARTHEST_DRIFT = 0.2
# Results that grow with the recording are of one such part, if it has several.
PART_SECONDS = 120.0


@dataclass(frozen=True, eq=False)
class Rate:
    """A rate that was found, with its ``rates`` in the windows centred at ``times``."""

    hz: float
    confidence: float
    times: np.ndarray
    rates: np.ndarray
    why_none: str = "no rhythm of AF or flutter was found"
    count: DriverCount | None = None
    second: Rate | None = None

    def counted(self, found: DriverEstimate) -> Rate:
        """With the drivers that this search shows, and the slower one's rate if there are two."""
        if math.isnan(self.hz):
            return self
        count = count_drivers(found, self.hz)
        if len(count.rates) < 2:
            return replace(self, count=count)
        slower, border = Steadiness(*found.window_steadiness.T).second_rate, count.rates.mean()
        trend = found.window_times, np.where(slower < border, slower, np.nan)
        second = Rate(count.rates[1], count.second_probability, *trend, count=count)
        own = np.where(self.rates > border, self.rates, np.nan)
        return replace(self, rates=own, count=count, second=second)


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
    count : the drivers that were found; None if there is no rate, or it was given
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
        self._begin = 0.0  # of a part, in the seconds of the rate's windows
        self.beats = np.empty(0)  # in the seconds of ``raw``
        self.raw, self.warnings = recording if raw is None else raw, list[str]()
        if frequency is None:
            found = search_driver(recording, backend=self.backend)
            trend = found.window_times, found.window_frequencies
            frequency = Rate(float(found.frequency), float(found.confidence), *trend).counted(found)
        elif not isinstance(frequency, Rate):
            frequency = Rate(FREQUENCY.checked(frequency), math.nan, np.empty(0), np.empty(0))
        self._follow(frequency)

    def _follow(self, frequency: Rate) -> None:
        self.count, self._second = frequency.count, frequency.second
        self.frequency, self.confidence = float(frequency.hz), float(frequency.confidence)
        near = np.abs(frequency.rates / self.frequency - 1) < FARTHEST_DRIFT
        self._trend = np.array([frequency.times, frequency.rates])[:, near]
        self._window_times, self._near, self._why_none = frequency.times, near, frequency.why_none

    def second(self) -> DriverSignals | None:
        """The same signals at the slower driver's rate, if there are two."""
        if self._second is None:
            return None
        other = copy.copy(self)
        for worked_out in ("_whole", "parts", "shown"):
            vars(other).pop(worked_out, None)
        other._follow(self._second)
        return other

    @property
    def doubt(self) -> str | None:
        """Why the rate is not to be trusted."""
        if math.isnan(self.frequency):
            return self._why_none
        if self.count and not self.count.rates.size and self.count.probability >= 0:
            return (
                f"no stable driver is seen (probability {self.count.probability:.2f}), and "
                f"{self.frequency:.2f} Hz is the atria's dominant rate; give a frequency to "
                "follow it all the same"
            )
        if self.confidence < TRUSTED_CONFIDENCE:
            return (
                f"the rate is unsure ({self.frequency:.2f} Hz, with a confidence of "
                f"{self.confidence:.2f}); give the frequency if you know it"
            )
        return None

    def operator(self) -> GridOperator:
        if self.recording.positions is None:
            raise LayoutError("there are no electrode positions; give them with --electrodes")
        return grid_operator(self.recording.positions, self.usable)

    @cached_property
    def parts(self) -> list[DriverSignals]:
        """The recording in parts of about two minutes; itself, if it is under three."""
        count, fs = round(self.recording.duration / PART_SECONDS), self.recording.fs
        if count < 2:
            return [self]
        parts, hashed = [], self._input_hash
        for first, last in itertools.pairwise(
            np.linspace(0, len(self.times), count + 1, dtype=int)
        ):
            samples, part = slice(first * self.step, last * self.step), copy.copy(self)
            begin, end = samples.start / fs, min(samples.stop / fs, self.recording.duration)
            part.recording, part.start = self.recording.crop(begin, end), self.start + begin
            part.times, part.gaps = self.times[first:last], self.gaps[samples]
            part._begin, part._input_hash = begin, hashed
            parts.append(part)
        return parts

    @cached_property
    def shown(self) -> DriverSignals:
        """The part in which the driver is present for longest; of equals, the most central."""
        if len(self.parts) == 1:
            return self
        times, centre = self.start + self._window_times, self.times[len(self.times) // 2]

        def merit(part: DriverSignals) -> tuple[float, float]:
            near = self._near[slice(*np.searchsorted(times, part.times[[0, -1]]))]
            present = (1 - part.gaps.mean()) * (near.mean() if near.size else 1)
            return round(present, 1), -abs(part.times.mean() - centre)

        part = max(self.parts, key=merit)
        span = f"{part.times[0]:.0f}–{part.times[-1]:.0f} s of {self.recording.duration:.0f} s"
        note = f"This is of {span}, where the rate shows longest."
        part.recording = part.recording.replace(notes=[*self.recording.notes, note])
        return part

    def pieces(self) -> Iterator[Piece]:
        """None if there is no rate or no usable lead."""
        return (make() for make in self._piece_makers())

    def over_pieces(self, work: Callable[[Piece], Value], stage: str) -> Iterator[Value]:
        """``work`` of each of the `pieces`, on every core."""
        return each_block(lambda make: work(make()), self._piece_makers(), stage)

    def _piece_makers(self) -> Iterator[Callable[[], Piece]]:
        if math.isnan(self.frequency) or not self.usable.any():
            return
        count = max(1, round(self.recording.duration / PIECE_SECONDS))
        if count == 1:
            yield lambda: self._whole
            return
        frames, margin = len(self.times), round(MARGIN_SECONDS * self.recording.fs / self.step)
        edges = np.linspace(0, frames, count + 1).astype(int).tolist()
        # All are equally long, so that they share one plan.
        size = min(frames - 1, -(-frames // count) + 2 * margin)
        for begin, end in itertools.pairwise(edges):
            first = min(max(0, begin - margin), frames - size)
            yield partial(self._piece, first, size, slice(begin - first, end - first))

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
        frequency, present = self.frequency, True
        middle = self._begin + (first + size / 2) * self.step / fs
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
    low, high = extremes(signals)
    broken = np.flatnonzero(~(np.isfinite(low) & np.isfinite(high)))
    if 2 * len(broken) > len(signals):
        rest: list[np.ndarray] = []
        for span in pieces(signals.shape):
            gaps[span] = 2 * np.count_nonzero(~np.isfinite(signals[:, span]), axis=0) > len(signals)
            if not gaps[span].all():
                rest += extremes(signals[:, span][:, ~gaps[span]])
        if rest:
            low[broken], high[broken] = (ends[broken] for ends in extremes(np.transpose(rest)))
    reasons = np.where(np.isfinite(low) & np.isfinite(high), "flat", "holds NaN or infinity")
    unusable = np.flatnonzero((reasons != "flat") | (low == high)).tolist()
    spans = Exclusions.of(recording)
    found = dict.fromkeys(spans.own, IN_PART) | {lead: str(reasons[lead]) for lead in unusable}
    gaps = gaps | span_mask(spans.shared, recording.fs, recording.n_samples)
    return dict(sorted((found | recording.bad_leads).items())), gaps
