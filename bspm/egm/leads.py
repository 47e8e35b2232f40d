"""Which leads of a recording are on the skin, and which catheter each other one belongs to."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from bspm.core.errors import listed, warn
from bspm.core.recording import Recording

_SURFACE = re.compile(
    r"(?:(?:ecg|ekg|lead|surf(?:ace)?|bs)[ _:.-]*)*"
    r"(?:(?:ml|d)?i{1,3}|d[123]|av[rlf]|v[1-9]r?|v[xyz]|mcl[1-6]|cm5)(?:[ _:.-]*e[ck]g)?"
    r"|(?:ecg|ekg|surf(?:ace)?)(?![a-z]).*|wct.*"
)
_LIMBS = {"la", "ra", "ll", "rl"}
_VENTRICULAR = re.compile(r"[rl]v(?:a|ot)?[dpm]?(?![a-z]).*")
_POLES = re.compile(r"(?i)[ _:.-]*[\d(\[].*|[ _.-]+(?:d|p|m|ds|px|dist|prox|mid|distal|proximal)$")
# As in CS12, CS910 and CS90.
_RUN_TOGETHER = {f"{pole}{pole + 1}": pole for pole in range(1, 40)} | {"90": 9}
# Shares of the power over 2 Hz that lie over 40 Hz. Surface leads seldom pass the first.
SMOOTH_SHARE, SHARP_SHARE = 0.03, 0.15
SURVEY_SECONDS = 10.0


def is_surface_name(name: str) -> bool:
    """Whether a name is an ECG lead's, such as ``II``, ``aVF``, ``V1`` or ``ECG 2``."""
    return _SURFACE.fullmatch(name.strip().casefold()) is not None


def is_ventricular_name(name: str) -> bool:
    return _VENTRICULAR.fullmatch(name.strip().casefold()) is not None


def is_stimulator_name(name: str) -> bool:
    return re.fullmatch(r"(?i)stim(ul(us|i|ator))?[ _.-]*\d*", name.strip()) is not None


def catheter(name: str) -> str:
    """A lead's name without its poles: ``CS`` for ``CS 3-4``, ``HIS`` for ``HIS d``."""
    # CARTO's connectors are 20A and 20B.
    if connector := re.match(r"\d+[A-Za-z]+(?=[ _])", name.strip()):
        return connector[0]
    return _POLES.sub("", name.strip(), count=1)


def adjacent_runs(names: Sequence[str], usable: np.ndarray) -> list[list[int]]:
    """The runs of ``usable`` leads that lie side by side on one catheter.

    The poles' numbers in the names give the order; without them, the order of the leads does.
    """
    catheters: dict[str, list[int]] = {}
    for lead, name in enumerate(names):
        catheters.setdefault(catheter(name), []).append(lead)
    runs: list[list[int]] = []
    for members in catheters.values():
        reached = -math.inf
        for (first, last), lead in sorted(
            zip(_poles([names[m] for m in members]), members, strict=True)
        ):
            if usable[lead]:
                if first > reached + 1:
                    runs.append([])
                runs[-1].append(lead)
            reached = last if usable[lead] else -math.inf
    return runs


def _poles(names: list[str]) -> list[tuple[int, int]]:
    """The lower and the higher pole of each of a catheter's leads."""
    # EnSite writes CS(D-2)_c1, with D for the distal pole.
    inner = [re.sub(r".*\((.*)\).*", r"\1", name).replace("D-", "1-") for name in names]
    inner = [name.replace(catheter(names[0]), "") for name in inner]
    numbers = [re.findall(r"\d{1,9}", name)[-2:] for name in inner]
    if not all(numbers):
        return [(place, place) for place in range(len(names))]
    if all(len(found) == 1 and found[0] in _RUN_TOGETHER for found in numbers):
        return [(_RUN_TOGETHER[found[0]], _RUN_TOGETHER[found[0]] + 1) for found in numbers]
    poles = [sorted(map(int, found)) for found in numbers]
    return [(found[0], found[-1]) for found in poles]


def surface_leads(recording: Recording, kind: str) -> np.ndarray:
    """True for each lead on the skin. Warns where the signals' content had to decide."""
    if kind == "surface":
        return np.ones(recording.n_leads, dtype=bool)
    surface = np.array([is_surface_name(name) for name in recording.names])
    plain = [name.strip().casefold() for name in recording.names]
    # Without a left leg beside them, LA and RA may be the atria.
    surface |= [name in _LIMBS and "ll" in plain for name in plain]
    if kind != "auto":
        return surface
    sharpness = _sharpness(recording)
    smooth = ~surface & (sharpness < SMOOTH_SHARE)
    if recording.positions is not None:
        placed = np.isfinite(recording.positions).all(axis=1)
        if 2 * (placed & (sharpness > SHARP_SHARE)).sum() <= placed.sum():
            return surface | placed | smooth
    names = listed((recording.names[lead] for lead in np.flatnonzero(smooth)), 8)
    unnamed = all(name.isdecimal() for name in recording.names)
    if smooth.any() and unnamed and (sharpness > SHARP_SHARE).any():
        warn(
            f"Leads {names} have no names and almost nothing above 40 Hz, so they are taken for "
            "surface leads. If they are electrograms, give --kind bipolar (kind= in Python)."
        )
        return surface | smooth
    if smooth.any():
        warn(
            f"Leads {names} have almost nothing above 40 Hz, unlike bipolar electrograms. If they "
            "are surface or unipolar leads, leave them out or say so with --kind (kind= in Python)."
        )
    return surface


def _sharpness(recording: Recording) -> np.ndarray:
    """The share of each lead's power that is above 40 Hz, mains aside; NaN if it has none."""
    from scipy import fft

    part = recording.signals[:, : round(SURVEY_SECONDS * recording.fs)]
    n = part.shape[1]
    frequencies = fft.rfftfreq(n, 1 / recording.fs)
    counted = (frequencies > 2) & (np.abs(frequencies - 50) > 2) & (np.abs(frequencies - 60) > 2)
    with np.errstate(all="ignore"):
        power = np.abs(fft.rfft((part - part[:, :1]) * np.hanning(n).astype(part.dtype))) ** 2
        return (power @ (counted & (frequencies > 40))) / (power @ counted)
