"""From a cleaned recording to its f-wave measures."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from bspm.core.errors import InputError
from bspm.core.exclusions import Exclusions, longest_clear
from bspm.core.figures import draw
from bspm.core.keywords import FigureOptions
from bspm.core.recording import handle
from bspm.core.results import Findings, RecordingResult, exclusion_text
from bspm.methods.measures.options import MeasureSettings
from bspm.methods.measures.pooling import MeasurePool
from bspm.methods.subject import Subject
from bspm.methods.verdict.result import Assessed
from bspm.methods.verdict.wording import NEITHER
from bspm.methods.windows import SlidingWindows, sliding_windows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHORTEST_SECONDS = 1.0
NO_F_WAVES = "neither AF nor flutter"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FWaveMeasures(Assessed, RecordingResult):
    """Result of `fwave_measures`. A lead that is left out has NaN.

    Attributes
    ----------
    amplitude : (leads,) median peak-to-trough size of the waves, in mV
    organisation_index : (leads,) share of the power near the lead's DF and its harmonics
    spectral_entropy : (leads,) from 0, for one frequency, to 1, for white noise
    sample_entropy : (leads,) in nats, at the rate ``parameters["entropy_fs"]``
    ndi : the non-dipolar index, from 0 to 1; NaN with under 4 leads
    k95 : principal components that hold 95 % of the variance; NaN with under 3 leads
    n_windows : how many were pooled
    ventricular : what was done about the beats: "none", "pause" or "cancel"
    doubt : why these are not measures of f-waves; None if they are
    """

    amplitude: np.ndarray
    organisation_index: np.ndarray
    spectral_entropy: np.ndarray
    sample_entropy: np.ndarray
    ndi: float
    k95: float
    n_windows: int
    ventricular: str = "none"
    doubt: str | None = None

    def __repr__(self) -> str:
        return f"<FWaveMeasures of {len(self.names)} leads: NDI {self.ndi:.3f}, k95 {self.k95:.1f}>"

    def plot(self, **options: Unpack[FigureOptions]) -> Figure:  # type: ignore[override]
        """A torso map of each measure."""
        return draw(self, **options)


def measured(subject: Subject, **options: Any) -> FWaveMeasures:
    recording = subject.recording
    band, fields = options.pop("band", None), MeasureSettings._fields
    own = {name: options.pop(name) for name in fields if name in options}
    settings = MeasureSettings(**own | ({"measures_band": band} if band else {}))
    windows = _windows(subject)
    computing = {**options, "backend": subject.backend}
    found = MeasurePool(handle(recording), recording.fs, windows, settings, computing).measures()
    unmeasured = np.flatnonzero(np.isnan(found.amplitude)).tolist()
    excluded = {lead: recording.bad_leads.get(lead, "no good window") for lead in unmeasured}
    fate = "have no f-wave measures"
    warnings = [exclusion_text(recording, excluded, fate)] * bool(excluded)
    doubt = NO_F_WAVES if subject.verdict and subject.verdict.rhythm == NEITHER else None
    findings = Findings(
        method="measures",
        excluded=excluded,
        warnings=warnings,
        parameters=settings._asdict() | {"measures_window": windows.length / recording.fs},
    )
    doubts = [f"The rhythm is {doubt}, so the measures are not of f-waves."] * bool(doubt)
    details = {"ventricular": subject.cleaned.ventricular, "doubt": doubt, **found._asdict()}
    return subject.result(FWaveMeasures, findings, doubts, **details)


def _windows(subject: Subject) -> SlidingWindows:
    """The maps' windows. What they take at once is cut up too, unless it is short."""
    if subject.windows is not None:
        return subject.windows
    recording, seconds = subject.recording, subject.plan.cleaning.window
    cut = sliding_windows(recording, seconds, seconds, subject.cleaned.bursts, subject.sinus)
    if cut is not None and cut.good.any():
        return cut
    left_out = Exclusions.of(recording)
    start, stop = longest_clear(left_out.shared, 0, recording.duration)
    if stop - start < SHORTEST_SECONDS:
        raise InputError(
            f"{stop - start:.2g} s is too short for the f-wave measures; "
            f"give {SHORTEST_SECONDS:g} s or more that is not excluded."
        )
    length = seconds if stop - start >= 2 * seconds else stop - start
    starts = start + length * np.arange(int((stop - start) / length))
    sound = ~left_out.touching(recording.n_leads, starts, starts + length)
    sound[list(recording.bad_leads)] = False
    if not sound.any():
        raise InputError("Every lead is bad or excluded, so there is nothing to measure.")
    return SlidingWindows(
        (starts * recording.fs).astype(int), int(length * recording.fs + 1e-6), sound
    )
