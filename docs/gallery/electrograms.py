"""Figures of the electrogram methods, on synthetic electrograms."""

from functools import cache, partial

import numpy as np

import bspm
from benchmarks.cases.egm_cases import f_waves
from bspm import egm
from bspm.egm.minutes import by_minutes
from docs.gallery.pictures import PICTURES, picture

NAMES = [f"CS {pole}-{pole + 1}" for pole in range(1, 10, 2)]


@cache
def catheter():
    """Five leads, of which the fourth sees two sources and the last is fractionated."""
    leads = [(140, 1), (150, 1), (165, 1), ([145, 190], 1), (190, 4)]
    made = [
        egm.synthetic(ms, duration=10, jitter_ms=3, deflections=deflections, seed=seed).signals
        for seed, (ms, deflections) in enumerate(leads)
    ]
    return egm.analyse(bspm.Recording(np.vstack(made), 1000, names=NAMES))


@picture("egm-minutes")
def minutes():
    """Half an hour of five leads, of which the first three slow down after 15 minutes."""
    slowing = np.outer(np.clip(np.arange(30) - 15, 0, 10), [6, 5, 3, 0, 0])
    signals = np.block(
        [
            [
                egm.synthetic(ms, duration=60, jitter_ms=8, seed=at).signals
                for at, ms in enumerate(lead)
            ]
            for lead in (slowing + np.array([140, 150, 165, 185, 190])).T.tolist()
        ]
    )
    recording = bspm.Recording(signals, 1000, names=NAMES)
    return by_minutes(recording, partial(egm.analyse, methods="df")).plot("minutes")


@picture("electrograms/egm-profile")
def profile():
    return bspm.spectral_profile(f_waves((5, 7), 1.3, duration=30), 1000).plot(name="V1")


@cache
def patients():
    """Eight catheters, each beside a V1 that follows it. The last four are slower."""
    found = []
    for seed, rate in enumerate((6.8, 6.3, 7.2, 6.0, 5.4, 5.6, 5.9, 4.8)):
        inside = egm.synthetic(1000 / rate, duration=10, leads=2, jitter_ms=6, seed=seed).signals
        surface = 0.05 * f_waves(rate + 0.1 * (seed % 3 - 1), 1 + seed / 10)
        recording = bspm.Recording(np.vstack([surface, inside]), 1000, names=["V1", *NAMES[:2]])
        found.append(egm.analyse(recording, surface="V1"))
    return found


@picture("electrograms/egm-cycle-comparison")
def cycle_comparison():
    made = egm.synthetic(170.0, duration=30, jitter_ms=10)
    found = egm.cycle_lengths(made.signals, made.fs).counted_ms()
    return egm.compare_cycles(found, 1000 * np.diff(made.activations[0])).plot()


@picture("electrograms/profile-maps")
def profile_maps():
    demo = bspm.demo_recording()
    return bspm.spectral_profile(demo.signals, demo.fs).plot_maps(demo.positions)


PICTURES |= {
    "electrograms/egm-trends": lambda: patients()[0].plot("trends"),
    "electrograms/egm-agreement": lambda: egm.surface_agreement(patients()).plot(),
    "electrograms/egm-groups": lambda: egm.compare_groups(
        patients(), 4 * ["none"] + 4 * ["drug"]
    ).plot(),
    "electrograms/egm": lambda: catheter().plot(),
    "electrograms/egm-df": lambda: catheter().plot("df", 0),
    "electrograms/egm-characteristic": lambda: catheter().plot("characteristic", 3),
    "electrograms/egm-complexes": lambda: catheter().plot("complexes", 4),
    "electrograms/egm-cycles": lambda: catheter().plot("cycles", 2),
}
