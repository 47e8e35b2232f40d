"""Cycle lengths of electrograms by the two-Gaussian transform of Dubois et al."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bspm.cleaning.electrograms.ventricles import MIN_REGULARITY
from bspm.core.errors import InputError, warn
from bspm.egm import common
from gpu_kernels.backend import Array, BackendChoice
from gpu_kernels.batch import DEFAULT_MEMORY_MB, Batch
from gpu_kernels.egm import cycles, evidence
from gpu_kernels.primitives import to_host

RANGE_MS = (120, 220)
MIN_DURATION = 1.0
MAX_MAP_VALUES = 250_000_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CycleLengths(common.LeadResult):
    """Result of `cycle_lengths`.

    Attributes
    ----------
    dominant_ms : (..., k) the histogram's modes, commonest first, padded with NaN
    share : (..., k) of all the cycles counted, those within 6 ms of each mode
    track_ms : (..., windows) the tallest peak of each window; NaN where there is none
    histogram : (..., lengths) in how many windows each length is a peak
    curves : (..., windows, lengths) the paper's ``M(N)`` for each window, in mV²·ms
    peaks : (..., windows, lengths) True at the peaks that were counted
    rhythm_ms : (...) the cycle by autocorrelation over 60 to 1200 ms; NaN if it is irregular
    quality : (...) that autocorrelation's height: 0 for noise, nearing 1 for a regular rhythm
    out_of_range : (...) True where that lies outside the lengths searched
    lengths_ms, times : (lengths,), and (windows,) centres in s
    """

    dominant_ms: Array
    share: Array
    track_ms: Array
    histogram: Array
    curves: Array
    peaks: Array
    rhythm_ms: Array
    quality: Array
    out_of_range: Array
    lengths_ms: np.ndarray
    times: np.ndarray

    def __repr__(self) -> str:
        return self._describe(self.rhythm_ms, f"{len(self.times)} windows, ")

    @property
    def median_ms(self) -> np.ndarray:
        """(...) median of the histogram, which is steadier than its mode where it is broad."""
        return self._quantile(0.5)

    @property
    def spread_ms(self) -> np.ndarray:
        """(...) interquartile range of the histogram: small where the rhythm is stable."""
        return self._quantile(0.75) - self._quantile(0.25)

    @property
    def peak_width_ms(self) -> np.ndarray:
        """(...) median width of the windows' tallest peaks: the paper's measure of stability.

        It is taken halfway down to the lowest ``M`` of the window. Steady, single deflections
        give about 3 ``sigma_ms``; jitter and fractionation give more.
        """
        curves, track = to_host(self.curves), to_host(self.track_ms)
        at = np.nan_to_num(track - self.lengths_ms[0]).astype(int)[..., None]
        half = (np.take_along_axis(curves, at, axis=-1) + curves.min(axis=-1, keepdims=True)) / 2
        low, after = curves < half, np.arange(curves.shape[-1]) > at
        left, right = (low & ~after)[..., ::-1], low & after
        sides = np.stack([at[..., 0] - curves.shape[-1] + 1, -at[..., 0]]).astype(float)
        sides += [np.where(s.any(axis=-1), s.argmax(axis=-1) - 0.5, np.nan) for s in (left, right)]
        # A peak that runs into an end of the range is taken to be symmetric.
        widths = 2 * common.known_mean(np.moveaxis(sides, 0, -1))
        found = np.isfinite(track) & np.isfinite(to_host(self.dominant_ms)[..., :1])
        return common.known_median(np.where(found, widths, np.nan))

    def counted_ms(self, lead: int = 0) -> np.ndarray:
        """Every cycle length in one lead's histogram, for `compare_cycles`."""
        return np.repeat(self.lengths_ms, common.lead_of(self.histogram, lead, 1))

    def _quantile(self, share: float) -> np.ndarray:
        below = np.cumsum(to_host(self.histogram), axis=-1)
        length = self.lengths_ms[np.argmax(below >= share * below[..., -1:], axis=-1)]
        return np.where(np.isfinite(to_host(self.dominant_ms)[..., 0]), length, np.nan)


def cycle_lengths(
    signals: Any,
    fs: float,
    *,
    range_ms: tuple[float, float] = RANGE_MS,
    sigma_ms: float = 5.0,
    window: float = 0.5,
    step: float = 0.25,
    prominence: float = 0.1,
    reject_noise: bool = True,
    backend: BackendChoice = None,
    dtype: Any = "float32",
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> CycleLengths:
    """Track, count and rank the times between activations in each electrogram.

    Warns if a lead has a regular rhythm outside ``range_ms``, as flutter does, and gives
    that lead no dominant cycle length.

    Parameters
    ----------
    signals : (..., samples) array, at least 1 s long
    fs : sampling rate in Hz; the transform runs at 1 kHz
    range_ms : cycle lengths searched in steps of 1 ms, within 40 to 1500 ms
    sigma_ms : width of the template's Gaussians, from 1 to 25 ms
    window, step : of the sliding window, in multiples of 0.05 s
    prominence : share of a window's largest value by which a peak must stand out
    reject_noise : give NaN for leads that cannot be told from noise
    backend, dtype, memory_mb : as in `bspm.wavelet_df`

    Returns
    -------
    CycleLengths
        The (..., k) ``dominant_ms``, commonest first and padded with NaN, with each window's cycle
        length and the histogram.

    References
    ----------
    Dubois R et al. A wavelet transform for atrial fibrillation cycle length measurements.

    Examples
    --------
    >>> from bspm.egm import synthetic
    >>> cycle_lengths(synthetic(180.0).signals, 1000).dominant_ms.round()
    array([[180.]])
    """
    batch = common.CheckedBatch(signals, fs, backend, dtype, memory_mb)
    lengths = searched_lengths(range_ms)
    width, hop = _milliseconds("window", window), _milliseconds("step", step)
    prominence = batch.number("prominence", prominence, 0, 1)
    batch.require_duration(max(MIN_DURATION, 2 * width / 1e3), "cycle lengths")
    plan, xp = power_plan(batch, sigma_ms), batch.backend.xp
    # One length more on each side lets the range's own ends be peaks.
    wider = range(lengths[0] - 1, lengths[-1] + 2)

    def kernel(chunk: Array) -> tuple[Array, ...]:
        steady = plan.steady(batch.levelled(chunk))
        power = plan.power(steady)
        amplitude = xp.sqrt(power[:, :: cycles.PERIOD_STEP])
        period, regularity = cycles.periodicity(amplitude)
        active = xp.isfinite(xp.sum(amplitude, axis=1))
        if reject_noise:
            bursts = evidence.slope_burstiness(steady, cycles.RATE)
            active &= evidence.holds_activity(bursts, regularity, evidence.is_modulated(amplitude))
        period = xp.where(active & (regularity >= MIN_REGULARITY), period, math.nan)
        outside = (period < wider[0] - 1) | (period > wider[-1] + 1)

        curves = cycles.window_maxima(power, wider, width, hop)
        counted = active[:, None] & cycles.busy_windows(power, curves, width, hop)
        peaks, histogram, track = cycles.count_cycles(curves, counted, wider, prominence)
        modes = cycles.dominant_cycles(xp.where(outside[:, None], 0.0, histogram), wider)
        return (
            *modes,
            track,
            xp.astype(histogram[:, 1:-1], xp.int32),
            curves[:, :, 1:-1],
            peaks[:, :, 1:-1],
            period,
            xp.where(active, regularity, 0.0) + 0 * xp.sum(amplitude, axis=1),
            outside,
        )

    per_sample = 6 + 3 * wider[-1] / math.gcd(width, hop) + 6 * len(wider) / hop
    dominant, share, track, histogram, curves, peaks, period, quality, outside = batch.map(
        kernel, math.ceil(per_sample * max(plan.count, batch.n_samples)), ragged=range(2)
    )
    warn_of_range(to_host(period)[to_host(outside)], lengths, math.prod(batch.shape))
    return CycleLengths(
        dominant_ms=dominant,
        share=share,
        track_ms=track,
        histogram=histogram,
        curves=curves,
        peaks=peaks,
        rhythm_ms=period,
        quality=quality,
        out_of_range=outside,
        lengths_ms=np.array(lengths, dtype=float),
        times=(np.arange(track.shape[-1]) * hop + width / 2) / 1e3,
        **batch.fields(
            range_ms=(lengths[0], lengths[-1]),
            sigma_ms=float(sigma_ms),
            window=width / 1e3,
            step=hop / 1e3,
            reject_noise=bool(reject_noise),
        ),
    )


def cycle_length_map(
    signals: Any,
    fs: float,
    *,
    range_ms: tuple[float, float] = RANGE_MS,
    sigma_ms: float = 5.0,
    backend: BackendChoice = None,
    dtype: Any = "float32",
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Array:
    """The transform itself, ``(..., lengths, milliseconds)``, in mV²·ms.

    Row ``i`` is the length ``range_ms[0] + i``, and a column is the instant midway between two
    activations. Arguments are as in `cycle_lengths`.

    Returns
    -------
    array
        (..., lengths, milliseconds), where the input lives.

    References
    ----------
    Dubois R et al. A wavelet transform for atrial fibrillation cycle length measurements.
    """
    batch = common.CheckedBatch(signals, fs, backend, dtype, memory_mb)
    lengths = searched_lengths(range_ms)
    batch.require_duration(lengths[-1] / 1e3, "a cycle-length map")
    plan = power_plan(batch, sigma_ms)
    if math.prod(batch.shape) * len(lengths) * plan.count > MAX_MAP_VALUES:
        raise InputError(
            f"The map would hold more than {MAX_MAP_VALUES:,} values. Give fewer leads or a "
            "shorter part; cycle_lengths tracks signals of any size."
        )

    def kernel(chunk: Array) -> tuple[Array]:
        return (cycles.pair_map(plan.power(plan.steady(batch.levelled(chunk))), lengths),)

    return batch.map(kernel, 2 * len(lengths) * plan.count + 8 * batch.n_samples)[0]


def searched_lengths(range_ms: Any) -> range:
    low, high = common.range_between("range_ms", range_ms, 40, 1500, "ms")
    return range(math.floor(low), math.ceil(high) + 1)


def power_plan(batch: Batch, sigma_ms: Any) -> cycles.SpikePower:
    sigma = common.number_between("sigma_ms", sigma_ms, 1, 25, "ms")
    return cycles.spike_power_plan(batch.n_samples, batch.fs, sigma, batch.dtype, batch.backend)


def _milliseconds(name: str, seconds: Any) -> int:
    units = common.number_between(name, seconds, 0.05, 60, "s") * 1e3 / cycles.BLOCK_UNIT
    if abs(units - round(units)) > 1e-6:
        raise InputError(f"{name}={seconds!r} is not allowed; give a multiple of 0.05 s.")
    return round(units) * cycles.BLOCK_UNIT


def warn_of_range(periods: np.ndarray, lengths: range, n_leads: int) -> None:
    if not periods.size:
        return
    typical = float(np.median(periods))
    low, high = (10 * round(share * typical / 10) for share in (0.7, 1.3))
    warn(
        f"In {periods.size} of {n_leads} leads the rhythm, near {typical:.0f} ms, lies outside "
        f"the {lengths[0]}-{lengths[-1]} ms searched, so they have no dominant cycle length. "
        f"Give range_ms=({low}, {min(high, 1500)}), or --cycle-range {low} {min(high, 1500)}."
    )
