"""``python -m benchmarks.validation.profile DATA``: Stridh's spectral profile on public ECGs.

The lead is V1, or else the first. The rule that admits a lead was set with these records in view,
so this is no held-out test.
"""

from __future__ import annotations

import argparse
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.signal import welch

import bspm
from benchmarks.cases.labelled_ecgs import ATRIAL, labelled
from benchmarks.measure import print_table

GROUPS = {"cinc2017": ["cinc2017"], "aftdb": ["aftdb"], "12-lead": ["chapman", "ludb", "not-af"]}


def measures(recording: bspm.Recording) -> tuple[float, float, float, float]:
    """The profile's rate and decay, Welch's peak, and the decay with the noise left in."""
    names = [name.upper() for name in recording.names]
    atrial = bspm.cancel_qrst(recording)
    lead = atrial.signals[names.index("V1") if "V1" in names else 0]
    found = bspm.spectral_profile(lead, atrial.fs)
    hz, power = welch(lead, atrial.fs, nperseg=round(2.56 * atrial.fs), nfft=round(20 * atrial.fs))
    peak = hz[np.argmax(power * ((hz >= 3) & (hz <= 12)))]
    first, second = np.interp([1, 2], found.ratios, found.profile)
    plain = np.log(first / second) if second > 0 else np.nan
    return float(found.mean_frequency), float(found.decay), peak, plain


def record_rows(data: Path) -> Iterator[list[str]]:
    for group, databases in GROUPS.items():
        by_rhythm = defaultdict(list)
        for record in (each for database in databases for each in labelled(data, database)):
            rhythm = record.rhythm(0, record.recording.duration)
            if rhythm != "other":
                kind = rhythm if rhythm in (*ATRIAL, "noise") else "sinus"
                by_rhythm[kind].append(measures(record.recording))
        for rhythm, rows in sorted(by_rhythm.items()):
            kept = np.array(rows)[np.isfinite([row[0] for row in rows])]
            cells = [""] * 5
            if rhythm in ATRIAL and len(kept):
                cells = [f"{np.nanmean(each):.2f} ± {np.nanstd(each):.2f}" for each in kept.T]
                cells.append(f"{np.sum(abs(kept[:, 0] - kept[:, 2]) <= 0.5)}")
            yield [group, rhythm, f"{len(kept)} of {len(rows)}", *cells]


def noise_rows() -> Iterator[list[str]]:
    rng = np.random.default_rng(1)
    for seconds in (5, 10, 60):
        white = rng.normal(size=(1000, 100 * seconds))
        found = bspm.spectral_profile([white, white.cumsum(axis=1)], 100).mean_frequency
        yield [f"{seconds} s", *map(str, np.isfinite(found).sum(axis=1))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    warnings.simplefilter("ignore", bspm.BspmWarning)
    measured = [
        "rate, Hz",
        "decay",
        "Welch's peak",
        "decay with the noise",
        "within 0.5 Hz of Welch",
    ]
    print_table(["records", "rhythm", "profiles", *measured], record_rows(parser.parse_args().data))
    print_table(["profiles in 1000 leads of noise", "white", "Brownian"], noise_rows())


if __name__ == "__main__":
    main()
