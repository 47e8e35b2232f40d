"""Recognise mains hum, also where a low sampling rate has folded it."""

from __future__ import annotations

import numpy as np

from bspm.cleaning.blocks import blocks, by_blocks
from bspm.cleaning.running import running_mean
from bspm.core.spans import Spans, release_pages, working_array
from gpu_kernels.backend import BackendChoice
from gpu_kernels.conditioning import remove_hum

MAINS = (50.0, 60.0)
HARMONICS = (1, 2, 3)
# A line this many times the power beside it is hum.
HUM_CONTRAST = 30.0
SURVEY_SECONDS = 30.0
# Under this, a line is among the heart's own frequencies.
CLEAR_OF_HEART_HZ = 32.0
PHASE_SECONDS = 2.0


class MainsLines:
    """The spectrum of the middle of some leads, in which to look for hum."""

    def __init__(self, signals: Spans, fs: float) -> None:
        middle, half = signals.shape[1] // 2, round(SURVEY_SECONDS * fs / 2)
        part = signals[:, max(0, middle - half) : middle + half]
        n = part.shape[1]
        part = (part - part.mean(axis=1, keepdims=True)) * np.hanning(n)
        padded = 1 << (3 * n // 2).bit_length()
        self.fs, self.frequencies = fs, np.fft.rfftfreq(padded, 1 / fs)
        self.spectrum = np.fft.rfft(part, padded)

    def mains(self, given: str | float, share: float) -> float | None:
        """The measured frequency of the mains; None if there is no hum.

        Hum counts from this ``share`` of a lead's power in 3-12 Hz. A ``given`` frequency is
        returned whether or not it stands out.
        """
        atrial = self._power(np.abs(self.frequencies - 7.5) <= 4.5).sum(axis=1)
        best, line = 0.0, None if given == "auto" else float(given)
        for nominal in MAINS if line is None else (line,):
            seen = folded(nominal, self.fs)
            if not CLEAR_OF_HEART_HZ < seen <= 0.49 * self.fs:
                continue
            distance = np.abs(self.frequencies - seen)
            near, beside = distance <= 0.5, self._power((distance > 1) & (distance < 5))
            power = self._power(near)
            contrast = power.max(axis=1) / (np.sort(beside)[:, beside.shape[1] // 2] + 1e-30)
            score = contrast[(contrast > HUM_CONTRAST) & (power.sum(axis=1) > share * atrial)].sum()
            if score > best:
                peak = float(self.frequencies[near][power.sum(axis=0).argmax()])
                best, line = score, peak if seen == nominal else self.fs - peak
        return line

    def _power(self, bins: np.ndarray) -> np.ndarray:
        return np.abs(self.spectrum[:, bins]) ** 2


def folded(frequency: float, fs: float) -> float:
    """Where a tone shows after sampling."""
    return abs(frequency - fs * round(frequency / fs))


def hum_lines(mains: float | None, fs: float) -> list[float]:
    """The mains, and those of its harmonics that the rate can hold."""
    if mains is None:
        return []
    lines = [folded(mains, fs), *(k * mains for k in HARMONICS[1:])]
    return [line for line in lines if CLEAR_OF_HEART_HZ < line <= 0.49 * fs]


def subtract_lines(
    signals: np.ndarray, fs: float, lines: list[float], backend: BackendChoice
) -> None:
    by_blocks(signals, fs, lambda x, _: remove_hum(x, fs, lines, backend=backend), overwrite=True)


class FoldedHarmonics:
    """The harmonics of the mains that fold into the atrial band, and the ``frequencies`` there.

    Such a line cannot be cut out without the f-waves around it. But it keeps step with the mains
    itself, whose phase the ``probes`` show.
    """

    def __init__(self, probes: Spans, fs: float, mains: float) -> None:
        above = [k for k in HARMONICS[1:] if k * mains > fs / 2 and hum_lines(mains, fs)]
        self.numbers = [k for k in above if folded(k * mains, fs) < CLEAR_OF_HEART_HZ]
        self.fs, self.frequencies = fs, [folded(k * mains, fs) for k in self.numbers]
        if not self.numbers:
            return
        spans = list(blocks(probes.shape[1], fs))

        def mixed(span: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            steady = 2 * np.pi * mains / fs * np.arange(span.start, span.stop)
            return steady, np.gradient(probes[:, span], axis=1), np.exp(-1j * steady)

        _, slopes, carrier = mixed(spans[len(spans) // 2][0])
        sums = slopes @ carrier
        strongest = (np.abs(sums.real) + np.abs(sums.imag)).argmax()
        self.phase = working_array((probes.shape[1],), float)
        for wide, own in spans:
            steady, slopes, carrier = mixed(wide)
            parts = slopes[strongest] * np.array([carrier.real, carrier.imag])
            real, imaginary = running_mean(parts, round(PHASE_SECONDS * fs) | 1)
            phase = steady + np.arctan2(imaginary, real)
            self.phase[own] = phase[own.start - wide.start : own.stop - wide.start]
            release_pages()

    def remove(self, signals: np.ndarray, offset: float = 0.0) -> None:
        """In place, from signals that begin ``offset`` seconds into the probes."""

        def work(block: np.ndarray, start: float) -> np.ndarray:
            phase = self.phase[round(offset * self.fs) + round(start * self.fs) :]
            return without_tones(block, np.outer(self.numbers, phase[: block.shape[1]]))

        if self.numbers:
            by_blocks(signals, self.fs, work, overwrite=True)


def without_tones(signals: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """``(leads, samples)`` less the best fit of a steady tone at each of the ``phases``."""
    tones = np.vstack([np.cos(phases), np.sin(phases)])
    return (signals - signals @ np.linalg.pinv(tones, 1e-3) @ tones).astype(np.float32)
