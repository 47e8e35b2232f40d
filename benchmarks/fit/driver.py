"""``python -m benchmarks.fit.driver [--compare] COHORT...``: fit gpu_kernels/driver/weights.json.

A COHORT is a folder written by ``bspm simulate``; never give one that results are reported on.
Its cases join source models and pure noise, and each is spoiled and thinned in many ways.
``--compare`` writes nothing, and cross-validates the network against simpler ones.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly
from scipy.special import expit

import bspm
from benchmarks.cases import driver_cases as spoil
from benchmarks.cases.driver_models import cleaned_ecg, pure_noise, source_model
from benchmarks.measure import print_table
from bspm import Recording
from gpu_kernels.backend import NUMPY
from gpu_kernels.driver.measures import measures
from gpu_kernels.driver.network import WEIGHTS_FILE, Network
from gpu_kernels.driver.rhythms import Rhythms
from gpu_kernels.driver.sources import DEFAULT_BAND, source_plan
from gpu_kernels.driver.windows import Windows

# The method reads nothing above 30 Hz, so the fit runs at a fifth of the rate. White noise is
# then this much weaker for the same density.
FS, WHITE_DB = 100.0, 7.0
MODELS = {"independent": 560, "locked": 520, "alone": 180, "flutter": 260, "irregular": 200}
DELAY_MODELS = {"independent": 120, "locked": 120, "alone": 120, "flutter": 200}
N_ECGS, FLUTTER_SHARE = 800, 0.35
N_NOISE, SECONDS = 250, (2, 3, 4, 4, 4, 4, 4.8)
PLAYS_PER_CASE, TRIALS_PER_PLAY, TRIALS_PER_MODEL = 7, 8, 4
HIDDEN, DECAY, EPOCHS, BATCH, STEP = 32, 1e-3, 40, 128, 0.02
# The chance granted to any outcome, so that a hopeless trial does not bend the fit.
STRAY_SHARE = 1e-3


class Table(NamedTuple):
    """One row per trial, with its rhythms from the fastest to the slowest."""

    case: np.ndarray  # trials of one case share a number
    values: np.ndarray  # (trials, rhythms, measures)
    in_band: np.ndarray
    right: np.ndarray  # within 0.5 Hz of the truth

    def rows(self, which: np.ndarray) -> Table:
        return Table(*(column[which] for column in self))


def torso_trials(cohorts: Sequence[Path]) -> Iterator[list[Recording]]:
    """The trials of each source model, noise and simulated case."""
    rng = np.random.default_rng(0)
    for kind, count in MODELS.items():
        for _ in range(count):
            case = source_model(kind, rng, FS, rng.choice(SECONDS))
            case = spoil.wandering(case, rng) if rng.random() < 0.3 else case
            yield variants(case, TRIALS_PER_MODEL, rng)
    for _ in range(N_NOISE):
        yield variants(pure_noise(rng, FS, rng.choice(SECONDS)), TRIALS_PER_MODEL, rng)
    for path in (path for cohort in cohorts for path in sorted(cohort.glob("*.npz"))):
        case = bspm.read(path)
        slow = resample_poly(case.signals, round(FS), round(case.fs), axis=1, padtype="line")
        played = plays(case.replace(signals=slow, fs=FS), rng)
        yield [trial for play in played for trial in variants(play, TRIALS_PER_PLAY, rng)]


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


def plays(case: Recording, rng: np.random.Generator) -> Iterator[Recording]:
    """The case as it is and at other speeds, every second one wandering."""
    for index in range(PLAYS_PER_CASE):
        rate = case.true_hdf * rng.choice([0.6, 0.7, 0.8, 0.9, 8 / 7, 4 / 3])
        played = spoil.at_rate(case, rate) if index > 1 and 4.3 < rate < 10.8 else case
        yield spoil.wandering(played, rng) if index % 2 else played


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


def training_table(cohorts: Sequence[Path]) -> tuple[list[str], Table]:
    """The measures' names, and their values in every trial."""
    rows = []
    for number, trials in enumerate(chain(torso_trials(cohorts), other_trials())):
        for trial in trials:
            windows = Windows(trial.n_samples, trial.fs, "float32", NUMPY)
            plan = source_plan(windows.seconds, windows.n_terms, DEFAULT_BAND, "float32", NUMPY)
            rhythms = Rhythms(plan, windows.terms(trial.signals)[None, :, 0])
            order, found = np.argsort(-rhythms.rate[0]), measures(rhythms)
            in_band = rhythms.in_band[0, order]
            close = np.abs(rhythms.rate[0, order] - (trial.true_hdf or np.nan)) <= 0.5
            values = np.stack(list(found.values()), axis=-1)[0, order]
            rows.append((number, values, in_band, in_band & close))
    return list(found), Table(*map(np.array, zip(*rows, strict=True)))


def chances(odds: np.ndarray, in_band: np.ndarray) -> np.ndarray:
    """That each rhythm is a source and no faster one is."""
    passed = np.cumsum(np.logaddexp(0, odds) * in_band, axis=1)
    return in_band * np.exp(np.minimum(odds - passed, 0))


def gradient(network: Network, batch: Table) -> Network:
    """Of the mean of -log(chance that the fastest source is the driver, or absent with it)."""
    odds = network.log_odds(batch.values)
    chance = chances(odds, batch.in_band)
    hits = chance * batch.right
    nothing = ~batch.right.any(axis=1) * np.maximum(1 - chance.sum(axis=1), 0)
    slower = np.cumsum(hits[:, ::-1], axis=1)[:, ::-1] + nothing[:, None]
    slope = (expit(odds) * batch.in_band * slower - hits) / (slower[:, :1] + STRAY_SHARE)
    slope, values = slope.ravel() / len(odds), batch.values.reshape(odds.size, -1)
    hidden = network.hidden(values)
    back = slope[:, None] * network.from_hidden * (1 - hidden**2)
    return Network(
        to_hidden=values.T @ back + DECAY * network.to_hidden,
        hidden_bias=back.sum(axis=0),
        from_hidden=slope @ hidden + DECAY * network.from_hidden,
        direct=slope @ values + DECAY * network.direct,
        bias=slope.sum(keepdims=True),
    )


def fit(table: Table, hidden: int = HIDDEN) -> Network:
    """Adam on standardised measures, whose scaling is then folded into the weights."""
    rng, count = np.random.default_rng(0), table.values.shape[2]
    seen = table.values[table.in_band].astype(float)
    mean, scale = seen.mean(axis=0), seen.std(axis=0)
    table = table._replace(values=(table.values - mean) / scale)
    start = rng.normal(0, 0.7 / count**0.5, (count, hidden))
    net = Network(start, np.zeros(hidden), rng.normal(0, 0.3, hidden), np.zeros(count), -np.ones(1))
    means, squares = ([np.zeros_like(part) for part in net] for _ in range(2))
    steps = EPOCHS * len(table.case) // BATCH
    for step in range(1, steps + 1):
        slopes = gradient(net, table.rows(rng.integers(len(table.case), size=BATCH)))
        for weights, slope, average, square in zip(net, slopes, means, squares, strict=True):
            average += 0.1 * (slope - average)
            square += 0.01 * (slope**2 - square)
            weights -= (
                STEP * (1 - step / steps) * average / (np.sqrt(square / (1 - 0.99**step)) + 1e-6)
            )
    to_hidden, direct = net.to_hidden / scale[:, None], net.direct / scale
    hidden_bias, bias = net.hidden_bias - mean @ to_hidden, net.bias - mean @ direct
    return Network(to_hidden, hidden_bias, net.from_hidden, direct, bias)


def write(names: list[str], network: Network) -> None:
    stored = {name: (np.round(part, 4) + 0.0).tolist() for name, part in network._asdict().items()}
    text = json.dumps({"measures": names, **stored}, separators=(",", ":"))
    WEIGHTS_FILE.write_text(text.replace("],", "],\n") + "\n", encoding="utf-8")


def compare(names: list[str], table: Table) -> None:
    def score(without: tuple[str, ...] = (), hidden: int = HIDDEN) -> str:
        kept = table._replace(values=table.values[..., [not n.startswith(without) for n in names]])
        right = []
        for fold in range(3):
            test = kept.rows(kept.case % 3 == fold)
            network = fit(kept.rows(kept.case % 3 != fold), hidden)
            best = chances(network.log_odds(test.values), test.in_band).argmax(axis=1)
            right += list(test.right[np.arange(len(best)), best][test.right.any(axis=1)])
        return f"{100 * np.mean(right):.1f}"

    options = {
        "as shipped": {},
        "no hidden layer": {"hidden": 0},
        "no lines at multiples": {"without": ("coherence_at", "power_at")},
        "no periodic component analysis": {"without": ("periodicity",)},
        "no spatial patterns": {"without": ("pattern", "best_lead", "leads_carrying")},
        "no rate": {"without": ("rate",)},
    }
    print_table(["network", "% right"], ([name, score(**given)] for name, given in options.items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cohorts", nargs="+", type=Path, metavar="COHORT")
    parser.add_argument("--compare", action="store_true")
    arguments = parser.parse_args()
    if empty := [str(cohort) for cohort in arguments.cohorts if not any(cohort.glob("*.npz"))]:
        parser.error(f"there are no .npz cases in {', '.join(empty)}")
    names, table = training_table(arguments.cohorts)
    print(f"{len(table.case)} trials, {len(names)} measures")
    if arguments.compare:
        compare(names, table)
    else:
        write(names, fit(table))


if __name__ == "__main__":
    main()
