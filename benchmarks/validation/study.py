"""``python -m benchmarks.validation.study DATA [PART ...]``: the tables of docs/accuracy.md."""

from __future__ import annotations

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import bspm
from benchmarks.cases import cohorts
from benchmarks.cases.synthetic_patient import make_patient, mirrored
from benchmarks.measure import print_table
from bspm.comparison.cohort import Cohort, CohortRow
from bspm.comparison.group_maps import group_maps
from bspm.comparison.stored import Stored, StoredMap
from bspm.core.tables import rows_of, write_csv
from bspm.methods.catalogue import METHODS
from bspm.methods.measures.method import PER_LEAD
from geometry.cylinder import GRID_SHAPE, fit_cylinder

STAGES = ["pre", "post"]


def cohort_maps(seed: int, slowing: float) -> dict[str, bspm.GroupMaps]:
    """Of 12 new patients, as `bspm.compare` makes them, with and without the pairing."""
    rng, rows = np.random.default_rng(seed), []
    for patient in range(12):
        for stage, visit in zip(STAGES, cohorts.two_visits(rng, slowing), strict=True):
            grid = StoredMap(bspm.df_map(visit).grid, visit.positions, visit.names, "wavelet_df_hz")
            rows.append(CohortRow("map", stage, {}, stage, f"{patient}", stored=Stored(map=grid)))
    # Six patients before against the six others after.
    halves = rows[0:12:2] + rows[13::2]
    designs = {
        "12 pairs": Cohort(rows, STAGES, True, []),
        "6 against 6": Cohort(halves, STAGES, False, []),
    }
    return {name: group_maps(each, "median", None, 0.05, 5000, 0) for name, each in designs.items()}


def chance(_data: Path) -> None:
    found = [cohort_maps(seed, 0.0) for seed in range(200)]
    rows = ([name, f"{sum(f[name].significant.any() for f in found)} of 200"] for name in found[0])
    print_table(["no change", "cohorts with a significant node"], rows)


def planted(_data: Path) -> None:
    whole = cohorts.electrodes()
    nodes = fit_cylinder(whole).points(np.indices(GRID_SHAPE).reshape(2, -1).T)
    distance, scores = cohorts.patch_distance(nodes).reshape(GRID_SHAPE), []
    for seed in range(1000, 1030):
        maps = cohort_maps(seed, 1.0)["12 pairs"]
        marked, change = maps.significant[0], maps.differences[0]
        inside = (marked & (distance < 1)).sum() / max(1, marked.sum())
        covered = marked[distance < 1].mean()
        scores.append([covered > 0, covered, inside, np.nanmedian(change[distance < 0.7])])
    found, covered, inside, change = np.transpose(scores)
    print_table(
        ["1 Hz slower, 12 pairs", "patch marked", "marks inside it", "change at its centre"],
        [[
            f"found in {found.sum():.0f} of {len(found)}",
            f"{np.median(covered):.0%}",
            f"{np.median(inside):.0%} (least {inside.min():.0%})",
            f"{np.median(change):.2f} Hz",
        ]],
    )  # fmt: skip


def vests(data: Path) -> None:
    """The same signals under 96 electrodes, and under another vest."""
    shares: dict[str, list[list[float]]] = {}
    for path in sorted((data / "simulations").glob("af*.npz")):
        case = bspm.read(path)
        worn = bspm.spread_subset(case.positions, 96)
        full, others = case.pick(worn), case.pick(np.setdiff1d(np.arange(case.n_leads), worn))
        rising = np.argsort(full.positions[:, 2])
        short = full.pick(np.sort(rising[14:]))
        moved = 1.2 * short.positions + (40, -30, 500)
        second = {
            "without the lowest 14": short,
            "without the highest 14": full.pick(np.sort(rising[:-14])),
            "96 other electrodes": others.pick(bspm.spread_subset(others.positions, 96)),
            "without the lowest, a larger body, no names": bspm.Recording(
                short.signals, case.fs, moved
            ),
        }
        a = bspm.df_map(full)
        for name, recording in second.items():
            b = bspm.df_map(recording)
            changes = (
                each[np.isfinite(each)] for each in (bspm.map_difference(a, b), b.grid - a.grid)
            )
            shares.setdefault(name, []).append([np.mean(abs(each) > 0.5) for each in changes])
    print_table(
        ["second vest", "nodes over 0.5 Hz apart: mean (worst)", "subtracting the grids"],
        (
            [name, *(f"{each.mean():.1%} ({each.max():.1%})" for each in np.transpose(found))]
            for name, found in shares.items()
        ),
    )


def cancellation(data: Path) -> None:
    """20 s of 64 leads with beats, wander and hum added and removed, against the atria alone."""
    columns, pairs = [*PER_LEAD, "ndi", "k95"], []
    for seed, path in enumerate(sorted((data / "simulations").glob("af*.npz"))):
        case = bspm.read(path)
        atria = mirrored(case.pick(bspm.spread_subset(case.positions, 64)), 20)
        raw = make_patient(atria, seed, faults=()).recording
        both = bspm.fwave_measures(atria, passband=(2.5, 30)), bspm.fwave_measures(raw)
        cells = map(METHODS["measures"].summary_cells, both)
        pairs.append([[each[column] for column in columns] for each in cells])
    truth, found = np.array(pairs, float).transpose(1, 2, 0)
    from scipy.stats import spearmanr

    print_table(
        ["measure", "atria alone", "after cancellation", "change (quartiles)", "rank correlation"],
        (
            [
                column,
                *(f"{np.median(each):.3g}" for each in (a, b)),
                "{:+.0%} ({:+.0%} to {:+.0%})".format(*np.percentile(b / a - 1, (50, 25, 75))),
                f"{spearmanr(a, b).statistic:.2f}",
            ]
            for column, a, b in zip(columns, truth, found, strict=True)
        ),
    )


def termination(data: Path) -> None:
    """AF that goes on against AF that ends at once."""
    files = sorted((data / "aftdb").resolve().glob("[nt]*.hea"))
    outcomes = ["goes on" if file.name[0] == "n" else "ends" for file in files]
    with tempfile.TemporaryDirectory() as folder:
        write_csv(manifest := Path(folder, "aftdb.csv"), {"file": map(str, files), "af": outcomes})
        maps = bspm.map_files(
            manifest, Path(folder, "maps"), methods=["welch", "measures"], figures=False
        )
        found = bspm.compare(maps, by="af")
    cells = (
        "{measure}|{mean_first:.3g} ± {sd_first:.2g} ({n_first:.0f})"
        "|{mean_second:.3g} ± {sd_second:.2g} ({n_second:.0f})"
        "|{p_adjusted:.2g}|{auc:.2f} ({auc_low:.2f} to {auc_high:.2f})"
    )
    print_table(
        ["mean ± SD (n)", *found.levels, "adjusted p", "ROC area"],
        (cells.format_map(row).split("|") for row in rows_of(found.tests)),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", bspm.BspmWarning)
    parts = {part.__name__: part for part in (termination, cancellation, vests, planted, chance)}
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]))
