"""``python -m benchmarks.validation.egm [DATA]``: the accuracy of the electrogram methods.

Synthetic signals always; PhysioNet's Intracardiac AF Database too if ``DATA/iafdb`` is given.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import bspm
from benchmarks import egm_peers as peers
from benchmarks.cases import egm_cases as cases
from benchmarks.measure import print_table
from benchmarks.validation.egm_patients import iafdb
from bspm import egm
from bspm.egm.options import METHODS

TRAINS = ([4.3], [6.2], [9.5], [5.2, 6.9], [4.7, 8.1], [4.3, 9.3], [5.0, 6.3, 8.7], [4.7, 6.1, 8.3])
COMPLEXES = {
    "regular": {},
    "jittered": {"jitter_ms": 15, "amplitude_jitter": 0.3},
    "jittered, noise 0.02 mV": {"jitter_ms": 15, "amplitude_jitter": 0.3, "noise": 0.02},
    "4 deflections in 60 ms": {"jitter_ms": 15, "deflections": 4},
    "8 deflections in 110 ms": {"jitter_ms": 15, "deflections": 8, "spread_ms": 110},
    "10 deflections in 150 ms": {"jitter_ms": 15, "deflections": 10, "spread_ms": 150},
}
AF_CYCLES = (140, 170, 200, 230)
SINGLE_SOURCES = {
    "one source, 4 s": {},
    "fractionated, of varying size": {"deflections": 3, "amplitude_jitter": 0.4},
    "of varying size, 10 s": {"duration": 10, "amplitude_jitter": 0.3},
}


def characteristic_rows() -> Iterator[list[str]]:
    for train in TRAINS:
        made = egm.synthetic([1e3 / rate for rate in train], leads=200, jitter_ms=2)
        cells = [", ".join(map(str, train))]
        for options in ({"paper": True}, {}, {"options": {"characteristic": {"min_height": 0.4}}}):
            found = _characteristic(made.signals, **options)
            near = np.abs(found[:, :, None] - train) <= 0.2
            false = np.isfinite(found) & ~near.any(axis=2)
            cells += [f"{near.any(axis=1).all(axis=1).mean():.1%}, {false.any(1).mean():.1%}"]
        yield cells


def chance_rows() -> Iterator[list[str]]:
    for name, options in SINGLE_SOURCES.items():
        sets = [egm.synthetic(c, leads=200, jitter_ms=15, seed=c, **options) for c in AF_CYCLES]
        shares = [[_with_second(m.signals, paper=paper) for m in sets] for paper in (True, False)]
        yield [name, *(f"{min(each):.1%} to {max(each):.1%}" for each in shares)]
    noise = np.random.default_rng(1).normal(size=(400, 4000))
    unguarded = {"characteristic": {"reject_noise": False}}
    for name, options in (("white noise", None), ("the same, reject_noise=False", unguarded)):
        yield [name, *(f"{_with_second(noise, paper=p, options=options):.1%}" for p in (1, 0))]


def _characteristic(signals: np.ndarray, **options: Any) -> np.ndarray:
    analysis = cases.analysed(signals, "characteristic", **options)
    return analysis.results["characteristic"].frequencies


def _with_second(signals: np.ndarray, **options: Any) -> float:
    return float(np.isfinite(_characteristic(signals, **options)[:, 1:]).any(axis=1).mean())


def cycle_rows() -> Iterator[list[str]]:
    made = [egm.synthetic(times=cases.alternation(s), duration=12, seed=s) for s in range(50)]
    modes = egm.cycle_lengths(np.vstack([m.signals for m in made]), 1000).dominant_ms
    error = np.abs(np.sort(modes[:, :2]) - [160, 200]).max()
    yield ["160 and 200 ms at random, 50 signals", f"{error:.0f} ms at worst"]
    for name, times in (("bursts", cases.bursts()), ("ramp", cases.ramp())):
        yield [name, f"{cases.tracking_errors(times).max():.0f} ms in the worst window"]
    for deflections, sigma in ((1, 5), (3, 5), (3, 20)):
        one = egm.synthetic(
            leads=50, duration=30, jitter_ms=15, amplitude_jitter=0.2, deflections=deflections
        )
        found = egm.cycle_lengths(one.signals, one.fs, sigma_ms=sigma)
        p = [
            egm.compare_cycles(found.counted_ms(lead), 1e3 * np.diff(times)).p_value
            for lead, times in enumerate(one.activations)
        ]
        yield [
            f"χ², deflections={deflections}, σ = {sigma} ms",
            f"p > 0.05 in {np.sum(np.array(p) > 0.05)} of 50",
        ]


def profile_rows() -> Iterator[list[str]]:
    for duration in (10, 60):
        found = bspm.spectral_profile(cases.f_waves((5, 8), 1.3, duration=duration, leads=20), 1000)
        error = np.abs(found.frequency - (5 + 3 * found.times / duration))
        lost = np.isnan(error).sum()
        yield [f"5 to 8 Hz in {duration} s", f"{np.nanmax(error):.2f} Hz, {lost} windows lost"]
    for snr, duration in ((20, 10), (10, 10), (10, 60)):
        errors = np.abs(
            [
                bspm.spectral_profile(
                    cases.f_waves(rate, decay, snr_db=snr, duration=duration, leads=10), 1000
                ).decay
                - decay
                for rate in (4, 6, 8)
                for decay in (0.8, 1.2, 1.6, 2.0)
            ]
        )
        outcome = f"{errors.max():.2f}; {np.mean(errors <= 0.15):.0%} within 0.15"
        yield [f"decay 0.8 to 2, {snr} dB, {duration} s", outcome]


def complex_rows() -> Iterator[list[str]]:
    for name, options in COMPLEXES.items():
        made = egm.synthetic(180.0, leads=100, **options)
        found = egm.signal_complexes(made.signals, made.fs)
        equal = sum(
            np.array_equal(np.round(1e3 * ours), peers.signal_complexes(lead.astype(float)))
            for ours, lead in zip(found.intervals, made.signals, strict=True)
        )
        own = cases.analysed(made.signals, "complexes").results["complexes"]
        scores = [egm.score_complexes(result, made.intervals) for result in (found, own)]
        shares = (f"{v:.1%}" for score in scores for v in (score.sensitivity, score.precision))
        yield [name, *shares, f"{equal} of 100"]


def robustness_rows() -> Iterator[list[str]]:
    answers = [
        cases.rates(egm.synthetic(leads=50, jitter_ms=3, fs=fs, noise=0.002).signals, fs)
        for fs in (977, 1000, 1200, 2034.5)
    ]
    spreads = (np.ptp([answer[method] for answer in answers], axis=0).max() for method in METHODS)
    yield ["largest spread over four rates, Hz", *(f"{spread:.2f}" for spread in spreads)]
    rng, shape = np.random.default_rng(0), (500, 4000)
    noises = {
        "white": 0.05 * rng.standard_normal(shape),
        "Brownian": 0.005 * rng.standard_normal(shape).cumsum(axis=1),
        "Laplacian": rng.laplace(0, 0.05, shape),
    }
    for name, noise in noises.items():
        counts = (np.isfinite(found).sum() for found in cases.rates(noise, 1000).values())
        yield [f"rates in 500 leads of {name} noise", *map(str, counts)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path)
    data = parser.parse_args().data
    warnings.simplefilter("ignore", bspm.BspmWarning)
    header = [
        "trains, Hz",
        "by the paper: all found, a false one",
        "analyse",
        "with min_height=0.4",
    ]
    print_table(header, characteristic_rows())
    print_table(["leads with a second frequency", "by the paper", "analyse"], chance_rows())
    print_table(["cycle lengths", "result"], cycle_rows())
    print_table(["profile", "largest error"], profile_rows())
    scores = ["sensitivity by the paper", "precision", "sensitivity in analyse", "precision"]
    print_table(["complexes", *scores, "equal to PyWavelets"], complex_rows())
    print_table(["", *METHODS], robustness_rows())
    if data is not None:
        iafdb(data / "iafdb")


if __name__ == "__main__":
    main()
