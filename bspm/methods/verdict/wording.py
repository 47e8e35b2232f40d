"""The verdict in words. The command line needs them without NumPy."""

from __future__ import annotations

import math

FIBRILLATION, FLUTTER, NEITHER, UNCLEAR = "fibrillation", "flutter", "neither", "unclear"
GUESS = 0.2  # a rate with less confidence is called one
_NAMES = {NEITHER: "neither AF nor flutter", UNCLEAR: "unclear rhythm"}


def verdict_text(rhythm: str, rate: float | None, confidence: float) -> str:
    at = "" if rate is None or math.isnan(rate) else f" at {rate:.2f} Hz"
    guess = ", a guess" if at and confidence < GUESS else ""
    return f"{_NAMES.get(rhythm, rhythm)}{at} (confidence {confidence:.2f}{guess})"
