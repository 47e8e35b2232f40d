"""Drawing with PyVista. Without OpenGL, VTK ends the process: probe before calling these."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from geometry.surface import Surface
from geometry.views import AMBIENT, LIGHTS

_GREY = float(AMBIENT.min())


def render(
    skin: Surface, normals: np.ndarray, colours: np.ndarray, height: int
) -> tuple[np.ndarray, tuple[float, float, float, float]]:
    """An RGBA picture of the skin from +z, ``height`` pixels high, and its extent in x and y."""
    low, high = skin.vertices.min(axis=0), skin.vertices.max(axis=0)
    (x, y, z), pixel = (low + high) / 2, 1.02 * (high - low)[1] / height
    width = int(1.02 * (high - low)[0] / pixel) + 1
    with lit_plotter(off_screen=True, window_size=[width, height]) as plotter:
        plotter.disable_anti_aliasing()
        add_skin(plotter, skin, normals, colours)
        plotter.enable_parallel_projection()
        plotter.camera_position = [(x, y, z + 10), (x, y, z), (0, 1, 0)]
        plotter.camera.parallel_scale = pixel * height / 2
        plotter.reset_camera_clipping_range()
        picture = np.array(plotter.screenshot(transparent_background=True, return_img=True))
    across, up = pixel * width / 2, pixel * height / 2
    return picture, (x - across, x + across, y - up, y + up)


@contextmanager
def lit_plotter(**options: Any) -> Iterator[Any]:
    """A PyVista plotter whose lights follow the camera. It ignores the user's global theme."""
    with warnings.catch_warnings():
        # In a notebook, the import asks for widgets that only PyVista's downloads use.
        warnings.filterwarnings("ignore", "IProgress not found")
        import pyvista
    from vtkmodules.vtkCommonCore import vtkObject

    # With no screen, VTK warns of the X server before it turns to EGL, which works.
    warned = vtkObject.GetGlobalWarningDisplay()
    vtkObject.GlobalWarningDisplayOff()
    try:
        theme = pyvista.themes.DocumentTheme()
        plotter: Any = pyvista.Plotter(lighting="none", theme=theme, notebook=False, **options)
        try:
            for way, power in LIGHTS:
                light = pyvista.Light(position=way, intensity=power, light_type="camera light")
                light.diffuse_color = tuple(1 - AMBIENT)
                plotter.add_light(light)
            # VTK's ambient light has no colour, so lights from the sides supply its warmth.
            for way in ((1, 0, 0), (-1, 0, 0), (0, 0, 1)):
                light = pyvista.Light(position=way, light_type="camera light")
                light.diffuse_color, light.specular_color = tuple(AMBIENT - _GREY), "black"
                plotter.add_light(light)
            yield plotter
        finally:
            plotter.close()
    finally:
        vtkObject.SetGlobalWarningDisplay(warned)


def add_skin(plotter: Any, skin: Surface, normals: np.ndarray, colours: np.ndarray) -> None:
    """``colours`` are ``(vertices, 3)``, from 0 to 1."""
    import pyvista

    mesh = pyvista.PolyData.from_regular_faces(skin.vertices, skin.faces)
    mesh.point_data["colour"] = np.round(255 * colours).astype(np.uint8)
    mesh.point_data.active_normals = normals
    sheen = {"specular": 0.07, "specular_power": 12}
    actor = plotter.add_mesh(mesh, scalars="colour", rgb=True, ambient=_GREY, diffuse=1, **sheen)
    actor.prop.interpolation = "phong"
