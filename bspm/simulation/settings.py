"""The choices behind a case, checked, and those that follow from its seed."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bspm.core.errors import InputError, listed
from bspm.simulation.substrate import Remodelling
from geometry.atria import SITES

SEEDED_FREQUENCIES = (4.6, 9.9)
LIMITS = {
    "frequency": (4.0, 11.0, " Hz"),
    "second_frequency": (3.0, 10.5, " Hz"),
    "duration": (1.0, 60.0, " s"),
    "fs": (250.0, 2048.0, " Hz"),
    "snr": (-20.0, math.inf, " dB"),
    "fibrosis": (0.0, 0.5, ""),
    "gradient": (1.0, 3.0, ""),
    "region_radius": (15.0, 100.0, " mm"),
    "shortening": (1.0, 3.0, ""),
    "spacing": (0.6, 2.0, " mm"),
    "time_step_ms": (0.01, 0.25, " ms"),
    "electrode_error": (0.0, 20.0, " mm"),
    "drift": (0.0, 0.3, ""),
    "irregularity": (0.0, 0.15, ""),
}
# A case's parameters name these only if they are used.
EPISODE_KINDS = ("second_driver", "second_site", "second_frequency", "breakup")
REALISM = (
    "vary_body",
    "lungs",
    "blood",
    "electrode_error",
    "drift",
    "irregularity",
    *EPISODE_KINDS,
)
CHOICES = {
    "driver": ("rotor", "focal", "none"),
    "second_driver": ("rotor", "focal"),
    "engine": ("auto", "numba", "numpy"),
}
# A second driver's share of the first's rate, if left to the seed; and their least gap in Hz.
SECOND_SHARES, LEAST_GAP_HZ = (0.7, 0.87), 0.5
_DRAWN = ("fibrosis", "gradient", "region_radius", "shortening")


class SettingError(InputError):
    """An argument is not among those allowed."""


@dataclass(frozen=True, eq=False)
class SimulationSettings:
    """The arguments of `simulate` that are plain values; see there."""

    seed: int
    driver: str
    site: str | np.ndarray
    frequency: float
    fibrosis: float | None
    gradient: float | None
    region_radius: float | None
    shortening: float | None
    duration: float
    fs: float
    snr: float
    ventricles: bool
    artefacts: bool
    spacing: float
    time_step_ms: float
    engine: str
    vary_body: bool = False
    lungs: bool = False
    blood: bool = False
    electrode_error: float = 0.0
    drift: float = 0.0
    irregularity: float = 0.0
    second_driver: str | None = None
    second_site: str | np.ndarray | None = None
    second_frequency: float | None = None
    breakup: bool = False

    @classmethod
    def checked(cls, **given: Any) -> SimulationSettings:
        seed = given["seed"] = checked_seed(given["seed"])
        for name in ("driver", "engine"):
            among_choices(name, given[name])
        for name in ("ventricles", "artefacts", "vary_body", "lungs", "blood", "breakup"):
            given[name] = bool(given[name])
        if given["frequency"] is None:
            given["frequency"] = seeded_frequency(seed)
        site = given["site"]
        if given["driver"] == "none" and (site is not None or given["second_driver"] is not None):
            raise SettingError("driver='none' takes no site and no second driver; leave them out.")
        given["site"] = ("left", "right")[seed % 2] if site is None else _site(site)
        for name in LIMITS:
            if given[name] is not None or name not in (*_DRAWN, "second_frequency"):
                given[name] = within_limits(name, given[name])
        return cls(**given)._with_second()

    def _with_second(self) -> SimulationSettings:
        site, rate = self.second_site, self.second_frequency
        if self.second_driver is None:
            if site is None and rate is None:
                return self
            raise SettingError("second_site and second_frequency need a second_driver; give one.")
        among_choices("second_driver", self.second_driver)
        if rate is None:
            share = np.interp(self.seed * math.sqrt(2) % 1, (0, 1), SECOND_SHARES)
            rate = round(max(float(share) * self.frequency, LIMITS["second_frequency"][0]), 3)
        if rate > self.frequency - LEAST_GAP_HZ:
            raise SettingError(
                f"second_frequency={rate:g} is not allowed; give a rate at least {LEAST_GAP_HZ:g} "
                f"Hz under the first driver's {self.frequency:g} Hz."
            )
        site = None if site is None else _site(site, "second_site")
        return dataclasses.replace(self, second_site=site, second_frequency=rate)

    @property
    def n_samples(self) -> int:
        return round(self.duration * self.fs)

    def fixed(self, drawn: Remodelling) -> Remodelling:
        """``drawn``, but for what the user chose."""
        chosen = {name: getattr(self, name) for name in _DRAWN if getattr(self, name) is not None}
        return dataclasses.replace(drawn, **chosen)


def seeded_frequency(seed: int) -> float:
    """Steps of the golden ratio: any run of seeds covers the range evenly."""
    low, high = SEEDED_FREQUENCIES
    return round(low + (high - low) * ((0.5 + seed * (math.sqrt(5) - 1) / 2) % 1), 3)


def checked_seed(seed: Any) -> int:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or not 0 <= seed < 2**32:
        raise SettingError(
            f"seed={seed!r} is not allowed; give a whole number from 0 to {2**32 - 1}."
        )
    return int(seed)


def among_choices(name: str, value: Any) -> str:
    if not isinstance(value, str) or value not in CHOICES[name]:
        raise SettingError(f"{name}={value!r} is unknown; use one of {listed(CHOICES[name])}.")
    return value


def within_limits(name: str, value: Any) -> float:
    low, high, unit = LIMITS[name]
    number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    if not number or not low <= value <= high:
        raise SettingError(f"{name}={value!r} is not allowed; give {low:g} to {high:g}{unit}.")
    return float(value)


def _site(site: Any, name: str = "site") -> str | np.ndarray:
    names = ["left", "right", *SITES]
    if isinstance(site, str) and site.lower() in names:
        return site.lower()
    try:
        point = np.array(site.split(",") if isinstance(site, str) else site, dtype=float)
    except (TypeError, ValueError):
        point = np.empty(0)
    if point.shape != (3,) or not np.isfinite(point).all():
        raise SettingError(
            f"{name}={site!r} is unknown; give x,y,z in mm or one of {listed(names)}."
        )
    return point
