"""A location in words. The command line needs them without NumPy."""

from __future__ import annotations

from collections.abc import Iterable

# The positions' unit, and the decimals that give a millimetre in it, by its size in mm.
_UNITS = {1: (" mm", 0), 10: (" cm", 1), 1000: (" m", 3)}


def chamber_text(chamber: str, probability: float) -> str:
    return f"{chamber} atrium ({min(probability, 0.99):.2f})"


def place_text(position: Iterable[float], radius_mm: float, unit_mm: float) -> str:
    unit, decimals = _UNITS.get(round(unit_mm), ("", 3))
    numbers = ", ".join(f"{x:.{decimals}f}" for x in position)
    return f"within {radius_mm:.0f} mm of ({numbers}){unit} in LPS"
