"""What the verdict and the methods measure of a cleaned recording, each thing once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

from bspm.cleaning.blocks import BLOCK_SECONDS, LONGEST_AT_ONCE_SECONDS
from bspm.cleaning.cleaned import Cleaned
from bspm.core.blockwise import each_block
from bspm.core.corrections import Span, merged
from bspm.core.exclusions import Exclusions, longest_clear, span_samples, span_text
from bspm.core.recording import Recording, handle, held
from bspm.core.spans import copied
from bspm.methods.plan import Plan
from bspm.methods.quality import SEGMENT_SECONDS, Quality, lead_quality
from bspm.methods.windows import sliding_windows
from gpu_kernels.driver.estimate import DriverEstimate, estimate_driver
from gpu_kernels.residence import Resident
from gpu_kernels.welch import welch_df


class Evidence:
    """``sinus`` are the samples of a paroxysmal recording that stay out of every rate.

    Attributes
    ----------
    cleaned, recording : what cleaning learnt, and the signals to analyse
    windows : those of a long recording, else None
    at_once : what is mapped where there are none: all of ``recording``, or a minute of a long one
    """

    def __init__(self, cleaned: Cleaned, plan: Plan, sinus: Sequence[slice] = ()) -> None:
        self.cleaned, self.plan, self.sinus = cleaned, plan, sinus
        self.recording, self.backend = held(cleaned.recording)[0], plan.backend
        self._known: dict[Any, Any] = {}
        self._warnings = list(cleaned.warnings)
        self.windows, self.at_once = None, self.recording
        if not plan.whole:
            window, step = plan.cleaning.window, plan.step
            self.windows = sliding_windows(self.recording, window, step, cleaned.bursts, sinus)
        if self.windows is not None and not self.windows.good.any():
            self.windows, part = None, "all"
            if self.recording.duration > LONGEST_AT_ONCE_SECONDS:
                span = _clear_minute(self.recording, sinus)
                self.at_once = self.recording.crop(*span)
                part = f"only {span_text([span], self.recording.offset)}"
            self._warnings.append(
                f"No window is free of gaps and artefacts, so {part} is analysed at once."
            )

    @cached_property
    def quality(self) -> Quality:
        whole = self.windows is None and self.at_once.duration >= SEGMENT_SECONDS
        welch = self.lead_estimate(welch_df) if whole else None
        return lead_quality(self.at_once, self.windows, self.backend, welch)

    def lead_estimate(self, estimator: Callable[..., Any], **options: Any) -> Any:
        """A kernel's answer for ``at_once``, worked out once."""
        key = estimator, repr(sorted(options.items()))
        if key not in self._known:
            signals, fs = handle(self.at_once), self.recording.fs
            self._known[key] = estimator(signals, fs, backend=self.backend, **options)
        return self._known[key]

    def driver(self, **options: Any) -> DriverEstimate:
        key = estimate_driver, repr(sorted(options.items()))
        if key not in self._known:
            given = {"backend": self.backend, **options}
            self._known[key] = search_driver(self.recording, self.sinus, **given)
        return self._known[key]


def _clear_minute(recording: Recording, sinus: Sequence[slice]) -> Span:
    """The middle of the longest stretch that is not left out, nor in sinus rhythm if it can be."""
    fs, left_out = recording.fs, Exclusions.of(recording).shared
    avoided = merged([*left_out, *((span.start / fs, span.stop / fs) for span in sinus)])
    start, stop = longest_clear(avoided, 0.0, recording.duration)
    if stop - start < SEGMENT_SECONDS:
        start, stop = longest_clear(left_out, 0.0, recording.duration)
    spare = max(0.0, stop - start - BLOCK_SECONDS) / 2
    return start + spare, stop - spare


def search_driver(
    recording: Recording, silenced: Sequence[slice] = (), **options: Any
) -> DriverEstimate:
    """Without bad leads, excluded spans and ``silenced`` samples: what is flat has no vote."""
    signals, left_out = handle(recording), Exclusions.of(recording)
    if left_out.own:
        signals = Resident(copied(signals.host))
        left_out.silence(signals.host, recording.fs)
    silent = [*silenced, *(span_samples(span, recording.fs) for span in left_out.shared)]
    return estimate_driver(
        signals,
        recording.fs,
        ignored=list(recording.bad_leads),
        silenced=[(span.start / recording.fs, span.stop / recording.fs) for span in silent],
        map_runs=partial(each_block, stage="Seeking the driver"),
        **options,
    )
