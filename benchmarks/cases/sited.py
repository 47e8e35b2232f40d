"""The episodes of ``DATA/realistic`` whose drivers have a site."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import bspm

SLOW_BODIES = 8


class SitedCase(NamedTuple):
    """``heart`` is "male" or "female", and ``meshes`` is the file of the body's own."""

    recording: bspm.Recording
    rate: float
    site: np.ndarray
    chamber: str
    heart: str
    slow: bool
    meshes: Path

    def true(self, part):
        with np.load(self.meshes) as stored:
            return bspm.Surface(stored[f"{part}_vertices"], stored[f"{part}_faces"])


def sited_cases(data, kinds=("rotor", "focus"), seed=0):
    """One case for each driver, with white noise of 20 dB."""
    folder = Path(data, "realistic")
    for number, path in enumerate(sorted((folder / "cases").glob("*.npz"))):
        if path.stem.rpartition("-")[2] not in kinds:
            continue
        with np.load(path) as stored:
            case = dict(stored)
        signals = case["u"].astype("f4") @ case["v"].astype("f4")
        noise = np.random.default_rng([seed, number]).standard_normal(signals.shape, "f4")
        signals += 0.1 * signals.std(axis=1, keepdims=True) * noise
        recording = bspm.Recording(signals, float(case["fs"]), case["positions"])
        body = str(case["anatomy"])
        heart = body.rstrip("0123456789")
        about = heart, int(body[len(heart) :]) < SLOW_BODIES, folder / "meshes" / f"{body}.npz"
        for rate, site, chamber in zip(case["rates"], case["sites"], case["chambers"], strict=True):
            yield SitedCase(recording, float(rate), site, str(chamber), *about)
