"""The driver's frequency from all leads together, batched over cases."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_kernels import checks
from gpu_kernels.backend import Array, Backend, BackendChoice
from gpu_kernels.batch import DEFAULT_MEMORY_MB, Batch
from gpu_kernels.driver.candidates import Candidates
from gpu_kernels.driver.choice import Ballot, weigh
from gpu_kernels.driver.features import features
from gpu_kernels.driver.network import source_odds
from gpu_kernels.driver.sources import DEFAULT_BAND, SourcePlan, source_plan
from gpu_kernels.driver.steadiness import steadiness
from gpu_kernels.driver.votes import pool
from gpu_kernels.driver.windows import HIGHPASS_HZ, TOP_HZ, DriverWindows
from gpu_kernels.primitives import to_backend
from gpu_kernels.residence import Resident
from gpu_kernels.threads import one_blas_thread


@dataclass(frozen=True, eq=False, repr=False)
class DriverEstimate:
    """Result of `estimate_driver`. The arrays are float64 and live where the input does.

    Attributes
    ----------
    frequency : (...) the driver's rate in Hz; NaN if no lead holds an oscillation in the band
    confidence : (...) from 0 to 1, the estimated probability that it is right within 0.5 Hz
    source_frequencies : (..., 5) rates of the candidates found, the driver first; NaN-padded
    source_confidences : (..., 5) the probability of each that it is the driver
    source_coherences : (..., 5) from 0 to 1, how cleanly the leads together isolate each
    source_weights : (..., 5, leads) share of each lead's power that follows each candidate
    usable : (..., leads) False for a lead that is flat or not finite in every window
    window_frequencies, window_confidences : (..., windows) each window's own answer
    window_times : (windows,) NumPy array of the windows' centres in seconds
    window_steadiness : (..., windows, 4) the measures by which `bspm.assess` counts drivers
    backend : the back end that ran
    parameters : the settings used
    """

    frequency: Array
    confidence: Array
    source_frequencies: Array
    source_confidences: Array
    source_coherences: Array
    source_weights: Array
    usable: Array
    window_frequencies: Array
    window_confidences: Array
    window_times: np.ndarray
    backend: str
    parameters: dict[str, Any]
    window_steadiness: Array = None

    def __repr__(self) -> str:
        return f"<DriverEstimate of {tuple(self.frequency.shape)} cases, {self.backend}>"


def estimate_driver(
    signals: Any,
    fs: float,
    *,
    band: tuple[float, float] = DEFAULT_BAND,
    ignored: Sequence[int] = (),
    silenced: Sequence[tuple[float, float]] = (),
    map_runs: Callable[..., Iterable[Any]] = map,
    backend: BackendChoice = None,
    dtype: Any = "float32",
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> DriverEstimate:
    """The driver's frequency in every case, from all of its leads together.

    Parameters
    ----------
    signals : (..., leads, samples) atrial activity in any unit, at least 2 s long
        A lead is left out of each 4 s window in which it is flat or not finite.
    fs : sampling rate in Hz, from 100
    band : rates searched, in Hz, within 2 to 15
    ignored : indices of leads to leave out
    silenced : starts and stops, in seconds, between which the signals count as flat
    map_runs : a `map` with which to work through the runs of windows of a long recording
    backend, dtype, memory_mb : as in `wavelet_df`

    Returns
    -------
    DriverEstimate
        For each case, the ``frequency`` in Hz and its ``confidence`` from 0 to 1.

    Examples
    --------
    >>> t = np.arange(2000) / 500
    >>> leads = np.sin(2 * np.pi * 7.3 * t + np.arange(8)[:, None])
    >>> round(float(estimate_driver(leads, 500).frequency), 1)
    7.3
    """
    batch = Batch(signals, fs, backend, dtype, memory_mb)
    if not batch.shape:
        raise ValueError("signals has one axis; give (..., leads, samples), even for one lead.")
    band = _search_band(band, batch.fs)
    *cases, n_leads = batch.shape
    windows = DriverWindows(batch.n_samples, batch.fs, batch.dtype, batch.backend)
    # BLAS rounds by the number of its threads, and a batch's tables must not depend on that.
    with one_blas_thread():
        plan = source_plan(windows.seconds, windows.n_terms, band, batch.dtype, batch.backend)
    xp = batch.home.xp
    signals = signals if isinstance(signals, Resident) else checks.real_signals(signals)
    silences = np.round(np.reshape(silenced, (-1, 2)) * batch.fs).astype(int)

    def vote(starts: np.ndarray) -> tuple[Array, ...]:
        span = slice(int(starts[0]), int(starts[-1]) + windows.length)
        part = Batch(_part(signals, span), fs, batch.backend, dtype, memory_mb)
        heard = _heard(silences, span, batch.backend)

        def terms_of(chunk: Array) -> tuple[Array]:
            if heard is not None:
                chunk = batch.backend.xp.where(heard, chunk, batch.backend.xp.zeros_like(chunk))
            return (windows.terms(chunk, starts - span.start),)

        (terms,) = part.map(terms_of, 8 * len(starts) * windows.length)
        with batch.home.activated(), np.errstate(all="ignore"):
            terms = xp.reshape(terms, (-1, n_leads, len(starts), windows.n_terms))
            if len(ignored):
                terms *= to_backend(_kept(n_leads, ignored, batch.dtype), batch.home)
            usable = xp.any(terms != 0, axis=(2, 3))[:, None, :]
            # To the second pass, one window of all the leads is one row.
            rows = xp.permute_dims(terms, (0, 2, 1, 3))
            rows = xp.reshape(rows, (terms.shape[0], len(starts), -1))
            del terms
            return usable, *Batch(rows, fs, batch.backend, dtype, memory_mb).map(
                lambda chunk: _candidates(plan, chunk, n_leads),
                2 * rows.shape[-1] + 8 * plan.n_times**2,
            )

    votes = list(map_runs(vote, windows.runs()))
    with batch.home.activated(), one_blas_thread(), np.errstate(all="ignore"):
        joined = (xp.concat(parts, axis=1) for parts in zip(*votes, strict=True))
        usable, *columns, shares, steady = joined
        del votes, joined
        usable = xp.any(usable, axis=1)
        ballot = Ballot(*columns)
        sources = pool(ballot, shares, to_backend(plan.rates, batch.home))
        best = xp.argmax(ballot.probability, axis=2, keepdims=True)
        window_probabilities = xp.max(ballot.probability, axis=2)
        window_rates = xp.take_along_axis(ballot.rate, best, axis=2)[..., 0]

        def shaped(array: Array, known: Array = None) -> Array:
            array = array if known is None else xp.where(known, array, math.nan)
            return xp.reshape(xp.astype(array, xp.float64), (*cases, *array.shape[1:]))

        return DriverEstimate(
            frequency=shaped(sources.rates[:, 0]),
            confidence=shaped(sources.probabilities[:, 0]),
            source_frequencies=shaped(sources.rates),
            source_confidences=shaped(sources.probabilities),
            source_coherences=shaped(sources.coherences),
            source_weights=shaped(sources.lead_shares, usable[:, None, :]),
            usable=xp.reshape(usable, batch.shape),
            window_frequencies=shaped(window_rates, window_probabilities > 0),
            window_confidences=shaped(window_probabilities, window_probabilities > 0),
            window_steadiness=shaped(steady, window_probabilities[..., None] > 0),
            window_times=windows.centres,
            backend=batch.backend.name,
            parameters={"fs": batch.fs, "band": band, "dtype": batch.dtype},
        )


def _part(signals: Any, span: slice) -> Any:
    if not isinstance(signals, Resident):
        return signals[..., span]
    return signals if span.stop - span.start == signals.host.shape[-1] else signals.part(span)


def _heard(silences: np.ndarray, span: slice, backend: Backend) -> Array | None:
    """False at the samples of ``span`` that are silenced; None if none is."""
    inside = silences[(silences[:, 1] > span.start) & (silences[:, 0] < span.stop)] - span.start
    if not len(inside):
        return None
    heard = np.ones(span.stop - span.start, dtype=bool)
    for start, stop in inside.tolist():
        heard[max(0, start) : stop] = False
    return to_backend(heard, backend)


def _candidates(plan: SourcePlan, rows: Array, n_leads: int) -> tuple[Array, ...]:
    terms = plan.backend.xp.reshape(rows, (rows.shape[0], n_leads, -1))
    candidates = Candidates(plan, terms)
    odds = source_odds(features(candidates), candidates.clock.irregular)
    ballot = weigh(candidates, odds)
    steady = candidates.xp.stack(steadiness(candidates, odds, ballot.probability), axis=1)
    return (*ballot, candidates.lead_shares, steady)


def _kept(n_leads: int, ignored: Sequence[int], dtype: str) -> np.ndarray:
    if not all(-n_leads <= lead < n_leads for lead in ignored):
        raise ValueError(f"ignored={ignored!r} is not allowed; give indices below {n_leads}.")
    kept = np.ones((n_leads, 1, 1), dtype)
    kept[list(ignored)] = 0
    return kept


def _search_band(band: Any, fs: float) -> tuple[float, float]:
    low, high = checks.frequency_band(band, fs)
    lowest, highest = sum(HIGHPASS_HZ) / 2, TOP_HZ / 2
    if low < lowest or high > highest:
        raise ValueError(
            f"band={band!r} is not allowed for the driver; give rates within {lowest:g} to "
            f"{highest:g} Hz."
        )
    return low, high
