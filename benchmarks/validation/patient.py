"""``python -m benchmarks.validation.patient DATA [PART...]``: the figures of docs/accuracy.md."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import scipy.signal

import bspm
from benchmarks.cases.labelled_ecgs import annotations
from benchmarks.cases.synthetic_patient import make_patient, mirrored
from benchmarks.measure import print_table
from bspm.cleaning.pipeline import run_cleaning
from bspm.methods.analysis import map_cleaned
from bspm.methods.catalogue import check_options

TOLERANCE = 0.15
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
# Each database's beat marks, and whether they cover only a stretch of the record.
MARKS = {
    "mitdb": ("atr", False),
    "cpsc2021": ("atr", False),
    "ludb": ("ii", True),
    "aftdb": ("qrs", True),
}
METHODS = ("welch", "wavelet")


def records(folder: Path, pattern: str = "*.hea") -> Iterator[tuple[Path, bspm.Recording]]:
    paths = sorted(folder.glob(pattern))
    if not paths:
        raise SystemExit(f"{folder} holds no {pattern} file.")
    return ((path, bspm.read(path)) for path in paths)


def marked_beats(header: Path, extension: str, fs: float) -> np.ndarray:
    marks = annotations(header, extension)
    return marks.sample[np.isin(marks.symbol, BEAT_SYMBOLS)] / fs


def match(found: np.ndarray, true: np.ndarray, stretch_only: bool = False) -> np.ndarray:
    """Hits, misses and false beats. No beat is matched twice."""
    if stretch_only:
        found = found[(found >= true[0] - TOLERANCE) & (found <= true[-1] + TOLERANCE)]
    hits = i = j = 0
    while i < len(found) and j < len(true):
        lag = found[i] - true[j]
        hits += abs(lag) <= TOLERANCE
        i, j = i + (lag <= TOLERANCE), j + (lag >= -TOLERANCE)
    return np.array([hits, len(true) - hits, len(found) - hits])


def qrs(data: Path) -> None:
    def row(name: str, counts: np.ndarray) -> list[object]:
        hits, missed, false = counts
        shares = (f"{100 * hits / max(1, hits + wrong):.2f} %" for wrong in (missed, false))
        return [name, hits + missed, missed, false, *shares]

    def rows() -> Iterator[list[object]]:
        for name, (extension, stretch_only) in MARKS.items():
            together, alone = {}, []
            for header, recording in records(data / name):
                true = marked_beats(header, extension, recording.fs)
                together[header.stem] = match(bspm.detect_qrs(recording), true, stretch_only)
                for lead in range(recording.n_leads):
                    alone.append(match(bspm.detect_qrs(recording.pick(lead)), true, stretch_only))
            worst = max(together, key=lambda k: together[k][1:].sum() / together[k].sum())
            yield row(name, np.sum(list(together.values()), axis=0))
            if together[worst][1:].any():
                yield row(f"{name}, worst record ({worst})", together[worst])
            yield row(f"{name}, each lead alone", np.sum(alone, axis=0))

    print_table(["data", "beats", "missed", "false", "sensitivity", "predictivity"], rows())


def simulations(data: Path) -> None:
    counts = np.zeros(6, int)
    for _, case in records(data / "simulations", "*.npz"):
        results = bspm.analyse(case, METHODS)
        same = all(
            np.array_equal(getattr(results[m], name), getattr(plain, name), equal_nan=True)
            for m in METHODS
            for plain in [bspm.df_map(case, m)]
            for name in ("lead_df", "grid", "hdf")
        )
        singles = [bspm.detect_qrs(case.pick(k)).size > 0 for k in range(0, case.n_leads, 10)]
        warned = any(result.warnings for result in results.values())
        counts += [1, bspm.detect_qrs(case).size, same, warned, len(singles), sum(singles)]
    header = ["cases", "beats", "equal to df_map", "with a warning", "single leads", "with beats"]
    print_table(header, [counts])


def electrogram_df(recording: bspm.Recording) -> float:
    """The median over the bipoles, with SciPy alone: 40-250 Hz, rectified, 20 Hz, Welch."""
    fs = recording.fs
    signals = recording.pick([n for n in recording.names if n.startswith("CS")]).signals
    band = scipy.signal.butter(4, (40, 250), "bandpass", fs=fs, output="sos")
    low = scipy.signal.butter(4, 20, fs=fs, output="sos")
    envelope = scipy.signal.sosfiltfilt(low, np.abs(scipy.signal.sosfiltfilt(band, signals)))
    segment = round(2.7 * fs)
    f, power = scipy.signal.welch(
        envelope, fs, nperseg=segment, noverlap=round(0.9 * segment), nfft=round(10 * fs)
    )
    inside = (f >= 2) & (f <= 15)
    return float(np.median(f[inside][power[:, inside].argmax(axis=1)]))


def surface_leads(recording: bspm.Recording) -> bspm.Recording:
    return recording.pick([name for name in recording.names if not name.startswith("CS")])


def average_beat_subtraction(recording: bspm.Recording) -> bspm.Recording:
    """The plain method, for comparison: 0.5-30 Hz, then one mean beat per lead."""
    fs = recording.fs
    band = scipy.signal.butter(2, (0.5, 30), "bandpass", fs=fs, output="sos")
    signals = scipy.signal.sosfiltfilt(band, recording.signals)
    at = np.round(bspm.detect_qrs(recording) * fs).astype(int)
    before, after = round(0.1 * fs), round(0.45 * fs)
    starts = at[(at >= before) & (at + after <= recording.n_samples)] - before
    mean = signals[:, starts[:, None] + np.arange(before + after)].mean(axis=1)
    for start, room in zip(starts, np.diff(starts, append=recording.n_samples), strict=True):
        signals[:, start : start + min(room, before + after)] -= mean[:, :room]
    return recording.replace(signals=signals)


def cancellation(data: Path) -> None:
    """The DF of one chosen lead, which tests the cancellation; it is not what `bspm map` prints."""
    errors: dict[str, list[np.ndarray]] = {}
    for header, recording in records(data / "iafdb"):
        surface = surface_leads(recording)
        name = "V1" if "V1" in surface.names else "II"
        cancelled = bspm.cancel_qrst(surface)
        rates = [bspm.df_map(cancelled, method).lead_df for method in METHODS]
        rates.append(bspm.df_map(average_beat_subtraction(surface), "welch").lead_df)
        found = np.array(rates)[:, surface.index(name)]
        group = "V1" if name == "V1" else f"II, patient {header.stem[3]}"
        errors.setdefault(group, []).append(np.abs(found - electrogram_df(recording)))
    hits = {group: np.sum(np.array(e) <= 1 + 1e-9, axis=0) for group, e in errors.items()}
    columns = ["cancel_qrst: Welch", "cancel_qrst: wavelet", "plain: Welch"]
    print_table(
        ["within 1 Hz", "records", *columns], ([k, len(errors[k]), *hits[k]] for k in errors)
    )


def correlations(found: np.ndarray, true: np.ndarray) -> np.ndarray:
    found, true = (x - x.mean(axis=1, keepdims=True) for x in (found, true))
    return (found * true).sum(axis=1) / np.sqrt((found**2).sum(axis=1) * (true**2).sum(axis=1))


def synthetic(data: Path) -> None:
    plan, scores = check_options(METHODS, {}), []
    for seed, (_, case) in enumerate(records(data / "simulations", "*.npz")):
        atria = mirrored(case, 20)
        patient = make_patient(atria, seed)
        # The two halves of bspm.analyse, so as to see the cleaned signals without cleaning twice.
        cleaned = run_cleaning(patient.recording, plan.cleaning, None)
        results = map_cleaned(patient.recording, cleaned, plan)
        bad, broken = results["welch"].excluded.keys(), patient.broken.keys()
        sound = [lead for lead in range(case.n_leads) if lead not in broken]
        r = np.median(correlations(cleaned.recording.signals[sound], patient.atrial[sound]))
        references = bspm.analyse(atria, METHODS), bspm.analyse(case, METHODS)
        errors = [abs(results[m].hdf - clean[m].hdf) for clean in references for m in METHODS]
        near = [error <= 0.5 + 1e-9 for error in errors]
        scores.append([r, len(broken), len(bad & broken), len(bad - broken), *near])
        print(f"case {seed}: r {r:.3f}, HDF errors {np.round(errors, 2)}", file=sys.stderr)
    r, *counts = np.array(scores).T
    total, caught, false, *near = (int(count.sum()) for count in counts)
    rows = [
        ["broken leads found", f"{caught} of {total}"],
        ["sound leads left out", false],
        ["f-wave correlation, median case", f"{np.median(r):.3f}"],
        ["f-wave correlation, worst case", f"{r.min():.3f}"],
    ]
    labels = (f"{m} HDF within 0.5 Hz of the clean {n} s" for n in (20, 4) for m in METHODS)
    rows += [[label, f"{count} of {len(r)}"] for label, count in zip(labels, near, strict=True)]
    print_table(["measure", "result"], rows)


PARTS: dict[str, Callable[[Path], None]] = {
    part.__name__: part for part in (qrs, simulations, cancellation, synthetic)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of test recordings")
    parser.add_argument("parts", nargs="*", metavar="part", help=f"any of {', '.join(PARTS)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"there is no part {', '.join(unknown)}; use {', '.join(PARTS)}")
    warnings.simplefilter("ignore", bspm.BspmWarning)
    for name in arguments.parts or PARTS:
        PARTS[name](arguments.data)


if __name__ == "__main__":
    main()
