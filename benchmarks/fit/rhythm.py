"""``python -m benchmarks.fit.rhythm DATA``: fit the network that judges each window's rhythm."""

from __future__ import annotations

import argparse
import dataclasses
import json
import warnings
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.optimize import minimize

import bspm
from benchmarks.cases import altered_ecgs, synthetic_ecg
from benchmarks.cases.labelled_ecgs import DATABASES, Labelled, labelled
from benchmarks.fit.provenance import made_by
from bspm.cleaning import atrial
from bspm.cleaning.pipeline import run_cleaning
from bspm.cleaning.rhythm import model, stretches
from bspm.cleaning.rhythm.features import WEIGHED
from bspm.cleaning.settings import CleaningSettings
from gpu_kernels.conditioning import band_pass
from gpu_kernels.driver.network import Network

SEED, MEMBERS, HIDDEN, RIDGE, ITERATIONS = 0, 5, 10, 3.0, 150
FOLDS = 5
# What one rhythm of one record weighs in all, if not 1; a long record's grows with its windows.
RECORD_WEIGHTS = {"aftdb": 0.7, "iafdb": 0.5}
MOST_WEIGHT, WINDOWS_PER_WEIGHT, MOST_WINDOWS = 6, 6, 60
# Of a record that is altered or made up.
LESSER_WEIGHT = 0.35
# Of each of `model.CLASSES`. Most of the records that are built have another rhythm.
CLASS_WEIGHTS = (1.0, 1.4, 1.4, 1.2)


@dataclasses.dataclass(frozen=True)
class Cancelled:
    """A record's leads with and without its beats, as the rhythm's features get them."""

    record: Labelled
    raw: np.ndarray
    left: np.ndarray
    fs: float
    beats: np.ndarray
    weight: float = 1.0


@dataclasses.dataclass(frozen=True)
class Examples:
    """The ``(windows, features)`` of one class in one record, and their weight together."""

    database: str
    patient: str
    label: int
    weight: float
    values: np.ndarray


def fold(patient: str) -> int:
    return zlib.crc32(patient.encode()) % FOLDS


def cancelled_records(data: Path) -> Iterator[Cancelled]:
    """The public records, others built from their beats, and made-up ones."""
    rng = np.random.default_rng(SEED)
    for database in DATABASES:
        for record in labelled(data, database):
            for case in _cancelled(record, 1.0):
                yield case
                for recording, label in _rebuilt(case, rng) if database == "chapman" else ():
                    built = dataclasses.replace(record, recording=recording, changes=[(0, label)])
                    yield from _cancelled(built, LESSER_WEIGHT)
    for seed in range(40):
        flutter = synthetic_ecg.flutter(rng.uniform(3.6, 5.6), (2 + seed % 3,), seed)
        early = 0.25 * (seed % 3 == 0)
        sinus = synthetic_ecg.sinus(rng.uniform(60, 150 - 120 * early), seed, 10, early)
        fibrillation = synthetic_ecg.fibrillation(rng.uniform(4.5, 9), seed)
        for label, made in (("flutter", flutter), ("sinus", sinus), ("fibrillation", fibrillation)):
            yield from _cancelled(Labelled("made up", "", "", made, [(0, label)]), LESSER_WEIGHT)


def _cancelled(record: Labelled, weight: float) -> list[Cancelled]:
    found = []

    def keep(raw, left, fs, beats, *_):
        found.append(
            Cancelled(record, np.array(raw[:, :]), np.array(left[:, :]), fs, beats, weight)
        )
        return []

    with mock.patch.object(atrial, "judge_stretches", keep):
        run_cleaning(record.recording, CleaningSettings(ventricular="cancel"), None)
    return found


def _rebuilt(case: Cancelled, rng: np.random.Generator) -> Iterator[tuple[bspm.Recording, str]]:
    label, slow = case.record.rhythm(0, 0), np.median(np.diff(case.beats)) > 0.6
    beat = altered_ecgs.usual_beat(case.raw, case.fs, case.beats)
    if label == "sinus":
        for kind in altered_ecgs.KINDS:
            yield altered_ecgs.rearranged(beat, kind, rng), kind
    elif label == "fibrillation" and slow:
        for kind in ("irregular", "irregular", "paced"):
            yield altered_ecgs.rearranged(beat, kind, rng, case.left), label
    else:
        rows = rng.permutation(len(case.raw))[: rng.choice((1, 2, 3, 12))]
        yield bspm.Recording(altered_ecgs.movement(case.raw[rows], case.fs, rng), case.fs), "noise"


def _variants(case: Cancelled, rng: np.random.Generator) -> Iterator[Cancelled]:
    """With fewer leads, at other speeds, and with muscle noise or with tremor in one lead."""

    def variant(rows: Sequence[int], speed: float = 1.0, fault: str = "") -> Cancelled:
        raw, left = case.raw[list(rows)], case.left[list(rows)]
        if fault == "muscle":
            noise = altered_ecgs.muscle_noise(raw.shape, case.fs, rng).astype(np.float32)
            raw, left = raw + noise, left + band_pass(noise, case.fs, *CleaningSettings().band)
        elif fault == "tremor":
            wave = rng.uniform(0.03, 0.2) * altered_ecgs.tremor(raw.shape[1], case.fs, rng)
            lead = rng.integers(len(rows))
            raw[lead] += wave
            left[lead] += wave
        fs, beats, weight = case.fs * speed, case.beats / speed, case.weight * LESSER_WEIGHT
        return Cancelled(case.record, raw, left, fs, beats, weight)

    count = len(case.raw)
    if count == 2:
        yield from (variant([lead]) for lead in range(count))
    elif count > 7 and case.record.rhythm(0, 0) != "noise":
        for few in (1, 2, 3):
            yield variant(rng.permutation(count)[:few], rng.uniform(0.88, 1.12))
        yield variant(range(count), fault="tremor")
        # Holter monitors mostly give II and a chest lead.
        yield variant([1, rng.integers(6, count)], fault="tremor")
        yield variant([1, rng.integers(6, count)][: rng.integers(1, 3)], fault="muscle")
        if case.weight == 1:
            yield variant([1, 6])
            yield variant(range(count), rng.uniform(0.85, 1.15))


def examples(records: Iterable[Cancelled]) -> list[Examples]:
    rng = np.random.default_rng(SEED + 1)
    return [e for case in records for each in (case, *_variants(case, rng)) for e in _of(each)]


def _of(case: Cancelled) -> Iterator[Examples]:
    with mock.patch.object(stretches, "judged", lambda *found: zip(*found, strict=True)):
        found = stretches.judge_stretches(case.raw, case.left, case.fs, case.beats)
    record, by_class = case.record, defaultdict(list)
    for (window, _), features in found:
        label = record.rhythm(window.start / case.fs + 0.5, window.stop / case.fs - 0.5)
        if features and label:
            by_class[label if label in model.CLASSES else "other"].append(features[: len(WEIGHED)])
    for label, rows in by_class.items():
        weight = case.weight * RECORD_WEIGHTS.get(record.database, 1)
        if len(record.changes) > 1:
            weight *= min(MOST_WEIGHT, len(rows) / WINDOWS_PER_WEIGHT)
        values = np.array(rows[:: -(-len(rows) // MOST_WINDOWS)])
        yield Examples(record.database, record.patient, model.CLASSES.index(label), weight, values)


def fit(known: Sequence[Examples], members: int = MEMBERS) -> Network:
    """The mean log-odds of networks from several seeds, as one that takes the bare features."""
    values, counts = np.vstack([e.values for e in known]), [len(e.values) for e in known]
    truth = np.eye(len(model.CLASSES))[np.repeat([e.label for e in known], counts)]
    weights = np.repeat([e.weight / len(e.values) for e in known], counts)[:, None]
    weights *= truth @ np.array(CLASS_WEIGHTS)[:, None]
    mean, spread = values.mean(axis=0), values.std(axis=0)
    design = np.column_stack([(values - mean) / spread, np.ones(len(values))])
    table = [part.astype(np.float32) for part in (design, truth, weights)]
    firsts, seconds = zip(*(_member(*table, SEED + k) for k in range(members)), strict=True)
    hidden = np.hstack([first[:, :HIDDEN] for first in firsts])
    direct = np.mean([first[:, HIDDEN:] for first in firsts], axis=0)
    (to_hidden, hidden_bias), (slopes, bias) = (
        (part[:-1] / spread[:, None], part[-1] - (mean / spread) @ part[:-1])
        for part in (hidden, direct)
    )
    return Network(to_hidden, hidden_bias, np.vstack(seconds) / members, slopes, bias)


def _member(
    design: np.ndarray, truth: np.ndarray, weights: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The weights from the features, to the hidden units and the classes; and from those units."""
    classes = truth.shape[1]
    split = design.shape[1] * (HIDDEN + classes)

    def layers(flat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, second = np.split(flat.astype(np.float32), [split])
        return first.reshape(design.shape[1], -1), second.reshape(HIDDEN, classes)

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        first, second = layers(flat)
        sums = design @ first
        hidden = np.tanh(sums[:, :HIDDEN])
        said = model.softmax(sums[:, HIDDEN:] + hidden @ second)
        errors = weights * (said - truth)
        back = design.T @ np.hstack([(errors @ second.T) * (1 - hidden**2), errors])
        misfit = -(weights * truth * np.log(said + 1e-9)).sum(dtype=float)
        return misfit + RIDGE / 2 * flat @ flat, np.append(back, hidden.T @ errors) + RIDGE * flat

    start = np.random.default_rng(seed).normal(0, 0.15, split + HIDDEN * classes)
    options = {"maxiter": ITERATIONS}
    return layers(minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x)


def write(network: Network) -> None:
    seeds = {"records": SEED, "variants": SEED + 1, "networks": [*range(SEED, SEED + MEMBERS)]}
    stored = {
        "made_by": made_by(seeds, DATABASES),
        "classes": model.CLASSES,
        "features": WEIGHED,
    } | {name: np.round(np.float64(part), 4).tolist() for name, part in network._asdict().items()}
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in stored.items())
    model.WEIGHTS_FILE.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of test recordings")
    warnings.simplefilter("ignore", bspm.BspmWarning)
    write(fit(examples(cancelled_records(parser.parse_args().data))))


if __name__ == "__main__":
    main()
