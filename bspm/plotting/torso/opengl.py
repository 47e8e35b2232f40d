"""Whether PyVista can draw here. VTK crashes where it cannot, so another process finds out."""

from __future__ import annotations

import os
import subprocess
import sys
from functools import cache
from importlib.util import find_spec

PROBE_SECONDS = 60
# Only the modules that a render needs: importing PyVista would take several times as long.
_PROBE = """
try:
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
except ImportError:
    pass
import vtkmodules.vtkRenderingOpenGL2, vtkmodules.vtkRenderingUI
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow, vtkWindowToImageFilter
window, renderer, picture = vtkRenderWindow(), vtkRenderer(), vtkWindowToImageFilter()
renderer.SetBackground(0, 1, 0)
window.SetOffScreenRendering(True)
window.SetMultiSamples(0)
window.SetSize(8, 8)
window.AddRenderer(renderer)
window.Render()
picture.SetInput(window)
picture.ReadFrontBufferOff()
picture.Update()
assert picture.GetOutput().GetPointData().GetScalars().GetTuple3(0) == (0, 255, 0)
print(window.GetClassName())
"""


def opengl_problem() -> str | None:
    """Why PyVista cannot draw and what to install, or None if it can. Probed once.

    Returns
    -------
    str or None
        A sentence with the cause and the cure, or None.
    """
    if find_spec("pyvista") is None:
        return 'PyVista is not installed; in the bspm folder, run pip install ".[3d]"'
    if _window_class() is None:
        return (
            "OpenGL does not work here; install a graphics driver "
            "(on Debian or Ubuntu: apt install libegl1 libgl1-mesa-dri)"
        )
    return None


def window_problem() -> str | None:
    """Why PyVista cannot open a window, or None if it can."""
    if problem := opengl_problem():
        return problem
    # Where it finds no display, VTK falls back on a kind of window that cannot be shown.
    if any(kind in str(_window_class()) for kind in ("EGL", "OSOpenGL")):
        return "there is no screen"
    return None


@cache
def _window_class() -> str | None:
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=PROBE_SECONDS,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return os.fsdecode(probe.stdout).strip()
