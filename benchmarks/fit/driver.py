"""``python -m benchmarks.fit.driver [--irregular] [--compare] COHORT...``: fit the networks.

A COHORT is a folder written by ``bspm simulate``; never give one that results are reported on.
Its cases join source models and pure noise, and each is spoiled and thinned in many ways.
It writes gpu_kernels/driver/weights.json, or with ``--irregular`` irregular_weights.json.
``--compare`` writes nothing, and cross-validates the network against simpler ones.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.special import expit

from benchmarks.fit.driver_trials import TrialTable, irregular_trials, measured, steady_trials
from benchmarks.fit.provenance import made_by
from benchmarks.measure import print_table
from gpu_kernels.driver.network import IRREGULAR_WEIGHTS_FILE, WEIGHTS_FILE, Network

HIDDEN, DECAY, EPOCHS, BATCH, STEP = 32, 1e-3, 40, 128, 0.02
N_FITS, EPOCHS_OF_EACH = 3, 20
# The probability granted to any outcome, so that a hopeless trial does not bend the fit.
STRAY_SHARE = 1e-3


def training_table(cohorts: Sequence[Path], irregular: bool) -> tuple[list[str], TrialTable]:
    """The features' names, and their values in every trial."""
    paths = [path for cohort in cohorts for path in sorted(cohort.glob("*.npz"))]
    if not irregular:
        return measured(steady_trials(paths), 1, own_time=False)
    sets = [measured(cases, 16, own_time=True) for cases in irregular_trials(paths)]
    return sets[0][0], TrialTable.joined(table for _, table in sets)


def probabilities(odds: np.ndarray, in_band: np.ndarray) -> np.ndarray:
    """That each candidate is a source and no faster one is."""
    passed = np.cumsum(np.logaddexp(0, odds) * in_band, axis=1)
    return in_band * np.exp(np.minimum(odds - passed, 0))


def gradient(network: Network, batch: TrialTable) -> Network:
    """Of the mean of -log(probability that the fastest source is the driver, or absent with it)."""
    odds = network.log_odds(batch.values)
    probability = probabilities(odds, batch.in_band)
    hits = probability * batch.right
    nothing = ~batch.right.any(axis=1) * np.maximum(1 - probability.sum(axis=1), 0)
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


def fit(table: TrialTable, hidden: int = HIDDEN, seed: int = 0, epochs: int = EPOCHS) -> Network:
    """Adam on standardised features, whose scaling is then folded into the weights."""
    rng, count = np.random.default_rng(seed), table.values.shape[2]
    seen = table.values[table.in_band].astype(float)
    mean, scale = seen.mean(axis=0), seen.std(axis=0)
    table = table._replace(values=(table.values - mean) / scale)
    start = rng.normal(0, 0.7 / count**0.5, (count, hidden))
    net = Network(start, np.zeros(hidden), rng.normal(0, 0.3, hidden), np.zeros(count), -np.ones(1))
    means, squares = ([np.zeros_like(part) for part in net] for _ in range(2))
    steps = epochs * len(table.case) // BATCH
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


def averaged(table: TrialTable) -> Network:
    """One network whose log-odds are the mean of several fits', and so owe less to a seed."""
    parts = zip(*(fit(table, HIDDEN, seed, EPOCHS_OF_EACH) for seed in range(N_FITS)), strict=True)
    to_hidden, hidden_bias, from_hidden, direct, bias = parts
    side_by_side = np.hstack(to_hidden), np.hstack(hidden_bias), np.hstack(from_hidden) / N_FITS
    return Network(*side_by_side, np.mean(direct, axis=0), np.mean(bias, axis=0))


def write(names: list[str], network: Network, file: Path) -> None:
    stored = {name: (np.round(part, 4) + 0.0).tolist() for name, part in network._asdict().items()}
    origin = made_by("networks from 0; the cohorts of docs/methods/driver.md")
    text = json.dumps({"made_by": origin, "features": names, **stored}, separators=(",", ":"))
    file.write_text(text.replace("],", "],\n") + "\n", encoding="utf-8")


def compare(names: list[str], table: TrialTable) -> None:
    def score(without: tuple[str, ...] = (), hidden: int = HIDDEN) -> str:
        kept = table._replace(values=table.values[..., [not n.startswith(without) for n in names]])
        right = []
        for fold in range(3):
            test = kept.rows(kept.case % 3 == fold)
            network = fit(kept.rows(kept.case % 3 != fold), hidden)
            best = probabilities(network.log_odds(test.values), test.in_band).argmax(axis=1)
            right += list(test.right[np.arange(len(best)), best][test.right.any(axis=1)])
        return f"{100 * np.mean(right):.1f}"

    options = {
        "all features": {},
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
    parser.add_argument("--irregular", action="store_true")
    parser.add_argument("--compare", action="store_true")
    arguments = parser.parse_args()
    if empty := [str(cohort) for cohort in arguments.cohorts if not any(cohort.glob("*.npz"))]:
        parser.error(f"there are no .npz cases in {', '.join(empty)}")
    names, table = training_table(arguments.cohorts, arguments.irregular)
    print(f"{len(table.case)} trials, {len(names)} features")
    if arguments.compare:
        compare(names, table)
    elif arguments.irregular:
        write(names, averaged(table), IRREGULAR_WEIGHTS_FILE)
    else:
        write(names, fit(table), WEIGHTS_FILE)


if __name__ == "__main__":
    main()
