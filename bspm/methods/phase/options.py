"""The options of `phase_map`, `locate_driver` and `bspm locate`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from bspm.core.errors import InputError
from bspm.core.options import Number, Option, Switch

RULES = ("l-curve", "gcv")


@dataclass(frozen=True)
class _Regularisation(Option):
    def checked(self, value: Any) -> Any:
        if isinstance(value, str) and value in RULES:
            return value
        try:
            return Number(self.name, default=0, below=1).checked(value)
        except InputError:
            raise self._refusal(value, "give l-curve, gcv, or a number between 0 and 1") from None


FREQUENCY = Number(
    "frequency", "The driver's rate, if you know it.", None, "HZ", least=2, most=15, unit="Hz"
)
BANDWIDTH = Number(
    "bandwidth", "Of the narrow band, at half height.", 2.0, "HZ", least=1, most=6, unit="Hz"
)
NARROW = Switch("narrow", "Take the phase of 2–15 Hz, not of a narrow band.", True, flag="--wide")
STEP_MS = Number("step_ms", "Between phase maps.", 10.0, "MS", least=1, most=20, unit="ms")
REGULARISATION = _Regularisation(
    "regularisation",
    "Of the inverse solution: l-curve, gcv, or a share of the largest singular value.",
    RULES[0],
    "RULE",
)
LOCATE_OPTIONS = (FREQUENCY, BANDWIDTH, NARROW, STEP_MS, REGULARISATION)
