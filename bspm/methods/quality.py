"""How much each lead looks like AF or flutter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bspm.core.recording import Recording, handle
from bspm.methods.windows import SlidingWindows, median_of_known
from gpu_kernels.backend import BackendChoice
from gpu_kernels.residence import Resident
from gpu_kernels.welch import WelchDF, welch_df

SEGMENT_SECONDS = 2.7
RATES = (3.0, 12.0)
PEAK_HALF_WIDTH = 0.75
# A lead looks atrial above the first concentration, or above the second if its peak is not at
# the band's lower end, where movement and remnants of T waves pile up.
CLEAR_SHARE = 0.7
FAIR_SHARE = 0.45
LOWEST_FAIR_PEAK = 3.95
LEADS_BY_CHANCE = 0.2


@dataclass(frozen=True)
class Quality:
    """Per lead: the share of its power in 2-15 Hz at one rate, its RMS in mV, its peak in Hz."""

    concentration: np.ndarray
    amplitude: np.ndarray
    peak: np.ndarray


def lead_quality(
    recording: Recording,
    windows: SlidingWindows | None,
    backend: BackendChoice,
    whole: WelchDF | None = None,
) -> Quality:
    """Each lead's quality; with windows, its median over the sound ones.

    ``whole`` is the default `welch_df` of all of the recording, if that is at hand.
    """
    signals, fs = handle(recording), recording.fs

    def features(part: Resident) -> np.ndarray:
        segment = min(SEGMENT_SECONDS, part.host.shape[-1] / fs)
        welch = welch_df(part, fs, segment=segment, backend=backend)
        return _features(welch.spectrum, welch.frequencies)

    if whole is not None:
        values = _features(whole.spectrum[:, None], whole.frequencies)
    elif windows is None:
        values = features(signals.windows(np.zeros(1, int), recording.n_samples))
    else:
        values = windows.measure(features, signals, "Rating leads")
    values[:, list(recording.bad_leads)] = np.nan
    if windows is None:
        return Quality(*values[..., 0])
    return Quality(*median_of_known(np.where(windows.sound, values, np.nan), 2))


def _features(spectra: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    amplitude = np.sqrt((frequencies[1] - frequencies[0]) * spectra.sum(axis=-1, dtype=float))
    peak = frequencies[spectra.argmax(axis=-1)]
    return np.array([concentration(spectra, frequencies), amplitude, peak])


def concentration(spectra: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The largest share of power near one atrial rate and its second harmonic."""
    rates = frequencies[(frequencies >= RATES[0]) & (frequencies <= RATES[1])]
    near = sum(np.abs(frequencies[:, None] - k * rates) <= PEAK_HALF_WIDTH for k in (1, 2))
    # As one matrix: a stack would be multiplied lead by lead.
    powers = spectra.reshape(-1, len(frequencies)) @ np.asarray(near, spectra.dtype)
    with np.errstate(invalid="ignore"):
        return powers.max(axis=1).reshape(spectra.shape[:-1]) / spectra.sum(axis=-1)


def looks_atrial(quality: Quality) -> bool:
    """Whether more leads have a peak at an atrial rate than chance would give."""
    known = np.isfinite(quality.concentration)
    share, peak = quality.concentration[known], quality.peak[known]
    fair = (share > CLEAR_SHARE) | ((share > FAIR_SHARE) & (peak > LOWEST_FAIR_PEAK))
    return bool(fair.sum() > LEADS_BY_CHANCE * len(fair))
