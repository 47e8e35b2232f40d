"""Characteristic frequencies of fractionated electrograms, after Nguyen et al."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bspm.egm import common
from gpu_kernels.backend import Array, BackendChoice
from gpu_kernels.batch import DEFAULT_MEMORY_MB, Batch
from gpu_kernels.egm import evidence
from gpu_kernels.egm.harmonic_search import HIGHEST_HARMONIC_HZ, fundamentals
from gpu_kernels.egm.rows import filled_columns
from gpu_kernels.egm.teager import teager_plan

MIN_DURATION = 2.0
SLOWEST_ATRIAL_RATE = 2.5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CharacteristicFrequencies(common.LeadResult):
    """Result of `characteristic_frequencies`.

    Attributes
    ----------
    frequencies : (..., k) in Hz, strongest first, padded with NaN
    magnitudes : (..., k) the height of each one's peak
    oi : (..., k) organisation index: the share of the spectrum's area around its harmonics
    edi : (..., k) energy density index: the mean height there over the mean height overall
    quality : (...) power at the strongest one's multiples: 0 if flat, 1 for pure lines
    harmonic : (...) True where the strongest is a harmonic of a slower rate
    spectrum, spectrum_frequencies : (..., bins) magnitude of the envelope, and (bins,) in Hz
    envelope : (..., samples at 150 Hz) smoothed Teager energy of the first segment, in mV²
    """

    frequencies: Array
    magnitudes: Array
    oi: Array
    edi: Array
    quality: Array
    harmonic: Array
    spectrum: Array
    spectrum_frequencies: np.ndarray
    envelope: Array

    def __repr__(self) -> str:
        return self._describe(self.harmonic, f"up to {self.frequencies.shape[-1]} each, ")


def characteristic_frequencies(
    signals: Any,
    fs: float,
    *,
    band: tuple[float, float] = (4.0, 10.0),
    segment: float = 4.0,
    min_height: float = 0.5,
    min_gap: float = 0.9,
    min_contrast: float | None = None,
    reject_noise: bool = True,
    backend: BackendChoice = None,
    dtype: Any = "float32",
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> CharacteristicFrequencies:
    """The rates of all the activation trains that add up to each electrogram.

    Parameters
    ----------
    signals : (..., samples) array, at least 2 s long
    fs : sampling rate in Hz
    band : where a characteristic frequency may lie, within 1.5 to 15 Hz
    segment : from 2 to 20 s; a longer signal's spectrum is the mean over segments this long
    min_height : share of the tallest peak that any other needs
    min_gap : of two frequencies closer than this many Hz, the weaker goes
    min_contrast : how many times the spectrum's median the harmonics of any frequency but the
        strongest must be. The paper asks only for a maximum near each; `analyse` gives 2.1
    reject_noise : give NaN for leads that cannot be told from noise
    backend, dtype, memory_mb : as in `bspm.wavelet_df`

    Returns
    -------
    CharacteristicFrequencies
        The (..., k) ``frequencies`` in Hz, strongest first and padded with NaN, and their indices
        ``oi`` and ``edi``.

    References
    ----------
    Nguyen MP, Schilling C, Dössel O. A new approach for frequency analysis of complex fractionated
    atrial electrograms.

    Examples
    --------
    >>> from bspm.egm import synthetic
    >>> made = synthetic([1000 / 5.2, 1000 / 6.9], amplitude=[1.0, 0.9])
    >>> characteristic_frequencies(made.signals, made.fs).frequencies.round(1)
    array([[6.9, 5.2]])
    """
    batch = common.CheckedBatch(signals, fs, backend, dtype, memory_mb)
    band = common.range_between("band", band, 1.5, 15, "Hz")
    segment = batch.number("segment", segment, MIN_DURATION, 20, "s")
    min_height = batch.number("min_height", min_height, 0, 1)
    min_gap = batch.number("min_gap", min_gap, 0, 15, "Hz")
    min_contrast = batch.optional("min_contrast", min_contrast, 0, 100)
    batch.require_duration(MIN_DURATION, "characteristic frequencies")
    plan = teager_plan(batch.n_samples, batch.fs, segment, batch.dtype, batch.backend)
    xp, axis = batch.backend.xp, plan.frequencies
    span = (band[0] - evidence.TOOTH_HALF_WIDTH, HIGHEST_HARMONIC_HZ + evidence.TOOTH_HALF_WIDTH)

    spectrum, envelope, bursts, varies = batch.map(
        lambda chunk: plan(batch.levelled(chunk)), plan.values_per_lead
    )

    def search(spectra: Array) -> tuple[Array, ...]:
        rates, heights = fundamentals(spectra, axis, band, min_height, min_gap, min_contrast)
        power = (spectra / xp.max(spectra, axis=1, keepdims=True)) ** 2
        lines = evidence.comb_share(power, axis, rates[:, :1], span)
        oi, flat = evidence.comb_share(spectra, axis, rates, span)
        number = evidence.harmonic_number(power, axis, rates[:, 0], SLOWEST_ATRIAL_RATE)
        return rates, heights, oi, oi / flat, evidence.above_chance(*lines)[:, 0], number > 1

    # Spectra are small, so the search takes many more leads at a time than the filters do.
    *found, quality, harmonic = Batch(spectrum, fs, batch.backend, dtype, memory_mb).map(
        search, 16 * len(axis), ragged=range(4)
    )
    if reject_noise:
        home = batch.home.xp
        with batch.home.activated():
            active = evidence.holds_activity(bursts, quality, varies)
            found = [home.where(active[..., None], values, math.nan) for values in found]
            width = filled_columns(home.reshape(found[0], (-1, found[0].shape[-1])))
            found = [values[..., :width] for values in found]
            quality = home.where(active | home.isnan(quality), quality, 0.0)
            harmonic &= active
    rates, heights, oi, edi = found
    return CharacteristicFrequencies(
        frequencies=rates,
        magnitudes=heights,
        oi=oi,
        edi=edi,
        quality=quality,
        harmonic=harmonic,
        spectrum=spectrum,
        spectrum_frequencies=axis.copy(),
        envelope=envelope,
        **batch.fields(band=band, reject_noise=bool(reject_noise)),
    )
