"""The quantities that a stored result can show on the torso, by name."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bspm.core.errors import InputError, listed
from bspm.plotting.torso.fields import Limits


@dataclass(frozen=True)
class Quantity:
    """A per-lead attribute of a `DFMap`, times ``factor``, and how it is drawn."""

    attribute: str
    title: str
    label: str
    factor: float = 1.0
    limits: Limits | None = None
    cmap: str = "viridis"
    interpolation: str = "smooth"

    def values(self, result: Any) -> np.ndarray | None:
        """``(leads,)``, NaN for leads left out; None if the result does not hold it."""
        stored = getattr(result, self.attribute, None)
        if stored is None:
            return None
        values = self.factor * np.asarray(stored, dtype=float)
        values[list(result.excluded)] = np.nan
        return values


QUANTITIES = {
    "lead-df": Quantity("lead_df", "Each lead's own DF", "DF (Hz)", interpolation="nearest"),
    "scale": Quantity(
        "scale_frequency", "Wavelet scale chosen", "Pseudo-frequency (Hz)", interpolation="nearest"
    ),
    "quality": Quantity(
        "lead_quality", "Spectral concentration", "Power at one rate (%)", 100, (0, 100), "inferno"
    ),
    "amplitude": Quantity(
        "lead_amplitude", "Atrial amplitude", "RMS in 2–15 Hz (µV)", 1000, cmap="magma"
    ),
}


def quantity_options(result: Any, name: str) -> dict[str, Any]:
    """The arguments with which `plot_values` or `plot_3d` draws one of `QUANTITIES`."""
    quantity = QUANTITIES[name]
    if (values := quantity.values(result)) is None:
        held = [key for key, other in QUANTITIES.items() if other.values(result) is not None]
        cure = f"it has {listed(held)}" if held else "give a wavelet or Welch result"
        raise InputError(f"This {result.method} result has no {name}; {cure}.")
    look = ("title", "label", "limits", "cmap", "interpolation")
    return {"values": values, **{key: getattr(quantity, key) for key in look}}
