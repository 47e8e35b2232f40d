"""The verdict on a recording, and what else its results carry for the figures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bspm.cleaning.excerpt import CleaningExcerpt
from bspm.core.results import Result
from bspm.methods.verdict.wording import verdict_text


def episode_columns(rows: Sequence[tuple[float, float, str, float]] = ()) -> dict[str, np.ndarray]:
    kinds = enumerate({"start": float, "stop": float, "rhythm": str, "rate": float}.items())
    return {name: np.array([row[k] for row in rows], kind) for k, (name, kind) in kinds}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Verdict(Result):
    """Result of `assess`: a research check, not a diagnosis. Rates are in Hz.

    Attributes
    ----------
    rhythm : "fibrillation", "flutter", "neither" or "unclear"
    rhythm_probability : that the rhythm is as named, calibrated; NaN if it is "unclear"
    burden : from 0 to 1, the share of the time with a clear rhythm that is AF or flutter; NaN
        under 30 s, without beats, and if the rhythm is unclear
    episodes : a column each for "start" and "stop" in seconds, "rhythm" and "rate"; no rows
        where there is no ``burden``
    rate : the fastest driver's rate, or without one the atria's dominant rate; NaN for "neither",
        and where no rate stands out
    rate_confidence : the probability that ``rate`` is right within 0.5 Hz
    rate_interval : (2,) the lowest and highest rate that the leads and windows support
    drivers : (n,) rates of the stable drivers, fastest first; empty if none is seen
    driver_probability : that there is a driver; NaN where the leads are too few to tell
    confidence : from 0 to 1, that the rhythm and the rate are right
    reasons : short sentences on what decided
    candidates : (n,) ``rate``, then any other rate that the data do not rule out
    lead_shares : (leads,) share of each lead's power at ``rate``; NaN if left out; or None
    region : (30, 65) True where ``rate`` shows most on the torso; None without a map or a rate
    window_times : (windows,) centres of the stretches judged, in seconds of the input
    window_seconds : the length of each
    window_rhythms, window_rates : (windows,) each one's own rhythm, and its rate or NaN
    warnings, parameters, input_hash, version : how the result came about
    """

    rhythm: str
    rate: float
    rhythm_probability: float = math.nan
    burden: float = math.nan
    episodes: dict[str, np.ndarray] = field(default_factory=episode_columns)
    rate_confidence: float = math.nan
    rate_interval: np.ndarray = field(default_factory=lambda: np.full(2, np.nan))
    drivers: np.ndarray = field(default_factory=lambda: np.empty(0))
    driver_probability: float = math.nan
    confidence: float
    reasons: list[str]
    candidates: np.ndarray
    lead_shares: np.ndarray | None = None
    region: np.ndarray | None = None
    window_times: np.ndarray
    window_seconds: float
    window_rhythms: np.ndarray
    window_rates: np.ndarray
    warnings: list[str] = field(default_factory=list)
    parameters: dict[str, Any] = field(default_factory=dict)
    input_hash: str = ""

    def __repr__(self) -> str:
        return f"<Verdict: {self.headline}>"

    @property
    def headline(self) -> str:
        """Such as ``fibrillation at 7.41 Hz, one driver``, and how sure each part of that is."""
        return verdict_text(vars(self))

    @property
    def rate_name(self) -> str:
        """What ``rate`` may be called."""
        return "driver's rate" if self.rate in self.drivers else "dominant rate"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CatheterRates:
    """What the catheters recorded beside the surface leads. Rates are in Hz.

    Attributes
    ----------
    names, rates : each atrial catheter lead's name and rate; NaN if it holds only noise
    hdf, hdf_lead : the atrial HDF and its index in ``names``; NaN and None if there is none
    signal : (samples,) that electrogram in mV, over the stretch that the maps show; or None
    activations : (n,) its activations, in seconds from ``start``
    fs, start : its sampling rate, and where in the input it begins, in seconds
    """

    names: list[str]
    rates: np.ndarray
    hdf: float
    hdf_lead: int | None
    signal: np.ndarray | None
    activations: np.ndarray
    fs: float
    start: float

    def __repr__(self) -> str:
        return f"<CatheterRates: HDF {self.hdf:.2f} Hz, {len(self.names)} leads>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessed:
    """What `analyse` adds to each method's result, the same for all of them."""

    verdict: Verdict | None = None
    cleaning: CleaningExcerpt | None = None
    catheters: CatheterRates | None = None
