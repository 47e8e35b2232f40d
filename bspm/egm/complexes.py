"""Signal complexes of fractionated electrograms, after Křemen and Lhotská."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from bspm.core.errors import InputError
from bspm.core.figures import draw
from bspm.core.keywords import ComplexFigureOptions
from bspm.egm import common
from gpu_kernels.backend import Array, BackendChoice
from gpu_kernels.batch import DEFAULT_MEMORY_MB
from gpu_kernels.egm import evidence
from gpu_kernels.egm.activity import activity_plan
from gpu_kernels.egm.complexes import (
    RATE,
    deflection_onsets,
    find_complexes,
    largest,
    regularity,
    wavelet_plan,
)
from gpu_kernels.egm.resampling import Resampler
from gpu_kernels.primitives import to_host

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MIN_DURATION = 0.5
DENOISING = (0.02, 0.04, 0.008, 0.008, 0.008)
ONE_ACTIVATION = 0.04
# In steady activity, most cycles are within this share of their median. The others are left out.
MAX_SCATTER = 0.25
# A detail this small beside the lead's offset is rounding, which normalising would blow up.
ROUNDING = 2e-6
# The soft threshold of the details, over the noise's envelope: about 2.5 σ of white noise.
DENOISING_OVER_NOISE = 4.5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SignalComplexes(common.ArrayResult):
    """Result of `signal_complexes`. The descriptors are NumPy arrays, one value per lead.

    Attributes
    ----------
    starts, ends : (..., most) first and last instant of each complex in s, padded with NaN
    deflections : (..., most) how many deflections each holds
    quality : (...) 0 for noise and for complexes at random times, nearing 1 for brief ones in
        a steady rhythm; NaN if flat or broken
    burstiness : (...) 0 for Gaussian noise, nearing 1 for brief deflections at any times
    duration : of the signals, in s
    denoised, detail : (..., samples at 1 kHz) the stages of the search, if they were kept
    """

    starts: Array
    ends: Array
    deflections: Array
    quality: Array
    duration: float
    denoised: Array | None = None
    detail: Array | None = None
    burstiness: Array | None = None

    def __repr__(self) -> str:
        return self._describe(self.quality, f"{int(np.nansum(self.count))} complexes, ")

    @cached_property
    def intervals(self) -> Any:
        """Per lead, ``(n, 2)`` start and end in s, in lists nested like the leads."""

        def unpack(pairs: np.ndarray) -> Any:
            return pairs[np.isfinite(pairs[:, 0])] if pairs.ndim == 2 else [*map(unpack, pairs)]

        return unpack(np.stack([to_host(self.starts), to_host(self.ends)], axis=-1))

    @property
    def count(self) -> np.ndarray:
        """Number of complexes."""
        return np.isfinite(to_host(self.starts)).sum(axis=-1)

    @property
    def width_ms(self) -> np.ndarray:
        """Mean length of a complex."""
        return 1e3 * common.known_mean(self.ends - self.starts)

    @property
    def gap_ms(self) -> np.ndarray:
        """Mean time from the end of a complex to the start of the next."""
        return 1e3 * common.known_mean(self.starts[..., 1:] - self.ends[..., :-1])

    @property
    def active_fraction(self) -> np.ndarray:
        """Share of the time spent inside complexes; NaN for a flat or broken lead."""
        active = np.nansum(to_host(self.ends - self.starts), axis=-1) / self.duration
        return np.where(np.isnan(to_host(self.quality)), np.nan, active)

    @property
    def deflections_per_complex(self) -> np.ndarray:
        return common.known_mean(self.deflections)

    @property
    def cycle_ms(self) -> np.ndarray:
        """Usual time between complexes that hold a deflection, those within 40 ms as one.

        NaN for noise, for under three complexes, and where those times vary too much for a rhythm.
        """
        deflected = to_host(self.deflections) > 0
        starts, ends = (
            np.sort(np.where(deflected, to_host(times), np.nan))
            for times in (self.starts, self.ends)
        )
        joined = starts[..., 1:] - ends[..., :-1] < ONE_ACTIVATION
        starts[..., 1:][joined] = ends[..., :-1][joined] = np.nan
        steps = np.diff(np.sort(starts) + np.sort(ends), append=np.nan) / 2
        bursts = self.quality if self.burstiness is None else self.burstiness
        # Thresholds above the noise have left it out already.
        above_noise = self.parameters.get("above_noise") is not None
        sound = above_noise | (to_host(bursts) >= evidence.MIN_BURSTINESS)
        enough = np.isfinite(steps).sum(axis=-1) >= 2
        usual = np.abs(steps / common.known_median(steps)[..., None] - 1) <= MAX_SCATTER
        steady = 2 * usual.sum(axis=-1) >= np.isfinite(steps).sum(axis=-1)
        cycle = common.known_mean(np.where(usual, steps, np.nan))
        return np.where(sound & enough & steady, 1e3 * cycle, np.nan)

    def plot(self, lead: int | None = None, **options: Unpack[ComplexFigureOptions]) -> Figure:
        """The complexes of one lead, and with ``signals=`` the stages of their search."""
        return draw(self, lead, **options)


def signal_complexes(
    signals: Any,
    fs: float,
    *,
    denoising: Sequence[float] = DENOISING,
    floor: float = 0.003,
    level: int = 3,
    threshold: float = 0.014,
    join_ms: float = 5.0,
    segment: float | None = None,
    above_noise: float | None = None,
    keep_stages: bool = False,
    backend: BackendChoice = None,
    dtype: Any = "float32",
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> SignalComplexes:
    """Find where each electrogram is active. The paper's thresholds are absolute, so give mV.

    Parameters
    ----------
    signals : (..., samples) array in mV, at least 0.5 s long
    fs : sampling rate in Hz; the search runs at 1 kHz
    denoising : soft thresholds of the coif4 details in mV, from level 1
    floor : denoised values under this many mV become zero
    level : the detail level searched, from 1 to 5
    threshold : share of that detail's largest magnitude above which the lead is active
    join_ms : activity closer than this is one complex
    segment : normalise each stretch of this many seconds on its own, as the paper's 1.5 s
        signals were, so that an artefact spoils only its own; by default the whole lead at once
    above_noise : set the thresholds from each lead instead, in any unit: its envelope must pass
        this many times its noise, and a share of its neighbours. `analyse` gives 2.1, with
        ``join_ms=40``. ``floor``, ``level``, ``threshold`` and the values of ``denoising`` are
        then unused, and ``detail`` is the envelope over its threshold
    keep_stages : also return the denoised signals and the normalised detail
    backend, dtype, memory_mb : as in `bspm.wavelet_df`

    Returns
    -------
    SignalComplexes
        For each lead, the (n, 2) ``intervals`` in seconds, and their descriptors.

    References
    ----------
    Křemen V, Lhotská L. Evaluation of novel algorithm for search of signal complexes to describe
    complex fractionated atrial electrogram.

    Examples
    --------
    >>> from bspm.egm import synthetic
    >>> signal_complexes(synthetic(250.0).signals, 1000).cycle_ms.round()
    array([250.])
    """
    batch = common.CheckedBatch(signals, fs, backend, dtype, memory_mb)
    if np.ndim(denoising) != 1 or not 1 <= len(denoising) <= 8:
        raise InputError(f"denoising={denoising!r} is not allowed; give 1 to 8 thresholds in mV.")
    limits = tuple(common.number_between("denoising", t, 0, 100, "mV") for t in denoising)
    floor = batch.number("floor", floor, 0, 100, "mV")
    if isinstance(level, bool) or level not in range(1, 6):
        raise InputError(f"level={level!r} is not allowed; give a whole number from 1 to 5.")
    threshold = batch.number("threshold", threshold, 0, 1)
    join_ms = batch.number("join_ms", join_ms, 0, 1000, "ms")
    segment = batch.optional("segment", segment, MIN_DURATION, 3600, "s")
    above_noise = batch.optional("above_noise", above_noise, 1, 100)
    stretch = None if segment is None else round(segment * RATE)
    batch.require_duration(MIN_DURATION, "signal complexes")
    xp, wavelets = batch.backend.xp, wavelet_plan(int(level), batch.dtype, batch.backend)
    resample = Resampler(batch.n_samples, batch.fs, RATE, batch.dtype, batch.backend)

    def by_the_paper(chunk: Array) -> tuple[Array, ...]:
        raw = resample(xp.astype(chunk, getattr(xp, batch.dtype), copy=False))
        denoised = wavelets.denoised(raw, limits)
        denoised *= xp.astype(xp.abs(denoised) >= floor, raw.dtype)
        detail = wavelets.detail(denoised)
        size = xp.abs(detail)
        peak = largest(size, stretch)
        peak = xp.where(peak > ROUNDING * xp.abs(raw[:, :1]), peak, math.nan)
        shown = detail / peak if keep_stages else detail
        return raw, denoised, shown, size > threshold * peak, xp.any(peak > 0, axis=1)

    def by_the_noise(chunk: Array) -> tuple[Array, ...]:
        raw = resample(batch.levelled(chunk))
        activity = activity_plan(resample.count, batch.dtype, batch.backend)
        sharp, envelope, noise = activity(raw)
        height = activity.prominence(sharp, envelope, above_noise * noise)
        denoised = wavelets.denoised(raw, [DENOISING_OVER_NOISE * noise] * len(limits))
        if keep_stages:  # the level that was taken off may be that of a deflection
            denoised = denoised - xp.mean(denoised, axis=1, keepdims=True)
        return raw, denoised, height, height > 1, noise[:, 0] > 0

    def kernel(chunk: Array) -> tuple[Array, ...]:
        search = by_the_paper if above_noise is None else by_the_noise
        raw, denoised, detail, active, sound = search(chunk)
        onsets = deflection_onsets(denoised, stretch)
        first, last, deflections = find_complexes(active, onsets, join_ms)
        bursts = xp.maximum(evidence.slope_burstiness(raw, RATE), 0.0)
        bursts = xp.where(sound, bursts, math.nan)
        quality = bursts * xp.astype(regularity(first), bursts.dtype)
        starts, ends = (xp.maximum(resample.times(at), 0.0) for at in (first, last))
        stages = (denoised, detail) if keep_stages else ()
        return starts, ends, deflections, quality, bursts, *stages

    starts, ends, deflections, quality, bursts, *stages = batch.map(
        kernel, 12 * max(batch.n_samples, resample.count), ragged=range(3)
    )
    return SignalComplexes(
        starts=starts,
        ends=ends,
        deflections=deflections,
        quality=quality,
        burstiness=bursts,
        duration=batch.n_samples / batch.fs,
        **dict(zip(("denoised", "detail"), stages, strict=False)),
        **batch.fields(denoising=limits, level=int(level)),
    )
