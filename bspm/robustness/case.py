"""All the trials of one case."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from bspm.cleaning.api import clean, detect_qrs
from bspm.core.errors import InputError, listed, warn
from bspm.core.exclusions import clear_part
from bspm.core.methods import Cells
from bspm.core.recording import Recording
from bspm.io.channels import picked_leads
from bspm.methods.analysis import run_as_given
from bspm.methods.catalogue import rate_methods
from bspm.methods.df.mapping import highest_df
from bspm.robustness.design import ALL_LEADS, CLEAN, Condition, Design, Layout
from bspm.robustness.estimators import Method, own_estimate
from geometry.cylinder import LayoutError
from geometry.layouts import spread_subset
from geometry.spline import grid_operator
from gpu_kernels.backend import Array, BackendChoice, select_backend
from gpu_kernels.primitives import to_host
from gpu_kernels.trials import Noise, Selection, Trials, fixed_rounding, noise_gains

TRUTH, CLEAN_ESTIMATE = "true_hdf", "clean_estimate"
# Far finer than any estimator, and coarse enough that equal errors are equal numbers.
DECIMALS = 6


@dataclass(frozen=True)
class _LeadSubset:
    """A layout on one case: rows among the usable leads, and the same on the device."""

    leads: np.ndarray
    selection: Selection


def run_case(
    recording: Recording,
    recording_hash: str,
    design: Design,
    methods: Mapping[str, Method],
    backend: BackendChoice,
) -> list[Cells]:
    """One row per trial, by condition, method and repeat.

    The hash seeds the noise. It is the input's, as cleaning's last digits vary between machines.
    """
    with fixed_rounding() as threads:
        if design.clean is not None:
            recording = clean(recording, backend=backend, **design.clean)
        recording, shortened = clear_part(recording)
        for message in shortened:
            warn(message)
        rows = _Case(recording, recording_hash, design, methods, backend, threads).rows()
        if design.clean is None:
            _warn_of_beats(recording)
    return rows


def noisy_recordings(
    recording: Recording, recording_hash: str, design: Design, backend: BackendChoice, rate: float
) -> Iterator[tuple[Condition, int, Recording]]:
    """Each condition and repeat with the signals that the methods got, the clean ones first."""
    case = _Case(clear_part(recording)[0], recording_hash, design, {}, backend, 1)
    for condition in (c for c in design.conditions() if c.layout in case.vests):
        vest, gains = case.vests[condition.layout], noise_gains([condition[0]], [condition[1]])
        for repeat in range(design.repeats if condition.is_noisy else 1):
            key, phase = noise_draw(recording_hash, design.seed, repeat)
            noise = Noise(key, 2 * np.nan_to_num(rate, nan=1.0) / recording.fs, phase)
            (batch,) = case.trials.on_leads(vest.selection, gains, noise)
            yield condition, repeat, next(case.as_recordings(batch, vest))


def _warn_of_beats(recording: Recording) -> None:
    try:
        beats = detect_qrs(recording)
    except ValueError:
        return  # a user's function may work on what the detector cannot
    if beats.size:
        warn(
            f"It seems to hold {beats.size} ventricular beats, which were analysed with the rest. "
            "Remove them first with --clean (clean=True in Python)."
        )


def noise_draw(recording_hash: str, seed: int, repeat: int) -> tuple[int, float]:
    """The white noise's key and the harmonic's phase. No name or order has a part in them."""
    digest = hashlib.sha256(f"{seed} {recording_hash} {repeat}".encode()).digest()
    key, turn = (int.from_bytes(part, "little") for part in (digest[:8], digest[8:12]))
    return key, 2 * math.pi * turn / 2**32


class _Case:
    def __init__(
        self,
        recording: Recording,
        recording_hash: str,
        design: Design,
        methods: Mapping[str, Method],
        backend: BackendChoice,
        threads: int,
    ) -> None:
        self.recording, self.design, self.methods = recording, design, methods
        self.hash = recording_hash
        ours = {
            name: rate_methods()[method]
            for name, method in methods.items()
            if isinstance(method, str)
        }
        self.by_site = {name: kernel for name in ours if (kernel := ours[name].site_estimator())}
        self.usable = _usable_leads(recording)
        signals = recording.signals if self.usable.all() else recording.signals[self.usable]
        self.trials = Trials(signals, select_backend(backend), threads)
        self.vests = dict(self._vests())
        self.found: dict[tuple[Condition, str, int], tuple[float, float]] = {}

    def rows(self) -> list[Cells]:
        conditions = [c for c in self.design.conditions() if c.layout in self.vests]
        truth = self.recording.true_hdf
        if truth is None:
            self._run([CLEAN], list(self.methods), 0, math.nan)
        references = {name: truth or self.found[CLEAN, name, 0][0] for name in self.methods}
        if blank := [name for name, rate in references.items() if not rate > 0]:
            raise InputError(
                f"There is no true HDF, and {listed(blank)} finds none in the clean signals."
            )
        # The harmonic follows the reference, so methods share trials where they share that.
        for reference in dict.fromkeys(references.values()):
            names = [name for name in self.methods if references[name] == reference]
            for repeat in range(self.design.repeats):
                # Without noise, a repeat would be the same trial again.
                due = [c for c in conditions if c.is_noisy or not repeat]
                due = [c for c in due if (c, names[0], repeat) not in self.found]
                for layout in dict.fromkeys(condition.layout for condition in due):
                    self._run([c for c in due if c.layout == layout], names, repeat, 2 * reference)
        return [
            self._row(condition, name, repeat, references[name])
            for condition in conditions
            for name in self.methods
            for repeat in range(self.design.repeats if condition.is_noisy else 1)
        ]

    def _row(self, condition: Condition, name: str, repeat: int, reference: float) -> Cells:
        hdf, confidence = self.found[condition, name, repeat]
        hdf, reference = round(hdf, DECIMALS), round(reference, DECIMALS)
        error = round(abs(hdf - reference), DECIMALS)
        return {
            "method": name,
            **condition._asdict(),
            "n_leads": len(self.vests[condition.layout].leads),
            "repeat": repeat + 1,
            "reference": CLEAN_ESTIMATE if self.recording.true_hdf is None else TRUTH,
            "reference_hz": reference,
            "hdf_hz": hdf,
            "abs_error_hz": error,
            "rel_error_pct": 100 * error / reference,
            "confidence": confidence,
        }

    def _run(
        self, conditions: Sequence[Condition], names: Sequence[str], repeat: int, harmonic: float
    ) -> None:
        """Run conditions that share a layout."""
        fs, vest = self.recording.fs, self.vests[conditions[0].layout]
        gains = noise_gains(*zip(*(condition[:2] for condition in conditions), strict=True))
        if gains[:, 2].any() and not 0 < harmonic < fs / 2:
            raise InputError(
                f"The harmonic, {harmonic:g} Hz, must lie between 0 and half the sampling rate; "
                "check that the HDF is in Hz."
            )
        key, phase = noise_draw(self.hash, self.design.seed, repeat)
        noise = Noise(key, harmonic / fs, phase)
        by_site = [name for name in names if name in self.by_site]
        answers: dict[str, list[tuple[float, float]]] = {name: [] for name in names}
        if by_site:
            estimators = [partial(_site_df, self.by_site[name], fs) for name in by_site]
            values = self.trials.at_sites(estimators, vest.selection, gains, noise)
            for name, trials in zip(by_site, values, strict=True):
                answers[name] = [
                    (highest_df(df, self.design.percentile), math.nan) for df in trials
                ]
        if others := [name for name in names if name not in by_site]:
            for batch in self.trials.on_leads(vest.selection, gains, noise):
                for name in others:
                    answers[name] += self._from_all_leads(name, batch, vest)
        for name in names:
            for condition, answer in zip(conditions, answers[name], strict=True):
                self.found[condition, name, repeat] = answer

    def _from_all_leads(
        self, name: str, batch: Array, vest: _LeadSubset
    ) -> list[tuple[float, float]]:
        method = self.methods[name]
        if isinstance(method, str):
            if (rates := rate_methods()[method].trial_rates(batch, self.recording.fs)) is not None:
                return rates
            method = partial(run_as_given, method)
        trials = self.as_recordings(batch, vest)
        return [(own_estimate(name, method, t, self.design.percentile), math.nan) for t in trials]

    def as_recordings(self, batch: Array, vest: _LeadSubset) -> Iterator[Recording]:
        """Each has arrays of its own, and no sight of the answer."""
        picked = self.recording.pick(np.flatnonzero(self.usable)[vest.leads])
        for signals in to_host(batch):
            yield picked.replace(signals=signals + self.trials.means[vest.leads], true_hdf=None)

    def _vests(self) -> Iterator[tuple[str, _LeadSubset]]:
        yield ALL_LEADS, self._vest(ALL_LEADS, np.arange(self.recording.n_leads))
        skipped = []
        for name, layout in self.design.layouts.items():
            leads = self._leads(name, layout)
            if leads is None:
                skipped.append(name)
            else:
                yield name, self._vest(name, leads)
        if skipped:
            why = "no positions" if self.recording.positions is None else "too few placed leads"
            warn(f"It has {why}, so these layouts are left out: {listed(skipped)}.")

    def _leads(self, name: str, layout: Layout) -> np.ndarray | None:
        if not isinstance(layout, int):
            try:
                return np.sort(picked_leads(layout, self.recording.names))
            except InputError as error:
                raise InputError(f"Layout {name!r}: {error}") from None
        if self.recording.positions is None:
            return None
        positions = np.where(self.usable[:, None], self.recording.positions, np.nan)
        enough = layout <= np.isfinite(positions[:, 0]).sum()
        return _spread(positions.tobytes(), layout) if enough else None

    def _vest(self, name: str, leads: np.ndarray) -> _LeadSubset:
        usable, mixing = self.usable[leads], None
        if not usable.any():
            raise InputError(f"Layout {name!r} has no usable lead.")
        if self.design.grid and self.by_site and self.recording.positions is not None:
            try:
                matrix = grid_operator(self.recording.positions[leads], usable).matrix
                mixing = matrix if usable.all() else matrix[:, usable]
            except LayoutError as error:
                warn(f"Layout {name!r} has no torso map, so its HDF is the leads': {error}.")
        rows = (np.cumsum(self.usable) - 1)[leads[usable]]
        return _LeadSubset(rows, self.trials.select(rows, mixing))


def _site_df(estimator: Callable[..., Any], fs: float, signals: Array, mixing: Array) -> Array:
    return estimator(signals, fs, mixing=mixing).df


@lru_cache(maxsize=64)
def _spread(position_bytes: bytes, count: int) -> np.ndarray:
    return spread_subset(np.frombuffer(position_bytes).reshape(-1, 3), count)


def _usable_leads(recording: Recording) -> np.ndarray:
    low, high = recording.signals.min(axis=1), recording.signals.max(axis=1)
    usable = np.isfinite(low) & np.isfinite(high) & (low < high)
    usable[list(recording.bad_leads)] = False
    if not usable.any():
        raise InputError("Every lead is flat, holds a NaN or is marked bad.")
    if not usable.all():
        names = listed(recording.names[lead] for lead in np.flatnonzero(~usable))
        warn(f"Leads that are flat, hold a NaN or are marked bad are left out: {names}.")
    return usable
