"""The frequency of the source that drives the atria, from all leads together."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bspm.core.errors import listed
from bspm.core.recording import Recording, require_recording
from bspm.core.results import RecordingResult, announced, exclusion_text, provenance
from bspm.core.spans import extremes
from bspm.methods.evidence import search_driver
from bspm.methods.verdict.drivers import count_drivers
from bspm.methods.verdict.result import Assessed
from bspm.methods.verdict.wording import no_rate_text
from gpu_kernels.backend import BackendChoice
from gpu_kernels.batch import DEFAULT_MEMORY_MB
from gpu_kernels.driver.estimate import DriverEstimate, estimate_driver
from gpu_kernels.driver.sources import DEFAULT_BAND

__all__ = ["DriverEstimate", "DriverFrequency", "driver_frequency", "estimate_driver"]

HIGH_CONFIDENCE = 0.8
# A source with this share of the answer's confidence stays a candidate.
RIVAL_SHARE = 0.1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DriverFrequency(Assessed, RecordingResult):
    """Result of `driver_frequency`. It holds all that its figure needs. Rates are in Hz.

    Attributes
    ----------
    frequency : the fastest driver's rate, or without one the dominant rate; NaN if no lead
        oscillates in the band
    drivers, driver_probability : as in a `Verdict`
    confidence : from 0 to 1, the probability that it is right within 0.5 Hz; high from 0.8
    candidates : (n,) ``frequency``, then any other rate that the data do not rule out
    source_frequencies : (k,) rates of up to 5 sources that the leads share, the driver first
    source_confidences : (k,) the probability of each that it is the driver
    source_coherences : (k,) from 0 to 1, how cleanly the leads together isolate each
    source_weights : (k, leads) share of each lead's power that follows each; NaN if left out
    window_times, window_frequencies, window_confidences : (windows,) the centre in seconds and
        the own answer of each 4 s window
    excluded : reasons, by index, of the leads left out
    fs, duration, names, positions, mesh, true_hdf, notes, source : as in the `Recording`
    warnings, parameters, backend, input_hash, version : how the result came about
    verdict, cleaning, catheters : from `analyse`, as in a `DFMap`
    """

    method: str = "driver"
    frequency: float
    confidence: float
    candidates: np.ndarray
    source_frequencies: np.ndarray
    source_confidences: np.ndarray
    source_coherences: np.ndarray
    source_weights: np.ndarray
    window_times: np.ndarray
    window_frequencies: np.ndarray
    window_confidences: np.ndarray
    drivers: np.ndarray = field(default_factory=lambda: np.empty(0))
    driver_probability: float = math.nan

    def __repr__(self) -> str:
        rivals = "".join(f" or {rate:.2f} Hz" for rate in self.candidates[1:])
        return (
            f"<DriverFrequency {self.frequency:.2f} Hz{rivals}, "
            f"confidence {self.confidence:.2f}, {len(self.names)} leads>"
        )

    @property
    def hdf(self) -> float:
        """``frequency``, under the name that a `DFMap` gives its answer."""
        return self.frequency

    @property
    def doubt(self) -> str | None:
        """Set if the verdict finds no atrial rate, so that ``frequency`` is none."""
        return (
            None if self.verdict is None else no_rate_text(self.verdict.rhythm, self.verdict.rate)
        )

    @property
    def is_confident(self) -> bool:
        """Whether the confidence is high: at least 0.8."""
        return self.confidence >= HIGH_CONFIDENCE

    @property
    def lead_weights(self) -> np.ndarray:
        """(leads,) the driver's own row of ``source_weights``; NaN if there is no driver."""
        return next(iter(self.source_weights), np.full(len(self.names), np.nan))


def driver_frequency(
    recording: Recording,
    *,
    band: tuple[float, float] = DEFAULT_BAND,
    backend: BackendChoice = None,
    dtype: Any = "float32",
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> DriverFrequency:
    """The driver's rate, how sure that is, and the sources that compete with it.

    The signals are analysed as given, so clean a patient's recording first. Leads marked bad
    are left out, and so is a lead from each 4 s window in which it is flat or holds a NaN.
    Positions serve only the figure.

    Parameters
    ----------
    band : rates searched, in Hz, within 2 to 15
    backend, dtype, memory_mb : as in `wavelet_df`

    Returns
    -------
    DriverFrequency
        The ``frequency`` in Hz, its ``confidence`` from 0 to 1, and the other candidates.

    Examples
    --------
    >>> import bspm
    >>> round(driver_frequency(bspm.demo_recording(driver_hz=7.4)).frequency, 1)
    7.4
    """
    require_recording(recording, "driver_frequency")
    found = search_driver(recording, band=band, backend=backend, dtype=dtype, memory_mb=memory_mb)
    return announced(described(recording, found))


def described(
    recording: Recording, found: DriverEstimate, start: float = 0.0, input_hash: str | None = None
) -> DriverFrequency:
    frequency, confidence = float(found.frequency), float(found.confidence)
    known = np.isfinite(found.source_frequencies)
    finite = np.logical_and(*map(np.isfinite, extremes(recording.spans)))
    excluded = {
        lead: recording.bad_leads.get(lead) or ("flat" if finite[lead] else "holds NaN or infinity")
        for lead in np.flatnonzero(~found.usable).tolist()
    }
    count = count_drivers(found, frequency)
    return DriverFrequency(
        **provenance(recording, input_hash),
        frequency=frequency,
        confidence=confidence,
        drivers=count.rates,
        driver_probability=count.probability,
        candidates=found.source_frequencies[found.source_confidences >= RIVAL_SHARE * confidence],
        source_frequencies=found.source_frequencies[known],
        source_confidences=found.source_confidences[known],
        source_coherences=found.source_coherences[known],
        source_weights=found.source_weights[known],
        window_times=start + found.window_times,
        window_frequencies=found.window_frequencies,
        window_confidences=found.window_confidences,
        excluded=excluded,
        warnings=_warnings(recording, excluded, found, finite),
        parameters=found.parameters,
        backend=found.backend,
    )


def _warnings(
    recording: Recording, excluded: dict[int, str], found: DriverEstimate, finite: np.ndarray
) -> list[str]:
    warnings = []
    if excluded:
        warnings.append(
            exclusion_text(recording, excluded, "are left out of the search for the driver")
        )
    if len(found.window_times) > 1:
        gapped = np.flatnonzero(found.usable & ~finite)
        if gapped.size:
            warnings.append(
                "The search for the driver leaves these leads out of the windows in which they "
                f"hold NaN or infinity: {listed(recording.names[lead] for lead in gapped)}."
            )
    if math.isnan(found.frequency):
        warnings.append("No lead holds a rhythm in the band, so the driver's frequency is NaN.")
    return warnings
