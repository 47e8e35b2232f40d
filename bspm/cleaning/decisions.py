"""The one place that decides each lead's role, the bad leads, the hum and the beats.

Cleaning of the surface leads and of the electrograms only carries these decisions out. The
user's corrections come in here, and have the last word.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bspm.cleaning import hum
from bspm.cleaning.artefacts import SHORTEST_SECONDS, find_artefacts
from bspm.cleaning.blocks import blocks, levelled_copy, spread
from bspm.cleaning.interference import bridge, find_spikes
from bspm.cleaning.jumps import find_jumps, level_gaps, level_jumps
from bspm.cleaning.leads.bad_leads import (
    CLIPPED,
    FLAT,
    INTRACARDIAC,
    MISSING,
    sample_faults,
    signal_faults,
    usable_leads,
)
from bspm.cleaning.leads.roles import catheter_leads
from bspm.cleaning.overruling import but_good, but_included, corrected_beats, good_leads
from bspm.cleaning.settings import CleaningSettings
from bspm.cleaning.ventricular.envelope import LEADS_TO_VOTE, REFRACTORY_SECONDS
from bspm.cleaning.ventricular.qrs import beat_times
from bspm.core.blockwise import each_block
from bspm.core.corrections import Span, merged
from bspm.core.errors import InputError
from bspm.core.exclusions import Exclusions, longest_clear, overlapping, span_mask, span_samples
from bspm.core.recording import Recording, require_recording
from bspm.core.spans import Spans, part_of, pieces, working_array
from gpu_kernels import checks
from gpu_kernels.backend import BackendChoice
from gpu_kernels.conditioning import decimate

PROBE_LEADS = 24
SPIKE_PROBE_LEADS = 9
JUMP_PROBE_LEADS = 12
ARTEFACT_PROBE_LEADS = 9
# Artefacts stay in unless this many seconds in a row are clear of them, enough for a map.
LEAST_BESIDE_ARTEFACTS = 4.0
# Rates above the first are divided by a whole number, to no less than the second.
HIGHEST_KEPT_RATE = 600.0
LOWEST_WORKING_RATE = 250.0
CHUNK_SAMPLES = 4_000_000
# So much of a long recording shows whether it has beats.
BEAT_SURVEY_SECONDS = 300.0
# Seconds on either side of a gap that show what its beats look like.
BEAT_MARGIN = 5.0
# Hum is removed from this share of a lead's power in the atrial band, most of which may be beats.
HUM_SHARE = 0.02
HUM_SHARE_WITH_BEATS = 1e-4


@dataclass(frozen=True)
class Survey:
    """What the raw samples show.

    Attributes
    ----------
    catheters : the leads that are not on the skin
    faults : reasons by lead, for those that are missing, flat, clipped or intracardiac
    gappy : (leads,) True where a lead holds NaN or infinity
    spikes : (samples,) True during pacemaker spikes
    jumps : the first sample after each jump in offset
    left_out, artefacts : the spans that are excluded; those among them that were found, not given
    """

    recording: Recording
    catheters: list[int]
    faults: dict[int, str]
    gappy: np.ndarray
    spikes: np.ndarray
    jumps: np.ndarray
    left_out: Exclusions
    artefacts: list[Span]

    @property
    def factor(self) -> int:
        """By how much the rate can be divided."""
        fs = self.recording.fs
        return int(fs // LOWEST_WORKING_RATE) if fs > HIGHEST_KEPT_RATE else 1

    @property
    def n_spikes(self) -> int:
        return int(np.count_nonzero(np.diff(np.flatnonzero(self.spikes), prepend=-2) > 1))

    def probes(self, bad: dict[int, str], most: int = PROBE_LEADS) -> np.ndarray:
        """A few leads to find the beats in: good ones, or failing that any with a signal."""
        # A lead with a span of its own serves, like a clipped one, only where leads are few.
        patchy = dict.fromkeys(self.left_out.own, CLIPPED)
        return _probes(self.recording.n_leads, patchy | self.faults, bad, most)

    def beats(self, found: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """The beats that were found, as the user corrects them; and any warning."""
        return corrected_beats(found, self.recording, self.left_out.shared)

    def mended(
        self, factor: int, rows: np.ndarray | None = None, backend: BackendChoice = None
    ) -> Spans:
        """The signals bridged, levelled and decimated; maybe the caller's."""
        signals, fs = _samples(self.recording), self.recording.fs
        whole = not (self.spikes.any() or self.gappy.any() or self.jumps.size or self.left_out)
        if factor == 1 and whole:
            return signals if rows is None else part_of(signals, rows)
        leads = np.arange(len(signals)) if rows is None else rows
        result = working_array((len(leads), math.ceil(signals.shape[1] / factor)))

        def work(block: tuple[slice, slice]) -> np.ndarray:
            wide, own = block
            span = slice(wide.start * factor, min(wide.stop * factor, signals.shape[1]))
            size = max(1, CHUNK_SAMPLES // (span.stop - span.start))
            parts = []
            for first in range(0, len(leads), size):
                chunk = self._bridged(signals, leads[first : first + size], span)
                low = decimate(chunk, fs, factor, backend=backend) if factor > 1 else chunk
                # With the next block's first sample, by which that one is levelled.
                kept = low[:, own.start - wide.start : own.stop - wide.start + 1]
                parts.append(kept if factor > 1 else kept - chunk[:, :1])
            return np.vstack(parts, dtype=np.float32)

        spans = list(blocks(result.shape[1], fs / factor)) if len(leads) else []
        for block, (_, own) in zip(each_block(work, spans, "Reading"), spans, strict=True):
            if own.start:
                block += result[:, own.start, None] - block[:, :1]
            result[:, own.start : own.stop + 1] = block
        return result

    def _bridged(self, signals: Spans, leads: np.ndarray, span: slice) -> np.ndarray:
        chunk, fs = signals[leads, span], self.recording.fs
        patchy = [bool(self.gappy[lead]) or lead in self.left_out.own for lead in leads.tolist()]
        # Leads that lack only what all lack go together.
        for row in range(len(leads)) if any(patchy) else [0]:
            part = chunk[row : row + 1] if any(patchy) else chunk
            spans = self.left_out.of_lead(int(leads[row]))
            if not spans and not patchy[row]:
                continue
            missing = ~np.isfinite(part[0]) | span_mask(spans, fs, chunk.shape[1], span.start)
            if missing.any():
                level_gaps(part, missing, fs)
                bridge(part, missing)
        if self.spikes[span].any():
            bridge(chunk, self.spikes[span])
        level_jumps(chunk, self.jumps - span.start, fs)
        return chunk


def _samples(recording: Recording) -> Spans:
    """A stream that is not decimated is decoded once, as its copy is no larger than the others."""
    return recording.spans if recording.fs > HIGHEST_KEPT_RATE else recording.signals


def survey(recording: Recording, *, spikes: bool = True, artefacts: bool = True) -> Survey:
    """Artefacts are left out only where there are beats, whose templates they would spoil."""
    require_recording(recording, "Cleaning")
    raw = _survey(recording, spikes, [])
    if not artefacts or recording.duration < SHORTEST_SECONDS:
        return raw
    rows, fs = raw.probes(recording.bad_leads, ARTEFACT_PROBE_LEADS), recording.fs / raw.factor
    probes = raw.mended(raw.factor, rows)
    found = find_artefacts(probes, fs, span_mask(raw.left_out.shared, fs, probes.shape[1]))
    if not (found := but_included(merged(found), recording)):
        return raw
    clear = longest_clear(merged([*raw.left_out.shared, *found]), 0.0, recording.duration)
    if clear[1] - clear[0] < LEAST_BESIDE_ARTEFACTS:
        return raw
    calm = _survey(recording, spikes, found)
    probes = calm.mended(raw.factor, rows)
    parts = pieces((1, probes.shape[1]), round(BEAT_SURVEY_SECONDS * fs))
    beats = (part.start / fs + beat_times(probes[:, part], fs) for part in parts)
    return calm if any(calm.beats(times)[0].size for times in beats) else raw


def _survey(recording: Recording, spikes: bool, artefacts: list[Span]) -> Survey:
    signals, fs = _samples(recording), checks.sampling_rate(recording.fs)
    given = Exclusions.of(recording)
    left_out = Exclusions(merged([*given.shared, *artefacts]), given.own)
    unseen = span_mask(left_out.shared, fs, recording.n_samples)
    faults, gappy = _sample_faults(recording, left_out, unseen)
    if len(inside := catheter_leads(recording)) < len(signals):
        faults = {**faults, **dict.fromkeys(inside, INTRACARDIAC)}
    rows = _probes(len(signals), faults, recording.bad_leads, SPIKE_PROBE_LEADS)
    spiky = find_spikes(signals, rows if spikes else rows[:0], fs)
    jumps = find_jumps(
        signals, _probes(len(signals), faults, recording.bad_leads, JUMP_PROBE_LEADS), fs
    )
    jumps = jumps[~(spiky[jumps] | unseen[jumps] | unseen[jumps - 1])]
    spiky[np.flatnonzero(unseen)] = False
    return Survey(recording, inside, faults, gappy, spiky, jumps, left_out, artefacts)


def _sample_faults(
    recording: Recording, left_out: Exclusions, unseen: np.ndarray
) -> tuple[dict[int, str], np.ndarray]:
    """What a lead does in an excluded span is not held against it."""
    signals, fs = _samples(recording), recording.fs
    if left_out.shared and len(unseen) - np.count_nonzero(unseen) < min(fs, recording.n_samples):
        raise InputError("Less than 1 s is clear of the excluded spans. Exclude less.")
    faults, gappy = sample_faults(signals, fs, unseen)
    for lead in left_out.own:
        hidden = span_mask(left_out.of_lead(lead), fs, len(unseen))
        brief = len(hidden) - np.count_nonzero(hidden) < fs
        faults.pop(lead, None)
        if (
            why := MISSING
            if brief
            else sample_faults(part_of(signals, [lead]), fs, hidden)[0].get(0)
        ):
            faults[lead] = why
    good = good_leads(recording)
    return {k: why for k, why in faults.items() if why != CLIPPED or k not in good}, gappy


def _probes(n_leads: int, faults: dict[int, str], bad: dict[int, str], most: int) -> np.ndarray:
    alive, unmarked, good = np.ones((3, n_leads), dtype=bool)
    alive[[lead for lead, why in faults.items() if why in (FLAT, MISSING, INTRACARDIAC)]] = False
    unmarked[list(bad)] = good[[*bad, *faults]] = False
    unmarked &= alive
    # A clipped lead still shows when the beats come, which matters where leads are few.
    chosen = good if good.sum() >= 5 else unmarked if unmarked.any() else alive
    return spread(np.flatnonzero(chosen), most)


@dataclass(frozen=True)
class Decisions:
    """What is to be done to a recording.

    Attributes
    ----------
    raw, factor : what its samples show, with the catheters' leads; by how much it is decimated
    bad, clipped : reasons by lead; the clipped leads that stay because no other does
    probes, beats : the leads in which the beats were sought, and the beats' times in seconds
    mains : the hum's frequency on the skin, or None
    dehum : whether the electrograms lose theirs, which is each lead's own
    warnings : of corrections that could not be followed
    """

    raw: Survey
    factor: int
    bad: dict[int, str]
    clipped: list[int]
    probes: np.ndarray
    beats: np.ndarray
    mains: float | None
    dehum: bool
    warnings: list[str]


def decide(
    recording: Recording, settings: CleaningSettings, backend: BackendChoice
) -> tuple[Decisions, Spans]:
    """The decisions, and the mended signals that they rest on, which may be the caller's."""
    raw = survey(recording, spikes=settings.spikes, artefacts=settings.leaves_artefacts_out)
    factor = raw.factor if settings.decimate and not settings.unfiltered else 1
    signals, fs = raw.mended(factor, backend=backend), recording.fs / factor
    bad = {**raw.faults, **recording.bad_leads}
    if settings.find_bad:
        odd = signal_faults(signals, fs, recording.positions, usable_leads(recording, bad))
        bad |= but_good(odd, recording)
    else:
        bad = {lead: why for lead, why in bad.items() if why not in (CLIPPED, INTRACARDIAC)}
        bad |= recording.bad_leads
    probes, clipped = raw.probes(bad), []
    if len(bad) == recording.n_leads:
        # Clipped leads still hold f-waves.
        clipped = [k for k, why in bad.items() if why == CLIPPED and k not in recording.bad_leads]
        bad = {lead: why for lead, why in bad.items() if lead not in clipped}
    probe_signals = part_of(signals, probes)
    beats, mains = beats_and_mains(probe_signals, fs, settings.mains)
    beats, warnings = raw.beats(with_hidden_beats(beats, raw, probes, probe_signals, fs))
    warnings += [
        f"{recording.names[lead]} is called a good lead, but stays out: {bad[lead]}."
        for lead in good_leads(recording)
        if bad.get(lead) in (FLAT, MISSING)
    ]
    dehum = settings.mains != "none" and not (settings.unfiltered and settings.mains == "auto")
    mains = mains if dehum else None
    return Decisions(raw, factor, bad, clipped, probes, beats, mains, dehum, warnings), signals


def with_hidden_beats(
    beats: np.ndarray, raw: Survey, probes: np.ndarray, signals: Spans, fs: float
) -> np.ndarray:
    """Among few leads, one that is bridged passes for the quietest and hides the others' beats.

    ``signals`` are those of the leads ``probes``, mended.
    """
    patchy = [lead for lead in probes.tolist() if raw.gappy[lead] or lead in raw.left_out.own]
    if not patchy or not 1 < len(probes) < LEADS_TO_VOTE or len(beats) < 2:
        return beats
    recording, found = raw.recording, [beats]
    edges = np.r_[-REFRACTORY_SECONDS, beats, recording.duration + REFRACTORY_SECONDS]
    for gap in np.flatnonzero(np.diff(edges) > 1.5 * np.median(np.diff(beats))):
        start, stop = edges[gap] + REFRACTORY_SECONDS, edges[gap + 1] - REFRACTORY_SECONDS
        lacking = [
            lead
            for lead in patchy
            if overlapping(raw.left_out.own.get(lead, ()), start, stop)
            or not np.isfinite(
                recording.spans[[lead], span_samples((start, stop), recording.fs)]
            ).all()
        ]
        if 0 < len(lacking) < len(probes):
            wide = span_samples((max(0, start - BEAT_MARGIN), stop + BEAT_MARGIN), fs)
            others = part_of(signals, np.flatnonzero(~np.isin(probes, lacking)), wide)
            times = wide.start / fs + beat_times(others, fs)
            found.append(times[(times > start) & (times < stop)])
    return np.sort(np.concatenate(found))


def beats_and_mains(
    probes: Spans, fs: float, given: str | float = "auto"
) -> tuple[np.ndarray, float | None]:
    """The beats' times, and the frequency of any hum that matters beside them."""
    if given == "none" or not len(probes) or probes.shape[1] < fs:
        return beat_times(probes, fs), None
    lines = hum.MainsLines(probes, fs)
    if (strong := lines.mains(given, HUM_SHARE)) is None:
        beats = beat_times(probes, fs)
        return beats, lines.mains(given, HUM_SHARE_WITH_BEATS) if beats.size else None
    # Strong hum rings at the ends of the beats' filter, and would pass for a beat there.
    calm = levelled_copy(probes)
    hum.subtract_lines(calm, fs, hum.hum_lines(strong, fs), None)
    return beat_times(calm, fs), strong
