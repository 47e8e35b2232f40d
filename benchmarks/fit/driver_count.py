"""``python -m benchmarks.fit.driver_count``: the weights of bspm/methods/verdict/drivers.py.

They are fitted to our own simulator and to models of cleaned ECGs, and to no test data.
"""

import itertools
import json

import numpy as np
from scipy.optimize import minimize

from benchmarks.cases import driver_cases as spoil
from benchmarks.cases.driver_counts import FIT_SEEDS, Counted, cleaned_trials, fit_trials
from benchmarks.cases.driver_models import cleaned_ecg
from benchmarks.fit.provenance import made_by
from bspm.methods.evidence import search_driver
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


def first_examples(searched):
    """Each example's features, its answer and its weight."""
    for trial, found in searched:
        if found.usable.sum() >= drivers.FEWEST_LEADS:
            weight = 1 if trial.drivers else DRIVERLESS_WEIGHT
            yield drivers.first_features(found), bool(trial.drivers), weight


def second_examples(searched):
    for trial, found in searched:
        second = Steadiness(*found.window_steadiness[0]).second_rate
        enough = found.usable.sum() >= drivers.FEWEST_LEADS
        if enough and second and trial.drivers and _is_right(trial, found):
            true = any(abs(second - rate) <= 0.3 for rate in trial.drivers[1:])
            yield drivers.second_features(found), true, 1


def rate_examples(searched):
    return ((drivers.rate_features(found), _is_right(trial, found), 1) for trial, found in searched)


def _is_right(trial, found):
    return abs(found.frequency - trial.recording.true_hdf) <= 0.5


def fit(known):
    features, truth, weights = zip(*known, strict=True)
    signed = np.array([np.hstack([*each.values(), 1]) for each in features])
    signed *= np.where(truth, 1, -1)[:, None]
    found = minimize(lambda w: np.logaddexp(0, -signed @ w) @ weights, np.zeros(signed.shape[1]))
    return dict(zip([*features[0], "bias"], found.x.round(3).tolist(), strict=True))


def write(searched):
    """The rate's features include the first model's answer, so that is written before."""
    questions = {"first": first_examples, "second": second_examples, "rate": rate_examples}
    weights = {"made_by": made_by(f"{FIT_SEEDS[0]} to {FIT_SEEDS[-1]}")}
    for question, examples in questions.items():
        weights[question] = fit(examples(searched))
        drivers.WEIGHTS_FILE.write_text(json.dumps(weights, indent=1) + "\n", encoding="utf-8")


def main():
    trials = itertools.chain(fit_trials(), cleaned_trials(), ecg_trials())
    write([(trial, search_driver(trial.recording)) for trial in trials])


if __name__ == "__main__":
    main()
