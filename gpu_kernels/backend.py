"""Which array library and device a kernel runs on."""

from __future__ import annotations

import warnings
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeAlias

import array_api_compat
import numpy as np

from gpu_kernels.cuda_health import cupy_parts, is_cupy_installed
from gpu_kernels.warning import BspmWarning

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
        if is_cupy_installed():
            _say_once(problem)
        return NUMPY
    raise BackendError(f"backend='cupy' cannot run: {problem} Or use backend 'numpy' or 'auto'.")


def cupy_problem() -> str | None:
    """What keeps CuPy from running here, with the cure; None if it runs."""
    return next(filter(None, cupy_parts().values()), None)


@cache
def _say_once(problem: str) -> None:
    warnings.warn(f"The work runs on the CPU. {problem}", BspmWarning, stacklevel=3)
