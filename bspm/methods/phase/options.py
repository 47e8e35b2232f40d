"""The options of `phase_map`, `locate_driver` and `bspm locate`."""

from __future__ import annotations

import math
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


@dataclass(frozen=True)
class _Landmarks(Option):
    def checked(self, value: Any) -> Any:
        """From a mapping or from ``NAME=PLACE`` words, to each one's lead or x, y, z."""
        if value is None:
            return None
        try:
            words = isinstance(value, str)
            given = dict([word.split("=", 1) for word in value.split()] if words else value)
            if not given.keys() <= {"V1", "V2", "atria"}:
                raise ValueError
            return {name: _lead_or_point(given[name]) for name in sorted(given)}
        except (TypeError, ValueError):
            cure = 'give V1, V2 or atria a lead or x,y,z each, as in "V1=E17 V2=E18"'
            raise self._refusal(value, cure) from None


def _lead_or_point(place: Any) -> str | list[float]:
    if isinstance(place, str) and "," not in place:
        return place
    point = [float(x) for x in (place.split(",") if isinstance(place, str) else place)]
    if len(point) != 3 or not all(map(math.isfinite, point)):
        raise ValueError
    return point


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
LANDMARKS = _Landmarks(
    "landmarks",
    'Where V1, V2 or the atria\'s centre is, as leads or in LPS: "V1=E17 V2=E18", atria=X,Y,Z.',
    metavar="TEXT",
)
ORGANS = Switch("organs", "Solve the inverse problem in a body with blood and lungs.")
LOCATE_OPTIONS = (FREQUENCY, LANDMARKS, BANDWIDTH, NARROW, STEP_MS, REGULARISATION, ORGANS)
