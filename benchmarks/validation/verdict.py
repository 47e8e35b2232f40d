"""``python -m benchmarks.validation.verdict DATA [SIMULATED]``: the verdict's rate and doubts.

Every patient is judged with weights that were fitted without them.
"""

from __future__ import annotations

import argparse
import math
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import bspm
from benchmarks.cases import synthetic_ecg
from benchmarks.cases.labelled_ecgs import labelled
from benchmarks.fit import rhythm as fitting
from benchmarks.measure import print_table
from benchmarks.validation.patient import electrogram_df, records
from benchmarks.validation.rhythm import LeftOut

MAPS = ("wavelet", "welch")


def iafdb(data: Path, folds: LeftOut) -> None:
    """What `bspm map` prints for each whole file, against SciPy's rate of its bipoles."""
    rows, errors = [], []
    for record in labelled(data, "iafdb"):
        with folds.without(record):
            maps = bspm.analyse(record.recording, MAPS)
        truth, first = electrogram_df(record.recording), maps[MAPS[0]]
        rates = [first.verdict.rate, *(maps[name].hdf for name in MAPS), first.catheters.hdf]
        marks = ["", *(" ?" * bool(maps[name].doubt) for name in MAPS), ""]
        cells = (f"{rate:.2f}{mark}" for rate, mark in zip(rates, marks, strict=True))
        rows.append([record.name, f"{truth:.1f}", first.verdict.rhythm, *cells])
        errors.append(np.abs(np.array(rates) - truth))
    rows.append(["within 0.5 Hz", "", "", *(np.array(errors) <= 0.5 + 1e-9).sum(axis=0)])
    print_table(["record", "bipoles", "rhythm", "verdict", *MAPS, "atrial HDF"], rows)


def locked_flutter() -> None:
    """Other seeds than the fit's."""
    rng, seeds, rows = np.random.default_rng(1), range(1000, 1020), []
    for block in ((2,), (3,), (4,), (2, 3, 4)):
        rates = rng.uniform(3.8, 5.6, len(seeds))
        cases = (synthetic_ecg.flutter(r, block, s) for r, s in zip(rates, seeds, strict=True))
        found = np.array([bspm.assess(case).rate for case in cases])
        right = np.abs(found - rates) <= 0.2
        name = "flutter, " + " or ".join(f"{ratio}:1" for ratio in block)
        rows.append([name, len(seeds), right.sum(), (np.isfinite(found) & ~right).sum()])
    for low, high in ((60, 120), (120, 150)):
        cases = (synthetic_ecg.sinus(rng.uniform(low, high), seed) for seed in seeds)
        rated = sum(math.isfinite(bspm.assess(case).rate) for case in cases)
        rows.append([f"sinus, {low}–{high} a minute", len(seeds), len(seeds) - rated, rated])
    print_table(["made up", "cases", "right", "with a wrong rate"], rows)


def doubts(folders: Sequence[Path]) -> None:
    rows = []
    for folder in folders:
        errors, doubted, verdicts = [], [], []
        for _, case in records(folder, "*.npz"):
            maps = bspm.analyse(case, MAPS).values()
            errors += [abs(found.hdf - case.true_hdf) for found in maps]
            doubted += [found.doubt is not None for found in maps]
            verdict = next(iter(maps)).verdict
            verdicts.append((abs(verdict.rate - case.true_hdf) <= 0.5, verdict.rhythm == "neither"))
        groups = (
            np.array(doubted)[kept] for kept in (np.greater(errors, 1), np.less_equal(errors, 0.5))
        )
        cells = (f"{group.sum()} of {len(group)}" for group in groups)
        rows.append([folder.name, len(verdicts), *np.sum(verdicts, axis=0), *cells])
    header = ["verdict within 0.5 Hz", "neither", "doubted, if over 1 Hz off", "if within 0.5 Hz"]
    print_table(["folder", "cases", *header], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of test recordings")
    parser.add_argument("simulated", type=Path, nargs="*", help="folders from bspm simulate")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bspm.BspmWarning)
    iafdb(arguments.data, LeftOut(fitting.examples(fitting.cancelled_records(arguments.data))))
    locked_flutter()
    doubts([arguments.data / "simulations", *arguments.simulated])


if __name__ == "__main__":
    main()
