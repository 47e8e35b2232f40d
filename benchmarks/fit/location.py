"""Set the constants of `bspm.locate_driver`: ``python -m benchmarks.fit.location [--search]``.

It sets the least radius. With ``--search``, each group of the other constants is first scaled up
and down once, and a change is kept if it clearly helps. The episodes and bodies are none of those
that are scored.
"""

import dataclasses
import json
import sys
from pathlib import Path

import numpy as np

from benchmarks.cases.bodies import FIT_BODIES, pairs, patient
from benchmarks.cases.episodes import fit_episodes
from bspm.methods.location import posterior
from bspm.methods.location.conductor import conductor_of
from bspm.methods.location.evidence import gather
from bspm.methods.location.site import COVERAGE, estimate
from bspm.methods.phase.driver_signals import DriverSignals

STEPS = [
    ({"blur": 1}, 2.5),
    ({"weights": (1, 1, 0)}, 0.65),
    ({"weights": (0, 0, 1)}, 0.5),
    ({"weights": (0, 1, 0)}, 0.5),
    ({"rotor_speed": 1, "focus_speed": 1}, 0.8),
    ({"reach": 1}, 1.25),
    ({"near": 1, "far": 1}, 2.0),
    ({"rest_near": 1}, 0.5),
]
LEAST_GAIN = 0.015
MM_PER_NAT = 15  # what a doubt about the chamber costs, beside the distance


def fit_cases():
    cases = []
    for seed, episodes in pairs(FIT_BODIES, fit_episodes(), 4):
        body = patient(seed, lungs=seed % 3 > 0)
        for episode in episodes:
            recording = body.recording(episode, 48 if seed % 4 == 0 else 128)
            driver = DriverSignals(recording, episode.rate)
            conductor = conductor_of(recording, driver.usable, None, None)
            cases.append((gather(driver, conductor), conductor, episode, body.site(episode)))
    return cases


def scores(cases, model):
    """Each case's error, its radius, and the chance given to the true chamber."""
    rows = []
    for evidence, conductor, episode, site in cases:
        found = estimate(evidence, conductor, episode.rate, model)
        chance = found["chamber_probability"]
        chance = chance if found["chamber"] == episode.chamber else 1 - chance
        rows.append((np.linalg.norm(found["position"] - site), found["radius_mm"], chance))
    return np.array(rows).T


def loss(errors, _radii, probabilities):
    return errors.mean() - MM_PER_NAT * np.log(probabilities + 1e-3).mean()


def scaled(model, powers, factor):
    changes = {}
    for name, power in powers.items():
        value = np.round(np.multiply(getattr(model, name), np.power(factor, power)), 4).tolist()
        changes[name] = tuple(value) if isinstance(value, list) else value
    return dataclasses.replace(model, **changes)


def main():
    cases, model = fit_cases(), dataclasses.replace(posterior.fitted_model(), least_radius=0.0)
    best = scores(cases, model)
    print(f"start: loss {loss(*best):.2f}", flush=True)
    for powers, factor in STEPS if "--search" in sys.argv else ():
        for trial in (scaled(model, powers, factor), scaled(model, powers, 1 / factor)):
            tried = scores(cases, trial)
            print(f"{[getattr(trial, name) for name in powers]}: {loss(*tried):.2f}", flush=True)
            if loss(*tried) < (1 - LEAST_GAIN) * loss(*best):
                model, best = trial, tried
                break
    errors, radii, probabilities = best
    least = round(float(np.sqrt(max(0, np.quantile(errors**2 - radii**2, COVERAGE)))), 1)
    stored = dataclasses.asdict(dataclasses.replace(model, least_radius=least))
    Path(posterior.__file__).with_name("model.json").write_text(json.dumps(stored) + "\n")
    right = np.mean(probabilities > 0.5)
    print(f"median error {np.median(errors):.1f} mm, chamber {right:.0%}; {stored}")


if __name__ == "__main__":
    main()
