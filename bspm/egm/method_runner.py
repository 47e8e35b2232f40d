"""The arguments that `analyse` gives each method, and where they depart from the papers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bspm.core.errors import InputError
from bspm.egm import ranges
from bspm.egm.characteristic import characteristic_frequencies
from bspm.egm.complexes import signal_complexes
from bspm.egm.cycles import RANGE_MS, cycle_lengths
from bspm.egm.dominant import DominantFrequency, dominant_frequency
from bspm.egm.profile import spectral_profile
from gpu_kernels.backend import BackendChoice

# Past this length, complexes are sought in stretches as long as their paper's signals.
LONG_SECONDS, COMPLEX_SEGMENT = 10.0, 1.5
WELCH_SEGMENT = 2.7
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "df": dominant_frequency,
    "characteristic": characteristic_frequencies,
    "profile": spectral_profile,
    "complexes": signal_complexes,
    "cycles": cycle_lengths,
}
# By method: the arguments that leave its paper, of which the first decides, and what they mean.
DEPARTURES: dict[str, tuple[dict[str, Any], str]] = {
    "df": ({"must_repeat": True}, "the HDF's rhythm must repeat"),
    "characteristic": ({"min_contrast": 2.1}, "a further CF needs tall harmonics"),
    "complexes": ({"above_noise": 2.1, "join_ms": 40.0}, "complexes by each lead's noise"),
}
# Whoever sets one of these asks for the paper's search for complexes.
ABSOLUTE_THRESHOLDS = {"denoising", "floor", "level", "threshold"}


@dataclass
class MethodRunner:
    """Runs methods on ``(leads, samples)``. The caller's ``options`` come before all of its own."""

    signals: np.ndarray
    fs: float
    kind: str
    atrial: np.ndarray
    options: Mapping[str, Mapping[str, Any]]
    paper: bool
    backend: BackendChoice

    def run(self, method: str) -> Any:
        arguments = self.arguments(method)
        if method == "cycles" and self._adapts and "range_ms" not in arguments:
            return ranges.followed_cycles(
                self.signals, self.fs, self._rates, self.atrial, **arguments
            )
        if method == "df" and self._adapts and self._is_as_first(arguments):
            return self._first_look
        return FUNCTIONS[method](self.signals, self.fs, **arguments)

    def arguments(self, method: str) -> dict[str, Any]:
        own = self._fixed(method)
        if self._adapts and (band := self._wider_band(method)):
            own["band"] = band
        return own | dict(self.options.get(method, {}))

    def departures(self, results: Mapping[str, Any]) -> Iterator[str]:
        for method, result in results.items() if self._adapts else ():
            used, given = result.parameters, self.options.get(method, {})
            if method in DEPARTURES and used[next(iter(DEPARTURES[method][0]))]:
                yield DEPARTURES[method][1]
            if "band" not in given and self._wider_band(method):
                yield "{} band widened to {:g}-{:g} Hz".format(method, *used["band"])
            if "range_ms" not in given and used.get("range_ms", RANGE_MS) != RANGE_MS:
                yield "cycles searched in {:g}-{:g} ms".format(*used["range_ms"])

    @property
    def _adapts(self) -> bool:
        return not self.paper and self.kind != "surface"

    @property
    def _duration(self) -> float:
        return self.signals.shape[1] / self.fs

    def _fixed(self, method: str) -> dict[str, Any]:
        """The arguments that do not depend on the rhythm."""
        by_method: dict[str, dict[str, Any]] = {
            "df": {"kind": self.kind},
            "profile": {"kind": "egm" if self.kind == "bipolar" else "ecg"},
            "complexes": {"segment": COMPLEX_SEGMENT if self._duration > LONG_SECONDS else None},
        }
        own = {"backend": self.backend, **by_method.get(method, {})}
        absolute = ABSOLUTE_THRESHOLDS & self.options.get(method, {}).keys()
        if self._adapts and method in DEPARTURES and not absolute:
            own |= DEPARTURES[method][0]
        return own

    def _wider_band(self, method: str) -> tuple[float, float] | None:
        return ranges.wider_band(method, self._rates) if method in ranges.PAPER_BANDS else None

    def _is_as_first(self, arguments: dict[str, Any]) -> bool:
        same = arguments.keys() == self._fixed("df").keys() and not self.options.get("df")
        return same and self._first_look is not None and self._duration >= WELCH_SEGMENT

    @cached_property
    def _first_look(self) -> DominantFrequency | None:
        """The DF, which names a fundamental under its band too; None if there can be none."""
        segment = min(WELCH_SEGMENT, self._duration)
        try:
            return dominant_frequency(self.signals, self.fs, segment=segment, **self._fixed("df"))
        except InputError:
            return None

    @cached_property
    def _rates(self) -> np.ndarray:
        if self._first_look is None:
            return np.full(len(self.signals), np.nan)
        return ranges.guiding_rates(self._first_look, self.atrial)
