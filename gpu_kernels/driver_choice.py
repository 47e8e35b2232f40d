"""Weigh the evidence that each rhythm of a window is the driver."""

from __future__ import annotations

from gpu_kernels.backend import Array
from gpu_kernels.driver_sources import Components, SourcePlan


def weigh(plan: SourcePlan, parts: Components, phase: Array) -> tuple[Array, Array, Array]:
    """Each rhythm's rate, coherence and chance of being the driver, all ``(cases, rhythms)``."""
    xp = plan.backend.xp
    rates = phase @ plan.phase_to_rate
    fit = plan.fit(parts.waves, phase)
    coherence = xp.sum(fit.cosine**2 + fit.sine**2, axis=-1)
    power = xp.sum((fit.cosine**2 + fit.sine**2) * parts.shares[:, None, :], axis=-1)
    odds = (coherence / (1.02 - coherence)) ** 3 * power * (rates / 6) ** 3
    odds = xp.where((rates >= plan.band[0]) & (rates <= plan.band[1]), odds, 0.0)
    return rates, coherence, odds / (0.01 + xp.sum(odds, axis=1, keepdims=True))
