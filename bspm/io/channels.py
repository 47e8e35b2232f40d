"""Which of a file's channels become leads."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import numpy as np

from bspm.core.errors import InputError, listed, warn
from bspm.core.recording import lead_index
from bspm.io import limits
from bspm.io.source import Source
from bspm.io.units import millivolts

_NO_POTENTIAL = re.compile(r"(?i)(art|[anic]*bp|pap|cvp|icp|pleth|ppg|s[pa]o2|resp)\d?|.*press.*")
_STATUS = re.compile(
    r"(?i)([eb]df )?annotations?|status|trig(ger)?s?( ?\d+)?|markers?|events?|sti ?\d+"
)


def is_status(name: str) -> bool:
    """Whether a channel's name says that it holds codes or text, not a signal."""
    return _STATUS.fullmatch(name.strip()) is not None


def signal_channels(source: Source) -> list[int]:
    """All channels but status and annotation channels."""
    limits.CHANNELS.check(source.n_channels, f"it has {source.n_channels} channels")
    if source.names is None or source.saved_by_bspm:
        return list(range(source.n_channels))
    return [row for row, name in enumerate(source.names) if not is_status(name)]


def choose_channels(source: Source, leads: Any, notes: list[str]) -> tuple[list[int], float]:
    """The channels to load, and their rate over the source's."""
    rows = signal_channels(source)
    if not rows or not source.n_samples:
        raise InputError("it holds no signal. Export it again.")
    names = source.names or [str(row) for row in range(source.n_channels)]
    if len(rows) < len(names):
        dropped = listed(name for name in names if is_status(name))
        notes.append(f"Status and annotation channels dropped: {dropped}.")
    if leads is not None:
        rows = [rows[index] for index in picked_leads(leads, [names[row] for row in rows])]
    if source.rate_ratios is None:
        return rows, 1.0

    ratios, fs = source.rate_ratios, source.fs or 1.0
    units = source.units or [""] * source.n_channels
    potentials = [r for r in rows if ratios[r] and _may_be_potential(names[r], units[r])]
    counts = Counter(ratios[row] for row in potentials or rows)
    common = max(counts, key=lambda ratio: (ratio > 0, counts[ratio], ratio))
    if not common:
        raise InputError("its channels hold no samples. Export it again.")
    others = listed(f"{names[r]} ({ratios[r] * fs:g} Hz)" for r in rows if ratios[r] != common)
    if others and leads is not None:
        raise InputError(
            f"the leads chosen differ in rate: {others}, the rest {common * fs:g} Hz. "
            "Choose leads of one rate."
        )
    if others:
        notes.append(
            f"Channels at another rate than {common * fs:g} Hz are left out: {others}. "
            "Read them on their own with --leads."
        )
        if len(counts) > 1:
            warn(notes[-1])
    return [row for row in rows if ratios[row] == common], common


def _may_be_potential(name: str, unit: str) -> bool:
    """Pressures and the like have no say in the rate, however many they are."""
    voltage = not unit.strip() or millivolts(unit) is not None
    return voltage and not _NO_POTENTIAL.fullmatch(name.strip())


def picked_leads(leads: Any, names: list[str]) -> list[int]:
    """The places in ``names`` of what `bspm.read` takes as ``leads``."""
    if isinstance(leads, slice):
        leads = range(len(names))[leads]
    if isinstance(leads, str):
        words = [leads] if leads in names else [word.strip() for word in leads.split(",")]
        picked = [index for word in words if word for index in _expand(word, names)]
    else:
        wanted: list[Any] = [leads] if isinstance(leads, int | np.integer) else list(leads)
        if len(wanted) == len(names) and all(isinstance(w, bool | np.bool_) for w in wanted):
            wanted = np.flatnonzero(wanted).tolist()
        picked = [lead_index(lead, names) for lead in wanted]
    if not picked or len(set(picked)) < len(picked):
        raise InputError("choose at least one lead with --leads, and each only once.")
    return picked


def _expand(word: str, names: list[str]) -> range:
    """The leads that a name, an index or ``first-last`` stands for. Names come before indices."""
    known = {name.casefold() for name in names}
    cuts = [(word[:at].strip(), word[at + 1 :].strip()) for at, c in enumerate(word) if c == "-"]
    spans = [(word, word), *cuts]
    ends = next(([*span] for span in spans if {end.casefold() for end in span} <= known), None)
    numbers = next(([*map(int, span)] for span in spans if all(map(str.isdecimal, span))), None)
    if ends is None and all(name.isdecimal() for name in names):
        # With leads named by numbers, an index would pass for a name.
        span = f"{names[0]} to {names[-1]}"
        raise InputError(f"there are no leads {word}; its {len(names)} leads run from {span}.")
    first, last = (lead_index(end, names) for end in ends or numbers or [word, word])
    if first > last:
        raise InputError(f"the leads {word} run backwards; give the earlier one first.")
    return range(first, last + 1)
