"""The electrogram methods on PhysioNet's Intracardiac AF Database, as ``bspm egm`` runs them."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import bspm
from benchmarks.cases.egm_cases import with_hum
from benchmarks.measure import print_table
from bspm import egm

FLUTTER_PATIENTS = ("iaf5", "iaf7")
ADENOSINE = ("iaf1_afw", "iaf2_afw")
SHOWN = ("rate_hz", "df_hz", "cf1_hz", "profile_hz", "cycle1_ms", "complex_count")


def clear_leads(analysis: egm.ElectrogramAnalysis) -> np.ndarray:
    return analysis.atrial & ~analysis.low_quality


def count_ratios(analysis: egm.ElectrogramAnalysis) -> np.ndarray:
    """Each clear lead's complexes, over its duration times its DF's rate."""
    expected = analysis.duration * analysis.results["df"].rate
    return (analysis.results["complexes"].count / expected)[clear_leads(analysis)]


def segment_hdfs(recording: bspm.Recording, methods: str | None, paper: bool) -> Iterator[float]:
    for start in range(0, int(recording.duration) - 3, 4):
        yield egm.analyse(recording.crop(start, start + 4), methods, paper=paper).summary()["hdf"]


def hum_shifts(recording: bspm.Recording, analysis: egm.ElectrogramAnalysis) -> np.ndarray:
    """How far 50 and 60 Hz hum move each DF, in Hz; infinite if one is lost."""
    before, shifts = analysis.results["df"].df, []
    rows = [recording.index(name) for name in analysis.names]
    for mains in (50.0, 60.0):
        signals = recording.signals.copy()
        signals[rows] = with_hum(signals[rows], mains)
        after = egm.analyse(recording.replace(signals=signals), "df").results["df"].df
        shifts.append(np.nan_to_num(np.abs(after - before), nan=np.inf)[np.isfinite(before)])
    return np.concatenate(shifts)


def _row(analysis: egm.ElectrogramAnalysis) -> list[str]:
    table, clear, summary = analysis.table(), clear_leads(analysis), analysis.summary()
    medians = [np.nanmedian(np.array(table[key], dtype=float)[clear]) for key in SHOWN]
    ratios, surface = count_ratios(analysis), summary.get("surface", {}).get("rate", np.nan)
    return [
        f"{clear.sum()}" + f", {(~analysis.atrial).sum()} V" * (not analysis.atrial.all()),
        *(f"{value:.{2 * key.endswith('hz')}f}" for key, value in zip(SHOWN, medians, strict=True)),
        f"{ratios.min():.2f}–{ratios.max():.2f}",
        *("–" if np.isnan(rate) else f"{rate:.2f}" for rate in (summary["hdf"], surface)),
    ]


def iafdb(folder: Path) -> None:
    recordings = {path.stem: bspm.read(path) for path in sorted(folder.glob("*.hea"))}
    if not recordings:
        raise SystemExit(f"{folder} holds no record.")
    analyses = {
        name: egm.analyse(recording, surface="V1" if "V1" in recording.names else None)
        for name, recording in recordings.items()
    }
    header = ["record", "clear leads", *SHOWN, "count over duration × DF", "HDF", "V1"]
    print_table(header, ([name, *_row(analysis)] for name, analysis in analyses.items()))
    _print_agreement({name: a.summary() for name, a in analyses.items() if a.surface_lead})
    shifts = np.concatenate([hum_shifts(recordings[name], a) for name, a in analyses.items()])
    moved = f"{np.sum(shifts > 0.2 + 1e-6)} of {len(shifts)}"
    print_table(["DFs that hum moves by over 0.2 Hz", "most"], [[moved, f"{shifts.max():.1f} Hz"]])
    rows = []
    for methods, paper in ((None, False), ("df", False), ("df", True)):
        above = np.array(
            [
                hdf - analyses[name].summary()["hdf"]
                for name, recording in recordings.items()
                if name not in ADENOSINE
                for hdf in segment_hdfs(recording, methods, paper)
            ]
        )
        counts = (len(above), np.sum(above > 2), np.isnan(above).sum())
        rows.append([f"{methods or 'all methods'}{', by the paper' * paper}", *map(str, counts)])
    print_table(["4 s segments", "n", "HDF over 2 Hz too high", "no HDF"], rows)


def _print_agreement(summaries: dict[str, dict]) -> None:
    af = [summary for name, summary in summaries.items() if not name.startswith(FLUTTER_PATIENTS)]
    agreements = {
        "patients": egm.surface_agreement(summaries.values(), [name[:4] for name in summaries]),
        "records": egm.surface_agreement(summaries.values()),
        "AF records": egm.surface_agreement(af),
    }
    print_table(
        ["over", "n", *(f"r (p), {name}" for name in agreements["records"].r)],
        (
            [over, a.n["mean"], *(f"{a.r[name]:.2f} ({a.p[name]:.2g})" for name in a.r)]
            for over, a in agreements.items()
        ),
    )
