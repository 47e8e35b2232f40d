"""``python -m benchmarks.validation.egm [DATA]``: the accuracy of the electrogram methods.

Synthetic signals always; PhysioNet's Intracardiac AF Database too if ``DATA/iafdb`` is given.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import bspm
from benchmarks import egm_peers as peers
from benchmarks.cases import egm_cases as cases
from benchmarks.measure import print_table
from bspm import egm
from bspm.egm.options import METHODS, method_options

TRAINS = ([4.3], [6.2], [9.5], [5.2, 6.9], [4.7, 8.1], [4.3, 9.3], [5.0, 6.3, 8.7], [4.7, 6.1, 8.3])
COMPLEXES = {
    "regular": {},
    "jittered": {"jitter_ms": 15, "amplitude_jitter": 0.3},
    "jittered, noise 0.02 mV": {"jitter_ms": 15, "amplitude_jitter": 0.3, "noise": 0.02},
    "4 deflections in 60 ms": {"jitter_ms": 15, "deflections": 4},
    "8 deflections in 110 ms": {"jitter_ms": 15, "deflections": 8, "spread_ms": 110},
    "10 deflections in 150 ms": {"jitter_ms": 15, "deflections": 10, "spread_ms": 150},
}
FLUTTER_PATIENTS = ("iaf5", "iaf7")


def characteristic_rows() -> Iterator[list[str]]:
    for train in TRAINS:
        made = egm.synthetic([1e3 / rate for rate in train], leads=200, jitter_ms=2)
        cells = [", ".join(map(str, train))]
        for height in (0.5, 0.4):
            found = egm.characteristic_frequencies(made.signals, made.fs, min_height=height)
            near = np.abs(found.frequencies[:, :, None] - train) <= 0.2
            false = np.isfinite(found.frequencies) & ~near.any(axis=2)
            cells += [f"{near.any(axis=1).all(axis=1).mean():.1%}", f"{false.any(1).mean():.1%}"]
        yield cells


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
        wider = egm.signal_complexes(made.signals, made.fs, join_ms=12)
        scores = [egm.score_complexes(result, made.intervals) for result in (found, wider)]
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


def _cell(rates: np.ndarray, harmonic: np.ndarray) -> str:
    """The median lead, and how many leads are flagged."""
    if np.isnan(rates).all():
        return "–"
    return f"{np.nanmedian(rates):.2f}" + (f" ({harmonic.sum()}*)" if harmonic.any() else "")


def iafdb(folder: Path) -> None:
    rows, flutter, with_v1 = [], [], {}
    for path in sorted(folder.glob("*.hea")):
        recording = bspm.read(path)
        analysis = egm.analyse(recording, surface="V1" if "V1" in recording.names else None)
        summary = analysis.summary()
        if "surface" in summary:
            with_v1[path.stem] = summary
        last = (summary["hdf"], summary.get("surface", {}).get("rate", np.nan))
        cells = map(_cell, analysis.rates().values(), analysis.harmonics().values())
        rows.append([path.stem, *cells, *("–" if np.isnan(v) else f"{v:.2f}" for v in last)])
        if path.stem.startswith(FLUTTER_PATIENTS):
            options = method_options((3, 10), (180, 340))
            again = egm.analyse(recording, ["df", "characteristic", "cycles"], options=options)
            cells = map(_cell, again.rates().values(), again.harmonics().values())
            flutter.append([path.stem, *cells])
    if not rows:
        raise SystemExit(f"{folder} holds no record.")
    print_table(["record", *METHODS, "HDF", "V1"], rows)
    print_table(["flutter settings", "df", "characteristic", "cycles"], flutter)
    af = [summary for name, summary in with_v1.items() if not name.startswith(FLUTTER_PATIENTS)]
    agreements = {
        "patients": egm.surface_agreement(with_v1.values(), [name[:4] for name in with_v1]),
        "records": egm.surface_agreement(with_v1.values()),
        "AF records": egm.surface_agreement(af),
    }
    print_table(
        ["over", "n", *(f"r, {name}" for name in agreements["records"].r)],
        (
            [over, a.n["mean"], *(f"{r:.2f}" for r in a.r.values())]
            for over, a in agreements.items()
        ),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path)
    data = parser.parse_args().data
    warnings.simplefilter("ignore", bspm.BspmWarning)
    header = ["trains, Hz", "all found", "a false one", "all found at 0.4", "a false one at 0.4"]
    print_table(header, characteristic_rows())
    print_table(["cycle lengths", "result"], cycle_rows())
    print_table(["profile", "largest error"], profile_rows())
    scores = ["sensitivity", "precision", "sensitivity at 12 ms", "precision at 12 ms"]
    print_table(["complexes", *scores, "equal to PyWavelets"], complex_rows())
    print_table(["", *METHODS], robustness_rows())
    if data is not None:
        iafdb(data / "iafdb")


if __name__ == "__main__":
    main()
