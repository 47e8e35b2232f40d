"""Monodomain reaction–diffusion with the modified Mitchell–Schaeffer membrane.

    dv/dt = div(D grad v) + h v (v - GATE) (1 - v) / tau_in - (1 - h) v / tau_out
    dh/dt = (1 - h) / tau_open where v < GATE, and -h / tau_close elsewhere

Times are in ms and lengths in mm; v runs from 0 at rest to 1. Forward Euler, in float32.
Fibrillation amplifies rounding, so both engines do the same operations in the same order.
"""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from bspm.core.errors import InputError

GATE = np.float32(0.1)
# Rest is held just above zero: subnormal numbers slow a CPU greatly.
FLOOR = np.float32(1e-12)
ONE = np.float32(1)


@dataclass(frozen=True, eq=False, repr=False)
class Tissue:
    """What each vertex of a surface is made of.

    Attributes
    ----------
    coupling : (n, n) sparse; ``coupling @ v`` is the current into each vertex, in mm²/ms
    areas : (n,) in mm²
    tau_in, tau_out, tau_open, tau_close : (n,) in ms
    """

    coupling: sparse.csr_array
    areas: np.ndarray
    tau_in: np.ndarray
    tau_out: np.ndarray
    tau_open: np.ndarray
    tau_close: np.ndarray

    def steps_in(self, interval_ms: float, longest_ms: float) -> int:
        """How many equal steps, stable and at most ``longest_ms`` long, fill an interval."""
        stable = 1 / (-self.coupling.diagonal() / self.areas).max()
        return math.ceil(interval_ms / min(longest_ms, stable) - 1e-9)


class Monodomain:
    """The state ``v``, ``h`` of a tissue, at rest to begin with, and its stepping in time."""

    def __init__(self, tissue: Tissue, time_step_ms: float, engine: str = "auto") -> None:
        diffusion = sparse.diags_array(time_step_ms / tissue.areas) @ tissue.coupling
        spread = sparse.csr_array(diffusion + sparse.eye_array(len(tissue.areas)), dtype="f4")
        spread.sort_indices()
        times = [tissue.tau_in, tissue.tau_out, tissue.tau_open, tissue.tau_close]
        self.rates = (time_step_ms / np.array(times)).astype(np.float32)
        self.v = np.full(len(tissue.areas), FLOOR)
        self.h = np.full(len(tissue.areas), ONE)
        self._gate_rates = self.rates[2:].copy()
        self._advance = _stepper(spread, engine)

    def slow_gate(self, factor: np.ndarray | float) -> None:
        """From now on, make tau_open and tau_close ``factor`` times the tissue's own."""
        np.divide(self._gate_rates, np.asarray(factor, np.float32), out=self.rates[2:])

    def advance(self, steps: int) -> None:
        self._advance(self.rates, self.v, self.h, steps)


def _advance(
    spread: sparse.csr_array, rates: np.ndarray, v: np.ndarray, h: np.ndarray, steps: int
) -> None:
    """Take ``steps`` steps in place; ``spread @ v`` is one step of diffusion alone."""
    inward, outward, opening, closing = rates
    for _ in range(steps):
        shut = ONE - h
        reaction = (h * inward * (v - GATE) * (ONE - v) - shut * outward) * v
        h += np.where(v < GATE, shut * opening, -(h * closing))
        np.maximum(spread @ v + reaction, FLOOR, out=v)


def _stepper(spread: sparse.csr_array, engine: str) -> Callable[..., None]:
    if engine != "numpy":
        try:
            return importlib.import_module("bspm.simulation.compiled").stepper(spread)
        except ImportError as error:
            if engine == "numba":
                raise InputError(
                    f"Numba cannot be imported ({error}); install bspm[fast], or use the "
                    "numpy engine, which gives the same case."
                ) from None
    return partial(_advance, spread)
