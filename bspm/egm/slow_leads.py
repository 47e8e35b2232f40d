"""Surface leads that run under the profile's band, where it would follow their harmonic."""

from __future__ import annotations

import dataclasses

import numpy as np

from bspm.egm.profile import SpectralProfile, spectral_profile
from gpu_kernels.backend import BackendChoice
from gpu_kernels.welch import welch_df

SEARCHED = (1.5, 12.0)
SLOWEST_FOLLOWED = 2.5
# The answer is this near a multiple of the slow peak, or the band's edge, in Hz.
NEAR = 0.2
_PER_WINDOW = ("frequency", "amplitude", "decay_trend")
_PER_LEAD = (*_PER_WINDOW, "decay", "quality", "lead_quality")


def without_doubling(
    found: SpectralProfile, signals: np.ndarray, fs: float, backend: BackendChoice
) -> SpectralProfile:
    """Such leads are followed at their own rate, and get none if that is under 2.5 Hz."""
    low, rates = found.parameters["band"][0], found.mean_frequency
    segment = min(4.0, signals.shape[1] / fs)
    peak = welch_df(signals, fs, band=SEARCHED, segment=segment, overlap=0.5, backend=backend).df
    off = np.minimum(np.abs(rates - np.round(rates / peak) * peak), np.abs(rates - low))
    # A peak at the very end of the search is the skirt of something slower, such as T waves.
    slow = np.flatnonzero((peak > SEARCHED[0]) & (peak < low) & (off <= NEAR))
    if not slow.size:
        return found
    again = spectral_profile(signals[slow], fs, band=(SLOWEST_FOLLOWED, low + 0.5), backend=backend)
    fields = {name: getattr(found, name).copy() for name in _PER_LEAD}
    for name, values in fields.items():
        values[slow] = getattr(again, name)
    for name in (*_PER_WINDOW, "decay"):
        fields[name][slow[peak[slow] < SLOWEST_FOLLOWED]] = np.nan
    profile = found.profile.copy()
    profile[slow] = [np.interp(found.ratios, again.ratios, row) for row in again.profile]
    return dataclasses.replace(found, profile=profile, **fields)
