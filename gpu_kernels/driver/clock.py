"""The atria's own clock: a time in which oscillations that hurry and lag together are steady.

Cycles that vary by 15 % smear a spectral line over a hertz or more. They leave the path that the
components trace unchanged, though, so the pace along that path can be read and taken out.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.primitives import cosines_and_sines

# The pace may rise and fall this many times a second.
PACE_HZ = 3.5
PACE_BLUR_SECONDS = 0.03
# Components with less than this share of the power say little about the pace.
QUIET_SHARE = 1e-3
# Lines in this band are sharpened, in steps longer than Newton's, which fall short.
LINES_HZ, FOCUS_ROUNDS, FOCUS_STEP = (2.5, 15.0), 6, 1.6
# Any spectrum can be sharpened a little, and one of few components to a single line.
LEAST_GAIN, LEAST_COMPONENTS = 1.35, 6
# A pace that varies by less than this share merely wanders, which the tracking follows.
LEAST_VARIATION = 0.065
# Up to so many components are quicker to shift in rate than every sinusoid is to make.
MOST_TO_SHIFT = 8


class Clock(NamedTuple):
    """``(cases, ...)`` each."""

    radians: Array  # (times,) the phase of a wave of 1 Hz; plain time unless `irregular`
    irregular: Array  # (1,) True where the atria's own time is kept
    gain: Array  # (1,) how many times sharper the lines are in that time, kept or not


class ClockPlan:
    """Tables for waves sampled at ``times``, of which ``table`` makes arrays on the device."""

    def __init__(
        self, times: np.ndarray, backend: Backend, table: Callable[[np.ndarray], Array]
    ) -> None:
        n, step = len(times), times[1] - times[0]
        term_rates = np.arange(n) / (2 * n * step)
        angles = np.pi / n * np.outer(np.arange(n), np.arange(n) + 0.5)
        cosines, sines = (wave(angles) * math.sqrt(2 / n) for wave in (np.cos, np.sin))
        slow = cosines[(term_rates > 0) & (term_rates <= PACE_HZ)]
        self.xp, self.device = backend.xp, backend.device
        self.plain = table(2 * np.pi * times)
        self.to_slope = table(cosines.T @ (-sines * term_rates[:, None]))
        self.blur = table(gaussian_blur(times, PACE_BLUR_SECONDS))
        self.to_slow, self.from_slow = table(slow.T), table(slow)
        self.summed_slow = table(2 * np.pi * step * (np.cumsum(slow, axis=1) - slow / 2))
        rates = np.arange(*LINES_HZ, 0.5 / (n * step))
        self.rates = table(rates)
        width = math.isqrt(len(rates))
        self.coarse, self.fine = table(rates[::width]), table(rates[:width] - rates[0])
        self.spare = -len(rates) % width

    def clock(self, waves: Array, shares: Array, own_time: bool = True) -> Clock:
        """Of ``(cases, k, times)`` components, with their ``(cases, k)`` shares of the power."""
        xp = self.xp
        radians = self._paced(waves, shares)
        for _ in range(FOCUS_ROUNDS):
            radians = self._focused(waves, radians)
        # Both clocks must agree on the window's length, for a rate to be cycles per second.
        radians = radians * (2 * self.plain[-1] / (radians[:, -1:] - radians[:, :1]))
        gain = self._sharpness(waves, radians) / self._sharpness(waves, self.plain[None, :])
        rank = xp.sum(waves**2, axis=(1, 2))[:, None]
        irregular = (gain > (LEAST_GAIN if own_time else math.inf)) & (
            rank > LEAST_COMPONENTS - 0.5
        )
        pace = (radians[:, 1:] - radians[:, :-1]) / (self.plain[1] - self.plain[0])
        irregular = irregular & (
            xp.mean((pace - 1) ** 2, axis=1, keepdims=True) > LEAST_VARIATION**2
        )
        return Clock(xp.where(irregular, radians, self.plain), irregular, gain)

    def sinusoids(self, rates: Array, radians: Array) -> Array:
        """``(cases, 2 * rates, times)`` the cosine of each rate, and then the sine of each."""
        return cosines_and_sines(rates[:, None] * radians[:, None, :])

    def _paced(self, waves: Array, shares: Array) -> Array:
        """A first guess, from each instant's velocity over the usual one at that point."""
        xp = self.xp
        velocity = waves @ self.to_slope
        usual = velocity @ waves.mT @ waves
        misfit = xp.sum((velocity - usual) ** 2, axis=2) + 0.5
        trusted = usual * (shares / (shares + QUIET_SHARE) / misfit)[..., None]
        made, due = (xp.sum(trusted * part, axis=1) @ self.blur for part in (velocity, usual))
        # Where the leads fall silent, the pace is the usual one.
        slack = 0.01 * xp.mean(due, axis=1, keepdims=True) + 1e-12
        return self.plain + (made - due) / (due + slack) @ self.to_slow @ self.summed_slow

    def _focused(self, waves: Array, radians: Array) -> Array:
        """Move each instant to where the clearest lines say it belongs."""
        xp, count = self.xp, self.rates.shape[0]
        fit, product = self._lines(waves, radians)
        power = self._power(fit)
        pull = self.rates * (power / xp.max(power, axis=1, keepdims=True)) ** 3
        cosine, sine = fit[..., :count] * pull[:, None, :], fit[..., count:] * pull[:, None, :]
        ahead = product(sine, -cosine)
        stiffness = xp.sum(pull * self.rates * power, axis=1, keepdims=True)
        shift = ahead @ self.blur @ self.to_slow @ self.from_slow
        return radians + FOCUS_STEP * shift / stiffness

    def _lines(self, waves: Array, radians: Array) -> tuple[Array, Callable[[Array, Array], Array]]:
        """The components' products with the sinusoids of `rates`, and the way back.

        That takes each component's weights of the cosines and of the sines, and gives the
        ``(cases, times)`` sum of the components' products with the waves so made.
        """
        xp, (cases, k, n), count = self.xp, waves.shape, self.rates.shape[0]
        if k > MOST_TO_SHIFT or radians.shape[0] < cases:
            every = self.sinusoids(self.rates, radians)
            return waves @ every.mT, lambda *weights: xp.sum(
                waves * (xp.concat(weights, axis=2) @ every), axis=1
            )
        # Each rate is a coarse one plus a fine one, so the angles add.
        coarse, fine = self.sinusoids(self.coarse, radians), self.sinusoids(self.fine, radians)
        shifted = xp.reshape(waves[:, :, None, :] * coarse[:, None, :, :], (cases, -1, n))
        grid = (cases, k, self.coarse.shape[0], self.fine.shape[0])
        parts = xp.reshape(shifted @ fine.mT, (cases, k, 2, grid[2], 2, grid[3]))
        cosine = parts[:, :, 0, :, 0, :] - parts[:, :, 1, :, 1, :]
        sine = parts[:, :, 1, :, 0, :] + parts[:, :, 0, :, 1, :]

        def product(*weights: Array) -> Array:
            spare = xp.zeros((cases, k, self.spare), dtype=waves.dtype, device=self.device)
            c, s = (xp.reshape(xp.concat([part, spare], axis=2), grid) for part in weights)
            both = xp.concat([xp.concat([c, s], axis=3), xp.concat([s, -c], axis=3)], axis=2)
            return xp.sum(shifted * (xp.reshape(both, (cases, -1, 2 * grid[3])) @ fine), axis=1)

        fit = [xp.reshape(part, (cases, k, -1))[..., :count] for part in (cosine, sine)]
        return xp.concat(fit, axis=2), product

    def _sharpness(self, waves: Array, radians: Array) -> Array:
        power = self._power(self._lines(waves, radians)[0])
        return self.xp.sum(power**3, axis=1, keepdims=True)

    def _power(self, fit: Array) -> Array:
        """``(cases, rates)`` coherence, from the components' products with the sinusoids."""
        squares, count = self.xp.sum(fit**2, axis=1), self.rates.shape[0]
        return (squares[:, :count] + squares[:, count:]) / self.plain.shape[0] + 1e-9


def gaussian_blur(points: np.ndarray, sigma: float) -> np.ndarray:
    weights = np.exp(-0.5 * ((points[:, None] - points) / sigma) ** 2)
    return weights / weights.sum(axis=0)
