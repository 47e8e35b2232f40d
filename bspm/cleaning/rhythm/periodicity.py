"""How exactly the waves between the QRS complexes repeat, which is what marks flutter."""

from __future__ import annotations

import math

import numpy as np

FLUTTER_CYCLES = (0.165, 0.34)
SHORTEST_CYCLE = 0.08
LONGEST_LAG = 1.3
LAG_STEP = 0.001
# A cycle is two or three shorter ones if these repeat this nearly as well.
SHORTER_SHARE = 0.7
# Regular beats that a flutter drives come a whole number of its cycles apart, within this share.
LOCK_TOLERANCE = 0.07


class Repeats:
    """Each lead's likeness to itself at each lag, over the ``free`` samples of ``waves``.

    A T wave hides the flutter in most leads, so the third that repeat best speak for all.
    """

    def __init__(self, waves: np.ndarray, free: np.ndarray, fs: float) -> None:
        self.lags = np.arange(0, min(LONGEST_LAG, 0.5 * len(free) / fs), LAG_STEP)
        self.waves = self._likeness(waves, free, fs)
        # Flutter waves are steeper than T waves, so their slopes tell them apart better.
        self.slopes = self._likeness(np.gradient(waves, axis=1), free, fs)
        self.best = math.ceil(len(waves) / 3)

    def _likeness(self, signals: np.ndarray, free: np.ndarray, fs: float) -> np.ndarray:
        n = 1 << math.ceil(math.log2(len(free) + LONGEST_LAG * fs))
        own, squares, mask = (np.fft.rfft(x, n) for x in (signals * free, signals**2 * free, free))
        # Padding the spectra gives the lags between the samples.
        fine = 4
        products, energies = (
            np.fft.irfft(part, fine * n)[:, : round(fine * fs * LONGEST_LAG) + 2]
            for part in (np.abs(own) ** 2, (squares * mask.conj()).real)
        )
        # A lag at which few pairs of samples are free says little.
        likeness = products / np.maximum(energies, 0.15 * energies[:, :1] + 1e-300)
        known = np.arange(likeness.shape[1]) / (fine * fs)
        return np.array([np.interp(self.lags, known, lead) for lead in likeness])

    def strongest(self, interval: float | None = None) -> tuple[float, float]:
        """The flutter cycle that repeats best, in seconds, and how well; NaN and 0 if none does.

        Given the ``interval`` of regular beats, only cycles that divide it count.
        """
        joint, lags = self._joint(self.slopes), self.lags
        allowed = (lags >= FLUTTER_CYCLES[0]) & (lags <= FLUTTER_CYCLES[1])
        if interval is None:
            allowed[1:-1] &= (joint[1:-1] >= joint[:-2]) & (joint[1:-1] >= joint[2:])
        else:
            ratios = interval / np.maximum(lags, LAG_STEP)
            whole = np.maximum(np.round(ratios), 2)
            allowed &= np.abs(ratios / whole - 1) <= LOCK_TOLERANCE
        if not allowed.any():
            return math.nan, 0.0
        at = int(np.flatnonzero(allowed)[joint[allowed].argmax()])
        least = SHORTEST_CYCLE if interval is None else FLUTTER_CYCLES[0]
        return self._shortest(at, least), max(0.0, float(joint[at]))

    def steadiness(self, cycle: float, *, all_leads: bool = False) -> tuple[float, float]:
        """The cycle refined, and how well it repeats over a second, as no f-wave does."""
        if not cycle <= self.lags[-1]:
            return cycle, 0.0
        cycles = cycle * np.linspace(0.95, 1.05, 51)
        multiples = np.arange(1, max(1, int(self.lags[-1] / cycles[-1])) + 1)
        at = np.round(np.outer(cycles, multiples) / LAG_STEP).astype(int)
        combs = self.waves[:, np.minimum(at, len(self.lags) - 1)].mean(axis=2)
        joint = combs.mean(axis=0) if all_leads else self._joint(combs)
        return float(cycles[joint.argmax()]), float(joint.max())

    def _joint(self, likeness: np.ndarray) -> np.ndarray:
        return np.sort(likeness, axis=0)[-self.best :].mean(axis=0)

    def _shortest(self, at: int, least: float) -> float:
        """A harmonic may rule the best leads, but only a shorter cycle rules the average too."""
        best = self.waves[np.argsort(self.slopes[:, at])[-self.best :]].mean(axis=0)
        average = self.waves.mean(axis=0)
        for parts in (3, 2):
            cycle, part = float(self.lags[at]) / parts, round(at / parts)
            alike = best[part] > SHORTER_SHARE * max(best[at], 0.3)
            if alike and average[part] > SHORTER_SHARE * average[at] and cycle >= least:
                return cycle
        return float(self.lags[at])


def atrial_waves(signals: np.ndarray, fs: float) -> np.ndarray:
    """About 3 to 15 Hz, by Gaussians: unlike a sharp filter, they do not ring periodically."""
    n = signals.shape[1]
    mirrored = np.hstack([signals, signals[:, ::-1]]).astype(float)
    turns = 2 * (np.pi * np.fft.rfftfreq(2 * n, 1 / fs)) ** 2
    gain = np.exp(-turns * 0.012**2) * (1 - np.exp(-turns * 0.05**2))
    return np.fft.irfft(np.fft.rfft(mirrored) * gain)[:, :n]
