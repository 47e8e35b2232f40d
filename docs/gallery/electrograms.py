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


@picture("gallery/egm-profile")
def profile():
    return bspm.spectral_profile(f_waves((5, 7), 1.3, duration=30), 1000).plot(name="V1")


PICTURES |= {
    "gallery/egm": lambda: catheter().plot(),
    "gallery/egm-df": lambda: catheter().plot("df", 0),
    "gallery/egm-characteristic": lambda: catheter().plot("characteristic", 3),
    "gallery/egm-complexes": lambda: catheter().plot("complexes", 4),
    "gallery/egm-cycles": lambda: catheter().plot("cycles", 2),
}
