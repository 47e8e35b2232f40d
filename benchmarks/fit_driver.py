"""``python -m benchmarks.fit_driver CASE...``: fit the weights of gpu_kernels/driver/choice.py.

The cases are recordings with a ``true_hdf``. They join source models and pure noise, and each is
spoiled and thinned in many ways. Never give a case that results are reported on.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.optimize import minimize
from scipy.signal import resample_poly
from scipy.special import expit

import bspm
from benchmarks import driver_cases as cases
from gpu_kernels.backend import NUMPY
from gpu_kernels.driver.estimate import DEFAULT_BAND
from gpu_kernels.driver.measures import measures
from gpu_kernels.driver.rhythms import Rhythms
from gpu_kernels.driver.sources import source_plan
from gpu_kernels.driver.windows import Windows

# The method reads nothing above 30 Hz, so the fit runs at a fifth of the rate. White noise is
# then this much weaker for the same density.
FS, WHITE_DB = 100.0, 7.0
MODELS = {"independent": 240, "locked": 120, "alone": 120, "flutter": 160, "irregular": 160}
N_NOISE, REPEATS = 250, 8
RIDGE, STRAY_SHARE = 1e-4, 2e-3


def training_cases(paths: list[str], rng: np.random.Generator) -> Iterator[bspm.Recording]:
    for path in paths:
        case = bspm.read(path)
        slow = resample_poly(case.signals, round(FS), round(case.fs), axis=1, padtype="line")
        case = case.replace(signals=slow, fs=FS)
        yield case
        for _ in range(REPEATS - 1):
            rate = case.true_hdf * rng.choice([0.7, 0.8, 0.9, 1, 1, 1, 8 / 7, 4 / 3])
            played = cases.at_rate(case, rate) if 4.3 < rate < 10.8 else case
            yield cases.wandering(played, rng) if rng.random() < 0.5 else played
    for kind, count in MODELS.items():
        for _ in range(count):
            case = cases.source_model(kind, rng, FS, rng.choice([2, 3, 4, 4, 4]))
            yield cases.wandering(case, rng) if rng.random() < 0.3 else case
    for _ in range(N_NOISE):
        yield cases.pure_noise(rng, FS, rng.choice([2, 3, 4, 4]))


def variants(case: bspm.Recording, rng: np.random.Generator) -> Iterator[bspm.Recording]:
    def noisy(*levels: float) -> bspm.Recording:
        return cases.with_white_noise(case, rng.choice(levels) + WHITE_DB, rng)

    def vest(whole: bspm.Recording, *counts: int) -> bspm.Recording:
        return whole.pick(_subset(case.positions.tobytes(), int(rng.choice(counts))))

    clean, rough = noisy(60), noisy(1, 5, 10, 20)
    yield from (clean, noisy(1), vest(clean, 16), vest(rough, 8, 16, 32, 64))
    yield cases.with_spoiled_lead(vest(noisy(30), 16, 32, 64), rng)
    yield rough.pick(rng.choice(case.n_leads, rng.choice([1, 2, 3, 3]), replace=False))
    if case.true_hdf is not None:
        yield cases.with_harmonic(clean, 5, rng)
        yield cases.with_harmonic(vest(noisy(10, 30, 60), 16, 64), rng.choice([1, 5, 10]), rng)


@cache
def _subset(positions: bytes, count: int) -> np.ndarray:
    return bspm.spread_subset(np.frombuffer(positions).reshape(-1, 3), count)


def measured(case: bspm.Recording) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]:
    """Each rhythm's measures, whether it is in the band, and whether it is right; fastest first."""
    windows = Windows(case.n_samples, case.fs, "float32", NUMPY)
    plan = source_plan(windows.seconds, windows.n_terms, DEFAULT_BAND, "float32", NUMPY)
    rhythms = Rhythms(plan, windows.terms(case.signals)[None, :, 0])
    rates = rhythms.rate[0]
    order = np.argsort(-rates)
    values = {k: np.broadcast_to(v[0], rates.shape)[order] for k, v in measures(rhythms).items()}
    right = rhythms.in_band[0] & (np.abs(rates - (case.true_hdf or np.nan)) <= 0.5)
    return values, rhythms.in_band[0][order], right[order]


def fit(values: np.ndarray, in_band: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Weights under which the fastest source is most often the true driver, or absent with it."""
    scale = np.sqrt(np.mean(values**2, axis=(0, 1)))
    values, absent = values / scale, ~right.any(axis=1)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds = values @ weights
        passed = np.cumsum(np.logaddexp(0, odds) * in_band, axis=1)
        hits, nothing = right * np.exp(np.minimum(odds - passed, 0)), absent * np.exp(-passed[:, -1])
        likelihood = hits.sum(axis=1) + nothing + STRAY_SHARE
        slower = np.cumsum(hits[:, ::-1], axis=1)[:, ::-1] + nothing[:, None]
        slope = (expit(odds) * in_band * slower - hits) / likelihood[:, None]
        gradient = np.tensordot(slope, values, 2) / len(values) + 2 * RIDGE * weights
        return RIDGE * weights @ weights - np.log(likelihood).mean(), gradient

    return minimize(loss, np.zeros(len(scale)), jac=True, method="L-BFGS-B").x / scale


def main(paths: list[str]) -> None:
    rng = np.random.default_rng(0)
    trials = [measured(v) for case in training_cases(paths, rng) for v in variants(case, rng)]
    values, in_band, right = zip(*trials, strict=True)
    table = np.array([list(trial.values()) for trial in values], dtype=float).mT
    weights = fit(table, np.array(in_band), np.array(right))
    print(f"# {len(trials)} trials\nWEIGHTS = {{")
    for name, weight in zip(values[0], weights, strict=True):
        print(f'    "{name}": {weight:.2f},')
    print("}")


if __name__ == "__main__":
    main(sys.argv[1:])
