"""Atrial episodes that can be recorded through any body.

The membrane takes nearly all of a simulation's time, and knows nothing of the body. So an episode
is kept as the polynomial moments of its currents, which give the potentials in any torso.
"""

import inspect
import itertools
import json
from dataclasses import dataclass, fields

import numpy as np

from bspm.core.cache import cached
from bspm.forward.atria import CENTRE, generic_atria
from bspm.simulation import run
from bspm.simulation.episode import DriverLostError, Episode
from bspm.simulation.settings import SimulationSettings

POWERS = np.array([p for p in itertools.product(range(7), repeat=3) if sum(p) <= 6])
FIT_SEEDS, SCORED_SEEDS = range(2000, 2036), range(3000, 3042)


@dataclass(frozen=True)
class Moments:
    """``values`` is (moments, samples) at 500 Hz; ``site`` is on the generic atria.

    ``drivers`` are the rates of all the drivers, fastest first.
    """

    seed: int
    driver: str
    values: np.ndarray
    rate: float
    site: np.ndarray
    chamber: str
    drivers: tuple[float, ...]


def monomials(points):
    return (((points - CENTRE) / 50)[:, None, :] ** POWERS).prod(axis=2)


def episode(seed, **options):
    """That of `bspm.simulate` with these options. Every third seed is a focus."""
    options = {"driver": "focal" if seed % 3 == 2 else "rotor", **options}
    key = np.frombuffer(json.dumps([seed, options], sort_keys=True).encode(), np.uint8)
    packed = cached("episode", [key], lambda: _packed(seed, options))
    rate, left, *site, second = packed[:6, 0]
    drivers = () if options["driver"] == "none" else (rate, second) if second else (rate,)
    chamber = "left" if left else "right"
    return Moments(seed, options["driver"], packed[:, 1:], rate, np.array(site), chamber, drivers)


def fit_episodes():
    return [episode(seed, spacing=1.7) for seed in FIT_SEEDS]


def scored_episodes():
    return [episode(seed) for seed in SCORED_SEEDS]


def _packed(seed, options):
    """The truth in the first column, then the moments."""
    defaults = {k: p.default for k, p in inspect.signature(run.simulate).parameters.items()}
    given = {**defaults, **options, "seed": seed}
    settings = SimulationSettings.checked(
        **{field.name: given[field.name] for field in fields(SimulationSettings)}
    )
    atria = generic_atria(settings.spacing)
    vertices = atria.surface.vertices
    for attempt in range(run.ATTEMPTS):
        drawn = Episode(atria, settings, np.random.default_rng([seed, 0, attempt]))
        weights = (drawn.tissue.coupling @ monomials(vertices)).T
        try:
            values = np.hstack([weights @ block.T for block in drawn.blocks(lambda _: None)])
            rate, beats, _ = drawn.truth()
        except DriverLostError:
            continue
        truth = np.zeros(len(values))
        truth[0] = rate
        if beats:
            truth[1:5] = atria.left[drawn.site], *vertices[drawn.site]
        if beats[1:]:
            truth[5] = 1 / np.diff(beats[1]).mean()
        return np.column_stack([truth, values])
    raise DriverLostError(f"seed {seed}")
