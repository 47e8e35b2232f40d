"""The first look at a raw recording, which gives finite signals at a workable rate."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bspm.cleaning.blocks import spread
from bspm.cleaning.interference import bridge, find_spikes
from bspm.cleaning.jumps import find_jumps, level_gaps, level_jumps
from bspm.cleaning.leads.bad_leads import FLAT, INTRACARDIAC, MISSING, sample_faults
from bspm.cleaning.leads.roles import catheter_leads
from bspm.core.errors import InputError
from bspm.core.recording import Recording
from gpu_kernels import checks
from gpu_kernels.backend import BackendChoice
from gpu_kernels.conditioning import decimate

PROBE_LEADS = 24
SPIKE_PROBE_LEADS = 9
JUMP_PROBE_LEADS = 12
# Rates above the first are divided by a whole number, to no less than the second.
HIGHEST_KEPT_RATE = 600.0
LOWEST_WORKING_RATE = 250.0
CHUNK_SAMPLES = 4_000_000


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
    """

    recording: Recording
    catheters: list[int]
    faults: dict[int, str]
    gappy: np.ndarray
    spikes: np.ndarray
    jumps: np.ndarray

    @property
    def factor(self) -> int:
        """By how much the rate can be divided."""
        fs = self.recording.fs
        return int(fs // LOWEST_WORKING_RATE) if fs > HIGHEST_KEPT_RATE else 1

    @property
    def n_spikes(self) -> int:
        return int(np.count_nonzero(np.diff(self.spikes, prepend=False) & self.spikes))

    def probes(self, bad: dict[int, str], most: int = PROBE_LEADS) -> np.ndarray:
        """A few leads to find the beats in: good ones, or failing that any with a signal."""
        return _probes(self.recording.n_leads, self.faults, bad, most)

    def mended(
        self, factor: int, rows: np.ndarray | None = None, backend: BackendChoice = None
    ) -> np.ndarray:
        """The signals with gaps and spikes bridged, levelled and decimated; maybe the caller's."""
        signals = self.recording.signals
        spiky = self.spikes.any()
        if factor == 1 and not spiky and not self.gappy.any() and not self.jumps.size:
            return signals if rows is None else signals[rows]
        rows = np.arange(len(signals)) if rows is None else rows
        n = signals.shape[1]
        result = np.empty((len(rows), math.ceil(n / factor)), np.float32)
        size = max(1, CHUNK_SAMPLES // n)
        for start in range(0, len(rows), size):
            chosen = rows[start : start + size]
            chunk = signals[chosen]
            for row in np.flatnonzero(self.gappy[chosen]):
                missing = ~np.isfinite(chunk[row])
                level_gaps(chunk[row], missing, self.recording.fs)
                bridge(chunk[row : row + 1], missing)
            if spiky:
                bridge(chunk, self.spikes)
            level_jumps(chunk, self.jumps, self.recording.fs)
            result[start : start + size] = (
                decimate(chunk, self.recording.fs, factor, backend=backend)
                if factor > 1
                else chunk - chunk[:, :1]
            )
        return result


def survey(recording: Recording, *, spikes: bool = True) -> Survey:
    if not isinstance(recording, Recording):
        raise InputError(
            f"A Recording is needed, not a {type(recording).__name__}; "
            "make one with bspm.read(path) or bspm.Recording(signals, fs)."
        )
    signals, fs = recording.signals, checks.sampling_rate(recording.fs)
    faults, gappy = sample_faults(signals, fs)
    if len(inside := catheter_leads(recording)) < len(signals):
        faults = {**faults, **dict.fromkeys(inside, INTRACARDIAC)}
    rows = _probes(len(signals), faults, recording.bad_leads, SPIKE_PROBE_LEADS)
    spiky = find_spikes(signals, rows if spikes else rows[:0], fs)
    jumps = find_jumps(
        signals, _probes(len(signals), faults, recording.bad_leads, JUMP_PROBE_LEADS), fs
    )
    return Survey(recording, inside, faults, gappy, spiky, jumps[~spiky[jumps]])


def _probes(n_leads: int, faults: dict[int, str], bad: dict[int, str], most: int) -> np.ndarray:
    alive, unmarked, good = np.ones((3, n_leads), dtype=bool)
    alive[[lead for lead, why in faults.items() if why in (FLAT, MISSING, INTRACARDIAC)]] = False
    unmarked[list(bad)] = good[[*bad, *faults]] = False
    unmarked &= alive
    # A clipped lead still shows when the beats come, which matters where leads are few.
    chosen = good if good.sum() >= 5 else unmarked if unmarked.any() else alive
    return spread(np.flatnonzero(chosen), most)
