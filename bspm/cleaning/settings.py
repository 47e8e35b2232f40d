"""The options of cleaning, checked once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from bspm.errors import InputError
from gpu_kernels import checks

DEFAULT_BAND = (2.5, 30.0)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """See `bspm.clean`."""

    ventricular: str = "auto"
    window: float = 4.0
    passband: tuple[float, float] | None = None
    mains: str | float = "auto"
    reference: str | None = None
    spikes: bool = True
    find_bad: bool = True
    decimate: bool = True

    def __post_init__(self) -> None:
        _one_of("ventricular", self.ventricular, ("auto", "none", "pause", "cancel"))
        _one_of("mains", self.mains, ("auto", "none", 50, 60))
        _one_of("reference", self.reference, (None, "average", "wilson"))
        object.__setattr__(self, "window", checks.positive("window", self.window, "seconds"))
        if self.window < 1:
            raise InputError(f"window={self.window:g} s is too short for a rate; give 1 s or more.")
        if self.passband is not None:
            try:
                low, high = (float(edge) for edge in self.passband)
            except (TypeError, ValueError):
                low = high = 0.0
            if not 0 < low < high <= 100 or low >= 40:
                raise InputError(
                    f"passband={self.passband!r} is not allowed; give (low, high) in Hz with "
                    "0 < low < high <= 100, and low under 40."
                )
            object.__setattr__(self, "passband", (low, high))

    @property
    def band(self) -> tuple[float, float]:
        return self.passband or DEFAULT_BAND

    @property
    def forced(self) -> bool:
        """Whether a step was asked for that even a clean recording gets."""
        return self.reference is not None or self.passband is not None


def _one_of(name: str, value: Any, allowed: tuple[Any, ...]) -> None:
    if value not in allowed:
        words = ", ".join(map(repr, allowed[:-1]))
        raise InputError(f"{name}={value!r} is unknown; use {words} or {allowed[-1]!r}.")
