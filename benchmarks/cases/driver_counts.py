"""Episodes with no driver, one and two, from our simulator and from the test data."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

import bspm
from benchmarks.cases import driver_cases as spoil
from benchmarks.cases.bodies import FIT_BODIES, patient
from benchmarks.cases.episodes import episode
from benchmarks.cases.synthetic_patient import make_patient
from bspm.simulation import DriverLostError

FS = 250
FIT_SEEDS = range(5000, 5128)
FIT_LEADS = (1, 2, 3, 8, 16, 24, 32, 48, 64, 128, 128, 256)
KINDS = ("none", "one", "two")
NONE_SPEED = 1.28


class Counted(NamedTuple):
    name: str
    kind: str
    drivers: tuple[float, ...]
    recording: bspm.Recording


def counted_episodes(seeds=FIT_SEEDS):
    """Of every eight seeds, two have no driver, four have one and two have two."""
    for seed in seeds:
        rng = np.random.default_rng(seed)
        options = {"spacing": 1.7, "fs": FS, "duration": 5, "frequency": rng.uniform(5.8, 8.8)}
        if seed % 8 < 2:
            options["driver"] = "none"
        else:
            options |= {"breakup": seed % 8 not in (2, 6), "region_radius": rng.uniform(15, 40)}
            options |= {
                "site": str(rng.choice(["left", "right"])),
                "gradient": rng.uniform(1.2, 1.6),
            }
        if seed % 8 >= 6:
            options["second_driver"] = str(rng.choice(["rotor", "focal"]))
        with suppress(DriverLostError):
            yield episode(seed, **options)


def realistic(data, snr_db=20.0, seed=0):
    """Name, kind, drivers' rates and recording of each episode in ``DATA/realistic``.

    Those without a driver are slower than the others, so they are played faster.
    """
    for number, path in enumerate(sorted(Path(data, "realistic", "cases").glob("*.npz"))):
        with np.load(path) as stored:
            kind, signals = str(stored["kind"]), stored["u"].astype("f4") @ stored["v"].astype("f4")
            case = bspm.Recording(
                signals, 500, stored["positions"], true_hdf=float(stored["true_hdf"])
            )
            rates = () if kind == "none" else tuple(stored["rates"].tolist())
        if kind == "none":
            case = spoil.at_rate(case, NONE_SPEED * case.true_hdf)
        noisy = spoil.with_white_noise(case, snr_db, np.random.default_rng([seed, number]))
        yield Counted(path.stem, kind, rates, noisy)


def fit_trials(each=14, vests=FIT_LEADS):
    """Our episodes through drawn bodies and vests, at other speeds, and spoiled in other ways.

    Our drivers pace much of the wall. So half of their trials are faded and laid over an episode
    without one, as if they paced only a patch.
    """
    bodies, episodes = [patient(seed) for seed in FIT_BODIES[:6]], list(counted_episodes())
    driverless = [made for made in episodes if not made.drivers]
    for made in episodes:
        rng = np.random.default_rng(made.seed)
        for _ in range(each):
            body, leads = bodies[rng.integers(len(bodies))], rng.choice(vests)
            speed, seconds = rng.uniform(0.75, 1.25), rng.choice([2.5, 3.2, 3.9, 3.9])
            case = _played(made, body, leads, speed).crop(0, seconds)
            if made.drivers and rng.random() < 0.5:
                rest = driverless[rng.integers(len(driverless))]
                pace = min(1.25, rng.uniform(0.7, 0.95) * case.true_hdf / rest.rate)
                rest = _played(rest, body, leads, pace).crop(0, seconds).signals
                size = 10 ** rng.uniform(-0.8, 0) * rest.std() / case.signals.std()
                case = case.replace(signals=size * case.signals + rest)
            elif rng.random() < 0.25 and leads > 1:
                case = spoil.with_background(case, rng.uniform(5, 20), rng)
            if rng.random() < 0.2:
                case = spoil.irregular(case, rng, rng.uniform(0.02, 0.12))
            case = spoil.with_white_noise(case, rng.choice([5, 10, 15, 20, 20, 30, 50]), rng)
            rates = tuple(speed * rate for rate in made.drivers)
            yield Counted(str(made.seed), KINDS[len(rates)], rates, case)


def _played(made, body, leads, speed):
    signals = (body.fields @ made.values).astype("f4")
    case = bspm.Recording(signals, FS, bspm.torso_leads(), true_hdf=made.rate)
    return spoil.at_rate(spoil.on_vest(case, leads), speed * made.rate)


def as_patient(trial, seed):
    """Under beats, wander, hum and faulty leads, with f-waves of 0.03 mV."""
    signals = trial.recording.signals
    atria = trial.recording.replace(signals=0.03 * signals / np.median(signals.std(axis=1)))
    return trial._replace(
        recording=make_patient(atria, seed).recording.replace(true_hdf=atria.true_hdf)
    )


def cleaned_trials(each=3):
    """Cancelling beats leaves marks on the atrial waves that can pass for steadiness."""
    for seed, trial in enumerate(fit_trials(each, (24, 32, 64, 128))):
        with warnings.catch_warnings(action="ignore", category=bspm.BspmWarning):
            atrial = bspm.clean(as_patient(trial, seed).recording, ventricular="cancel")
        yield trial._replace(recording=atrial)
