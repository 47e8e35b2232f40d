"""What is measured of each candidate to tell a source from a harmonic, a side band or noise.

Every feature is bounded: the small constants under the logarithms stand in for an absent line.
"""

from __future__ import annotations

from fractions import Fraction

from gpu_kernels.backend import Array, backend_of
from gpu_kernels.driver.candidates import Candidates, Line

# Lines at these multiples of a candidate show its harmonics, what it may be a harmonic of, and
# tissue that follows it 2:1, 3:2 or 4:3.
MULTIPLES = ("1/3", "1/2", "2/3", "3/4", "5/4", "4/3", "3/2", "2", "5/2", "3")
# Half the width of a candidate's own stretch of the spectrum.
LINE_HZ = 0.6
NEIGHBOUR_HZ = 1.2
# Beyond these, a rate says nothing more about whether it is a source.
KNOWN_RATES_HZ = (3.0, 11.5)
# A component counts toward the rank, and as strong, from about these shares of the power.
RANK_SHARE, STRONG_SHARE = 1e-3, 2e-2

Features = dict[str, Array]


def features(candidates: Candidates) -> Features:
    """Named ``(cases, candidates)`` features."""
    lines = {multiple: candidates.line(float(Fraction(multiple))) for multiple in MULTIPLES}
    found = {
        **_of_window(candidates),
        **_of_candidate(candidates),
        **_of_multiples(candidates, lines),
        **_of_periodic_component(candidates, lines),
        **_of_spectrum(candidates),
        **_of_pattern(candidates, lines),
        **_among_others(candidates),
    }
    return {
        name: candidates.xp.broadcast_to(value, candidates.rate.shape)
        for name, value in found.items()
    }


def _of_window(candidates: Candidates) -> Features:
    xp, shares = candidates.xp, candidates.parts.shares
    rank = xp.sum(shares / (shares + RANK_SHARE), axis=1, keepdims=True)
    leads = xp.sum(xp.astype(candidates.lead_shares[:, :1, :] > 0, rank.dtype), axis=2)
    unexplained = xp.abs(1 - xp.sum(shares, axis=1, keepdims=True))
    return {
        "seconds": xp.full_like(rank, candidates.plan.seconds),
        "leads": xp.log(_within(leads, 1.0, 64.0)),
        "rank": xp.log(rank + 0.5),
        "noise": xp.log(unexplained + 1e-3),
        "best_coherence": logit(xp.max(candidates.own.coherence, axis=1, keepdims=True)),
        "best_power": xp.log(xp.max(candidates.own.power, axis=1, keepdims=True) + 1e-3),
        "clock_kept": xp.astype(candidates.clock.irregular, rank.dtype),
        "clock_gain": xp.log(_within(candidates.clock.gain, 1.0, 5.0)),
    }


def _of_candidate(candidates: Candidates) -> Features:
    xp, own, shares = candidates.xp, candidates.own, candidates.parts.shares[:, None, :]
    cosine, sine = own.fit
    flatness = xp.hypot(xp.sum(cosine**2 - sine**2, axis=2), 2 * xp.sum(cosine * sine, axis=2))
    bend = candidates.phase - candidates.rate[..., None] * candidates.clock.radians[:, None, :]
    strong = xp.sum(own.squares * shares / (shares + STRONG_SHARE), axis=2)
    return {
        "rate": _within(candidates.rate, *KNOWN_RATES_HZ),
        "coherence": logit(own.coherence),
        "coherence_in_strong_components": xp.log(strong + 0.01),
        "power": xp.log(own.power + 1e-4),
        # 0 for a standing wave, of which the leads hold the cosine but not the sine.
        "roundness": xp.sqrt(xp.abs(1 - flatness / own.coherence) + 0.01),
        "unsteadiness": xp.log(xp.std(bend, axis=2) + 0.1),
    }


def _of_multiples(candidates: Candidates, lines: dict[str, Line]) -> Features:
    xp, found = candidates.xp, {}
    for name, line in lines.items():
        found[f"coherence_at_{name}"] = logit(line.coherence)
        found[f"power_at_{name}"] = xp.log(line.power / (candidates.own.power + 1e-6) + 3e-3)
    return found


def _of_periodic_component(candidates: Candidates, lines: dict[str, Line]) -> Features:
    """Periodic component analysis: the most that three harmonics explain of any one mixture."""
    xp, shares = candidates.xp, candidates.parts.shares[:, None, None, :]
    fits = xp.stack([*candidates.own.fit, *lines["2"].fit, *lines["3"].fit], axis=2)

    def periodicity(weighted: Array) -> Array:
        largest = xp.linalg.eigvalsh(weighted @ fits.mT)[..., -1]
        return logit(xp.minimum(2 * largest, 1.0))

    return {
        "periodicity": periodicity(fits),
        "periodicity_in_strong_components": periodicity(fits * shares / (shares + STRONG_SHARE)),
    }


def _of_spectrum(candidates: Candidates) -> Features:
    """Power in stretches of the spectrum, which counts activity too irregular to be followed."""
    xp, rate, terms = candidates.xp, candidates.rate[..., None], candidates.plan.term_rates

    def power(inside: Array) -> Array:
        total = xp.sum(xp.where(inside, candidates.parts.spectrum[:, None, :], 0.0), axis=2)
        return xp.log(total + 1e-3)

    return {
        "spectrum_below": power(terms < rate - LINE_HZ),
        "spectrum_about": power(xp.abs(terms - rate) <= LINE_HZ),
        "spectrum_above": power((terms > rate + LINE_HZ) & (terms < 1.8 * rate)),
        "spectrum_about_half": power(xp.abs(terms - rate / 2) <= LINE_HZ),
    }


def _of_pattern(candidates: Candidates, lines: dict[str, Line]) -> Features:
    """A harmonic shows where its fundamental does; a spoiled lead's tone shows in one lead."""
    xp, mine = candidates.xp, candidates.lead_shares
    half = candidates.plan.lead_shares(candidates.terms, candidates.phase / 2)
    top = xp.max(mine, axis=2)
    return {
        "best_lead": xp.log(top + 1e-3),
        "leads_carrying": xp.log(_within(xp.sum(mine, axis=2) / (top + 1e-9), 1.0, 8.0)),
        "best_lead_over_half": xp.log(xp.max((mine + 1e-3) / (half + 1e-2), axis=2)),
        **{f"pattern_like_{m}": _likeness(candidates, lines[m]) for m in ("1/2", "3/2", "2")},
    }


def _likeness(candidates: Candidates, line: Line) -> Array:
    """From 0 to 1: the overlap of a line's pattern over the leads with the candidate's own."""
    xp, shares = candidates.xp, candidates.parts.shares[:, None, :]
    overlap = sum(xp.sum(a * b * shares, axis=2) ** 2 for a in candidates.own.fit for b in line.fit)
    return 4 * overlap / ((candidates.own.power + 1e-6) * (line.power + 1e-6))


def _among_others(candidates: Candidates) -> Features:
    xp, own, gap = candidates.xp, candidates.own, candidates.gap
    others = candidates.found[:, None, :] & (gap != 0)
    relative = candidates.relative_coherence()
    stronger = own.power[:, None, :] / (own.power[:, None, :] + own.power[..., None])
    # A side band is isolated by the same mixtures of the leads as the candidate it belongs to.
    overlap = sum((a @ b.mT) ** 2 for a in own.fit for b in own.fit)
    overlap /= own.coherence[:, None, :] * own.coherence[..., None] + 1e-6
    off_double = 2 * gap + candidates.rate[..., None]

    def most(pairs: Array, among: Array = others) -> Array:
        return xp.max(xp.where(among, pairs, 0.0), axis=2)

    nearby = stronger * xp.exp(-((gap / NEIGHBOUR_HZ) ** 2))
    return {
        "stronger_neighbour_below": most(nearby, others & (gap < 0)),
        "stronger_neighbour_above": most(nearby, others & (gap > 0)),
        "shares_a_filter": most(overlap * stronger * relative),
        "locked_to_a_half": most(candidates.doubles * relative),
        "locked_to_a_third": most(candidates.triples * relative),
        "twice_another_rate": most(xp.exp(-((off_double / 0.3) ** 2)) * relative),
        "best_slower": logit(most(own.coherence[:, None, :], others & (gap < 0))),
        "best_faster": logit(most(own.coherence[:, None, :], others & (gap > 0))),
    }


def _within(values: Array, low: float, high: float) -> Array:
    """As ``clip``, which on CuPy would wait for the device."""
    xp = backend_of(values).xp
    return xp.minimum(xp.maximum(values, low), high)


def logit(coherence: Array) -> Array:
    return backend_of(coherence).xp.log((coherence + 0.02) / (1.02 - coherence))
