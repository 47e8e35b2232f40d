"""``python -m benchmarks.fit.driver_count``: the weights of bspm/methods/verdict/drivers.py.

They are fitted to our own simulator and to models of cleaned ECGs, and to no test data.
"""

import json
from collections import defaultdict

import numpy as np
from scipy.optimize import minimize

import bspm
from benchmarks.cases import driver_cases as spoil
from benchmarks.cases.driver_counts import Counted, fit_trials
from benchmarks.cases.driver_models import cleaned_ecg
from bspm.methods.verdict import drivers
from gpu_kernels.driver.steadiness import Steadiness

# Trials with no driver then weigh as much as those with one.
DRIVERLESS_WEIGHT = 3
N_ECGS = 300


def ecg_trials():
    """Few leads and several windows, which the episodes lack. Only their rate is asked."""
    rng = np.random.default_rng(0)
    for _ in range(N_ECGS):
        case = cleaned_ecg(False, rng, 100, rng.choice([4, 10, 10, 20]))
        case = case.pick(rng.choice(case.n_leads, rng.choice([1, 2, 3, 8]), replace=False))
        yield Counted("", "ecg", (), spoil.with_white_noise(case, rng.uniform(-5, 10), rng))


def examples(trials):
    """By question, each example's features, its answer and its weight."""
    known = defaultdict(list)
    for trial in trials:
        case = trial.recording
        found = bspm.estimate_driver(case.signals, case.fs)
        right = abs(found.frequency - case.true_hdf) <= 0.5
        weight = DRIVERLESS_WEIGHT if trial.kind == "none" else 1
        known["rate"].append((drivers.rate_features(found), right, 1))
        if case.n_leads < drivers.FEWEST_LEADS:
            continue
        known["first"].append((drivers.first_features(found), bool(trial.drivers), weight))
        second = Steadiness(*found.window_steadiness[0]).second_rate
        if trial.drivers and right and second:
            true = any(abs(second - rate) <= 0.3 for rate in trial.drivers[1:])
            known["second"].append((drivers.second_features(found), true, 1))
    return known


def fit(known):
    features, truth, weights = zip(*known, strict=True)
    signed = np.array([np.hstack([*each.values(), 1]) for each in features])
    signed *= np.where(truth, 1, -1)[:, None]
    found = minimize(lambda w: np.logaddexp(0, -signed @ w) @ weights, np.zeros(signed.shape[1]))
    return dict(zip([*features[0], "bias"], found.x.round(3).tolist(), strict=True))


def main():
    known = examples(trial for trials in (fit_trials(), ecg_trials()) for trial in trials)
    weights = {question: fit(own) for question, own in known.items()}
    drivers.WEIGHTS_FILE.write_text(json.dumps(weights, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
