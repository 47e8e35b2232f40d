"""Pool the candidates of all windows into one list of sources."""

from __future__ import annotations

import math
from typing import NamedTuple

from gpu_kernels.backend import Array, backend_of
from gpu_kernels.driver.choice import Ballot

N_SOURCES = 5
# Candidates this close to a source's rate count as that source.
SAME_SOURCE_HZ = 0.5
# Candidates that cannot be the driver are listed by their standing, scaled by this.
STANDING_VOTE = 0.1
# A source after the first needs this vote from the average window.
LEAST_VOTE = 2e-4
CANDIDATES_AT_ONCE = 1000


class Sources(NamedTuple):
    """``(cases, N_SOURCES)`` each, likeliest driver first; NaN where there are fewer."""

    rates: Array
    probabilities: Array
    coherences: Array
    lead_shares: Array  # with a last axis of leads


def pool(ballot: Ballot, shares: Array, grid: Array) -> Sources:
    """Sources from ``(cases, windows, candidates)`` arrays, searched at the rates of ``grid``.

    A window in which no candidate was found has no vote.
    """
    xp, cases = backend_of(shares).xp, shares.shape[0]
    voters = xp.sum(xp.astype(xp.any(ballot.coherence > 0, axis=2), shares.dtype), axis=1)
    rates, probabilities, standings, coherences = (xp.reshape(part, (cases, -1)) for part in ballot)
    shares = xp.reshape(shares, (cases, rates.shape[1], -1))
    present = xp.astype(shares > 0, shares.dtype)
    votes = probabilities
    found: list[tuple[Array, ...]] = []
    for _ in range(N_SOURCES):
        peak = xp.take(grid, xp.argmax(_tally(votes, rates, grid), axis=1))
        near = (xp.abs(rates - peak[:, None]) <= SAME_SOURCE_HZ) & (votes > 0)
        total = xp.sum(xp.where(near, votes, 0.0), axis=1)
        total = xp.where(total > (LEAST_VOTE * voters if found else 0), total, math.nan)
        weights = xp.where(near, votes, 0.0) / total[:, None]
        rate = xp.sum(weights * rates, axis=1)
        probability = xp.sum(xp.where(near, probabilities, 0.0), axis=1) / voters
        probability = xp.where(xp.isnan(total), math.nan, xp.minimum(probability, 1.0))
        coherence = xp.sum(weights * coherences, axis=1)
        if not found:  # the driver is elected by probability alone
            votes = probabilities + STANDING_VOTE * standings
        lead_shares = (weights[:, None, :] @ shares) / (weights[:, None, :] @ present)
        found.append((rate, probability, coherence, lead_shares[:, 0, :]))
        votes = xp.where(near, 0.0, votes)
    return Sources(*(xp.stack(column, axis=1) for column in zip(*found, strict=True)))


def _tally(votes: Array, rates: Array, grid: Array) -> Array:
    """``(cases, grid)`` the votes for each rate, and in part those for the rates near it."""
    xp, count = backend_of(votes).xp, rates.shape[1]
    total: Array = 0.0
    for first in range(0, count, CANDIDATES_AT_ONCE):
        some = slice(first, min(first + CANDIDATES_AT_ONCE, count))
        apart = (rates[:, some, None] - grid) / (1.5 * SAME_SOURCE_HZ)
        total = total + (votes[:, None, some] @ xp.maximum(1 - apart**2, 0.0))[:, 0, :]
    return total
