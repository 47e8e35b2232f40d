"""Trends of atrial rate and waveform by the sequential spectral profile of Stridh et al."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from bspm.core.errors import InputError
from bspm.core.figures import draw
from bspm.core.keywords import FigureOptions
from bspm.egm import common
from gpu_kernels.backend import Array, BackendChoice
from gpu_kernels.batch import DEFAULT_MEMORY_MB
from gpu_kernels.egm.log_spectra import AXIS, log_spectra_plan
from gpu_kernels.egm.profile import tracker_plan
from gpu_kernels.primitives import to_host

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHORT_SECONDS = 30.0
GAIN, SHORT_GAIN = 0.1, 0.2
# The quality that noise reaches: a floor, since each window is aligned on its own best peak,
# and a spread that shrinks as independent windows are averaged.
NOISE_QUALITY, NOISE_SPREAD = 1.9, 3.0
# On the surface, a fundamental this far above the spectrum's floor is not noise either.
CLEAR_CONTRAST = 10.0
# Nor is a lower one on which the windows agree: fine f-waves have no second harmonic, which is
# half of the quality. A few windows agree by chance, so they need more.
STEADY_CONTRAST, FEW_WINDOWS_CONTRAST = 4.7, 18.0
# In Hz. Slower peaks are mostly movement or remnants of T waves, and faster ones muscle.
FINE_WAVES = (4.5, 9.5)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpectralProfile(common.LeadResult):
    """Result of `spectral_profile`. Poor windows and noise-like leads are NaN but for quality.

    Attributes
    ----------
    frequency : (..., windows) the fundamental in Hz
    amplitude : (..., windows) of the fundamental, in mV; for electrograms, of their envelope
    decay_trend : (..., windows) harmonic decay of the profile as it stood after each window
    quality : (..., windows) height of the first two harmonics over the level between them
    decay : (...) γ of the mean profile, whose harmonic ``i`` falls as ``exp(-γ·i)``
    lead_quality : (...) quality of the mean of all the aligned spectra
    profile, ratios : (..., points) the mean profile, and (points,) frequency over fundamental
    spectra, frequencies : (..., windows, bins) the time-frequency distribution, and (bins,) Hz
    preprocessed : (..., samples at 50 Hz) what the spectra were taken of
    times : (windows,) centres in s
    """

    frequency: Array
    amplitude: Array
    decay_trend: Array
    quality: Array
    decay: Array
    lead_quality: Array
    profile: Array
    ratios: np.ndarray
    spectra: Array
    frequencies: np.ndarray
    preprocessed: Array
    times: np.ndarray

    def __repr__(self) -> str:
        return self._describe(self.decay, f"{self.parameters['kind']}, {len(self.times)} windows, ")

    @property
    def mean_frequency(self) -> np.ndarray:
        """(...) mean in Hz over the good windows within half an octave of their median.

        A window that slips to a harmonic would else pull the mean to a rate that never occurs.
        """
        trend = to_host(self.frequency)
        # Unlike the median of an even number, the lower middle value is one of the windows'.
        middle = np.maximum(np.isfinite(trend).sum(axis=-1, keepdims=True) - 1, 0) // 2
        octaves = np.log2(trend / np.take_along_axis(np.sort(trend, axis=-1), middle, axis=-1))
        return common.known_mean(np.where(np.abs(octaves) <= 0.5, trend, np.nan))

    def region(self, leads: ArrayLike | slice = slice(None)) -> dict[str, float]:
        """The ``mean``, ``highest`` and ``dispersion`` (highest less lowest) of leads' rates.

        ``leads`` are flat indices, by default all; the paper takes five adjacent electrograms.
        """
        index: Any = leads if isinstance(leads, slice) else np.ravel(leads)
        try:
            rates = np.ravel(self.mean_frequency)[index]
        except IndexError as error:
            raise InputError(f"leads={leads!r} are not indices of these leads: {error}.") from None
        rates = rates[np.isfinite(rates)]
        return {
            "mean": float(rates.mean()) if rates.size else math.nan,
            "highest": float(rates.max()) if rates.size else math.nan,
            "dispersion": float(np.ptp(rates)) if rates.size > 1 else math.nan,
        }

    def plot_maps(self, positions: ArrayLike, **options: Unpack[FigureOptions]) -> Figure:
        """Mean frequency and decay on the unwrapped torso, given ``(leads, 3)`` positions."""
        return draw(self, positions, figure="maps", **options)


def spectral_profile(
    signals: Any,
    fs: float,
    kind: str = "ecg",
    *,
    band: tuple[float, float] = (3.0, 12.0),
    window: float = 2.56,
    step: float = 1.0,
    gain: float | None = None,
    min_quality: float = 1.5,
    reject_noise: bool = True,
    backend: BackendChoice = None,
    dtype: Any = "float32",
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> SpectralProfile:
    """Follow each lead's fundamental frequency and harmonic pattern through time.

    Parameters
    ----------
    signals : (..., samples) array in mV, at least one window long
    fs : sampling rate in Hz
    kind : "ecg" for atrial activity on the surface, after `cancel_qrst`; "egm" for bipolar
        electrograms, which are rectified, compressed and low-passed
    band : where the fundamental may lie, within 2.5 to 12 Hz
    window, step : in s
    gain : how much of the profile a window replaces; by default 0.1, or 0.2 up to 30 s
    min_quality : what a window needs to count and to update the profile
    reject_noise : give NaN for leads whose quality noise could reach
    backend, dtype, memory_mb : as in `wavelet_df`

    Returns
    -------
    SpectralProfile
        Each lead's ``frequency`` in Hz, (..., windows), and its harmonic ``decay``.

    References
    ----------
    Stridh M et al. Time-frequency characterization of simultaneous intra-atrial and
    electrocardiographic recordings during atrial fibrillation.

    Examples
    --------
    >>> phase = 2 * np.pi * 6 * np.arange(5000) / 500
    >>> found = spectral_profile(np.sin(phase) + np.exp(-1.3) * np.sin(2 * phase), 500)
    >>> print(f"{found.mean_frequency:.1f} Hz, decay {found.decay:.1f}")
    6.0 Hz, decay 1.3
    """
    batch = common.CheckedBatch(signals, fs, backend, dtype, memory_mb)
    kind = common.one_of("kind", kind, ("ecg", "egm"))
    band = common.range_between("band", band, AXIS[0], 12, "Hz")
    window = batch.number("window", window, 1, 6, "s")
    step = batch.number("step", step, 0.1, 60, "s")
    min_quality = batch.number("min_quality", min_quality, 0, 100)
    batch.require_duration(window, "a spectral profile")
    duration = batch.n_samples / batch.fs
    short = duration <= SHORT_SECONDS
    if gain is None:
        gain = SHORT_GAIN if short else GAIN
    share = batch.number("gain", gain, 0, 1)
    edges = common.usable_passband(common.PASSBAND, batch.fs) if kind == "egm" else None
    plan = log_spectra_plan(
        batch.n_samples, batch.fs, edges, window, step, batch.dtype, batch.backend
    )
    tracker, xp = tracker_plan(band, batch.dtype, batch.backend), batch.backend.xp
    independent = min(len(plan.times), 1 + 2 * (plan.times[-1] - plan.times[0]) / window)
    needed = NOISE_QUALITY + NOISE_SPREAD / math.sqrt(independent)
    steady = max(STEADY_CONTRAST, FEW_WINDOWS_CONTRAST / float(independent))

    def kernel(chunk: Array) -> tuple[Array, ...]:
        spectra, slow, active = plan(batch.levelled(chunk))
        *trends, quality, profile, decay, overall = tracker(spectra, share, min_quality, short)
        clear = overall >= needed
        if kind == "ecg":
            contrast = tracker.contrast(profile)
            fine = (trends[0] >= FINE_WAVES[0]) & (trends[0] <= FINE_WAVES[1])
            agreement = tracker.agreement(trends[0], fine & (quality >= min_quality))
            clear |= (contrast >= CLEAR_CONTRAST) | (contrast * xp.sqrt(agreement) >= steady)
        sound = active & clear if reject_noise else overall > 0
        good = sound[:, None] & (quality >= min_quality)
        return (
            *(xp.where(good, xp.astype(trend, xp.float64), math.nan) for trend in trends),
            quality,
            xp.where(sound, xp.astype(decay, xp.float64), math.nan),
            overall,
            profile,
            spectra,
            slow,
        )

    frequency, amplitude, trend, quality, decay, overall, profile, spectra, slow = batch.map(
        kernel, plan.values_per_lead
    )
    return SpectralProfile(
        frequency=frequency,
        amplitude=amplitude,
        decay_trend=trend,
        quality=quality,
        decay=decay,
        lead_quality=overall,
        profile=profile,
        ratios=tracker.ratios.copy(),
        spectra=spectra,
        frequencies=AXIS.copy(),
        preprocessed=slow,
        times=plan.times.copy(),
        **batch.fields(kind=kind, band=band, passband=edges, reject_noise=bool(reject_noise)),
    )
