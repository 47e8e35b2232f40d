"""The trials that the driver's network is fitted to, and their features."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

import bspm
from benchmarks.cases import driver_cases as spoil
from benchmarks.cases.driver_models import cleaned_ecg, pure_noise, rotor_model, source_model
from bspm import Recording
from gpu_kernels.backend import NUMPY
from gpu_kernels.driver.candidates import Candidates
from gpu_kernels.driver.features import features
from gpu_kernels.driver.sources import DEFAULT_BAND, source_plan
from gpu_kernels.driver.windows import DriverWindows

# The method reads nothing above 30 Hz, so the fit runs at a fifth of the rate. White noise is
# then this much weaker for the same density.
FS, WHITE_DB = 100.0, 7.0
MODELS = {"independent": 560, "locked": 520, "alone": 180, "flutter": 260, "irregular": 200}
RESTLESS = {"restless": 150}
DELAY_MODELS = {"independent": 120, "locked": 120, "alone": 120, "flutter": 200}
N_ECGS, FLUTTER_SHARE = 800, 0.35
N_ROTORS, HALVED_SHARE = 500, 0.6
N_NOISE, SECONDS = 250, (2, 3, 4, 4, 4, 4, 4.8)
TRIALS_PER_MODEL = 4


class Plays(NamedTuple):
    """How a simulated case is stretched into many."""

    count: int
    at_own_speed: int
    degrees: int
    trials_of_each: int


STEADY_PLAYS, IRREGULAR_PLAYS = Plays(7, 2, 2, 8), Plays(18, 6, 3, 6)


class TrialTable(NamedTuple):
    """One row per trial, with its candidates from the fastest to the slowest."""

    case: np.ndarray  # trials of one case share a number
    values: np.ndarray  # (trials, candidates, features)
    in_band: np.ndarray
    right: np.ndarray  # within 0.5 Hz of the truth

    def rows(self, which: np.ndarray) -> TrialTable:
        return TrialTable(*(column[which] for column in self))

    @staticmethod
    def joined(tables: Iterable[TrialTable]) -> TrialTable:
        return TrialTable(*map(np.concatenate, zip(*tables, strict=True)))


def steady_trials(paths: Iterable[Path]) -> Iterator[list[Recording]]:
    """The trials of each source model, noise and simulated case, whose rates at most wander."""
    rng = np.random.default_rng(0)
    yield from _model_trials(MODELS, lambda: int(rng.random() < 0.3), rng)
    yield from _simulated_trials(paths, STEADY_PLAYS, rng)
    yield from other_trials()


def irregular_trials(paths: Iterable[Path]) -> list[Iterable[list[Recording]]]:
    """Three sets, in each of which some cases are irregular: models, rotors and simulations."""
    rng = np.random.default_rng(0)
    models = _model_trials(MODELS | RESTLESS, lambda: rng.choice(3, p=(0.6, 0.25, 0.15)), rng)
    simulated = _simulated_trials(paths, IRREGULAR_PLAYS, np.random.default_rng(2))
    return [chain(models, other_trials()), _rotor_trials(), simulated]


def _model_trials(
    counts: dict[str, int], degree: Callable[[], int], rng: np.random.Generator
) -> Iterator[list[Recording]]:
    for kind, count in counts.items():
        for _ in range(count):
            case = source_model(kind, rng, FS, rng.choice(SECONDS))
            case = case if kind in RESTLESS else unsteady(case, degree(), rng)
            yield variants(case, TRIALS_PER_MODEL, rng)
    for _ in range(N_NOISE):
        yield variants(pure_noise(rng, FS, rng.choice(SECONDS)), TRIALS_PER_MODEL, rng)


def _rotor_trials() -> Iterator[list[Recording]]:
    rng = np.random.default_rng(3)
    for _ in range(N_ROTORS):
        case = rotor_model(rng.random() < HALVED_SHARE, rng, FS, rng.choice(SECONDS))
        yield variants(unsteady(case, rng.choice(3), rng), TRIALS_PER_MODEL, rng)


def _simulated_trials(
    paths: Iterable[Path], how: Plays, rng: np.random.Generator
) -> Iterator[list[Recording]]:
    for path in paths:
        case = bspm.read(path)
        slow = resample_poly(case.signals, round(FS), round(case.fs), axis=1, padtype="line")
        played = plays(case.replace(signals=slow, fs=FS), how, rng)
        yield [trial for play in played for trial in variants(play, how.trials_of_each, rng)]


def other_trials() -> Iterator[list[Recording]]:
    """Cases unlike the simulator's, so that its patterns and steadiness are not leant on."""
    rng = np.random.default_rng(1)
    for kind, count in DELAY_MODELS.items():
        for _ in range(count):
            yield variants(source_model(kind, rng, FS, rng.choice(SECONDS), geometry=False), 3, rng)
    for _ in range(N_ECGS):
        case = cleaned_ecg(rng.random() < FLUTTER_SHARE, rng, FS, rng.choice(SECONDS))
        counts = (rng.integers(1, 4), 3, rng.choice([5, 8, 12, 32, 64]))
        picked = (case.pick(rng.permutation(case.n_leads)[:count]) for count in counts)
        yield [spoil.with_white_noise(leads, rng.uniform(10, 40), rng) for leads in picked]


def plays(case: Recording, how: Plays, rng: np.random.Generator) -> Iterator[Recording]:
    """The case as it is and at other speeds, `unsteady` to each degree in turn."""
    for index in range(how.count):
        rate = case.true_hdf * rng.choice([0.6, 0.7, 0.8, 0.9, 8 / 7, 4 / 3])
        other_speed = index >= how.at_own_speed and 4.3 < rate < 10.8
        yield unsteady(spoil.at_rate(case, rate) if other_speed else case, index % how.degrees, rng)


def unsteady(case: Recording, degree: int, rng: np.random.Generator) -> Recording:
    """0 leaves the case as it is, 1 makes it wander, and 2 makes it irregular."""
    if degree == 2:
        return spoil.irregular(case, rng, rng.uniform(0.04, 0.2), rng.uniform(0.03, 0.1))
    return spoil.wandering(case, rng) if degree else case


def variants(case: Recording, count: int, rng: np.random.Generator) -> list[Recording]:
    def noisy(leads: Sequence[int], levels: Sequence[float]) -> Recording:
        n = rng.choice(leads)
        thinned = spoil.on_vest(case, n) if n > 5 else case.pick(rng.permutation(case.n_leads)[:n])
        return spoil.with_white_noise(thinned, rng.choice(levels) + WHITE_DB, rng)

    makers = [
        lambda: noisy([128, case.n_leads], [40, 60, 60]),
        lambda: noisy([case.n_leads], [1, 1, 10]),
        lambda: noisy([16], [60]),
        lambda: noisy([8, 16, 32, 64], [1, 5, 10, 20]),
        lambda: noisy([1, 2, 3, 3, 5], [5, 10, 20, 40]),
        lambda: spoil.with_spoiled_lead(noisy([12, 16, 32, 128, case.n_leads], [20, 40]), rng),
    ]
    if case.true_hdf is not None:
        makers += [
            lambda: spoil.with_harmonic(noisy([128], [60]), 5, rng),
            lambda: spoil.with_harmonic(
                noisy([16, 64], [10, 30, 60]), rng.uniform(1, 10), rng, one_phase=rng.random() < 0.5
            ),
            lambda: spoil.with_background(noisy([16, 64, 128], [20, 40]), rng.uniform(3, 20), rng),
        ]
    return [makers[index]() for index in rng.permutation(len(makers))[:count]]


def measured(
    cases: Iterable[list[Recording]], at_once: int, own_time: bool
) -> tuple[list[str], TrialTable]:
    """The features' names, and their values in every trial of each case; ``at_once`` to a batch."""
    waiting, tables = defaultdict(list), []
    for number, trials in enumerate(cases):
        for trial in trials:
            alike = waiting[trial.signals.shape]
            alike.append((number, trial))
            if len(alike) == at_once:
                tables.append(_measured(waiting.pop(trial.signals.shape), own_time))
    tables += (_measured(alike, own_time) for alike in waiting.values())
    return tables[0][0], TrialTable.joined(table for _, table in tables)


def _measured(alike: list[tuple[int, Recording]], own_time: bool) -> tuple[list[str], TrialTable]:
    numbers, trials = zip(*alike, strict=True)
    windows = DriverWindows(trials[0].n_samples, FS, "float32", NUMPY)
    plan = source_plan(windows.seconds, windows.n_terms, DEFAULT_BAND, "float32", NUMPY)
    terms = np.stack([windows.terms(trial.signals)[:, 0] for trial in trials])
    candidates = Candidates(plan, terms, own_time)
    found = {k: v for k, v in features(candidates).items() if own_time or not k.startswith("clock")}
    order = np.arange(len(trials))[:, None], np.argsort(-candidates.rate)
    truths = np.array([[trial.true_hdf or np.nan] for trial in trials])
    right = candidates.in_band & (np.abs(candidates.rate - truths) <= 0.5)
    values = np.stack(list(found.values()), axis=-1)
    return list(found), TrialTable(
        np.array(numbers), values[order], candidates.in_band[order], right[order]
    )
