"""The driver is the fastest rhythm that is a source of its own."""

from __future__ import annotations

from typing import NamedTuple

from gpu_kernels.backend import Array
from gpu_kernels.driver.measures import measures
from gpu_kernels.driver.network import source_odds
from gpu_kernels.driver.rhythms import Rhythms

# Two rhythms an octave apart cannot be told from a rate and its harmonic if they are this
# closely locked, and the less likely has this much of the other's power and coherence.
OCTAVE_LOCK, OCTAVE_POWER, OCTAVE_COHERENCE = 0.7, 0.1, 0.5
# The likelier then hands over this share of its lead.
OCTAVE_DOUBT = 0.3


class Ballot(NamedTuple):
    """One window's verdict on each of its rhythms. All but the rate are 0 outside the band."""

    rate: Array
    chance: Array  # that it is the driver
    standing: Array  # how much it matters as a source, driver or not
    coherence: Array


def weigh(rhythms: Rhythms) -> Ballot:
    """A rhythm is the driver if it is a source and no faster rhythm in the band is."""
    xp, own = rhythms.xp, rhythms.own
    odds = source_odds(measures(rhythms), rhythms.clock.swings)
    against = xp.where(rhythms.in_band, xp.logaddexp(xp.zeros_like(odds), odds), 0.0)
    none_faster = xp.sum(xp.where(rhythms.gap > 0, against[:, None, :], 0.0), axis=2)
    chance = xp.where(rhythms.in_band, xp.exp(odds - against - none_faster), 0.0)
    coherence = xp.where(rhythms.in_band, own.coherence, 0.0)
    locking = xp.maximum(rhythms.doubles, rhythms.triples)
    harmonic = xp.max(locking * rhythms.relative_coherence(), axis=2)
    standing = coherence * own.power * xp.maximum(1 - harmonic / OCTAVE_LOCK, 0.0)
    return Ballot(rhythms.rate, _with_octave_doubt(rhythms, chance), standing, coherence)


def _with_octave_doubt(rhythms: Rhythms, chance: Array) -> Array:
    """Even out the chances of a rhythm and its double, without changing which is ahead."""
    xp, power = rhythms.xp, rhythms.own.power
    rivals = (
        (xp.maximum(rhythms.doubles, rhythms.doubles.mT) > OCTAVE_LOCK)
        & (power[:, None, :] > OCTAVE_POWER * power[..., None])
        & (rhythms.relative_coherence() > OCTAVE_COHERENCE)
        & rhythms.in_band[:, None, :]
    )
    lead = xp.where(rivals, xp.maximum(chance[..., None] - chance[:, None, :], 0.0), 0.0)
    return chance + OCTAVE_DOUBT * (xp.sum(lead, axis=1) - xp.sum(lead, axis=2))
