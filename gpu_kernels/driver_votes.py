"""Pool the rhythms of all windows into one list of sources."""

from __future__ import annotations

import math
from typing import NamedTuple

from gpu_kernels.backend import Array, backend_of

N_SOURCES = 5
# Rhythms this close to a source's rate count as that source.
SAME_SOURCE_HZ = 0.5
# Among rhythms with no chance of being the driver, this ranks the more coherent first.
COHERENCE_VOTE = 0.05


class Sources(NamedTuple):
    """``(cases, N_SOURCES)`` each, likeliest driver first; NaN where there are fewer."""

    rates: Array
    chances: Array
    coherences: Array
    lead_shares: Array  # with a last axis of leads


def pool(rates: Array, chances: Array, coherences: Array, shares: Array, grid: Array) -> Sources:
    """Sources from ``(cases, windows, rhythms)`` arrays, searched at the rates of ``grid``.

    A rhythm of zero coherence is absent, and a window with none but those has no vote.
    """
    xp = backend_of(rates).xp
    cases = rates.shape[0]
    voters = xp.sum(xp.astype(xp.any(coherences > 0, axis=2), rates.dtype), axis=1)
    rates, chances, coherences = (xp.reshape(a, (cases, -1)) for a in (rates, chances, coherences))
    shares = xp.reshape(shares, (cases, rates.shape[1], -1))
    nearness = xp.clip(1 - ((rates[..., None] - grid) / (1.5 * SAME_SOURCE_HZ)) ** 2, min=0.0)
    votes = chances + COHERENCE_VOTE * coherences**2
    found = []
    for _ in range(N_SOURCES):
        peak = xp.take(grid, xp.argmax((votes[:, None, :] @ nearness)[:, 0, :], axis=1))
        near = xp.abs(rates - peak[:, None]) <= SAME_SOURCE_HZ
        weights = xp.where(near, votes, 0.0)
        weights = weights / xp.sum(weights, axis=1, keepdims=True)
        rate = xp.sum(weights * rates, axis=1)
        chance = xp.sum(xp.where(near & (votes > 0), chances, 0.0), axis=1) / voters
        chance = xp.where(xp.isnan(rate), math.nan, chance)
        coherence = xp.sum(weights * coherences, axis=1)
        found.append((rate, chance, coherence, (weights[:, None, :] @ shares)[:, 0, :]))
        votes = xp.where(near, 0.0, votes)
    return Sources(*(xp.stack(column, axis=1) for column in zip(*found, strict=True)))
