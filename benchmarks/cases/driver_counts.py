"""Episodes with no driver, one and two, from our simulator and from the test data."""

from contextlib import suppress

import numpy as np

from benchmarks.cases.episodes import episode
from bspm.simulation import DriverLostError

FS = 250
FIT_SEEDS = range(5000, 5160)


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
