"""The verdict in words. The command line needs them without NumPy."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

FIBRILLATION, FLUTTER, NEITHER, UNCLEAR = "fibrillation", "flutter", "neither", "unclear"
GUESS = 0.2  # a rate with less confidence is called one
NO_RATE = "no atrial rate"  # how a doubt begins where the verdict has none
_NAMES = {NEITHER: "neither AF nor flutter", UNCLEAR: "unclear rhythm"}


def verdict_text(facts: Mapping[str, Any]) -> str:
    """From a verdict's fields or its JSON. One that was stored earlier has one confidence."""

    def known(key: str) -> float | None:
        return None if (value := facts.get(key)) is None or math.isnan(value) else value

    rate, driver, drivers = known("rate"), known("driver_probability"), facts.get("drivers", ())
    text = _NAMES.get(facts["rhythm"], facts["rhythm"]) + (f" at {rate:.2f} Hz" if rate else "")
    sure = {"rhythm": known("rhythm_probability"), "rate": known("rate_confidence")}
    if rate and (facts["confidence"] if sure["rate"] is None else sure["rate"]) < GUESS:
        text += ", a guess"
    if rate and facts["rhythm"] == FIBRILLATION and sure["rate"] is not None:
        text += f", {_drivers_text(rate, drivers, driver)}"
        if driver is not None:
            claim = ("no driver", "driver", "at least one driver")[min(len(drivers), 2)]
            sure[claim] = driver if len(drivers) else 1 - driver
    parts = [f"{name} {value:.2f}" for name, value in sure.items() if value is not None]
    numbers = f": {', '.join(parts)}" if parts else f" {facts['confidence']:.2f}"
    if burden := known("burden"):
        count, digits = len(facts["episodes"]["start"]), 2 if burden < 0.01 else 0
        text += f", burden {100 * burden:.{digits}f} % in {count} episode{'s' * (count != 1)}"
    return f"{text} (confidence{numbers})"


def no_rate_text(rhythm: str, rate: float) -> str | None:
    """The doubt on every method's number, if the verdict has no rate."""
    why = "neither AF nor flutter" if rhythm == NEITHER else "no clear rhythm"
    return f"{NO_RATE}: {why}" if math.isnan(rate) else None


def _drivers_text(rate: float, drivers: Sequence[float], probability: float | None) -> str:
    if not len(drivers):
        return "no stable driver" if probability is not None else "too few leads to tell a driver"
    if len(drivers) == 1 and drivers[0] == rate:
        return "one driver"
    rates = " and ".join(f"{each:.2f}" for each in drivers)
    return f"{'a driver' if len(drivers) == 1 else 'drivers'} at {rates} Hz"
