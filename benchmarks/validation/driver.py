"""``python -m benchmarks.validation.driver DATA [COHORT...]``: the figures of docs/accuracy.md.

DATA holds ``simulations`` and ``iafdb``; a COHORT is a folder written by ``bspm simulate``.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import bspm
from benchmarks.cases import driver_cases as spoil
from benchmarks.cases.driver_models import pure_noise, source_model
from benchmarks.measure import print_table
from bspm import Recording
from bspm.methods.driver.search import HIGH_CONFIDENCE

TOLERANCE_HZ = 0.5
RATES_HZ = (4.5, 6.3, 8.2, 10.0)
# A case played faster must still hold a Welch segment.
FASTEST_PLAY = 1.45
STRETCH_SECONDS = 8.0
FLUTTER = ("iaf5", "iaf7")
N_NOISE = N_RESTLESS = 100
SWING_DRAWS = 5
METHODS = ("wavelet", "welch")

Row = Callable[[Recording, np.random.Generator], Recording]
ROWS: dict[str, Row] = {
    "567 leads, 60 dB": lambda case, rng: case,
    "567 leads, white noise at 1 dB": lambda case, rng: spoil.with_white_noise(case, 1, rng),
    "567 leads, harmonic at 5 dB": lambda case, rng: spoil.with_harmonic(case, 5, rng),
    "16 leads, 60 dB": lambda case, rng: spoil.on_vest(case, 16),
}
HARDER_ROWS: dict[str, Row] = {
    "567 leads, background at 5 dB": lambda case, rng: spoil.with_background(case, 5, rng),
    "16 leads, background at 5 dB": lambda case, rng: spoil.with_background(
        spoil.on_vest(case, 16), 5, rng
    ),
    "16 leads, white noise at 1 dB": lambda case, rng: spoil.with_white_noise(
        spoil.on_vest(case, 16), 1, rng
    ),
    "16 leads, one spoiled": lambda case, rng: spoil.with_spoiled_lead(
        spoil.on_vest(case, 16), rng
    ),
    "3 leads, 60 dB": lambda case, rng: spoil.on_vest(case, 3),
}
IRREGULAR_ROWS: dict[str, Row] = {
    "64 leads, 60 dB": lambda case, rng: case,
    "64 leads, white noise at 10 dB": lambda case, rng: spoil.with_white_noise(case, 10, rng),
    "16 leads, 60 dB": lambda case, rng: spoil.on_vest(case, 16),
    "3 leads, 60 dB": lambda case, rng: spoil.on_vest(case, 3),
}


class Trial(NamedTuple):
    case: int
    play: str
    row: str
    driver: bool
    published: np.ndarray  # (methods, 2) whether the map's HDF is right, and the leads' highest
    confident: bool
    among_candidates: bool


def plays(case: Recording, rng: np.random.Generator) -> Iterator[tuple[str, Recording]]:
    yield "as simulated", case
    yield "wandering", spoil.wandering(case, rng)
    for rate in RATES_HZ:
        if rate / case.true_hdf <= FASTEST_PLAY:
            yield f"{rate:g} Hz", spoil.at_rate(case, rate)


def trials_of(folder: Path) -> Iterator[Trial]:
    for number, path in enumerate(sorted(folder.glob("*.npz")), 1):
        rng = np.random.default_rng(number)
        for play, case in plays(bspm.read(path), rng):
            for row, make in (ROWS | HARDER_ROWS if play == "as simulated" else ROWS).items():
                yield scored(number, play, row, make(case, rng))
        vest = spoil.on_vest(bspm.read(path), 64)
        for _ in range(SWING_DRAWS):
            case = spoil.irregular(vest, rng)
            for row, make in IRREGULAR_ROWS.items():
                yield scored(number, "irregular", row, make(case, rng))


def scored(number: int, play: str, row: str, case: Recording) -> Trial:
    def right(rates: ArrayLike) -> np.ndarray:
        return np.abs(np.asarray(rates) - case.true_hdf) <= TOLERANCE_HZ

    found, maps = bspm.driver_frequency(case), [bspm.df_map(case, method) for method in METHODS]
    published = right([(each.hdf, np.nanmax(each.lead_df)) for each in maps])
    driver, among = bool(right(found.frequency)), bool(right(found.candidates).any())
    return Trial(number, play, row, driver, published, found.is_confident, among)


def shares(trials: list[Trial]) -> str:
    """Per cent right. Each published method gets the better of its map and its leads."""
    if not trials:
        return ""
    published = np.mean([trial.published for trial in trials], axis=0).max(axis=1)
    driver = np.mean([trial.driver for trial in trials])
    return " / ".join(f"{100 * share:.0f}" for share in (driver, *published))


def report_irregular(rows: dict[str, list[Trial]]) -> None:
    def cells(trials: list[Trial]) -> list[object]:
        sure = [trial for trial in trials if trial.confident]
        return [len(trials), shares(trials), len(sure), sum(not trial.driver for trial in sure)]

    headings = ["15 % swings", "trials", "% right", "confident", "confident and wrong"]
    print_table(headings, ([row, *cells(trials)] for row, trials in rows.items()))


def report_restless() -> None:
    rng = np.random.default_rng(2025)
    cases = (spoil.on_vest(source_model("restless", rng, 200, 4), 64) for _ in range(N_RESTLESS))
    trials = [scored(0, "", "", spoil.with_white_noise(case, 40, rng)) for case in cases]
    report_irregular({"64 leads, source models that swing apart": trials})


def report(title: str, trials: list[Trial]) -> None:
    def cell(row: str, wanted: list[str]) -> str:
        return shares([t for t in trials if t.row == row and t.play in wanted])

    rates = [f"{rate:g} Hz" for rate in RATES_HZ]
    columns = {"as simulated": ["as simulated"], "wandering": ["wandering"], "all rates": rates}
    columns |= {rate: [rate] for rate in rates}
    count = len({trial.case for trial in trials})
    print(f"{title}, {count} cases: % within {TOLERANCE_HZ} Hz, driver / wavelet / Welch")
    print_table(
        ["", *columns],
        ([row, *(cell(row, c) for c in columns.values())] for row in ROWS | HARDER_ROWS),
    )
    irregular = [trial for trial in trials if trial.play == "irregular"]
    report_irregular({row: [t for t in irregular if t.row == row] for row in IRREGULAR_ROWS})
    for name, rows in (("first four rows", ROWS), ("other rows", HARDER_ROWS)):
        chosen = [trial for trial in trials if trial.row in rows and trial.play != "irregular"]
        sure, unsure = ([t for t in chosen if t.confident == level] for level in (True, False))
        print(
            f"{name}: {len(sure)} of {len(chosen)} confident, {sum(t.driver for t in sure)} of "
            f"those right; of the others {sum(t.driver for t in unsure)} right, and "
            f"{sum(t.among_candidates for t in unsure)} with the truth among the candidates"
        )
    print()


def report_noise() -> None:
    rng, rows = np.random.default_rng(2024), []
    noises = [pure_noise(rng) for _ in range(N_NOISE)]
    for count in (567, 16, 3):
        found = [bspm.driver_frequency(spoil.on_vest(noise, count)).confidence for noise in noises]
        found = np.nan_to_num(found)
        rows.append(
            [count, f"{np.median(found):.2f}", f"{max(found):.2f}", sum(found >= HIGH_CONFIDENCE)]
        )
    print(f"Confidence in {N_NOISE} pure noises")
    print_table(["leads", "median", "highest", "confident"], rows)


def atrial_rate(bipoles: Recording) -> float:
    """The median dominant frequency of the bipoles that are not noise."""
    return float(np.nanmedian(bspm.egm.dominant_frequency(bipoles.signals, bipoles.fs).df))


def report_iafdb(folder: Path) -> None:
    found: dict[tuple[str, str], list[list[float]]] = {}
    for path in sorted(folder.glob("*.hea")):
        record, rhythm = bspm.read(path), "flutter" if path.name.startswith(FLUTTER) else "AF"
        bipoles = [name for name in record.names if name.startswith("CS")]
        surface = record.pick([name for name in record.names if name not in bipoles])
        atrial, rate = bspm.clean(surface, ventricular="cancel"), atrial_rate(record.pick(bipoles))
        starts = np.arange(0, atrial.duration - STRETCH_SECONDS, STRETCH_SECONDS)
        parts = [("whole", atrial)]
        parts += [(f"{STRETCH_SECONDS:g} s", atrial.crop(t, t + STRETCH_SECONDS)) for t in starts]
        for span, part in parts:
            driver, welch = bspm.driver_frequency(part), bspm.welch_df(part.signals, part.fs).df
            answers = [driver.frequency, np.nanmax(welch), np.nanmedian(welch)]
            found.setdefault((rhythm, span), []).append([rate, driver.is_confident, *answers])
    rows = []
    for (rhythm, span), values in sorted(found.items()):
        rate, confident, *answers = np.array(values, float).T
        errors = np.abs(np.array(answers) - rate)
        doubled = np.abs(np.array(answers) - 2 * rate) <= 2 * TOLERANCE_HZ
        cells = [
            [f"{error:.2f}" for error in errors.mean(axis=1)],
            (errors <= TOLERANCE_HZ).sum(axis=1),
            doubled.sum(axis=1),
            [int(confident.sum()), int(confident @ (errors[0] <= TOLERANCE_HZ))],
        ]
        rows.append([rhythm, span, len(rate), *(" / ".join(map(str, cell)) for cell in cells)])
    print("iafdb against each record's atrial rate: driver / highest Welch / median Welch")
    print_table(
        ["rhythm", "span", "n", "mean error, Hz", "within 0.5 Hz", "doubled", "confident / right"],
        rows,
    )


def main(data: str, *cohorts: str) -> None:
    warnings.simplefilter("ignore", bspm.BspmWarning)
    for cohort in map(Path, cohorts):
        report(cohort.name, list(trials_of(cohort)))
    shared = list(trials_of(Path(data) / "simulations"))
    report("simulations", shared)
    report("simulations, even-numbered", [trial for trial in shared if trial.case % 2 == 0])
    report_restless()
    report_iafdb(Path(data) / "iafdb")
    report_noise()


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    main(*sys.argv[1:])
