"""The quantities that a stored result can show on the torso, by name."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bspm.core.errors import InputError, listed
from bspm.methods.catalogue import METHODS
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
        "lead_quality", "Quality", "Power at one rate (%)", 100, (0, 100), "inferno"
    ),
    "amplitude": Quantity(
        "lead_amplitude", "Atrial amplitude", "RMS in 2–15 Hz (µV)", 1000, cmap="magma"
    ),
}


def quantity_options(results: Sequence[Any], name: str) -> tuple[Any, dict[str, Any]]:
    """The first result that has it, and the arguments that draw it in `plot_values` or `plot_3d`.

    ``name`` is one of `QUANTITIES`, or the column of a method's lead map.
    """
    held: dict[str, tuple[Any, dict[str, Any]]] = {}
    look = ("title", "label", "limits", "cmap", "interpolation")
    for result in results:
        for key, quantity in QUANTITIES.items():
            if (values := quantity.values(result)) is not None:
                own = {"values": values, **{each: getattr(quantity, each) for each in look}}
                held.setdefault(key, (result, own))
        for key, shown in METHODS[result.method].lead_maps(result).items():
            held.setdefault(key, (result, vars(shown)))
    for key, found in held.items():
        if key.replace("_", "-") == name.lower().replace("_", "-"):
            return found
    methods = listed(result.method for result in results)
    raise InputError(f"This {methods} result has no {name}; it has {listed(held, 20) or 'none'}.")
