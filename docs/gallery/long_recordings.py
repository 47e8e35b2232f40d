"""``python -m docs.gallery.long_recordings``: electrograms minute by minute."""

from functools import partial
from pathlib import Path

import numpy as np

import bspm
from bspm import egm
from bspm.egm.minutes import by_minutes


def minutes(path: Path) -> None:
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
    names = [f"CS {pole}-{pole + 1}" for pole in range(1, 10, 2)]
    found = by_minutes(
        bspm.Recording(signals, 1000, names=names), partial(egm.analyse, methods="df")
    )
    found.plot("minutes").savefig(path, dpi=110)


if __name__ == "__main__":
    minutes(Path(__file__).parents[1] / "images" / "egm-minutes.png")
