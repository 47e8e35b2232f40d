"""What is measured of each rhythm to tell a source from a harmonic, a side band or noise."""

from __future__ import annotations

import math

from gpu_kernels.backend import Array
from gpu_kernels.driver.rhythms import SAME_RHYTHM_HZ, Rhythms
from gpu_kernels.driver.windows import TOP_HZ

# Half the width of a rhythm's own stretch of the spectrum.
LINE_HZ = 0.6
NEIGHBOUR_HZ = 1.2
USUAL_RATES_HZ = (4.5, 10.0)
# Under this rate, a rhythm locked to its half is more often a 2:1 driver than a harmonic.
OCTAVE_PIVOT_HZ = 7.3
# A component counts toward the rank from about this share of the power.
RANK_SHARE = 1e-3


def measures(rhythms: Rhythms) -> dict[str, Array]:
    """Named measures that broadcast to ``(cases, rhythms)``.

    The small constants under the logarithms keep a measure bounded where its line is absent.
    """
    xp, rate, own, parts = rhythms.xp, rhythms.rate, rhythms.own, rhythms.parts
    third, half, between, double = (rhythms.line(m) for m in (1 / 3, 1 / 2, 3 / 2, 2))

    def power_between(low: Array, high: Array) -> Array:
        terms = rhythms.plan.term_rates
        inside = (terms >= low[..., None]) & (terms <= high[..., None])
        return xp.sum(xp.where(inside, parts.spectrum[:, None, :], 0.0), axis=2)

    def behind_best(values: Array) -> Array:
        return values - xp.max(values, axis=1, keepdims=True)

    coherence = xp.log((own.coherence + 0.02) / (1.02 - own.coherence))
    rank = xp.sum(parts.shares / (parts.shares + RANK_SHARE), axis=1, keepdims=True)
    few_leads = min(1, 2 / parts.shares.shape[1])
    doubles = xp.max(rhythms.doubles * rhythms.relative_coherence(), axis=2)
    half_lock = xp.clip(half.coherence / own.coherence, max=1.0) ** 2
    octave = xp.tanh(rate - OCTAVE_PIVOT_HZ) * own.coherence
    return {
        "constant": xp.ones_like(rate),
        "coherence": coherence,
        "coherence_behind_best": behind_best(coherence),
        "coherence_behind_best_in_few_leads": few_leads * behind_best(xp.log(own.coherence + 0.01)),
        "rank": xp.log(rank + 1e-3),
        "strongest_line": xp.log(xp.max(own.power, axis=1, keepdims=True) + 1e-4),
        "power_below": xp.log(power_between(0 * rate, rate - LINE_HZ) + 0.01),
        "stronger_neighbour": _stronger_neighbour(rhythms),
        "standing_wave": (1 - few_leads) * xp.exp(-own.roundness / 0.1),
        "own_harmonic": xp.log((double.power + 1e-4) / (between.power + 1e-4)),
        "doubles_another": doubles,
        "doubles_another_by_rate": doubles * octave,
        "half_lock_by_rate": half_lock * octave,
        "half_lock_by_even_harmonics": half_lock
        * xp.log((double.coherence + 0.03) / (between.coherence + 0.03)),
        "third_power": third.power / (third.power + own.power),
        "third_coherence": xp.clip(third.coherence / own.coherence, max=1.3),
        "unusually_slow": xp.clip(USUAL_RATES_HZ[0] - rate, min=0.0),
        "unusually_fast": xp.clip(rate - USUAL_RATES_HZ[1], min=0.0),
    }


def _stronger_neighbour(rhythms: Rhythms) -> Array:
    """From 0 to 1: how close and how much stronger another rhythm is."""
    xp, power, gap = rhythms.xp, rhythms.own.power, rhythms.gap
    mine, other = power[..., None], power[:, None, :]
    counts = (other > mine) & rhythms.found[:, None, :] & (xp.abs(gap) > SAME_RHYTHM_HZ)
    shadow = xp.exp(-((gap / NEIGHBOUR_HZ) ** 2)) * other / (other + mine)
    return xp.max(xp.where(counts, shadow, 0.0), axis=2)
