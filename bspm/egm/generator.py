"""Synthetic bipolar electrograms whose activations are known."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bspm.core.errors import InputError
from bspm.core.recording import Recording
from bspm.core.results import Result
from bspm.egm.common import number_between
from gpu_kernels import checks

MAX_SAMPLES = 250_000_000
SHORTEST_CYCLE_MS = 40.0
REACH = 3.0  # of a deflection, in its σ; it is down to 5 % there


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SyntheticElectrograms(Result):
    """Result of `synthetic`.

    Attributes
    ----------
    signals, fs : (leads, samples) in mV, and the rate in Hz
    activations : per lead, (n,) times in s, in order
    sources : per lead, (n,) which source made each activation
    intervals : per lead, (n, 2) start and end in s of each activation's deflections
    parameters : the settings used
    """

    signals: np.ndarray
    fs: float
    activations: list[np.ndarray]
    sources: list[np.ndarray]
    intervals: list[np.ndarray]
    parameters: dict[str, Any]

    def __repr__(self) -> str:
        leads, n = self.signals.shape
        return f"<SyntheticElectrograms of {leads} leads, {n / self.fs:g} s at {self.fs:g} Hz>"

    def to_recording(self) -> Recording:
        names = [f"EGM{lead + 1}" for lead in range(len(self.signals))]
        return Recording(self.signals, self.fs, names=names, notes=["Synthetic electrograms."])


def synthetic(
    cycle_ms: float | Sequence[float] = 170.0,
    *,
    fs: float = 1000.0,
    duration: float = 4.0,
    leads: int = 1,
    times: ArrayLike | None = None,
    jitter_ms: float = 0.0,
    deflections: int = 1,
    spread_ms: float = 60.0,
    amplitude: float | Sequence[float] = 1.0,
    amplitude_jitter: float = 0.0,
    sigma_ms: float = 2.5,
    noise: float = 0.005,
    seed: int = 0,
) -> SyntheticElectrograms:
    """Electrograms made of biphasic deflections. One seed gives the same activations at any rate.

    Parameters
    ----------
    cycle_ms : the cycle length of one source, or of several that are superposed
    fs, duration, leads : in Hz and s; each lead draws its own phases, jitter and noise
    times : the activations of a single source in s, in place of ``cycle_ms``
    jitter_ms : standard deviation of each cycle's length
    deflections, spread_ms : more than one fractionates each activation over about this span
    amplitude : peak of a deflection in mV, for all sources or for each
    amplitude_jitter : standard deviation of the logarithm of each activation's amplitude
    sigma_ms : a deflection is the derivative of a Gaussian this wide
    noise : standard deviation of white noise in mV

    Returns
    -------
    SyntheticElectrograms
        The (leads, samples) ``signals`` in mV, and the true ``activations`` in seconds.

    Examples
    --------
    >>> synthetic(180.0, jitter_ms=10, deflections=4, leads=8)
    <SyntheticElectrograms of 8 leads, 4 s at 1000 Hz>
    """
    fs, duration = checks.sampling_rate(fs), checks.positive("duration", duration, "seconds")
    leads, n = checks.count("leads", leads), round(duration * fs)
    if not 0 < leads * n <= MAX_SAMPLES:
        raise InputError(
            f"{leads} leads of {n} samples are not allowed; give 1 to {MAX_SAMPLES:,}."
        )
    cycles = [
        number_between("cycle_ms", cycle, SHORTEST_CYCLE_MS, 5000, "ms")
        for cycle in np.ravel(cycle_ms).tolist()
    ]
    given = None if times is None else np.sort(np.asarray(times, dtype=float).ravel())
    if given is not None and not ((given >= 0) & (given < duration)).all():
        raise InputError(f"times must lie from 0 to under the duration, {duration:g} s.")
    n_sources = len(cycles) if given is None else 1
    sizes = [checks.positive("amplitude", size, "mV") for size in np.ravel(amplitude).tolist()]
    if not n_sources or len(sizes) not in (1, n_sources):
        raise InputError("Give at least one cycle length, and one amplitude or one for each.")
    parameters: dict[str, Any] = {
        "cycle_ms": cycles if given is None else None,
        "jitter_ms": number_between("jitter_ms", jitter_ms, 0, 500, "ms"),
        "deflections": int(
            number_between("deflections", checks.count("deflections", deflections), 1, 50)
        ),
        "spread_ms": number_between("spread_ms", spread_ms, 0, 500, "ms"),
        "amplitude": sizes,
        "amplitude_jitter": number_between("amplitude_jitter", amplitude_jitter, 0, 2),
        "sigma_ms": number_between("sigma_ms", sigma_ms, 0.5, 25, "ms"),
        "noise": number_between("noise", noise, 0, 100, "mV"),
        "seed": seed,
    }
    sigma = parameters["sigma_ms"] / 1e3
    signals = np.empty((leads, n), np.float32)
    activations, sources, intervals = [], [], []
    for lead, rng in enumerate(np.random.default_rng(seed).spawn(leads)):
        trains = (
            [given]
            if given is not None
            else [
                _train(rng, cycle / 1e3, parameters["jitter_ms"] / 1e3, duration)
                for cycle in cycles
            ]
        )
        at = np.concatenate(trains)
        order = np.argsort(at)
        at, source = at[order], np.repeat(np.arange(n_sources), [len(t) for t in trains])[order]
        size = np.resize(sizes, n_sources)[source] * rng.lognormal(0, amplitude_jitter, len(at))
        offsets, weights = _fractions(rng, len(at), deflections, parameters["spread_ms"] / 1e3)
        centres = at[:, None] + offsets
        clean = _render(centres.ravel(), (size[:, None] * weights).ravel(), sigma, fs, n)
        signals[lead] = clean + noise * rng.standard_normal(n)
        activations.append(at)
        sources.append(source)
        spans = centres[:, [0, -1]] + REACH * sigma * np.array([-1, 1])
        intervals.append(np.clip(spans, 0, duration))
    return SyntheticElectrograms(
        signals=signals,
        fs=fs,
        activations=activations,
        sources=sources,
        intervals=intervals,
        parameters=parameters,
    )


def _train(rng: np.random.Generator, cycle: float, jitter: float, duration: float) -> np.ndarray:
    shortest = max(cycle / 2, SHORTEST_CYCLE_MS / 1e3)
    steps = np.maximum(rng.normal(cycle, jitter, math.ceil(duration / shortest)), shortest)
    times = rng.uniform(0.1, 0.9) * cycle + np.r_[0, np.cumsum(steps)]
    return times[times < duration]


def _fractions(
    rng: np.random.Generator, count: int, deflections: int, spread: float
) -> tuple[np.ndarray, np.ndarray]:
    """Offsets in s and signed sizes ``(count, deflections)``; each activation differs."""
    if deflections == 1:
        return np.zeros((count, 1)), np.ones((count, 1))
    shape = (count, deflections)
    slots = (np.arange(deflections) + rng.uniform(0.2, 0.8, shape)) / deflections
    return (slots - 0.5) * spread, rng.uniform(0.3, 1, shape) * rng.choice([-1, 1], shape)


def _render(centres: np.ndarray, sizes: np.ndarray, sigma: float, fs: float, n: int) -> np.ndarray:
    reach = math.ceil(6 * sigma * fs)
    samples = np.round(centres * fs).astype(int)[:, None] + np.arange(-reach, reach + 1)
    t = (samples / fs - centres[:, None]) / sigma
    values = -sizes[:, None] * t * np.exp(0.5 - t * t / 2)
    inside = (samples >= 0) & (samples < n)
    return np.bincount(samples[inside], values[inside], n)
