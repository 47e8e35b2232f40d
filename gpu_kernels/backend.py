"""Which array library and device a kernel runs on."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeAlias

import array_api_compat
import numpy as np

# The Array API has no static type that NumPy and CuPy arrays share.
Array: TypeAlias = Any


class BackendError(RuntimeError):
    """The back end that was asked for cannot run on this machine."""


@dataclass(frozen=True)
class Backend:
    """An array namespace and one of its devices. Hashable, so plans can be cached by it."""

    name: str
    device_label: str
    xp: Any = field(compare=False, repr=False)
    device: Any = field(compare=False, repr=False)

    @property
    def is_numpy(self) -> bool:
        return self.name == "numpy"

    def activated(self) -> AbstractContextManager[Any]:
        """CuPy computes on its current device, whichever device the operands are on."""
        return self.device if self.name == "cupy" else nullcontext()


NUMPY = Backend("numpy", "cpu", np, "cpu")
BackendChoice: TypeAlias = str | Backend | None


def backend_of(array: Array) -> Backend:
    """The back end that an array lives on."""
    if isinstance(array, np.ndarray):
        return NUMPY
    xp = array_api_compat.array_namespace(array)
    device = array_api_compat.device(array)
    return Backend(xp.__name__.removeprefix("array_api_compat."), str(device), xp, device)


def select_backend(choice: BackendChoice, home: Backend = NUMPY) -> Backend:
    """Resolve a ``backend=`` argument for data that live on ``home``."""
    if isinstance(choice, Backend):
        return choice
    if choice == "numpy":
        return NUMPY
    if choice is None or choice == home.name or (choice == "auto" and not home.is_numpy):
        return home
    if choice not in ("cupy", "auto"):
        raise ValueError(f"backend={choice!r} is unknown; use 'numpy', 'cupy' or 'auto'.")
    problem = cupy_problem()
    if problem is None:
        import cupy

        return backend_of(cupy.empty(0))
    if choice == "auto":
        return NUMPY
    raise BackendError(f"backend='cupy' cannot run: {problem} Or use backend 'numpy' or 'auto'.")


@cache
def cupy_problem() -> str | None:
    """What keeps CuPy from running here, with the cure; None if it runs."""
    try:
        import cupy
    except ImportError as error:
        state = "is not installed" if error.name == "cupy" else f"fails to import ({_brief(error)})"
        return (
            f"CuPy {state}. It needs an NVIDIA GPU; in the bspm folder, run "
            'pip install ".[cuda12]" or ".[cuda13]", to match the driver.'
        )
    # CuPy imports without a driver and loads each CUDA library on first use, so try each.
    try:
        probe = cupy.ones((4, 4), dtype="float32")
    except Exception as error:
        return (
            f"CuPy is installed but finds no usable NVIDIA GPU or driver ({_brief(error)}). "
            "Check that nvidia-smi lists one."
        )
    try:
        cupy.fft.rfft(probe @ probe).get()
        cupy.linalg.eigh(probe)
    except Exception as error:
        return (
            f"CuPy cannot load its CUDA libraries ({_brief(error)}). Install the CUDA Toolkit, "
            'or pip install "cupy-cuda12x[ctk]" (or "cupy-cuda13x[ctk]").'
        )
    return None


def _brief(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:200]
