"""A first guess at the site and at the atria's centre, by networks trained on simulations.

``python -m benchmarks.fit.location_network`` writes the weights.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from bspm.methods.location.evidence import REST, LeadBasis, LeadCovariances
from gpu_kernels.backend import Array

WEIGHTS_FILE = resources.files("bspm.methods.location") / "networks.npz"
# The leads' errors as a share of their RMS, and the moments' shrinkage, in training and in use.
LEAD_ERROR, SHRINKAGE = 0.07, 0.3
# About how much of each order's moments reaches the leads.
ORDER_GAINS = np.repeat([1.0, 0.4, 0.15, 0.06], [3, 5, 7, 9])
OUTPUT_MM, LEAST_SPREAD = 20.0, 3.0


class Guess(NamedTuple):
    """In mm from the point about which the moments were taken; and so for a batch in training.

    The site's density falls by e with each ``exp(log_scale)`` of distance from ``site``.
    """

    site: Array
    centre: Array
    log_scale: Array
    left_log_odds: Array

    def probabilities(self, sites: np.ndarray, left: np.ndarray) -> np.ndarray:
        """Those of ``(poses, sites, 3)`` places, of which ``left`` marks the left atrium's."""
        density = np.exp(-np.linalg.norm(sites - self.site, axis=-1) / np.exp(self.log_scale))
        for side, sign in ((left, 1), (~left, -1)):
            density[:, side] *= expit(sign * self.left_log_odds) / density[:, side].sum()
        return density


def guess(
    covariances: LeadCovariances, basis: LeadBasis, spread: np.ndarray, hearts: Sequence[str]
) -> Guess:
    """The mean answer of the networks of these ``hearts``; ``spread`` is the centre's prior SD."""
    reading, errors = fixed_reading(basis)
    # The pieces of a long recording share one pattern, and the rest is their noise.
    seen = reading @ covariances.values @ reading.T
    patterns = np.linalg.eigh(seen[:REST])[1][..., -1]
    inputs = features(patterns, seen[REST], covariances.clarity, errors, spread)
    answers = [forward(_layers(heart), inputs) for heart in hearts]
    return Guess(*(np.mean(values, axis=0, dtype=float) for values in zip(*answers, strict=True)))


def fixed_reading(basis: LeadBasis) -> tuple[np.ndarray, np.ndarray]:
    """From the leads to the moments, and the variance of each one's error."""
    reading, error = basis.reading(LEAD_ERROR**2 / len(basis.vectors), SHRINKAGE)
    return reading @ basis.vectors.T, error.diagonal()


def features(
    patterns: np.ndarray,
    rest: np.ndarray,
    clarity: np.ndarray,
    errors: np.ndarray,
    spread: np.ndarray,
) -> np.ndarray:
    """From ``(..., 3, k)`` harmonics of any size and phase, and the rest's covariance."""
    products = patterns[..., None] * patterns[..., None, :].conj()
    parts = np.concatenate([products, rest[..., None, :, :]], axis=-3)
    powers = np.einsum("...ii,i->...", parts.real, ORDER_GAINS[: errors.shape[-1]] ** 2)
    gains = (2 / (powers + 1e-30)).astype(np.float32)
    gains[..., :REST] *= np.sqrt(clarity[..., :REST])
    packed = (parts.real + parts.imag) * gains[..., None, None]
    others = np.log(errors) / 2 + 3, np.log(np.maximum(spread, LEAST_SPREAD) / 10)
    return np.concatenate([packed.reshape(*errors.shape[:-1], -1), *others], -1, dtype=np.float32)


def forward(layers: Sequence[Array], inputs: Array) -> Guess:
    """A residual network, on NumPy's arrays or PyTorch's. Each layer's last row is its bias."""

    def through(layer: Array, values: Array) -> Array:
        return values @ layer[:-1] + layer[-1]

    def normed(values: Array) -> Array:
        return values / ((values * values).mean(-1)[..., None] + 1e-6) ** 0.5

    state = through(layers[0], inputs)
    for first, second in zip(layers[1:-1:2], layers[2:-1:2], strict=True):
        state = state + through(second, through(first, normed(state)).clip(min=0))
    out = through(layers[-1], normed(state))
    return Guess(OUTPUT_MM * out[..., :3], OUTPUT_MM * out[..., 3:6], out[..., 6] + 2, out[..., 7])


@cache
def _layers(heart: str) -> list[np.ndarray]:
    with WEIGHTS_FILE.open("rb") as file, np.load(file) as stored:
        return [stored[name].astype(np.float32) for name in stored if name.startswith(heart)]
