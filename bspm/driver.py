"""The frequency of the source that drives the atria, from all leads together."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from bspm._version import __version__
from bspm.atomic import PathLike
from bspm.errors import InputError, listed, warn
from bspm.recording import Recording
from bspm.storage import save_result
from geometry.surface import Surface
from gpu_kernels.backend import BackendChoice
from gpu_kernels.batch import DEFAULT_MEMORY_MB
from gpu_kernels.driver.estimate import DriverEstimate, estimate_driver
from gpu_kernels.driver.sources import DEFAULT_BAND

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["DriverEstimate", "DriverFrequency", "driver_frequency", "estimate_driver"]

HIGH_CONFIDENCE = 0.8
# A source with this share of the answer's confidence stays a candidate.
RIVAL_SHARE = 0.1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DriverFrequency:
    """Result of `driver_frequency`. It holds all that its figure needs. Rates are in Hz.

    Attributes
    ----------
    frequency : the driver's rate; NaN if no lead holds a rhythm in the band
    confidence : from 0 to 1, the estimated chance that it is right within 0.5 Hz; high from 0.8
    candidates : (n,) ``frequency``, then any other rate that the data do not rule out
    source_frequencies : (k,) rates of up to 5 rhythms that the leads share, the driver first
    source_confidences : (k,) the chance of each that it is the driver
    source_coherences : (k,) from 0 to 1, how cleanly the leads together isolate each
    source_weights : (k, leads) share of each lead's power that follows each; NaN if left out
    window_times, window_frequencies, window_confidences : (windows,) the centre in seconds and
        the own answer of each 4 s window
    excluded : reasons, by index, of the leads left out
    fs, duration, names, positions, mesh, true_hdf, notes, source : as in the `Recording`
    warnings, parameters, backend, input_hash, version : how the result came about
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
    excluded: dict[int, str]
    fs: float
    duration: float
    names: list[str]
    positions: np.ndarray | None
    mesh: Surface | None = None
    true_hdf: float | None = None
    notes: list[str] = field(default_factory=list)
    source: str | None = None
    warnings: list[str] = field(default_factory=list)
    parameters: dict[str, Any]
    backend: str
    input_hash: str
    version: str = __version__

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
    def is_confident(self) -> bool:
        """Whether the confidence is high: at least 0.8."""
        return self.confidence >= HIGH_CONFIDENCE

    def plot(self, **options: Any) -> Figure:
        """The competing sources, and where on the torso each shows."""
        from bspm.plotting.driver import plot_driver

        return plot_driver(self, **options)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write an ``.npz`` that `load_result` opens."""
        save_result(self, path, overwrite=overwrite)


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

    Examples
    --------
    >>> import bspm
    >>> round(driver_frequency(bspm.demo_recording(driver_hz=7.4)).frequency, 1)
    7.4
    """
    if not isinstance(recording, Recording):
        raise InputError(
            f"driver_frequency takes a Recording, not a {type(recording).__name__}; "
            "make one with bspm.read(path) or bspm.Recording(signals, fs)."
        )
    signals = recording.signals
    if recording.bad_leads:
        signals = signals.copy()
        signals[list(recording.bad_leads)] = 0
    found = estimate_driver(
        signals, recording.fs, band=band, backend=backend, dtype=dtype, memory_mb=memory_mb
    )
    frequency, confidence = float(found.frequency), float(found.confidence)
    known = np.isfinite(found.source_frequencies)
    excluded = _excluded_leads(recording, found.usable)
    warnings = _warnings(recording, excluded, found)
    for message in warnings:
        warn(message)
    return DriverFrequency(
        frequency=frequency,
        confidence=confidence,
        candidates=found.source_frequencies[found.source_confidences >= RIVAL_SHARE * confidence],
        source_frequencies=found.source_frequencies[known],
        source_confidences=found.source_confidences[known],
        source_coherences=found.source_coherences[known],
        source_weights=found.source_weights[known],
        window_times=found.window_times,
        window_frequencies=found.window_frequencies,
        window_confidences=found.window_confidences,
        excluded=excluded,
        fs=recording.fs,
        duration=recording.duration,
        names=list(recording.names),
        positions=None if recording.positions is None else recording.positions.copy(),
        mesh=recording.mesh,
        true_hdf=recording.true_hdf,
        notes=list(recording.notes),
        source=recording.source,
        warnings=warnings,
        parameters=found.parameters,
        backend=found.backend,
        input_hash=recording.content_hash(),
    )


def _excluded_leads(recording: Recording, usable: np.ndarray) -> dict[int, str]:
    def reason(lead: int) -> str:
        return "flat" if np.isfinite(recording.signals[lead]).all() else "holds NaN or infinity"

    leads = np.flatnonzero(~usable).tolist()
    return {lead: recording.bad_leads.get(lead) or reason(lead) for lead in leads}


def _warnings(recording: Recording, excluded: dict[int, str], found: DriverEstimate) -> list[str]:
    warnings = []
    if excluded:
        leads = listed(f"{recording.names[lead]} ({why})" for lead, why in excluded.items())
        warnings.append(
            f"{len(excluded)} of {recording.n_leads} leads are left out of the search for the "
            f"driver: {leads}."
        )
    if len(found.window_times) > 1:
        gapped = np.flatnonzero(found.usable & ~np.isfinite(recording.signals).all(axis=1))
        if gapped.size:
            warnings.append(
                "The search for the driver leaves these leads out of the windows in which they "
                f"hold NaN or infinity: {listed(recording.names[lead] for lead in gapped)}."
            )
    if math.isnan(found.frequency):
        warnings.append("No lead holds a rhythm in the band, so the driver's frequency is NaN.")
    return warnings
