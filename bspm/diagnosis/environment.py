"""Versions, threads and graphics, each as a line for a person."""

from __future__ import annotations

import os
import platform
from importlib import metadata
from typing import TypedDict

from bspm._version import __version__

CORE = ("numpy", "scipy", "pywavelets", "array-api-compat", "matplotlib", "plotly", "h5py", "wfdb")
# Package, the extra that installs it, and what it is for.
OPTIONAL = (
    ("pyvista", "3d", "OpenGL rendering and mesh files"),
    ("numba", "fast", "quicker simulations"),
    ("distributed", "cluster", "Dask clusters"),
)


class Environment(TypedDict):
    """The machine as bspm sees it. A problem is None where there is none."""

    bspm: str
    python: str
    system: str
    packages: dict[str, str | None]
    cpu_path: str
    cores: int | None
    threads: int
    blas: list[str]
    fast_drawing_problem: str | None
    opengl_problem: str | None
    cupy_problem: str | None
    cupy_parts: dict[str, str | None]
    gpu: str | None


def environment() -> Environment:
    from threadpoolctl import threadpool_info

    from bspm.plotting.page.canvas import fast_path_problem
    from bspm.plotting.torso.opengl import opengl_problem
    from gpu_kernels.backend import cupy_problem
    from gpu_kernels.compiled.library import cpu_path
    from gpu_kernels.cuda_health import cupy_parts
    from gpu_kernels.threads import thread_count

    problem = cupy_problem()
    blas = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    return {
        "bspm": __version__,
        "python": platform.python_version(),
        "system": platform.platform(),
        "packages": {name: _version(name) for name in (*CORE, *(row[0] for row in OPTIONAL))},
        "cpu_path": cpu_path(),
        "cores": os.cpu_count(),
        "threads": thread_count(),
        "blas": sorted({f"{pool['internal_api']} {pool['version']}" for pool in blas}),
        "fast_drawing_problem": fast_path_problem(),
        "opengl_problem": opengl_problem(),
        "cupy_problem": problem,
        "cupy_parts": cupy_parts(),
        "gpu": None if problem else _gpu(),
    }


def described(found: Environment) -> list[tuple[str, str]]:
    """Labels and texts for the result of `environment`."""
    versions = found["packages"]
    blas = ", ".join(found["blas"]) or "unknown"
    lines = [
        ("bspm", f"{found['bspm']} on Python {found['python']}, {found['system']}"),
        ("packages", ", ".join(f"{name} {versions[name] or 'MISSING'}" for name in CORE)),
    ]
    for name, extra, use in OPTIONAL:
        cure = f'not installed; for {use}, run pip install ".[{extra}]" in the bspm folder'
        lines.append((name, versions[name] or cure))
    opengl, drawing = found["opengl_problem"], found["fast_drawing_problem"]
    return [
        *lines,
        (
            "threads",
            f"{found['threads']} on {found['cores']} cores, set by OMP_NUM_THREADS; BLAS: {blas}",
        ),
        ("CPU path", found["cpu_path"]),
        ("figures", f"the plain, slower path; on the fast one, {drawing}" if drawing else "fast"),
        ("OpenGL", f"{opengl}. Matplotlib draws the 3D views instead." if opengl else "works"),
        *_gpu_lines(found),
    ]


def _gpu_lines(found: Environment) -> list[tuple[str, str]]:
    parts = found["cupy_parts"]
    working = ", ".join(name for name, problem in parts.items() if problem is None)
    problems = [("GPU", problem) for problem in parts.values() if problem]
    return [*(problems or [("GPU", str(found["gpu"]))]), *[("working", working)] * bool(working)]


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _gpu() -> str:
    import cupy

    card = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())
    size = card["totalGlobalMem"] / 2**30
    return f"{card['name'].decode()}, {size:.0f} GB, CuPy {cupy.__version__}"
