"""The whole verdict: the rhythm, each window's own, and where the rate shows."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from bspm.cleaning.blocks import sampled_blocks
from bspm.core.recording import Recording, handle
from bspm.core.spans import release_pages
from bspm.methods.evidence import Evidence
from bspm.methods.verdict import rules
from bspm.methods.verdict.basis import stretches_beside_pause, verdict_basis
from bspm.methods.verdict.certainty import with_certainty
from bspm.methods.verdict.episodes import burden, episode_table, stretch_rhythm
from bspm.methods.verdict.result import Verdict
from bspm.methods.verdict.wording import FIBRILLATION, FLUTTER, NEITHER, UNCLEAR
from geometry.cylinder import LayoutError
from geometry.spline import grid_operator
from gpu_kernels.driver.windows import SHORTEST_SECONDS
from gpu_kernels.welch import welch_df

# The rate shows where its share of the power is at least this much of its share anywhere.
REGION_SHARE = 0.5
RIVAL_SHARE = 0.1
LINE_HZ, MOST_LINE_BLOCKS = 0.5, 240
# By convention an episode of AF lasts this long, so a shorter recording has no burden.
BURDEN_SECONDS = 30.0


def judge(raw: Recording, mapped: Evidence, input_hash: str) -> Verdict:
    """``mapped`` is what the methods get."""
    basis = verdict_basis(raw, mapped)
    found = _finding(raw, basis)
    if basis.cleaned.ventricular != mapped.cleaned.ventricular:
        found.reasons.append("This is judged on all of the recording, with its beats cancelled.")
    times, seconds, rhythms, rates = _over_time(found, basis)
    verdict = Verdict(
        rhythm=found.rhythm,
        rate=found.rate,
        confidence=found.confidence,
        rhythm_probability=found.probability,
        reasons=found.reasons,
        candidates=np.empty(0),
        window_times=basis.cleaned.start + times,
        window_seconds=seconds,
        window_rhythms=np.array(rhythms),
        window_rates=rates.copy(),
        parameters=dataclasses.asdict(basis.plan.cleaning),
        input_hash=input_hash,
    )
    verdict = _with_its_episodes(verdict, basis)
    if not math.isnan(found.rate):
        return _with_its_rate(verdict, found, basis)
    sign = " ".join(found.reasons)
    verdict.warnings.append(
        f"Nothing looks like AF or flutter. {sign} The DF is then no atrial rate."
    )
    return verdict


def _finding(raw: Recording, basis: Evidence) -> rules.Finding:
    if basis.recording.duration < SHORTEST_SECONDS:
        return rules.Finding(UNCLEAR, 0.0, [f"Under {SHORTEST_SECONDS:g} s cannot be judged."])
    if any(stretch.features for stretch in basis.cleaned.stretches):
        return rules.with_beats(basis, basis.cleaned.stretches)
    if basis.cleaned.ventricular == "pause":
        around = [stretch for stretch in stretches_beside_pause(raw, basis) if stretch.features]
        if around:
            return rules.in_pause(basis, around)
    found = rules.without_beats(basis)
    if basis.cleaned.ventricular == "cancel":
        reasons = ["The beats are too few to tell P waves from f-waves.", *found.reasons[-1:]]
        return dataclasses.replace(
            found,
            rhythm=UNCLEAR,
            confidence=found.confidence / 2,
            reasons=reasons,
            probability=math.nan,
        )
    return found


def _with_its_episodes(verdict: Verdict, basis: Evidence) -> Verdict:
    stretches, rhythms = basis.cleaned.stretches, verdict.window_rhythms.tolist()
    brief = basis.recording.duration < BURDEN_SECONDS
    if brief or verdict.rhythm == UNCLEAR or not any(stretch.features for stretch in stretches):
        return verdict
    share, clear = burden(stretches, rhythms)
    episodes = episode_table(stretches, rhythms, verdict.window_rates, basis.recording.fs)
    if 0 < share < 1:
        longest = (episodes["stop"] - episodes["start"]).max()
        verdict.reasons.append(
            f"The longest episode lasts {longest:.0f} s. Other rhythms stay out of the rate."
        )
    if clear <= 0.99:
        verdict.reasons.append(
            f"The rhythm is unclear in {1 - clear:.0%} of the time, which the burden leaves out."
        )
    return dataclasses.replace(verdict, burden=share, episodes=episodes)


def _with_its_rate(verdict: Verdict, found: rules.Finding, basis: Evidence) -> Verdict:
    driver, candidates = basis.driver(), [found.rate]
    shares = driver.source_weights[0] if found.from_driver else _line_shares(basis, found.rate)
    if found.rate in driver.source_frequencies[1:]:
        candidates.append(float(driver.frequency))
    elif found.rate == driver.frequency:
        rivals = driver.source_confidences[1:] >= RIVAL_SHARE * driver.confidence
        candidates += driver.source_frequencies[1:][rivals].tolist()
    rates, region = np.array(candidates), _region(basis.recording, shares)
    verdict = dataclasses.replace(
        verdict, candidates=rates, lead_shares=shares.copy(), region=region
    )
    return with_certainty(verdict, driver, basis.recording)


def _line_shares(basis: Evidence, rate: float) -> np.ndarray:
    signals, fs = handle(basis.recording), basis.recording.fs
    power = np.zeros((2, basis.recording.n_leads))
    for span in sampled_blocks(basis.recording.n_samples, fs, MOST_LINE_BLOCKS):
        welch = welch_df(signals.part(span), fs, segment=SHORTEST_SECONDS, backend=basis.backend)
        near, spectrum = np.abs(welch.frequencies - rate) <= LINE_HZ, np.nan_to_num(welch.spectrum)
        power += spectrum[:, near].sum(axis=1), spectrum.sum(axis=1, dtype=float)
        release_pages()
    with np.errstate(invalid="ignore"):
        shares = power[0] / power[1]
    return np.where(basis.driver().usable, shares, np.nan)


def _region(recording: Recording, shares: np.ndarray) -> np.ndarray | None:
    if recording.positions is None:
        return None
    try:
        operator = grid_operator(recording.positions, np.isfinite(shares))
    except LayoutError:
        return None
    known = np.nan_to_num(shares).astype(operator.matrix.dtype)
    nodes = np.minimum(operator.matrix @ known, known.max())
    return operator.to_grid(nodes) >= REGION_SHARE * nodes.max()


def _over_time(
    found: rules.Finding, basis: Evidence
) -> tuple[np.ndarray, float, list[str], np.ndarray]:
    """The windows' centres, their length, and each one's rhythm and rate."""
    stretches, fs = basis.cleaned.stretches, basis.recording.fs
    seconds, times, rates = basis.recording.duration, np.empty(0), np.empty(0)
    if not math.isnan(found.rate):
        times, rates = basis.driver().window_times, basis.driver().window_frequencies
    if any(stretch.features for stretch in stretches):
        seconds = (stretches[0].window.stop - stretches[0].window.start) / fs
        rhythms = [stretch_rhythm(stretch) for stretch in stretches]
        if math.isnan(found.rate):
            rhythms = [rhythm if rhythm == NEITHER else UNCLEAR for rhythm in rhythms]
        centres = np.array([stretch.window.start / fs + seconds / 2 for stretch in stretches])
        own = np.full(len(stretches), np.nan)
        first = np.searchsorted(times, centres - seconds / 2)
        last = np.searchsorted(times, centres + seconds / 2, "right")
        for at, rhythm in enumerate(rhythms):
            if rhythm == FLUTTER:
                own[at] = stretches[at].flutter_rate
            elif rhythm == FIBRILLATION:
                own[at] = _median(rates[first[at] : last[at]].tolist())
        times, rates = centres, own
    elif times.size:
        seconds = 2 * float(times[0])
        rhythms = [UNCLEAR if math.isnan(rate) else found.rhythm for rate in rates]
    else:
        times, rates, rhythms = np.array([seconds / 2]), np.array([np.nan]), [found.rhythm]
    return times, seconds, rhythms, rates


def _median(rates: list[float]) -> float:
    known = [rate for rate in rates if not math.isnan(rate)]
    return float(np.median(known)) if known else math.nan
