"""Units of voltage, and whether the amplitudes are believable in them."""

from __future__ import annotations

import functools
import math
import re
from collections import Counter
from collections.abc import Container

import numpy as np

from bspm.core.errors import InputError, listed, warn
from bspm.core.spans import Spans
from bspm.io.source import Source

# A typical lead's amplitude in mV: below fine atrial waves, and above epicardial electrograms.
PLAUSIBLE_MV = (0.005, 50.0)
_USUAL_MV = 0.5
_RESTING_MV = (-100, -60)
_SECONDS_CHECKED, _LEADS_CHECKED, _SAMPLES_CHECKED = 10, 32, 2000
_PREFIXES = {"": 1e3, "m": 1.0, "milli": 1.0, "u": 1e-3, "micro": 1e-3, "n": 1e-6, "nano": 1e-6}
# The micro sign, the Greek letters, and what wrong code pages make of them.
_MICRO = re.compile("Âµ|Î¼|\x83Ê|[µμ\u039cæ\ufffd]")


@functools.lru_cache(maxsize=256)
def millivolts(unit: str) -> float | None:
    """How many mV one ``unit`` is; None if it is no unit of voltage."""
    match = re.fullmatch(r"([a-z]*?) ?v(olts?)?", _MICRO.sub("u", unit).strip(" ()[]'").lower())
    return _PREFIXES.get(match[1]) if match else None


def check_unit(unit: object) -> None:
    if not isinstance(unit, str) or millivolts(unit) is None:
        raise InputError(f"units={unit!r} is unknown; use V, mV, uV or nV.")


def millivolt_factors(
    source: Source, rows: list[int], override: str | None, notes: list[str]
) -> tuple[list[float], dict[int, str]]:
    """The mV in each lead's unit; and the leads that are no voltages, with the reason."""
    all_units = source.units or [""] * source.n_channels
    units = [all_units[row].strip() for row in rows]
    foreign = {lead: unit for lead, unit in enumerate(units) if unit and not millivolts(unit)}
    stated = sorted({unit for unit in set(units) if millivolts(unit)})
    if len(foreign) == len(rows):
        if override is None:
            unknown = listed(sorted(set(units)))
            notes.append(f"The unit ({unknown}) is no voltage; the values are taken as mV.")
            warn(f"{notes[-1]} If they are not, give --units.")
        foreign = {}
    if override is not None:
        others = [unit for unit in stated if millivolts(unit) != millivolts(override)]
        replaced = f", not the file's {listed(others)}" if others else ""
        notes.append(f"The values are taken as {override}, as given{replaced}.")
    elif converted := [unit for unit in stated if millivolts(unit) != 1]:
        notes.append(f"Converted from {listed(converted)} to mV.")
    if override is None and "" in units and not source.saved_by_bspm:
        which = "" if not any(units) else f" for {units.count('')} of the leads"
        notes.append(f"The file gives no unit{which}; mV is assumed.")
        if stated and all(millivolts(unit) != 1 for unit in stated):
            warn(f"{notes[-1]} The others are in {listed(stated)}; if all are, give --units.")

    factors = {unit: millivolts(override or unit) or 1.0 for unit in set(units)}
    own = [1.0 if lead in foreign else factors[unit] for lead, unit in enumerate(units)]
    return own, {lead: f"not a voltage ({unit})" for lead, unit in foreign.items()}


def to_millivolts(signals: np.ndarray, factors: list[float]) -> np.ndarray:
    """Scale ``signals`` in place."""
    for lead, factor in zip(signals, factors, strict=True):
        if factor > 1:
            lead *= factor
        elif factor < 1:
            lead /= round(1 / factor)  # exact in float32, unlike 0.001
    return signals


def typical_amplitude(signals: Spans, fs: float, bad: Container[int] = ()) -> float:
    """The median over leads of the range of their first seconds, outliers aside; NaN if flat."""
    good = [lead for lead in range(len(signals)) if lead not in bad]
    length = min(signals.shape[1], int(_SECONDS_CHECKED * fs) + 1)
    part = signals[
        good[:: len(good) // _LEADS_CHECKED + 1], : length : length // _SAMPLES_CHECKED + 1
    ]
    amplitudes = []
    for lead in part:
        values = np.sort(lead[np.isfinite(lead)])
        outliers = len(values) // 100
        if len(values) and values[-1 - outliers] > values[outliers]:
            amplitudes.append(float(values[-1 - outliers]) - float(values[outliers]))
    return sorted(amplitudes)[len(amplitudes) // 2] if amplitudes else np.nan


def check_amplitude(signals: np.ndarray, fs: float, bad: Container[int], units: list[str]) -> None:
    """``units`` are those that each lead's values were taken to be in."""
    amplitude = typical_amplitude(signals, fs, bad)
    if not (amplitude < PLAUSIBLE_MV[0] or amplitude > PLAUSIBLE_MV[1]):
        return
    rests = signals[:, : int(_SECONDS_CHECKED * fs) + 1].min(axis=1)
    if amplitude > 1 and ((rests > _RESTING_MV[0]) & (rests < _RESTING_MV[1])).all():
        warn(
            f"A typical lead swings by {amplitude:.3g} mV from a rest under -60 mV, as a "
            "transmembrane voltage does. `bspm forward` gives the torso's potentials from those; "
            "if the values are in uV, give --units uV."
        )
        return
    factors = Counter(millivolts(unit) or 1.0 for lead, unit in enumerate(units) if lead not in bad)
    written = amplitude / factors.most_common(1)[0][0]
    amplitudes = {unit: written * (millivolts(unit) or 1) for unit in ("V", "mV", "uV", "nV")}
    fitting = [
        unit for unit in amplitudes if PLAUSIBLE_MV[0] <= amplitudes[unit] <= PLAUSIBLE_MV[1]
    ]
    cure = "No unit of voltage explains it; the values may be counts that lack their gain."
    if fitting:
        # Few systems write nV, so a large electrogram in µV is the likelier reading.
        likely = min(fitting, key=lambda u: (u == "nV", abs(math.log(amplitudes[u] / _USUAL_MV))))
        cure = (
            f"Check the unit; if the file's values are in {likely}, give --units {likely} "
            f"(units= in Python), which makes it {amplitudes[likely]:.3g} mV."
        )
    size = "large" if amplitude > 1 else "small"
    warn(f"The amplitude of a typical lead, {amplitude:.3g} mV, is implausibly {size}. {cure}")
