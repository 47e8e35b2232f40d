"""Set the constants of `bspm.locate_driver`: ``python -m benchmarks.fit.location``.

Train its networks first. The typical atria are those of the two hearts in ``BSPM_TEST_DATA``.
From `START`, the constants in `STEPS` take one greedy step each, on our own simulations and on the
episodes of those hearts, with and without their atria. The fit is made twice more, each time
without one heart, its network and its episodes; only those are scored on ``realistic``.
"""

import dataclasses
import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.cases.atlas import DATA, HEARTS, typical_heart
from benchmarks.cases.bodies import FIT_BODIES, pairs, patient
from benchmarks.cases.episodes import FIT_SEEDS, fit_episodes
from benchmarks.cases.sited import sited_cases
from benchmarks.fit.provenance import made_by
from bspm.methods.location import model as shipped
from bspm.methods.location.conductor import conductor_of
from bspm.methods.location.estimate import COVERAGE, estimate
from bspm.methods.location.evidence import MomentErrors, lead_covariances
from bspm.methods.location.model import Model
from bspm.methods.location.site import gather
from bspm.methods.phase.driver_signals import DriverSignals

LEFT_OUT = Path(__file__).with_name("location_left_out.json")
START = {
    "speed": 490,
    "reach": 50,
    "grain": 7.5,
    "near": (0.1, 0.3, 12, 0.35),
    "far": (0.15, 0.3, 1, 1),
    "blur": 0.02,
    "weights": (0.6, 0.2, 0.2, 1.5),
}
STEPS = [
    ({"far": (1, 1, 0, 0)}, 1.8),
    ({"weights": (1, 1, 1, 0)}, 0.75),
    ({"weights": (0, 0, 0, 1)}, 1.4),
    ({"grain": 1}, 0.75),
    ({"near": (0, 0, 0, 1)}, 0.5),
]
# With so few cases, a step is taken only if it gains this many standard errors.
LEAST_GAIN = 2
MM_PER_NAT = 15  # what a doubt about the chamber costs, beside the distance


class Case(NamedTuple):
    evidence: object
    guess: object
    conductor: object
    rate: float
    site: np.ndarray
    chamber: str


def first_model(hearts):
    return Model(typical_heart(DATA, hearts), networks=hearts, **START)


@cache
def cohort(name, hearts, given):
    """The cases of a heart, or our "own". To be quick, all take the mean of their errors."""
    start, cases = first_model(hearts), []
    if name == "own":
        bodies = ((patient(seed), some) for seed, some in pairs(FIT_BODIES, fit_episodes(), 3))
        truths = [
            (body.recording(episode), episode.rate, body.site(episode), episode.chamber, body.atria)
            for body, episodes in bodies
            for episode in episodes
        ]
    else:
        sited = (c for c in sited_cases(DATA, ("rotor", "focus", "two")) if c.heart == name)
        truths = [(*case[:4], case.true("atria")) for case in sited]
    # In this order, they share the most work.
    for recording, rate, *truth, atria in truths if given else sorted(truths, key=lambda t: t[1]):
        atria = atria if given else None
        driver = DriverSignals(recording, rate)
        conductor = conductor_of(recording, driver.usable, atria, None, heart=start.heart)
        covariances = lead_covariances(driver, conductor.leads)
        conductor, guess, evidence = gather(driver, covariances, conductor, start)
        cases.append(Case(evidence, guess, conductor, rate, *truth))
    own = [(case.evidence.errors.covariances, case.evidence.errors.powers) for case in cases]
    errors = MomentErrors(*(np.mean(values, axis=0) for values in zip(*own, strict=True)))
    return [case._replace(evidence=case.evidence._replace(errors=errors)) for case in cases]


@cache
def scores(name, model, given):
    """Each case's error, its radius, and the probability given to the true chamber."""
    rows = []
    for *known, site, chamber in cohort(name, model.networks, given):
        found = estimate(*known, model)
        right = found.chamber_probability
        right = right if found.chamber == chamber else 1 - right
        rows.append((np.linalg.norm(found.position - site), found.radius_mm, right))
    return np.array(rows).T


def losses(errors, _radii, probabilities):
    return errors - MM_PER_NAT * np.log(probabilities + 1e-3)


def scaled(model, powers, factor):
    changes = {}
    for name, power in powers.items():
        value = np.round(np.multiply(getattr(model, name), np.power(factor, power)), 4).tolist()
        changes[name] = tuple(value) if isinstance(value, list) else value
    return dataclasses.replace(model, **changes)


def calibrated(model, errors, radii, _probabilities):
    """With the radius that is the errors' best quantile, by the pinball loss."""
    scales, leasts = np.meshgrid(np.arange(0.5, 1.5, 0.05), np.arange(0, 25, 0.5))
    misses = errors - np.hypot(scales[..., None] * radii, leasts[..., None])
    best = np.maximum(COVERAGE * misses, (COVERAGE - 1) * misses).sum(axis=-1).argmin()
    scale, least = round(scales.flat[best], 2), leasts.flat[best]
    return dataclasses.replace(model, radius_scale=scale, least_radius=least)


def fit(hearts):
    def scored(model, atria=(False, True)):
        return np.hstack(
            [scores(name, model, given) for name in ("own", *hearts) for given in atria]
        )

    model = first_model(hearts)
    for powers, factor in STEPS:
        for trial in (scaled(model, powers, factor), scaled(model, powers, 1 / factor)):
            gains = losses(*scored(model)) - losses(*scored(trial))
            gain = gains.mean() / gains.std() * np.sqrt(len(gains))
            print(hearts, [getattr(trial, name) for name in powers], f"{gain:+.1f}", flush=True)
            if gain > LEAST_GAIN:
                model = trial
            if gain > 0:
                break
    return dataclasses.asdict(calibrated(model, *scored(model, [False])))


def left_out_models():
    """By the heart that each was fitted without."""
    return {name: Model.of(m) for name, m in json.loads(LEFT_OUT.read_text())["without"].items()}


def main():
    seeds = f"episodes {FIT_SEEDS[0]}-{FIT_SEEDS[-1]}, bodies {FIT_BODIES[0]}-{FIT_BODIES[-1]}"
    data = "realistic, and the two hearts of the HuBMAP Human Reference Atlas (CC BY 4.0)"
    origin = {"made_by": made_by(seeds + ", noise 0", data)}
    without = {name: fit(tuple(other for other in HEARTS if other != name)) for name in HEARTS}
    LEFT_OUT.write_text(json.dumps(origin | {"without": without}) + "\n")
    stored = json.dumps(origin | {"model": fit(HEARTS)})
    Path(shipped.__file__).with_name("model.json").write_text(stored + "\n")


if __name__ == "__main__":
    main()
