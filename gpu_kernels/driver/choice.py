"""The driver is the fastest candidate that is a source of its own."""

from __future__ import annotations

from typing import NamedTuple

from gpu_kernels.backend import Array
from gpu_kernels.driver.candidates import Candidates

# Two candidates an octave apart cannot be told from a rate and its harmonic if they are this
# closely locked, and the less likely has this much of the other's power and coherence.
OCTAVE_LOCK, OCTAVE_POWER, OCTAVE_COHERENCE = 0.7, 0.1, 0.5
# The likelier then hands over this share of its lead.
OCTAVE_DOUBT = 0.3


class Ballot(NamedTuple):
    """One window's verdict on each of its candidates. All but the rate are 0 outside the band."""

    rate: Array
    probability: Array  # that it is the driver
    standing: Array  # how much it matters as a source, driver or not
    coherence: Array


def weigh(candidates: Candidates, odds: Array) -> Ballot:
    """A candidate is the driver if it is a source, by its ``odds``, and no faster one is."""
    xp, own = candidates.xp, candidates.own
    against = xp.where(candidates.in_band, xp.logaddexp(xp.zeros_like(odds), odds), 0.0)
    none_faster = xp.sum(xp.where(candidates.gap > 0, against[:, None, :], 0.0), axis=2)
    probability = xp.where(candidates.in_band, xp.exp(odds - against - none_faster), 0.0)
    coherence = xp.where(candidates.in_band, own.coherence, 0.0)
    locking = xp.maximum(candidates.doubles, candidates.triples)
    harmonic = xp.max(locking * candidates.relative_coherence(), axis=2)
    standing = coherence * own.power * xp.maximum(1 - harmonic / OCTAVE_LOCK, 0.0)
    return Ballot(candidates.rate, _with_octave_doubt(candidates, probability), standing, coherence)


def _with_octave_doubt(candidates: Candidates, probability: Array) -> Array:
    """Even out the probabilities of a candidate and its double, without changing which is ahead."""
    xp, power = candidates.xp, candidates.own.power
    rivals = (
        (xp.maximum(candidates.doubles, candidates.doubles.mT) > OCTAVE_LOCK)
        & (power[:, None, :] > OCTAVE_POWER * power[..., None])
        & (candidates.relative_coherence() > OCTAVE_COHERENCE)
        & candidates.in_band[:, None, :]
    )
    lead = xp.where(rivals, xp.maximum(probability[..., None] - probability[:, None, :], 0.0), 0.0)
    return probability + OCTAVE_DOUBT * (xp.sum(lead, axis=1) - xp.sum(lead, axis=2))
