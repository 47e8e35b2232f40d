"""How exactly the waves between the QRS complexes repeat, which is what marks flutter."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from bspm.cleaning.rhythm.waves import RATE, TINY
from gpu_kernels.tiling import quick_length

FLUTTER_CYCLES = (0.165, 0.34)
SHORTEST_CYCLE = 0.08
LONGEST_LAG = 1.3
LAG_STEP = 0.002
# A cycle is two or three shorter ones if these repeat this nearly as well.
SHORTER_SHARE = 0.7
# Regular beats that a flutter drives come a whole number of its cycles apart, within this share.
LOCK_TOLERANCE = 0.07


def best_third(values: np.ndarray) -> np.ndarray:
    """The mean of the highest third along the first axis, which is the leads'."""
    if len(values) <= 3:
        return values.max(axis=0)
    return np.sort(values, axis=0)[-math.ceil(len(values) / 3) :].mean(axis=0)


class Repeats:
    """The likeness to themselves of ``(leads, windows, samples)`` waves, where they are ``free``.

    A T wave hides the flutter in most leads, so the third that repeat best speak for all.
    Every answer has one value for each window.
    """

    def __init__(self, waves: np.ndarray, free: np.ndarray, longest: float = LONGEST_LAG) -> None:
        self.lags = np.arange(0, min(longest, 0.5 * free.shape[1] / RATE), LAG_STEP)
        self.windows = np.arange(len(free))
        self.waves = _likeness(waves, free, len(self.lags))
        # Flutter waves are steeper than T waves, so their slopes tell them apart better.
        count = min(len(self.lags), round(FLUTTER_CYCLES[1] / LAG_STEP) + 2)
        self.slopes = _likeness(np.gradient(waves, axis=2), free, count)

    def strongest(self, intervals: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The flutter cycle that repeats best, in seconds, and how well; NaN and 0 if none does.

        Given the ``intervals`` of regular beats, only cycles that divide them count.
        """
        joint = best_third(self.slopes)
        lags = self.lags[: joint.shape[1]]
        if intervals is None:
            allowed = (joint >= np.roll(joint, 1, axis=1)) & (joint >= np.roll(joint, -1, axis=1))
        else:
            ratios = intervals[:, None] / np.maximum(lags, LAG_STEP)
            allowed = np.abs(ratios / np.maximum(np.round(ratios), 2) - 1) <= LOCK_TOLERANCE
        allowed &= (lags >= FLUTTER_CYCLES[0]) & (lags <= FLUTTER_CYCLES[1])
        at, found = np.where(allowed, joint, -np.inf).argmax(axis=1), allowed.any(axis=1)
        cycles = self._shortest(at, SHORTEST_CYCLE if intervals is None else FLUTTER_CYCLES[0])
        return np.where(found, cycles, np.nan), found * np.maximum(joint[self.windows, at], 0)

    def steadiness(
        self, cycles: np.ndarray, *, all_leads: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cycles refined, and how well they repeat over a second, as no f-wave does."""
        known = cycles <= self.lags[-1]
        tried = np.where(known, cycles, self.lags[-1])[:, None] * np.linspace(0.95, 1.05, 41)
        counts = np.maximum(1, self.lags[-1] // tried[:, -1:]).astype(np.float32)
        multiples = np.arange(1, counts.max() + 1)
        at = np.minimum(np.round(tried[..., None] * multiples / LAG_STEP), len(self.lags) - 1)
        at = at.astype(int) + len(self.lags) * self.windows[:, None, None]
        teeth = self.waves.reshape(len(self.waves), -1).take(at, axis=1)
        combs = np.vecdot(teeth, ((multiples <= counts) / counts)[:, None])
        joint = combs.mean(axis=0) if all_leads else best_third(combs)
        refined = tried[self.windows, joint.argmax(axis=1)]
        return np.where(known, refined, cycles), known * joint.max(axis=1)

    def alternation(self, cycles: np.ndarray) -> np.ndarray:
        """How much better the waves repeat after these cycles than after half of them."""
        at = np.round(np.nan_to_num(cycles) / LAG_STEP).astype(int)
        return best_third(self.waves[:, self.windows, at] - self.waves[:, self.windows, at // 2])

    def _shortest(self, at: np.ndarray, least: float) -> np.ndarray:
        """A harmonic may rule the best leads, but only a shorter cycle rules the average too."""
        order = np.argsort(self.slopes[:, self.windows, at], axis=0)
        best = order[-math.ceil(len(order) / 3) :], self.windows
        whole, cycles = self.waves[:, self.windows, at], self.lags[at]
        for parts in (2, 3):
            part = self.waves[:, self.windows, np.round(at / parts).astype(int)]
            alike = part[best].mean(axis=0) > SHORTER_SHARE * whole[best].mean(axis=0).clip(0.3)
            alike &= part.mean(axis=0) > SHORTER_SHARE * whole.mean(axis=0)
            shorter = self.lags[at] / parts
            cycles = np.where(alike & (shorter >= least), shorter, cycles)
        return cycles


def _likeness(signals: np.ndarray, free: np.ndarray, count: int) -> np.ndarray:
    finer = _finer(count)
    n = quick_length(free.shape[1] + len(finer))
    kept = signals * free
    own, squares, mask = (np.fft.rfft(x, n) for x in (kept, kept * kept, free.astype(np.float32)))
    products, energies = (
        np.fft.irfft(part.astype(own.dtype), n)[..., : len(finer)]
        for part in (own * own.conj(), (squares * mask.conj()).real)
    )
    # A lag at which few pairs of samples are free says little.
    return (products / np.maximum(energies, 0.15 * energies[..., :1] + TINY)) @ finer


@cache
def _finer(count: int) -> np.ndarray:
    """From lags of whole samples to ``count`` of `LAG_STEP`, by Lanczos's kernel."""
    wanted = np.arange(count) * LAG_STEP * RATE
    apart = np.arange(math.ceil(wanted[-1]) + 3)[:, None] - wanted
    kernel, near = np.zeros(apart.shape), np.abs(apart) < 3
    kernel[near] = np.sinc(apart[near]) * np.sinc(apart[near] / 3)
    return (kernel / kernel.sum(axis=0)).astype(np.float32)
