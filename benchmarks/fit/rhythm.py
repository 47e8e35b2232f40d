"""``python -m benchmarks.fit.rhythm DATA``: fit the two regressions that judge the rhythm."""

from __future__ import annotations

import argparse
import json
import warnings
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np

import bspm
from benchmarks.cases import synthetic_ecg
from benchmarks.cases.labelled_ecgs import Labelled, labelled
from bspm.cleaning.pipeline import run_cleaning
from bspm.cleaning.rhythm import model
from bspm.cleaning.rhythm.features import RhythmFeatures, rhythm_features
from bspm.cleaning.settings import CleaningSettings

DATABASES = ("chapman", "ludb", "mitdb", "cpsc2021", "aftdb", "iafdb")
# Holter monitors and EP systems give a few leads, so a 12-lead record also counts as these.
FEW_LEADS = (("II", "V1"), ("I", "II"), ("I", "aVF", "V1"))
WINDOWS_PER_RHYTHM = 8
# Of an example that is one of several from a patient, or is made up.
LESSER_WEIGHT = 0.3
RIDGE = 0.5
FOLDS = 10


@dataclass(frozen=True)
class Example:
    patient: str
    rhythm: str
    weight: float
    features: RhythmFeatures


def fold(patient: str) -> int:
    return zlib.crc32(patient.encode()) % FOLDS


def examples(data: Path) -> list[Example]:
    records = [record for database in DATABASES for record in labelled(data, database)]
    return [example for record in (*records, *_made_up()) for example in _examples(record)]


def _made_up() -> Iterator[Labelled]:
    """What the public records hardly hold: locked flutter, and sinus rhythm as fast as it."""
    rng = np.random.default_rng(0)
    for seed in range(60):
        leads = (12, 3)[seed % 2]
        flutter = synthetic_ecg.flutter(rng.uniform(3.6, 5.6), (2 + seed % 3,), seed, leads=leads)
        early = 0.25 * (seed % 3 == 0)
        sinus = synthetic_ecg.sinus(rng.uniform(60, 150 - 120 * early), seed, 10, early, leads)
        for rhythm, recording in (("flutter", flutter), ("sinus", sinus)):
            yield Labelled("made up", "", "", recording, [(0.0, rhythm)])


def _examples(record: Labelled) -> Iterator[Example]:
    raw = record.recording
    # The features come before locked flutter is put back, and must not depend on earlier weights.
    with mock.patch.object(model, "chance", return_value=0.0):
        cleaned = run_cleaning(raw, CleaningSettings(ventricular="cancel"), None)
    by_rhythm: dict[str, list[RhythmFeatures]] = {}
    for stretch in cleaned.stretches:
        start, stop = np.array([stretch.window.start, stretch.window.stop]) / cleaned.recording.fs
        if stretch.features and (rhythm := record.rhythm(start + 0.5, stop - 0.5)):
            by_rhythm.setdefault(rhythm, []).append(stretch.features)
    weight = 1.0 if record.database in ("chapman", "ludb") else LESSER_WEIGHT
    for rhythm, found in by_rhythm.items():
        for features in found[:: -(-len(found) // WINDOWS_PER_RHYTHM)]:
            yield Example(record.patient, rhythm, weight, features)
        if record.database == "chapman":
            for names in FEW_LEADS:
                before, left = raw.pick(names).signals, cleaned.recording.pick(names).signals
                if few := rhythm_features(before, np.nan_to_num(left), raw.fs, cleaned.beats):
                    yield Example(record.patient, rhythm, LESSER_WEIGHT, few)


def fit(known: Sequence[Example]) -> model.Weights:
    first = [example for example in known if example.rhythm != "flutter"]
    weights = {"in_step": _regression("in_step", first, "sinus")}
    # Only waves that keep step with the beats, or nearly, get the second question.
    second = [
        example
        for example in known
        if example.rhythm != "fibrillation"
        and model.probability("in_step", example.features, weights) > 0.1
    ]
    return weights | {"flutter": _regression("flutter", second, "flutter")}


def _regression(question: str, known: Sequence[Example], yes: str) -> dict[str, float]:
    """By Newton's method, with a ridge on the standardised features."""
    names = model.QUESTIONS[question]
    values = np.array([[getattr(example.features, name) for name in names] for example in known])
    truth, counts = np.array([(example.rhythm == yes, example.weight) for example in known]).T
    mean, spread = values.mean(axis=0), values.std(axis=0)
    design = np.column_stack([(values - mean) / spread, np.ones(len(known))])
    ridge, found = RIDGE * np.diag([1] * len(names) + [0]), np.zeros(len(names) + 1)
    for _ in range(30):
        chance = 1 / (1 + np.exp(-design @ found))
        curvature = (design.T * counts * chance * (1 - chance)) @ design + ridge
        found += np.linalg.solve(curvature, design.T @ (counts * (truth - chance)) - ridge @ found)
    slopes = found[:-1] / spread
    numbers = np.round([*slopes, found[-1] - slopes @ mean], 3).tolist()
    return dict(zip((*names, "bias"), numbers, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of test recordings")
    warnings.simplefilter("ignore", bspm.BspmWarning)
    weights = fit(examples(parser.parse_args().data))
    model.WEIGHTS_FILE.write_text(json.dumps(weights, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
