"""The candidates of a window, and how they stand to the leads and to each other."""

from __future__ import annotations

from typing import NamedTuple

from gpu_kernels.backend import Array
from gpu_kernels.driver.clock import LEAST_COMPONENTS
from gpu_kernels.driver.sources import Components, Fit, SourcePlan, halves
from gpu_kernels.driver.windows import TOP_HZ
from gpu_kernels.primitives import cosines_and_sines

# Two starts that end closer than this have found one candidate.
SAME_CANDIDATE_HZ = 0.35


class Line(NamedTuple):
    """What the leads hold of one multiple of each candidate's phase, ``(cases, candidates)``."""

    fit: Fit
    squares: Array  # each component's part of the coherence, on a last axis
    coherence: Array
    power: Array  # as a share of all the leads' power


class Candidates:
    """The candidates of ``(cases, leads, terms)``. Attributes are ``(cases, candidates)``.

    Attributes of pairs are ``(cases, candidate, other)``. Without ``own_time``, the clock is plain.
    """

    def __init__(self, plan: SourcePlan, terms: Array, own_time: bool = True) -> None:
        self.xp, self.plan, self.terms = plan.backend.xp, plan, terms
        self.parts: Components = plan.components(terms)
        self.clock = plan.clocks.clock(self.parts.waves, self.parts.shares, own_time)
        # Too few components keep plain time, so the cases can share its sinusoids.
        plain = self.parts.waves.shape[1] < LEAST_COMPONENTS
        radians = self.clock.radians[:1, :] if plain else self.clock.radians
        starts = plan.starting_rates(self.parts.waves, radians)
        steady = starts[..., None] * self.clock.radians[:, None, :]
        self.phase = plan.track(self.parts.waves, steady)
        self.rate = starts + (self.phase - steady) @ plan.phase_to_rate
        self.own = self.line(1)
        self.lead_shares = plan.lead_shares(terms, self.phase)
        self.gap = self.rate[:, None, :] - self.rate[..., None]
        self.found = self._distinct() & (self.own.coherence > 1e-3)
        self.in_band = self.found & (self.rate >= plan.band[0]) & (self.rate <= plan.band[1])
        self.doubles, self.triples = self._locking(2), self._locking(3)

    def line(self, multiple: float) -> Line:
        xp = self.xp
        # Past the top of the band a multiple would fold back onto something else.
        heard = xp.astype(multiple * self.rate < TOP_HZ, self.rate.dtype)[..., None]
        fit = Fit(
            *(heard * part for part in self.plan.fit(self.parts.waves, multiple * self.phase))
        )
        squares = fit.cosine**2 + fit.sine**2
        coherence = xp.minimum(xp.sum(squares, axis=2) + 1e-9, 1.0)
        power = 2 * xp.sum(squares * self.parts.shares[:, None, :], axis=2) + 1e-9
        return Line(fit, squares, coherence, power)

    def relative_coherence(self) -> Array:
        """For each pair, the other's coherence over the candidate's own, up to 1."""
        coherence = self.own.coherence
        return self.xp.minimum(coherence[:, None, :] / coherence[..., None], 1.0)

    def _distinct(self) -> Array:
        xp, coherence = self.xp, self.own.coherence
        index = xp.arange(coherence.shape[1], device=self.plan.backend.device)
        mine, other = coherence[..., None], coherence[:, None, :]
        better = (other > mine) | ((other == mine) & (index < index[:, None]))
        return ~xp.any(better & (xp.abs(self.gap) < SAME_CANDIDATE_HZ), axis=2)

    def _locking(self, multiple: int) -> Array:
        """From 0 to 1 for each pair: how closely a phase keeps to a multiple of the other's."""
        n, (cosine, sine) = self.plan.n_times, halves(cosines_and_sines(self.phase))
        other_cos, other_sin = (p.mT for p in halves(cosines_and_sines(multiple * self.phase)))
        real = cosine @ other_cos + sine @ other_sin
        imaginary = sine @ other_cos - cosine @ other_sin
        return (real**2 + imaginary**2) / n**2
