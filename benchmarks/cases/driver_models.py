"""Quick models of 567 leads with a known driver or none, to fit and to test the driver's search."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

import bspm

N_HARMONICS = 5
CHAMBER_MM, CHAMBER_NODES = 25.0, 200


def source_model(
    kind: str, rng: np.random.Generator, fs: float, seconds: float, *, geometry: bool = True
) -> bspm.Recording:
    """A driver, what follows it, and a background of high rank.

    Slower sources keep their own time ("independent"), or follow the driver 2:1, 3:2 or 4:3
    ("locked"). "alone" and "flutter" have none, and harmonics that can outweigh the rate.
    "irregular" is like a patient's f-waves: one unsteady rhythm among slow leftovers.
    "restless" is as "independent", but each source's rate swings by 15 % on its own.
    Without ``geometry``, the leads differ only in gain and delay.
    """
    times = np.arange(round(seconds * fs)) / fs
    rate = rng.uniform(4.4, 11.7 if rng.random() < 0.3 else 10)
    rate = rng.uniform(3.1, 5.5) if kind == "flutter" else rate
    unsteadiness = rng.uniform(0.2, 0.7) if kind == "irregular" else rng.choice([0, 0.05, 0.2])
    phases = [_phase(rate, unsteadiness, times, rng)]
    if kind in ("independent", "restless"):
        for slower in rng.uniform(max(3, 0.45 * rate), rate - 0.8, rng.integers(1, 4)):
            phases.append(_phase(slower, rng.choice([0, 0.1, 0.3, 0.6]), times, rng))
    if kind == "restless":
        paces = (1 + 0.15 * jitter(len(times), fs, rng) for _ in phases)
        phases = [np.cumsum(np.gradient(p) * pace) for p, pace in zip(phases, paces, strict=True)]
    if kind == "locked":
        ratios = [r for r in (1 / 2, 1 / 2, 2 / 3, 2 / 3, 3 / 4) if r * rate > 2.4]
        for ratio in rng.choice(ratios, rng.choice([1, 1, 2])):
            phases.append(ratio * phases[0] + _phase(0, rng.choice([0, 0, 0.1, 0.3]), times, rng))
    render = _delays if not geometry else _wall if rng.random() < 0.5 else _clusters
    signals = render(phases, times, rng)
    signals /= signals.std()
    signals += _background(rng.uniform(0.5, 0.9) * rate, times, rng) * 10 ** rng.uniform(-3.5, 0)
    if kind == "irregular" or (kind == "flutter" and rng.random() < 0.5):
        signals += _background(rng.uniform(1, 3), times, rng) * rng.uniform(0.3, 1.2)
    if kind == "flutter" and rng.random() < 0.4:
        signals += _beat_remnants(phases[0] / rng.integers(2, 5), rng) * rng.uniform(0.1, 0.7)
    return bspm.Recording(signals, fs, _leads(), true_hdf=_rate(phases[0], times))


def rotor_model(
    halved: bool, rng: np.random.Generator, fs: float, seconds: float
) -> bspm.Recording:
    """A rotor that meanders, which gives it side bands; alone, or followed 2:1 by most of the wall.

    The followers keep time less well than the rotor, and some may drop every third beat instead.
    """
    times = np.arange(round(seconds * fs)) / fs
    rate = rng.uniform(5, 10)
    phase = _phase(rate, rng.choice([0, 0.05]), times, rng)
    meander = _phase(rng.uniform(0.5, 1.6), rng.choice([0, 0.1]), times, rng)
    signals = _clusters([phase], times, rng)
    for turn in (np.cos, np.sin):
        signals += 10 ** rng.uniform(-1.6, -0.6) * _clusters([phase], times, rng) * turn(meander)
    signals /= signals.std()
    if halved:
        signals *= 10 ** rng.uniform(-0.8, -0.1)
        for ratio in (1 / 2, rng.choice([1 / 2, 2 / 3, 0.6]))[: rng.integers(1, 3)]:
            slips = rng.uniform(0.15, 0.7) * _swings(times, rng)
            follower = _clusters([ratio * phase + slips], times, rng)
            signals += follower / follower.std() * rng.uniform(0.5, 1)
    signals += _background(rng.uniform(0.5, 0.9) * rate, times, rng) * 10 ** rng.uniform(-3, -0.5)
    return bspm.Recording(signals, fs, _leads(), true_hdf=_rate(phase, times))


def cleaned_ecg(
    flutter: bool, rng: np.random.Generator, fs: float, seconds: float
) -> bspm.Recording:
    """Flutter, or f-waves that scatter about one rate, with what cancellation leaves of beats."""
    times = np.arange(round(seconds * fs)) / fs
    rate = rng.uniform(3.3, 5.5) if flutter else rng.uniform(4.3, 9.5)
    phase = _phase(rate, rng.uniform(0, 0.1 if flutter else 0.5), times, rng)
    signals = np.zeros((len(_leads()), len(times)), np.float32)
    for _ in range(rng.integers(1, 4)):
        slip = 0 if flutter else rng.uniform(0.2, 1.1) * _swings(times, rng)
        swell = 1 + (0.05 if flutter else 0.4) * _swings(times, rng)
        signals += _clusters([phase + slip], times, rng) * swell
    signals /= signals.std()
    if not flutter:
        signals += _background(rate, times, rng, widths_hz=(0.3, 1.2)) * rng.uniform(0.2, 1.2)
    beats = _phase(rng.uniform(1, 2), 0.3, times, rng)
    signals += _beat_remnants(beats, rng) * _swings(times, rng) * rng.uniform(0.1, 0.8)
    signals += _background(rng.uniform(1, 3), times, rng) * rng.uniform(0.1, 0.9)
    return bspm.Recording(signals, fs, _leads(), true_hdf=_rate(phase, times))


def pure_noise(rng: np.random.Generator, fs: float = 500.0, seconds: float = 4.0) -> bspm.Recording:
    """White to brown noise, sometimes band-passed; each lead's own, or from shared dipoles."""
    n, shared = round(seconds * fs), rng.random() < 0.5
    rows = rng.choice([3, 10, 40]) if shared else len(_leads())
    rates = np.maximum(np.fft.rfftfreq(n, 1 / fs), 0.5)
    gain = rates ** -rng.choice([0, 0.5, 1])
    if rng.random() < 0.4:
        gain /= (1 + (rng.uniform(1, 4) / rates) ** 8) * (1 + (rates / rng.uniform(9, 20)) ** 8)
    noise = _filtered_noise(rows, gain, n, rng)
    return bspm.Recording(_dipoles(rows, 30, rng) @ noise if shared else noise, fs, _leads())


def background(case: bspm.Recording, rng: np.random.Generator) -> np.ndarray:
    """Irregular activity of 40 dipoles about a rate under the driver's, on the case's leads."""
    times = np.arange(case.n_samples) / case.fs
    return _background(rng.uniform(0.5, 0.9) * case.true_hdf, times, rng, case.positions)


def jitter(n: int, fs: float, rng: np.random.Generator, sigma: float = 0.05) -> np.ndarray:
    """White noise smoothed by a Gaussian of ``sigma`` seconds, with mean 0 and SD 1."""
    noise = gaussian_filter1d(rng.standard_normal(n), sigma * fs)
    return (noise - noise.mean()) / noise.std()


def _clusters(phases: list[np.ndarray], times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each rhythm is a few nearby dipoles that fire in turn, with harmonics that die away."""
    orders = np.arange(1, N_HARMONICS + 1)
    # Some are near sines, so that harmonics are not taken for granted.
    decays = (2, 6) if rng.random() < 0.3 else (0.5, 1.5) if len(phases) > 1 else (-0.1, 1.2)
    sizes = [10 ** rng.uniform(-1.1, 0.1), *rng.uniform(0.4, 1, len(phases) - 1)]
    signals = np.zeros((len(_leads()), len(times)), np.float32)
    for phase, size in zip(phases, sizes, strict=True):
        count = rng.choice([1, 2, 3, 6, 12])
        shape = np.exp(
            -rng.uniform(*decays) * (orders - 1) - rng.uniform(0.1, 0.7) * np.maximum(orders - 2, 0)
        )
        shape *= orders * _rate(phase, times) < 0.45 / times[1]
        delays = np.exp(2j * np.pi * (rng.random((count, 1)) * orders + rng.random(N_HARMONICS)))
        moments = np.real(shape * delays @ np.exp(1j * orders[:, None] * phase)).astype(np.float32)
        source = _dipoles(count, rng.uniform(0, 20), rng) @ moments
        signals += source * (size / source.std())
    return signals


def _delays(phases: list[np.ndarray], times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each rhythm is one waveform, which reaches each lead with its own gain and delay."""
    signals = np.zeros((len(_leads()), len(times)), np.float32)
    orders, spread = np.arange(1, 2 * N_HARMONICS), rng.choice([0.3, 1, 1])
    shape = rng.choice([orders ** -rng.uniform(0.6, 2), np.exp(-rng.uniform(0.3, 2) * orders)])
    sizes = [10 ** rng.uniform(-0.8, 0.1), *rng.uniform(0.4, 1, len(phases) - 1)]
    for phase, size in zip(phases, sizes, strict=True):
        heard = (orders <= rng.integers(3, 12)) & (orders * _rate(phase, times) < 0.45 / times[1])
        turns = spread * rng.random((len(signals), 1)) * orders + rng.random(len(orders))
        weights = heard * shape * np.exp(rng.normal(0, 0.15, len(orders)) + 2j * np.pi * turns)
        waves = np.real(weights @ np.exp(1j * orders[:, None] * phase))
        signals += size * rng.uniform(0.3, 1.5, (len(signals), 1)) * waves
    return signals


def _wall(phases: list[np.ndarray], times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Action potentials cross two spheres: the first rhythm's about a site, the others' beyond."""
    turns = np.arange(CHAMBER_NODES) + 0.5
    z, angle = 1 - 2 * turns / CHAMBER_NODES, turns * np.pi * (3 - np.sqrt(5))
    normals = np.tile(
        np.c_[np.sqrt(1 - z**2)[:, None] * np.c_[np.cos(angle), np.sin(angle)], z], (2, 1)
    )
    sides = np.repeat([[-25, -12, 0], [25, 12, 8]], CHAMBER_NODES, axis=0)
    nodes = CHAMBER_MM * normals + sides + rng.uniform(-15, 15, 3)
    sites = rng.choice(len(nodes), len(phases), replace=False)
    offsets = nodes - nodes[sites, None]
    reach = np.linalg.norm(offsets, axis=2)
    region = np.zeros(len(nodes), int)
    if len(phases) > 1:
        region = np.where(reach[0] < rng.uniform(20, 50), 0, 1 + reach[1:].argmin(axis=0))
    delay = reach[0] / rng.uniform(50, 160)
    if rng.random() < 0.7:
        across = np.linalg.svd(normals[sites[:1]])[2][1:]
        delay += np.arctan2(*across @ offsets[0].T) / (2 * np.pi)
    slips = np.cos(nodes @ rng.normal(0, 1 / 20, (3, 8)) + rng.uniform(0, 7, 8))
    slips = slips @ np.array([_swings(times, rng) for _ in range(8)]) / 2
    voltage = np.empty((len(nodes), len(times)), np.float32)
    for index, phase in enumerate(phases):
        here, looseness = region == index, rng.choice([0, 0.03, 0.1, 0.2] if index else [0, 0.02])
        cycles = phase / (2 * np.pi) - delay[here, None] + looseness * slips[here]
        beat = _action_potential(int(0.45 / times[1] / _rate(phase, times)), rng)
        voltage[here] = beat[np.floor(cycles * len(beat)).astype(int) % len(beat)]
    rays = _leads()[:, None] - nodes
    field = np.einsum("lnx,nx->ln", rays, normals) / np.einsum("lnx,lnx->ln", rays, rays) ** 1.5
    return (field - field.mean(axis=0)).astype(np.float32) @ voltage


def _beat_remnants(phase: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """What cancellation leaves of ventricular beats that follow the atria at a fixed ratio."""
    shifted = phase + rng.uniform(0, 0.5, (3, 1))
    spikes = np.sin(shifted) * np.exp(rng.uniform(5, 30) * (np.cos(shifted) - 1))
    signals = _dipoles(3, 20, rng) @ spikes.astype(np.float32)
    return signals / signals.std()


def _action_potential(n_harmonics: int, rng: np.random.Generator) -> np.ndarray:
    elapsed = np.arange(2048) / 2048 / rng.uniform(0.3, 0.8)
    harmonics = np.fft.rfft(np.maximum(1 - elapsed ** rng.uniform(1, 6), 0))
    return np.fft.irfft(harmonics[: n_harmonics + 1], 2048)


@cache
def _leads() -> np.ndarray:
    return bspm.torso_leads()


def _dipoles(
    count: int, spread_mm: float, rng: np.random.Generator, leads: np.ndarray | None = None
) -> np.ndarray:
    """``(leads, count)`` potentials of a cluster of dipoles in an unbounded conductor."""
    leads = _leads() if leads is None else leads
    centre = np.array([0, 0, 10]) + rng.uniform(-30, 30, 3)
    rays = leads[:, None] - centre - rng.uniform(-spread_mm, spread_mm, (count, 3))
    field = np.einsum("lnx,nx->ln", rays, rng.standard_normal((count, 3)))
    field /= np.einsum("lnx,lnx->ln", rays, rays) ** 1.5
    return (field - field.mean(axis=0)).astype(np.float32)


def _swings(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A slow random wave of unit variance."""
    waves = np.sin(2 * np.pi * (rng.uniform(0.1, 1.5, (6, 1)) * times + rng.random((6, 1))))
    return waves.sum(axis=0) / np.sqrt(3)


def _phase(rate: float, sd_hz: float, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return 2 * np.pi * (np.cumsum(rate + sd_hz * _swings(times, rng)) * times[1] + rng.random())


def _rate(phase: np.ndarray, times: np.ndarray) -> float:
    return float((phase[-1] - phase[0]) / (2 * np.pi * times[-1]))


def _filtered_noise(rows: int, gain: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    return np.fft.irfft(np.fft.rfft(rng.standard_normal((rows, n))) * gain, n).astype(np.float32)


def _background(
    centre_hz: float,
    times: np.ndarray,
    rng: np.random.Generator,
    leads: np.ndarray | None = None,
    widths_hz: tuple[float, float] = (0.7, 4),
) -> np.ndarray:
    rates = np.fft.rfftfreq(len(times), times[1])
    gain = 1 / np.hypot(1, (rates - centre_hz) / rng.uniform(*widths_hz))
    signals = _dipoles(40, 35, rng, leads) @ _filtered_noise(40, gain, len(times), rng)
    return signals / signals.std()
