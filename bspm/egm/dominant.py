"""Dominant frequency and organisation index of electrograms, and the atrial HDF."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bspm.egm import common
from gpu_kernels.backend import Array, BackendChoice
from gpu_kernels.batch import DEFAULT_MEMORY_MB, Batch
from gpu_kernels.egm import evidence
from gpu_kernels.egm.envelope import ENVELOPE_RATE, envelope_plan, read_spectra
from gpu_kernels.primitives import to_host
from gpu_kernels.welch import welch_df

# Overlap and resolution of the periodogram, by kind.
WELCH = {"bipolar": (0.9, 0.1), "unipolar": (0.8, 0.01)}
SPECTRUM = (0.5, 20.5)
# The paper's segment, and the shortest recording that is taken as one in its place, in s.
SEGMENT, SHORTEST = 2.7, 2.0
SLOW_HZ, MIN_REPETITION = 2.5, 0.15


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DominantFrequency(common.LeadResult):
    """Result of `dominant_frequency`. Frequencies are in Hz.

    Attributes
    ----------
    df : (...) the largest peak in the band; NaN for a flat, broken or noise-like lead
    harmonic : (...) True where that peak is a harmonic of a slower rate
    rate : (...) the activation rate: ``df``, or its fundamental where it is a harmonic
    oi : (...) organisation index: the share of the power within 0.5 Hz of the rate's multiples
    quality : (...) that index rescaled so that a flat spectrum gives 0 and pure lines give 1
    spectrum, frequencies : (..., bins) power density of the envelope, and (bins,)
    envelope : (..., samples at 100 Hz) what the periodogram was taken of
    """

    df: Array
    harmonic: Array
    rate: Array
    oi: Array
    quality: Array
    spectrum: Array
    frequencies: np.ndarray
    envelope: Array

    def __repr__(self) -> str:
        return self._describe(self.df, f"HDF {self.hdf:.2f} Hz, ")

    @property
    def trusted(self) -> np.ndarray:
        """(...) True for the leads that count toward the HDF."""
        rate = to_host(self.rate)
        good = np.isfinite(rate) & (to_host(self.quality) >= self.parameters["min_quality"])
        if not self.parameters.get("must_repeat"):
            return good
        # The envelope's autocorrelation after one and two cycles, without its slow changes.
        power = to_host(self.spectrum) * (self.frequencies >= SLOW_HZ)
        phase = 2 * np.pi * self.frequencies / rate[..., None]
        once, twice = (np.sum(power * np.cos(k * phase), axis=-1) for k in (1, 2))
        return good & (once >= MIN_REPETITION * power.sum(axis=-1)) & (once >= twice / 2)

    @property
    def hdf_lead(self) -> int | None:
        """The site of the HDF, as a flat index. Of equal rates, the most organised wins."""
        return highest_lead(self.rate, self.quality, self.trusted)

    @property
    def hdf(self) -> float:
        """The atrial HDF: the highest rate among the `trusted` leads."""
        lead = self.hdf_lead
        return math.nan if lead is None else float(to_host(self.rate).ravel()[lead])


def highest_lead(rates: Array, qualities: Array, counted: np.ndarray) -> int | None:
    rate, quality = (to_host(values).ravel() for values in (rates, qualities))
    sound = np.flatnonzero(counted)
    if not sound.size:
        return None
    return int(sound[np.lexsort((quality[sound], rate[sound].round(6)))[-1]])


def dominant_frequency(
    signals: Any,
    fs: float,
    *,
    kind: str = "bipolar",
    band: tuple[float, float] = (3.0, 15.0),
    passband: tuple[float, float] = common.PASSBAND,
    cutoff: float = 20.0,
    segment: float = SEGMENT,
    min_quality: float = 0.15,
    must_repeat: bool = False,
    reject_noise: bool = True,
    backend: BackendChoice = None,
    dtype: Any = "float32",
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> DominantFrequency:
    """The largest peak in the Welch periodogram of each electrogram's envelope.

    Parameters
    ----------
    signals : (..., samples) array, at least one segment or 2 s long
    fs : sampling rate in Hz
    kind : "bipolar" signals are band-passed, rectified and low-passed; "unipolar" ones, as
        from a model, are analysed as they are, in steps of 0.01 Hz instead of 0.1 Hz
    band : frequencies searched, within 1 to 20 Hz
    passband, cutoff : the envelope's filters, in Hz
    segment : length of a Welch segment, from 1 to 10 s. A signal of 2 to 2.7 s, as CARTO exports,
        is one segment in place of the default; the result's ``parameters`` give its length
    min_quality : what a lead needs to count toward the HDF
    must_repeat : it also needs an envelope that resembles itself one cycle later, and half as
        much as two cycles later. A random peak or a harmonic does not
    reject_noise : give NaN for leads that cannot be told from noise
    backend, dtype, memory_mb : as in `bspm.wavelet_df`

    Returns
    -------
    DominantFrequency
        For each lead, its ``df`` and activation ``rate`` in Hz, and its organisation index ``oi``.

    References
    ----------
    Nguyen MP, Schilling C, Dössel O. A new approach for frequency analysis of complex fractionated
    atrial electrograms.

    Examples
    --------
    >>> from bspm.egm import synthetic
    >>> dominant_frequency(synthetic(125.0).signals, 1000).df
    array([8.])
    """
    batch = common.CheckedBatch(signals, fs, backend, dtype, memory_mb)
    overlap, resolution = WELCH[common.one_of("kind", kind, tuple(WELCH))]
    band = common.range_between("band", band, 1, 20, "Hz")
    common.number_between("the width of band", band[1] - band[0], 0.5, 19, "Hz")
    cutoff = batch.number("cutoff", cutoff, 5, 40, "Hz")
    if segment == SEGMENT and round(SHORTEST * batch.fs) <= batch.n_samples:
        segment = min(SEGMENT, batch.n_samples / batch.fs)
    segment = batch.number("segment", segment, 1, 10, "s")
    min_quality = batch.number("min_quality", min_quality, 0, 1)
    batch.require_duration(SHORTEST if segment == SEGMENT else segment, "a dominant frequency")
    edges = common.usable_passband(passband, batch.fs) if kind == "bipolar" else None

    plan = envelope_plan(batch.n_samples, batch.fs, edges, cutoff, batch.dtype, batch.backend)
    # A signal of just one segment may lose a sample to the decimation.
    length = min(segment, plan.decimate.count / ENVELOPE_RATE)
    envelope, bursts, varies = batch.map(lambda x: plan(batch.levelled(x)), plan.values_per_lead)
    welch = welch_df(
        envelope,
        ENVELOPE_RATE,
        band=SPECTRUM,
        segment=length,
        overlap=overlap,
        resolution=resolution,
        backend=batch.backend,
        dtype=dtype,
        memory_mb=memory_mb,
    )
    df, rate, oi, quality = Batch(welch.spectrum, fs, batch.backend, dtype, memory_mb).map(
        lambda power: read_spectra(power, welch.frequencies, band, SPECTRUM[1]),
        8 * len(welch.frequencies),
    )
    xp = batch.home.xp
    with batch.home.activated():
        if reject_noise:
            active = evidence.holds_activity(bursts, quality, varies)
            df, rate, oi = (xp.where(active, values, math.nan) for values in (df, rate, oi))
            quality = xp.where(active | xp.isnan(quality), quality, 0.0)
        harmonic = rate < df
    switches = {"must_repeat": bool(must_repeat), "reject_noise": bool(reject_noise)}
    return DominantFrequency(
        df=df,
        harmonic=harmonic,
        rate=rate,
        oi=oi,
        quality=quality,
        spectrum=welch.spectrum,
        frequencies=welch.frequencies,
        envelope=envelope,
        **batch.fields(
            kind=kind, band=band, passband=edges, overlap=overlap, resolution=resolution, **switches
        ),
    )
