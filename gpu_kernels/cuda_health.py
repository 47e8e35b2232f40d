"""Whether CuPy can run, part by part, and whether it still can after an error.

CuPy imports without a driver and loads each CUDA library on first use, so each is tried.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

_INSTALL = 'in the bspm folder, run pip install ".[cuda12]" or ".[cuda13]", to match the driver'
# After one of these, every CUDA call of the process fails.
_LASTING = (
    "illegaladdress",
    "illegalinstruction",
    "misalignedaddress",
    "launchfail",
    "launchtimeout",
    "eccuncorrectable",
    "hardwarestackerror",
)
# Each is given CuPy and a matrix that was copied to the card, which needs no compiler.
_LIBRARIES: dict[str, Callable[[Any, Any], Any]] = {
    "compiler (NVRTC)": lambda cupy, matrix: matrix + matrix,
    "cuFFT": lambda cupy, matrix: cupy.fft.irfft(cupy.fft.rfft(matrix)),
    "cuBLAS": lambda cupy, matrix: matrix @ matrix,
    "cuSOLVER": lambda cupy, matrix: cupy.linalg.eigh(matrix)[0],
}


def is_cupy_installed() -> bool:
    return "is not installed" not in (cupy_parts()["CuPy"] or "")


@cache
def cupy_parts() -> dict[str, str | None]:
    """By part, what is wrong and its cure, or None. Parts that need a broken one are left out."""
    try:
        import cupy
    except Exception as error:
        absent = isinstance(error, ImportError) and error.name == "cupy"
        state = "is not installed" if absent else f"fails to import ({brief(error)})"
        return {"CuPy": f"CuPy {state}. It needs an NVIDIA GPU; {_INSTALL}."}
    parts: dict[str, str | None] = {"CuPy": None, "driver": None}
    try:
        matrix = cupy.asarray(np.eye(4, dtype=np.float32))
        matrix.get()
    except Exception as error:
        return parts | {
            "driver": f"CuPy is installed but finds no usable NVIDIA GPU or driver "
            f"({brief(error)}). Check that nvidia-smi lists one, with a CUDA version no older "
            "than CuPy's, and that CUDA_VISIBLE_DEVICES does not hide it."
        }
    for name, probe in _LIBRARIES.items():
        try:
            probe(cupy, matrix).get()
            parts[name] = None
        except Exception as error:
            parts[name] = (
                f"The GPU is there, but CuPy cannot use CUDA's {name} ({brief(error)}). It comes "
                f"with CuPy's [ctk] extra: {_INSTALL}."
            )
            if "NVRTC" in name:
                break  # the libraries' calls run compiled kernels too
    return parts


def lasting_fault(error: BaseException) -> str | None:
    """The CUDA error that has left this process unable to use its GPU, if there is one."""
    if (cupy := sys.modules.get("cupy")) is None or any(cupy_parts().values()):
        return None
    if any(status in str(error).lower().replace("_", "") for status in _LASTING):
        return brief(error)
    # A library reports only its own failure, so the card itself is asked.
    try:
        cupy.cuda.Device().synchronize()
    except Exception as fault:
        return brief(fault)
    return None


def brief(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:200]
