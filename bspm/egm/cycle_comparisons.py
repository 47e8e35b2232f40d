"""What Dubois et al. set their cycle lengths against: autocorrelation, and measured cycles."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bspm.core.errors import InputError
from bspm.egm import common
from bspm.egm.cycles import MIN_DURATION, RANGE_MS, power_plan, searched_lengths
from gpu_kernels.backend import Array, BackendChoice
from gpu_kernels.batch import DEFAULT_MEMORY_MB
from gpu_kernels.egm import cycles, evidence
from gpu_kernels.egm.rows import filled_columns, is_peak

# The χ² approximation needs about this many counts expected in every cell.
MIN_EXPECTED = 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Autocorrelation(common.ArrayResult):
    """Result of `autocorrelation`.

    Attributes
    ----------
    peaks_ms : (..., k) lags of the peaks at least half as tall as the tallest, which is first;
        padded with NaN, and all NaN for noise
    curve, lags_ms : (..., lags) the autocorrelation, which is 1 at lag 0, and (lags,)
    """

    peaks_ms: Array
    curve: Array
    lags_ms: np.ndarray

    def __repr__(self) -> str:
        return self._describe(self.peaks_ms[..., 0])


def autocorrelation(
    signals: Any,
    fs: float,
    *,
    range_ms: tuple[float, float] = RANGE_MS,
    envelope: bool = False,
    backend: BackendChoice = None,
    dtype: Any = "float32",
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Autocorrelation:
    """Cycle lengths as the peaks of each electrogram's autocorrelation.

    With ``envelope``, that of the smoothed power, which ignores the deflections' signs.
    The other arguments are as in `cycle_lengths`.

    Returns
    -------
    Autocorrelation
        The (..., k) ``peaks_ms``, tallest first and padded with NaN, and the curve itself.

    References
    ----------
    Dubois R et al. A wavelet transform for atrial fibrillation cycle length measurements.

    Examples
    --------
    >>> from bspm.egm import synthetic
    >>> autocorrelation(synthetic(180.0).signals, 1000).peaks_ms
    array([[180.]])
    """
    batch = common.CheckedBatch(signals, fs, backend, dtype, memory_mb)
    lags = searched_lengths(range_ms)
    batch.require_duration(max(MIN_DURATION, 2 * lags[-1] / 1e3), "an autocorrelation")
    plan, xp = power_plan(batch, 5.0), batch.backend.xp

    def kernel(chunk: Array) -> tuple[Array, Array]:
        steady = plan.steady(batch.levelled(chunk))
        active = evidence.slope_burstiness(steady, cycles.RATE) >= evidence.MIN_BURSTINESS
        curve = cycles.autocorrelation(plan.power(steady) if envelope else steady, lags[-1] + 2)
        curve = curve[:, lags[0] - 1 :]
        height = xp.where(is_peak(curve) & active[:, None], curve, 0.0)
        order = xp.argsort(-height, axis=1, stable=True)
        height = xp.take_along_axis(height, order, axis=1)
        tall = (height > 0) & (height >= height[:, :1] / 2)
        peaks = xp.where(tall, xp.astype(order + lags[0] - 1, xp.float64), math.nan)
        return peaks[:, : filled_columns(peaks)], curve[:, 1:-1]

    peaks, curve = batch.map(kernel, 10 * max(plan.count, batch.n_samples), ragged=[0])
    return Autocorrelation(
        peaks_ms=peaks,
        curve=curve,
        lags_ms=np.array(lags, dtype=float),
        **batch.fields(range_ms=(lags[0], lags[-1]), envelope=bool(envelope)),
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CycleComparison(common.Drawn):
    """Result of `compare_cycles`, whose figure lays one distribution over the other.

    Attributes
    ----------
    statistic, dof, p_value : of the χ² test; NaN, 0 and NaN if all fall in one pooled bin
    counts, edges_ms : (2, bins) found and reference in the pooled bins tested, and (bins + 1,)
    found_ms, reference_ms : the cycle lengths compared
    """

    statistic: float
    dof: int
    p_value: float
    counts: np.ndarray
    edges_ms: np.ndarray
    found_ms: np.ndarray
    reference_ms: np.ndarray

    def __repr__(self) -> str:
        return f"<CycleComparison, chi2({self.dof}) = {self.statistic:.1f}, p = {self.p_value:.3g}>"


def compare_cycles(
    found_ms: ArrayLike, reference_ms: ArrayLike, *, bin_ms: float = 10.0
) -> CycleComparison:
    """The χ² contingency test of whether two sets of cycle lengths share one distribution.

    Parameters
    ----------
    found_ms : cycle lengths in ms, such as `CycleLengths.counted_ms` gives; NaN is left out
    reference_ms : the same from your own marks: ``1000 * np.diff(times)``
    bin_ms : bins are centred on its multiples, and pooled until each expects five counts

    Returns
    -------
    CycleComparison
        The statistic, its degrees of freedom, the ``p_value``, and the bins that were tested.

    References
    ----------
    Dubois R et al. A wavelet transform for atrial fibrillation cycle length measurements.

    Examples
    --------
    >>> compare_cycles([160] * 30 + [200] * 10, [160] * 10 + [200] * 30)
    <CycleComparison, chi2(1) = 20.0, p = 7.74e-06>
    """
    from scipy.stats import chi2_contingency

    width = common.number_between("bin_ms", bin_ms, 1, 500, "ms")
    samples = _cycles("found_ms", found_ms), _cycles("reference_ms", reference_ms)
    bins = [np.floor(sample / width + 0.5).astype(int) for sample in samples]
    first, stop = min(b.min() for b in bins), max(b.max() for b in bins) + 1
    counts = np.array([np.bincount(b - first, minlength=stop - first) for b in bins])
    needed = MIN_EXPECTED * counts.sum() / min(map(len, samples))
    starts, held = [0], 0
    for index, count in enumerate(counts.sum(axis=0)):
        held += count
        if held >= needed:
            starts, held = [*starts, index + 1], 0
    # What is left after the last full bin joins that bin.
    starts = starts[:-1] or [0]
    counts = np.add.reduceat(counts, starts, axis=1)
    statistic, p_value, dof, _ = chi2_contingency(counts, correction=False)
    return CycleComparison(
        statistic=float(statistic) if dof else math.nan,
        dof=int(dof),
        p_value=float(p_value) if dof else math.nan,
        counts=counts,
        edges_ms=(np.r_[first + np.array(starts), stop] - 0.5) * width,
        found_ms=samples[0],
        reference_ms=samples[1],
    )


def _cycles(name: str, values: Any) -> np.ndarray:
    try:
        lengths = np.asarray(values, dtype=float).ravel()
    except (TypeError, ValueError):
        lengths = np.empty(0)
    lengths = lengths[~np.isnan(lengths)]
    if not lengths.size or lengths.min() <= 0 or lengths.max() > 60_000 or np.median(lengths) < 10:
        raise InputError(
            f"{name} must hold cycle lengths in milliseconds: result.counted_ms(lead), or "
            "1000 * np.diff(times) for activation times in seconds."
        )
    return lengths
