"""How steady the sources of a window are: what tells a driver from wavelets that come and go.

With many leads, some mixture follows almost any wave in the busy part of the spectrum, so a high
coherence proves little. But a source that keeps its pattern and its phase through the window is
followed far better than the waves that gain or lose one turn on it.
"""

from __future__ import annotations

from typing import NamedTuple

from gpu_kernels.backend import Array
from gpu_kernels.driver.candidates import Candidates
from gpu_kernels.driver.features import logit
from gpu_kernels.driver.votes import SAME_SOURCE_HZ

# Tissue that follows a driver 3:2 or 2:1 is steady too, so nothing as slow counts as a second.
LEAST_SECOND_SHARE = 0.69
# Nor does a source this close to the rate of tissue that follows it 4:3 or 5:4.
FOLLOWING_SHARES, FOLLOWING_HZ = (3 / 4, 4 / 5), 0.02


class Steadiness(NamedTuple):
    """One value for each window. The second source is the most coherent one under the answer.

    A candidate's sharpness is by how much its coherence exceeds those waves', in log-odds.
    """

    sharpness: Array  # the highest, each times the probability that it is of a source
    second_rate: Array  # 0 if there is no such source
    second_sharpness: Array
    second_shortfall: Array  # of its coherence from the highest, in log-odds


def steadiness(candidates: Candidates, odds: Array, probability: Array) -> Steadiness:
    """From each candidate's log-odds of being a source, and probability of being the answer."""
    xp, plan, rate = candidates.xp, candidates.plan, candidates.rate
    turn = plan.clocks.plain / plan.seconds
    fits = (plan.fit(candidates.parts.waves, candidates.phase + sign * turn) for sign in (-1, 1))
    beside = sum(xp.sum(fit.cosine**2 + fit.sine**2, axis=2) for fit in fits) / 2
    coherence = logit(xp.where(candidates.in_band, candidates.own.coherence, 0.0))
    sharpness = coherence - logit(xp.minimum(beside, 1.0))

    answer = xp.take_along_axis(rate, xp.argmax(probability, axis=1, keepdims=True), axis=1)
    slower = (rate < answer - SAME_SOURCE_HZ) & (rate > LEAST_SECOND_SHARE * answer)
    slower = slower & candidates.in_band
    for share in FOLLOWING_SHARES:
        slower = slower & (xp.abs(rate - share * answer) > FOLLOWING_HZ)
    second = xp.argmax(xp.where(slower, candidates.own.coherence, 0.0), axis=1, keepdims=True)

    def of_second(values: Array) -> Array:
        return xp.take_along_axis(values, second, axis=1)[:, 0]

    return Steadiness(
        xp.max(sharpness * (1 + xp.tanh(odds / 2)) / 2, axis=1),
        of_second(xp.where(slower, rate, 0.0)),
        of_second(sharpness),
        xp.max(coherence, axis=1) - of_second(coherence),
    )
