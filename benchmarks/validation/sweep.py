"""``python -m benchmarks.validation.sweep FOLDER...``: the tables of docs/accuracy.md.

Each FOLDER is a cohort with true HDFs, on which the default sweep is run.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

import bspm
from benchmarks.measure import print_table
from bspm.robustness.design import Condition
from bspm.robustness.text import condition_label, rows_of

METHODS = ("wavelet", "welch")
WELCH_TOP_HZ = 15


def clean_rows(result: bspm.SweepResult) -> Iterator[list[str]]:
    for row in rows_of(result.accuracy)[: len(METHODS)]:
        error = [row[f"rel_error_pct_{name}"] for name in ("median", "q1", "q3")]
        shares = [
            "{:.0f} ({:.0f}–{:.0f})".format(*(100 * row[key + e] for e in ("", "_low", "_high")))
            for key in ("correct_1hz", "correct_0.5hz")
        ]
        constant = f"{100 * row['constant_1hz']:.0f}, {100 * row['constant_0.5hz']:.0f}"
        yield [row["method"], "{:.1f} [{:.1f}–{:.1f}]".format(*error), *shares, constant]


def condition_rows(result: bspm.SweepResult) -> Iterator[list[str]]:
    accuracy = {(Condition.of(row), row["method"]): row for row in rows_of(result.accuracy)}
    for test in rows_of(result.tests):
        if test["varied"] == "method":
            rows = [accuracy[Condition.of(test), method] for method in METHODS]
            cells = [
                f"{round(r['correct_1hz'] * r['n_cases'])}, {r['abs_error_hz_median']:.2f}"
                for r in rows
            ]
            yield [condition_label(Condition.of(test)), *cells, f"{test['p']:.2g}"]


def factor_rows(result: bspm.SweepResult) -> Iterator[list[str]]:
    tests = rows_of(result.tests)
    for test in (row for row in tests if row["test"] == "friedman"):
        family = ("nemenyi", test["method"], test["varied"])
        pairs = [
            f"{row['first']} and {row['second']}"
            for row in tests
            if (row["test"], row["method"], row["varied"]) == family and row["p"] < 0.05
        ]
        yield [test["varied"], test["method"], f"{test['p']:.2g}", "; ".join(pairs)]


def welch_by_band(result: bspm.SweepResult) -> str:
    trials = result.trials
    chosen = (trials["method"] == "welch") & (trials["harmonic_snr_db"] == 1)
    inside = 2 * trials["reference_hz"][chosen] <= WELCH_TOP_HZ
    right = trials["abs_error_hz"][chosen] <= 1
    return (
        f"Welch with a harmonic at 1 dB: right in {np.sum(right & inside)} of {inside.sum()} cases "
        f"whose harmonic is in its band, and {np.sum(right & ~inside)} of {np.sum(~inside)} others."
    )


def report(result: bspm.SweepResult) -> None:
    header = ["clean", "relative error, %", "% within 1 Hz", "% within 0.5 Hz", "constant guess"]
    print_table(header, clean_rows(result))
    print_table(["correct, median error in Hz", *METHODS, "Wilcoxon p"], condition_rows(result))
    print_table(["factor", "method", "Friedman p", "Nemenyi p < 0.05"], factor_rows(result))
    print(welch_by_band(result), end="\n\n")


@click.command(help=__doc__)
@click.argument("folders", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
def main(folders: tuple[Path, ...]) -> None:
    for folder in folders:
        result = bspm.sweep(folder, progress=True)
        print(f"## {folder.name}: {len(result.cases['case'])} cases\n")
        report(result)


if __name__ == "__main__":
    main()
