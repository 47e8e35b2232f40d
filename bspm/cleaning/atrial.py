"""From mended signals to the atrial activity: a pause, or what the beats leave."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bspm.cleaning.blocks import LONGEST_AT_ONCE_SECONDS, by_blocks, spread
from bspm.cleaning.bursts import damp_bursts
from bspm.cleaning.cleaned import Cleaned
from bspm.cleaning.rhythm.locked import restore_flutter
from bspm.cleaning.rhythm.stretches import MOST_LEADS, judge_stretches
from bspm.cleaning.settings import CleaningSettings
from bspm.cleaning.ventricular import pauses
from bspm.cleaning.ventricular.cancellation import cancel
from bspm.core.errors import InputError, listed
from bspm.core.exclusions import Exclusions
from bspm.core.spans import Spans, fill, part_of
from gpu_kernels.backend import BackendChoice
from gpu_kernels.conditioning import band_pass

FEW_BEATS = 4
LONG_BESIDE_PAUSE = 15


@dataclass(frozen=True)
class AtrialSteps:
    """The steps, which record what they do in ``result``.

    ``probes`` are a few of the leads, and ``probe_signals`` theirs with the beats still in.
    """

    fs: float
    probes: np.ndarray
    probe_signals: np.ndarray
    settings: CleaningSettings
    backend: BackendChoice
    result: Cleaned

    def without_ventricles(self, signals: np.ndarray) -> np.ndarray:
        """May overwrite ``signals``."""
        result, mode, window = self.result, self.settings.ventricular, self.settings.window
        beats, left_out = result.beats, result.left_out.shared
        if not beats.size:
            result.notes.append("Found no ventricular beats.")
        elif mode == "none":
            result.notes.append(f"Left {len(beats)} ventricular beats in, as asked.")
            result.warnings.append("The ventricular beats were left in, so the DF may be theirs.")
        elif mode != "cancel" and (
            pause := pauses.find_pause(self.probe_signals, self.fs, beats, window, left_out)
        ):
            if mode == "pause" or result.recording.duration <= LONGEST_AT_ONCE_SECONDS:
                return self._paused(signals, pause)
            result.notes.append(
                f"Kept all of this long recording. For its pause at {pause.start / self.fs:.0f} s "
                "alone, use ventricular 'pause'."
            )
            return self._cancelled(signals)
        elif mode == "pause":
            raise InputError(
                f"No pause holds {window:g} s of atrial waves clear of the T wave: the longest RR "
                f"interval is {np.diff(beats).max(initial=0):.2f} s. Use ventricular 'cancel' or "
                "'auto', or a shorter window."
            )
        else:
            return self._cancelled(signals)
        return by_blocks(signals, self.fs, lambda block, _: self._filtered(block))

    def after_cancelling(
        self, signals: np.ndarray, usable: np.ndarray, with_beats: Callable[[], Spans]
    ) -> None:
        """Damp artefacts, judge the rhythm and mend what follows from it, in place.

        ``with_beats`` gives all leads as they were, which only locked flutter needs.
        """
        result, fs = self.result, self.fs
        result.bursts = damp_bursts(signals, fs)
        if result.bursts.share >= 0.001:
            result.notes.append(f"Damped artefacts in {result.bursts.share:.1%} of the signals.")
        sound = np.flatnonzero(usable[self.probes])
        rows = spread(sound if sound.size else np.arange(len(self.probes)), MOST_LEADS)
        result.stretches = judge_stretches(
            part_of(self.probe_signals, rows),
            part_of(signals, self.probes[rows]),
            fs,
            result.beats,
            result.left_out.shared,
            self.probes[rows],
        )
        if locked := [stretch for stretch in result.stretches if stretch.locked_flutter]:
            restore_flutter(with_beats(), signals, fs, result.beats, locked)
            result.notes.append("Put back the flutter waves that keep step with the beats.")
            result.warnings.append(
                "Flutter that is locked to the QRS is cancelled along with it. Its waves were "
                "fitted between the beats and put back, so their shape is approximate."
            )

    def blank_dropouts(self, signals: np.ndarray) -> None:
        result = self.result
        dropouts = pauses.find_dropouts(
            self.probe_signals, self.fs, result.beats, result.left_out.shared
        )
        for dropout in dropouts:
            fill(signals[:, dropout], 0)
        if dropouts:
            spans = (f"{d.start / self.fs:.1f}–{d.stop / self.fs:.1f} s" for d in dropouts)
            result.notes.append(
                f"Left out {listed(spans, 8)}, with neither beats nor atrial waves."
            )

    def _filtered(self, signals: np.ndarray) -> np.ndarray:
        if self.settings.unfiltered:
            return signals
        return band_pass(signals, self.fs, *self.settings.band, backend=self.backend)

    def _paused(self, signals: np.ndarray, pause: slice) -> np.ndarray:
        result, fs = self.result, self.fs
        result.ventricular, result.start = "pause", pause.start / fs
        result.notes.append(
            f"Took {pause.start / fs:.2f}–{pause.stop / fs:.2f} s, from the longest pause among "
            f"{len(result.beats)} ventricular beats."
        )
        if is_long_beside_pause(result.recording.duration, self.settings):
            result.warnings.append(
                f"Only the pause at {result.start:.0f} s is mapped, of "
                f"{result.recording.duration:.0f} s. For all of it, and a trend, use "
                "ventricular 'cancel'."
            )
        # All of the stretch between the beats is filtered, which keeps its ends out of the window.
        room = pauses.stretch_around(pause, result.beats, fs, signals.shape[1])
        passed = self._filtered(signals[:, room])
        return passed[:, pause.start - room.start : pause.stop - room.start].copy()

    def _cancelled(self, signals: np.ndarray) -> np.ndarray:
        result, beats = self.result, self.result.beats
        band = None if self.settings.unfiltered else self.settings.band
        own, duration = result.left_out.own, signals.shape[1] / self.fs
        lone = cancel(signals, self.fs, beats, self.probes, band, self.backend, own)
        result.left_out = Exclusions(
            pauses.with_cut_beats(result.left_out.shared, beats, duration),
            {k: pauses.with_cut_beats(spans, beats, duration) for k, spans in own.items()},
        )
        result.left_out.silence(signals, self.fs)
        result.ventricular = "cancel"
        blanked = f", {lone} of a unique shape along with the f-waves in them" if lone else ""
        result.notes.append(f"Cancelled the QRST of {len(beats)} beats{blanked}.")
        if len(beats) < FEW_BEATS:
            result.warnings.append(
                f"Templates from only {len(beats)} beats remove much of the f-wave too; "
                "give a longer recording if there is one."
            )
        return signals


def is_long_beside_pause(duration: float, settings: CleaningSettings) -> bool:
    """Whether a pause that nobody asked for would stand for far more than itself."""
    return settings.ventricular == "auto" and duration > LONG_BESIDE_PAUSE * settings.window
