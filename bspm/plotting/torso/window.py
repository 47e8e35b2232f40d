"""A PyVista window in which to turn a painted torso."""

from __future__ import annotations

from typing import Any

import numpy as np

from bspm.core.errors import InputError
from bspm.plotting.page import style
from bspm.plotting.torso.opengl import window_problem
from bspm.plotting.torso.skin import PaintedTorso
from geometry.rendering import add_skin, lit_plotter
from geometry.views import View


def open_window(
    torso: PaintedTorso, azimuth: float, label: str, title: str, electrodes: bool
) -> None:
    """Returns when the window is closed."""
    if problem := window_problem():
        raise InputError(
            f"No 3D window can be opened: {problem}. Save the views instead (-o FILE), "
            "or turn the torso in a browser with bspm report."
        )
    with lit_plotter(window_size=[900, 900], title="bspm") as plotter:
        fill_window(plotter, torso, azimuth, label, title, electrodes)
        plotter.show()


def fill_window(
    plotter: Any, torso: PaintedTorso, azimuth: float, label: str, title: str, electrodes: bool
) -> None:
    import pyvista

    scene, out = torso.scene, torso.left_out()
    add_skin(plotter, scene.skin, scene.normals, torso.vertex_colours())

    def add_dots(points: np.ndarray, radius: float, colour: str) -> None:
        points = points[np.isfinite(points).all(axis=1)]
        if len(points):
            ball = pyvista.Sphere(radius=radius, theta_resolution=12, phi_resolution=12)
            dots = pyvista.PolyData(points).glyph(geom=ball, scale=False, orient=False)
            plotter.add_mesh(dots, color=colour, ambient=0.5, smooth_shading=True)

    if electrodes:
        add_dots(scene.electrodes[~out], torso.disc_radius(), "white")
        add_dots(scene.electrodes[out], 1.5 * torso.disc_radius(), style.INK)
    if torso.field.site is not None:
        colour = "white" if torso.field.site_of_driver else style.ACCENT
        add_dots(scene.skin.vertices[[scene.vertex_at(torso.field.site)]], 0.012, colour)
    if len(outline := torso.outline()):
        lines = pyvista.line_segments_from_points(outline.reshape(-1, 3))
        plotter.add_mesh(lines, color=style.ACCENT, line_width=3, lighting=False)

    # The skin's colours are ready made, so a hidden point carries the colour bar.
    limits = torso.colours.get_clim()
    carrier = pyvista.PolyData(np.zeros((1, 3)))
    bar = {"title": f"{label}\n", "position_x": 0.25, "width": 0.5, "height": 0.06, "fmt": "%.3g"}
    bar |= {"title_font_size": 16, "label_font_size": 14}
    scale = {"cmap": torso.colours.cmap, "clim": limits, "scalar_bar_args": bar}
    plotter.add_mesh(carrier, scalars=np.array(limits[:1]), **scale).visibility = False
    plotter.add_text(title, font_size=11)
    plotter.add_axes(xlabel="L", ylabel="P", zlabel="S")
    plotter.enable_terrain_style(mouse_wheel_zooms=True)
    focus = np.array([0, 0, -0.06])
    towards = View(scene, azimuth).rotation[:, 2]
    plotter.camera_position = [tuple(focus + 2.7 * towards), tuple(focus), (0, 0, 1)]
