"""How much each lead looks like AF or flutter."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bspm.map_result import DFMap
from bspm.recording import Recording
from bspm.windows import Windows, median_of_known
from gpu_kernels.backend import BackendChoice
from gpu_kernels.welch import welch_df

SEGMENT_SECONDS = 2.7
WELCH: dict[str, Any] = {
    "band": (2.0, 15.0),
    "segment": SEGMENT_SECONDS,
    "overlap": 0.9,
    "resolution": 0.1,
}
RATES = (3.0, 12.0)
PEAK_HALF_WIDTH = 0.75
# A lead looks atrial above the first concentration, or above the second if its peak is not at
# the band's lower end, where movement and remnants of T waves pile up.
CLEAR_SHARE = 0.7
FAIR_SHARE = 0.45
LOWEST_FAIR_PEAK = 3.95
LEADS_BY_CHANCE = 0.2
ABOVE_THE_LEADS_HZ = 1.0


@dataclass(frozen=True)
class Quality:
    """Per lead: the share of its power in 2-15 Hz at one rate, its RMS in mV, its peak in Hz."""

    concentration: np.ndarray
    amplitude: np.ndarray
    peak: np.ndarray


def lead_quality(
    recording: Recording,
    windows: Windows | None,
    backend: BackendChoice,
    welch_map: DFMap | None = None,
) -> Quality:
    """Each lead's quality; with windows, its median over the sound ones.

    The spectra of ``welch_map`` are reused if they are the ones needed.
    """
    signals, fs = recording.signals, recording.fs
    if windows is None and welch_map is not None and WELCH.items() <= welch_map.parameters.items():
        spectra = np.asarray(welch_map.spectra)[:, None]
        measures = [_measures(spectra, np.asarray(welch_map.frequencies))]
    else:
        measures = []
        for part in [signals[:, None]] if windows is None else windows.batches(signals):
            options = {**WELCH, "segment": min(SEGMENT_SECONDS, part.shape[-1] / fs)}
            welch = welch_df(part, fs, backend=backend, **options)
            measures.append(_measures(welch.spectrum, welch.frequencies))
    values = np.concatenate(measures, axis=2)
    values[:, list(recording.bad_leads)] = np.nan
    if windows is None:
        return Quality(*values[..., 0])
    return Quality(*median_of_known(np.where(windows.sound, values, np.nan), 2))


def _measures(spectra: np.ndarray, frequencies: np.ndarray) -> list[np.ndarray]:
    amplitude = np.sqrt((frequencies[1] - frequencies[0]) * spectra.sum(axis=-1, dtype=float))
    return [concentration(spectra, frequencies), amplitude, frequencies[spectra.argmax(axis=-1)]]


def concentration(spectra: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The largest share of power near one atrial rate and its second harmonic."""
    rates = frequencies[(frequencies >= RATES[0]) & (frequencies <= RATES[1])]
    near = sum(np.abs(frequencies[:, None] - k * rates) <= PEAK_HALF_WIDTH for k in (1, 2))
    with np.errstate(invalid="ignore"):
        return (spectra @ np.asarray(near, spectra.dtype)).max(axis=-1) / spectra.sum(axis=-1)


def rhythm_warning(quality: Quality, sinus_like: bool) -> list[str]:
    """A warning if too few leads look like AF or flutter."""
    known = np.isfinite(quality.concentration)
    if not known.any():
        return []
    share, peak = quality.concentration[known], quality.peak[known]
    clear = share > CLEAR_SHARE
    fair = clear | ((share > FAIR_SHARE) & (peak > LOWEST_FAIR_PEAK))
    if sinus_like and np.mean(clear) < 0.5:
        sign = "each beat has the same atrial wave before it, as in sinus rhythm"
    elif fair.sum() <= LEADS_BY_CHANCE * len(fair):
        sign = "the leads' spectra have no clear peak at an atrial rate"
    else:
        return []
    return [f"Nothing looks like AF or flutter: {sign}. The DF is then no atrial rate."]


def interpolated_hdf_warning(result: DFMap) -> list[str]:
    """Between leads of opposite sign the fundamental cancels, and a harmonic is left."""
    if result.grid is None or result.window_hdf is not None or np.isnan(result.lead_df).all():
        return []
    highest = float(np.nanmax(result.lead_df))
    if not result.hdf > highest + ABOVE_THE_LEADS_HZ:
        return []
    return [
        f"The {result.method} HDF of {result.hdf:.2f} Hz shows only between the electrodes; no "
        f"lead is above {highest:.2f} Hz. It may be a harmonic: take a percentile as the HDF, "
        "or compare with the driver method."
    ]


def weak_hdf_warning(result: DFMap, quality: Quality) -> list[str]:
    """The HDF is a maximum, so one lead without f-waves can set it."""
    lead = result.hdf_lead
    if lead is None or not quality.concentration[lead] < FAIR_SHARE:
        return []
    return [
        f"The {result.method} HDF is that of lead {result.names[lead]}, whose spectrum has no "
        "clear peak. See the leads' quality; leave it out, or take a percentile as the HDF."
    ]
