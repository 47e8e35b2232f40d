"""``python -m benchmarks.validation.rhythm DATA``: how often `assess` names the right rhythm.

Every record is judged twice: by a network fitted without its patient, and by one fitted without
its whole database.
"""

from __future__ import annotations

import argparse
import dataclasses
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from scipy.signal import resample_poly

import bspm
from benchmarks.cases.labelled_ecgs import ATRIAL, DATABASES, Labelled, labelled
from benchmarks.fit import rhythm as fitting
from benchmarks.measure import print_table
from bspm.cleaning.rhythm import model
from gpu_kernels.driver.network import Network

RHYTHMS = ("fibrillation", "flutter", "neither", "unclear")
HOLTERS = ("mitdb", "cpsc2021")
# These two have one source.
SAME_SOURCE = {"not-af": "chapman"}
BINS, FEWEST_PLOTTED = 10, 10


class LeftOut:
    """Networks that have not seen a record's patient, or ``by_database`` its database."""

    def __init__(self, known: Sequence[fitting.Examples], by_database: bool = False) -> None:
        self.known, self.by_database = known, by_database
        self.networks: dict[object, Network] = {}

    def _part(self, of: fitting.Examples | Labelled) -> object:
        if self.by_database or not of.patient:
            return SAME_SOURCE.get(of.database, of.database)
        return fitting.fold(of.patient)

    def without(self, record: Labelled) -> AbstractContextManager[Any]:
        if (part := self._part(record)) not in self.networks:
            self.networks[part] = fitting.fit([e for e in self.known if self._part(e) != part])
        return mock.patch.object(model, "shipped_network", return_value=self.networks[part])


class Judged(NamedTuple):
    """``truth`` is the record's label, or for a Holter record whether any of it is AF."""

    group: str
    truth: str
    record: Labelled
    verdict: bspm.Verdict


def cases(data: Path) -> Iterator[tuple[str, str, Labelled]]:
    """Each record with its group and its truth; then sinus ECGs with one lead spoilt."""
    holter = bspm.read(data / "mitdb" / "101.hea").crop(200, 260)
    artefact = resample_poly(bspm.cancel_qrst(holter).signals[1, :3600], 25, 18)
    rng, times = np.random.default_rng(1), np.arange(5000) / 500
    for database in DATABASES:
        for record in labelled(data, database):
            labels = [label for _, label in record.changes]
            truth = next((label for label in ATRIAL if label in labels), str(labels[0]))
            if database in HOLTERS:
                yield f"Holter {'with' if truth in ATRIAL else 'without'} AF", truth, record
            else:
                yield f"{SAME_SOURCE.get(database, database)}, {truth}", truth, record
            if database == "chapman" and truth not in ATRIAL:
                wobble = np.sin(2 * np.pi * (0.4 * times + rng.random()))
                tremor = np.sin(2 * np.pi * rng.uniform(4, 8) * times + wobble)
                for name, wave in (("tremor", tremor), ("the artefact of mitdb 101", artefact)):
                    signals = record.recording.signals.copy()
                    signals[rng.integers(len(signals))] += 0.1 * wave / wave.std()
                    spoilt = record.recording.replace(signals=signals)
                    group = f"with {name} in one lead"
                    yield group, truth, dataclasses.replace(record, recording=spoilt)


def judge_all(found: Iterable[tuple[str, str, Labelled]], left_out: LeftOut) -> Iterator[Judged]:
    for group, truth, record in found:
        with left_out.without(record):
            yield Judged(group, truth, record, bspm.assess(record.recording))


def called(by_patient: Sequence[Judged], by_database: Sequence[Judged]) -> None:
    tallies: dict[str, list[Counter[str]]] = defaultdict(lambda: [Counter(), Counter()])
    for k, judged in enumerate((by_patient, by_database)):
        for each in judged:
            tallies[each.group][k][each.verdict.rhythm] += 1

    def atrial(tally: Counter[str]) -> str:
        count = sum(tally[rhythm] for rhythm in ATRIAL)
        return f"{count} ({100 * count / tally.total():.0f} %)"

    rows = (
        [group, own.total(), *(own[rhythm] for rhythm in RHYTHMS), atrial(own), atrial(unseen)]
        for group, (own, unseen) in sorted(tallies.items())
    )
    print_table(["labelled", "records", *RHYTHMS, "AF or flutter", "database left out"], rows)


def burdens(by_patient: Sequence[Judged], by_database: Sequence[Judged]) -> None:
    rows = []
    for own, unseen in zip(by_patient, by_database, strict=True):
        if own.record.database in HOLTERS:
            seconds = np.arange(0.5, own.record.recording.duration)
            marked = np.mean([own.record.rhythm(at, at) in ATRIAL for at in seconds])
            shares = (
                f"{100 * x:.0f} %" for x in (marked, own.verdict.burden, unseen.verdict.burden)
            )
            rows.append([own.record.name, *shares, len(own.verdict.episodes["start"])])
    print_table(["record", "marked", "burden", "database left out", "episodes"], rows)


def reliability(judged: Sequence[Judged]) -> np.ndarray:
    """Each filled bin's count, mean ``rhythm_probability`` and share named as labelled."""
    pairs = [
        (j.verdict.rhythm_probability, j.verdict.rhythm == _expected(j.truth))
        for j in judged
        if j.verdict.rhythm != "unclear" and not j.group.startswith("with")
    ]
    said, right = np.array(pairs).T
    bins = np.minimum(said * BINS, BINS - 1).astype(int)
    rows = [((at := bins == k).sum(), said[at].mean(), right[at].mean()) for k in np.unique(bins)]
    return np.array(rows).T


def _expected(truth: str) -> str:
    return truth if truth in ATRIAL else "unclear" if truth == "noise" else "neither"


def calibration(judged: dict[str, Sequence[Judged]], picture: Path | None) -> None:
    curves = {name: reliability(each) for name, each in judged.items()}
    errors = {k: n @ np.abs(said - right) / n.sum() for k, (n, said, right) in curves.items()}
    rows = ([name, int(curves[name][0].sum()), f"{error:.3f}"] for name, error in errors.items())
    print_table(["left out", "records named", "calibration error"], rows)
    if picture is None:
        return
    from matplotlib.figure import Figure

    ax = Figure((4, 3.8), layout="constrained").subplots()
    ax.plot((0, 1), (0, 1), color="0.7", lw=1)
    for name, curve in curves.items():
        count, said, right = curve[:, curve[0] >= FEWEST_PLOTTED]
        (line,) = ax.plot(said, right, lw=1, label=f"{name} left out")
        ax.scatter(said, right, 8 * np.sqrt(count), color=line.get_color(), alpha=0.7, lw=0)
    ax.set(xlabel="rhythm_probability", ylabel="Share named as labelled", aspect=1)
    ax.legend(frameon=False, title="Larger dots hold more records", alignment="left")
    ax.spines[["top", "right"]].set_visible(False)
    ax.figure.savefig(picture, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of test recordings")
    parser.add_argument("--plot", type=Path, help="where to save the reliability plot")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bspm.BspmWarning)
    known = fitting.examples(fitting.cancelled_records(arguments.data))
    found = list(cases(arguments.data))
    own, unseen = (list(judge_all(found, LeftOut(known, whole))) for whole in (False, True))
    called(own, unseen)
    burdens(own, unseen)
    calibration({"patient": own, "database": unseen}, arguments.plot)


if __name__ == "__main__":
    main()
