"""The rhythms of a window, and how they stand to the leads and to each other."""

from __future__ import annotations

from typing import NamedTuple

from gpu_kernels.backend import Array
from gpu_kernels.driver.sources import Components, SourcePlan
from gpu_kernels.driver.windows import TOP_HZ

# Two starts that end closer than this have found one rhythm.
SAME_RHYTHM_HZ = 0.35


class Line(NamedTuple):
    """What the leads hold of one multiple of each rhythm's phase, ``(cases, rhythms)``."""

    coherence: Array
    power: Array  # as a share of all the leads' power
    roundness: Array  # 1 if the cosine and the sine are equally coherent, 0 for a standing wave


class Rhythms:
    """The rhythms of ``(cases, leads, terms)``. Attributes are ``(cases, rhythms)``.

    Attributes of pairs are ``(cases, rhythm, other)``.
    """

    def __init__(self, plan: SourcePlan, terms: Array) -> None:
        xp = self.xp = plan.backend.xp
        self.plan = plan
        self.parts: Components = plan.components(terms)
        self.phase = plan.track(self.parts.waves, plan.starting_rates(self.parts.waves))
        self.rate = self.phase @ plan.phase_to_rate
        self.own = self.line(1)
        self.gap = self.rate[:, None, :] - self.rate[..., None]
        self.found = self._distinct() & (self.own.coherence > 1e-3)
        self.in_band = self.found & (self.rate >= plan.band[0]) & (self.rate <= plan.band[1])
        self.doubles, self.triples = self._locking(2), self._locking(3)

    def line(self, multiple: float) -> Line:
        xp = self.xp
        cosine, sine = self.plan.fit(self.parts.waves, multiple * self.phase)
        # Past the top of the band a multiple would fold back onto something else.
        heard = xp.astype(multiple * self.rate < TOP_HZ, cosine.dtype)
        squares = (cosine**2 + sine**2) * heard[..., None]
        coherence = xp.clip(xp.sum(squares, axis=2), min=1e-9, max=1.0)
        power = 2 * xp.sum(squares * self.parts.shares[:, None, :], axis=2) + 1e-9
        flatness = xp.hypot(xp.sum(cosine**2 - sine**2, axis=2), 2 * xp.sum(cosine * sine, axis=2))
        return Line(coherence, power, xp.clip(1 - flatness / coherence, min=0.0))

    def _distinct(self) -> Array:
        xp, coherence = self.xp, self.own.coherence
        index = xp.arange(coherence.shape[1], device=self.plan.backend.device)
        mine, other = coherence[..., None], coherence[:, None, :]
        better = (other > mine) | ((other == mine) & (index < index[:, None]))
        return ~xp.any(better & (xp.abs(self.gap) < SAME_RHYTHM_HZ), axis=2)

    def _locking(self, multiple: int) -> Array:
        """From 0 to 1 for each pair: how closely a phase keeps to a multiple of the other's."""
        xp, n = self.xp, self.plan.n_times
        cosine, sine = xp.cos(self.phase), xp.sin(self.phase)
        other_cos, other_sin = xp.cos(multiple * self.phase).mT, xp.sin(multiple * self.phase).mT
        real, imaginary = cosine @ other_cos + sine @ other_sin, sine @ other_cos - cosine @ other_sin
        return (real**2 + imaginary**2) / n**2

    def relative_coherence(self) -> Array:
        """For each pair, the other's coherence over the rhythm's own, up to 1."""
        coherence = self.own.coherence
        return self.xp.clip(coherence[:, None, :] / coherence[..., None], max=1.0)
