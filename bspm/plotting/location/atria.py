"""The atria seen through the torso, with the driver's likely region; and the inverse solution."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from scipy import sparse

from bspm.core.errors import InputError
from bspm.methods.location.inverse import InverseSolution
from bspm.methods.location.site import DriverLocation
from bspm.plotting.page import style
from bspm.plotting.page.sheet import Sheet
from bspm.plotting.torso import fields
from bspm.plotting.torso.solids import TOWARDS, Solid, frame, rotation
from bspm.plotting.torso.torso2d import SITE_MARK
from geometry import triangles
from geometry.surface import Surface
from geometry.triangles import vertex_normals

LEFT_WALL, RIGHT_WALL, SKIN = "#f0e6dc", "#cfdeec", (0.97, 0.97, 0.98)
SITE_CMAP = LinearSegmentedColormap.from_list("site", [LEFT_WALL, "#f5b04c", "#d9482f", "#7a1038"])


@style.styled
def plot_location(
    result: DriverLocation, *, title: str | None = None, width: str | float = "double"
) -> Figure:
    """The atria in the torso from the front and the left, and close up, with the likely region.

    The star is the estimate, and the circle has the radius that holds the site 8 times in 10.
    A second driver gets a second row.

    Parameters
    ----------
    result : a `DriverLocation`
    title : in place of the usual heading
    width : "single", "double" or inches

    Returns
    -------
    matplotlib.figure.Figure
    """
    sheet = Sheet(width)
    bottom = _draw_site(sheet, result, 0.0, title)
    if result.second is not None and result.second.chamber is not None:
        bottom = _draw_site(sheet, result.second, bottom, None)
    return sheet.finish(bottom)


def _draw_site(sheet: Sheet, result: DriverLocation, top: float, title: str | None) -> float:
    """Returns where it ends."""
    if result.atria is None or result.torso is None or result.wall_probability is None:
        raise InputError(f"There is no site to draw: {result.reason}.")
    assert result.positions is not None and result.wall_is_left is not None
    unit, middle = result.unit_mm, result.atria.vertices.mean(axis=0)
    wall, finer = _smoothed(Surface(unit * (result.atria.vertices - middle), result.atria.faces))
    skin = Surface(unit * (result.torso.vertices - middle), result.torso.faces)
    skin = _smoothed(skin)[0] if len(skin.faces) < 3000 else skin
    site, electrodes = (unit * (points - middle) for points in (result.position, result.positions))
    density = finer @ (result.wall_probability / triangles.vertex_areas(result.atria))
    density /= density.max()
    plain = np.where(result.wall_is_left[:, None], to_rgb(LEFT_WALL), to_rgb(RIGHT_WALL))
    cover = np.minimum(4 * density, 1)[:, None]
    colours = (1 - cover) * (finer @ plain) + cover * SITE_CMAP(density)[:, :3]
    near = np.linalg.norm(wall.vertices - site, axis=1)
    outward = vertex_normals(wall)[near < near.min() + 6].mean(axis=0)

    def draw_atria(ax: Axes, turn: np.ndarray, size: float) -> None:
        Solid(ax, wall, turn).paint(colours)
        x, y, _ = site @ turn
        ring = Circle((x, y), result.radius_mm, ec=style.INK, fill=False, lw=0.7, zorder=3)
        ax.add_patch(ring).set(ls=(0, (3, 1.5)), clip_on=False)
        hidden = {"mfc": "white", "mec": style.INK} if outward @ turn[:, 2] < -0.2 else {}
        mark: dict[str, Any] = {**SITE_MARK, "ms": size, "mfc": style.INK, **hidden}
        ax.plot(x, y, **mark)

    scale, left = sheet.width / 7.2, 0.05
    for name, wide in (("Front", 1.75), ("Left", 1.25)):
        ax = sheet.axes(left * scale, top + 0.32, wide * scale, 2.2 * scale)
        turn = rotation(TOWARDS[name])
        body = Solid(ax, skin, turn)
        body.paint(SKIN)
        facing = electrodes @ turn
        facing = facing[facing[:, 2] > body.points[:, 2].mean()]
        ax.plot(*facing[:, :2].T, "o", ms=0.9, mew=0, color=style.MUTED, zorder=1)
        draw_atria(ax, turn, 5)
        frame(ax, body.points.min(axis=0), body.points.max(axis=0), name)
        left += wide + 0.08
    reach = np.full(2, np.linalg.norm(wall.vertices, axis=1).max())
    side = "Back" if outward[1] > 0 else "Front"
    for name, towards in ((side, TOWARDS[side]), ("Facing the site", outward + 1e-6)):
        ax = sheet.axes(left * scale, top + 0.32 + 0.25 * scale, 1.95 * scale, 1.95 * scale)
        turn = rotation(towards)
        draw_atria(ax, turn, 9)
        frame(ax, -reach, reach, name)
        for label, own in (("LA", result.wall_is_left), ("RA", ~result.wall_is_left)):
            if name == side and own.any():
                x = (unit * (result.atria.vertices[own] - middle) @ turn)[:, 0].mean()
                lowest = (wall.vertices @ turn)[:, 1].min()
                ax.text(x, lowest - 2, label, ha="center", va="top", color=style.MUTED)
        left += 2.0
    ax.plot([reach[0] - 25, reach[0] - 5], [-0.97 * reach[0]] * 2, color=style.INK, lw=1)
    ax.text(reach[0] - 15, -0.93 * reach[0], "20 mm", ha="center", size="small")
    cax = sheet.axes(4.3 * scale, top + 0.42, 1.6 * scale, 0.06)
    likelihood = ScalarMappable(Normalize(0, 1), SITE_CMAP)
    bar = style.colour_bar(likelihood, "", ax, cax=cax, orientation="horizontal", ticks=[0, 1])
    bar.set_ticklabels(["unlikely", "likeliest"])
    own_title = (
        f"{result.source_name.capitalize()} at {result.frequency:.2f} Hz: {result.chamber} atrium "
        f"(probability {min(result.chamber_probability, 0.99):.2f}), within "
        f"{result.radius_mm:.0f} mm of the star; {result.parameters['atria']} atria"
    )
    if result.region:
        words = f"Likeliest on the {result.region}"
        sheet.text(3.3 * scale, top + 0.25, words, size=8 * min(1, scale + 0.1))
    size = 9 * min(1, scale + 0.1)
    sheet.text(0.08, top + 0.07, own_title if title is None else title, size=size)
    return top + 0.56 + 2.2 * scale


@style.styled
def plot_inverse(
    result: InverseSolution, *, title: str | None = None, width: str | float = "double"
) -> Figure:
    """The dominant frequency and the driver's share on the wall, and the L-curve.

    Parameters
    ----------
    result : an `InverseSolution`
    title : in place of the usual heading
    width : "single", "double" or inches

    Returns
    -------
    matplotlib.figure.Figure
    """
    middle = result.atria.vertices.mean(axis=0)
    wall, finer = _smoothed(Surface(result.atria.vertices - middle, result.atria.faces))
    reach = np.full(2, 0.92 * np.linalg.norm(wall.vertices, axis=1).max())
    share, known = 100 * result.driver_share, result.df[np.isfinite(result.df)]
    usual = np.append(np.percentile(known, (3, 97)) if known.size else [], result.frequency)
    layers = [
        (result.df, fields.rate_colours([usual]), "Dominant frequency (Hz)"),
        (
            share,
            fields.value_colours(share, (0, 100), "plasma"),
            "Share of the power at the rate (%)",
        ),
    ]
    sheet = Sheet(width)
    side = (sheet.width - 1.85) / 4
    for index, (values, colours, label) in enumerate(layers):
        painted = np.where(np.isnan(values)[:, None], 0.86, colours.to_rgba(values)[:, :3])
        for place, name in enumerate(("Front", "Back"), 2 * index):
            ax = sheet.axes(0.05 + place * side, 0.3, side, side)
            Solid(ax, wall, rotation(TOWARDS[name])).paint(finer @ painted)
            frame(ax, -reach, reach, name)
        cax = sheet.axes(0.05 + (2 * index + 0.3) * side, side + 0.55, 1.4 * side, 0.07)
        style.colour_bar(colours, label, ax, cax=cax, orientation="horizontal")
    ax, curve = sheet.axes(sheet.width - 1.25, 0.45, 1.15, side + 0.1), result.curve
    points = np.log10(1000 * np.array([curve["residual"], curve["norm"]]) + 1e-30)
    ax.plot(*points, color=style.INK)
    at = np.log(result.regularisation), np.log(curve["regularisation"])
    ax.plot(*(np.interp(*at, row) for row in points), "o", color=style.ACCENT)
    ax.locator_params(nbins=4)
    ax.set(xlabel="log₁₀ residual (µV)", ylabel="log₁₀ wall's RMS (µV)")
    ax.set_title(f"λ = {result.regularisation:.2g}")
    own_title = f"Inverse solution on {result.parameters['atria']} atria (Tikhonov)"
    sheet.text(0.08, 0.07, own_title if title is None else title, size=9)
    return sheet.finish(side + 1.0)


def _smoothed(surface: Surface) -> tuple[Surface, sparse.csr_array]:
    """Each face cut in four and the corners rounded, and the matrix that carries values over."""
    size, edges = len(surface.vertices), triangles.unique_edges(surface.faces)
    keys, halves = (
        triangles.edge_keys(edges),
        triangles.edge_keys(triangles.half_edges(surface.faces)),
    )
    order = np.argsort(keys)
    ab, bc, ca = (size + order[np.searchsorted(keys[order], halves)]).reshape(-1, 3).T
    a, b, c = surface.faces.T
    faces = np.vstack(
        [np.transpose(f) for f in ((a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca))]
    )
    same = sparse.eye_array(size, format="csr")
    finer = sparse.csr_array(sparse.vstack([same, (same[edges[:, 0]] + same[edges[:, 1]]) / 2]))
    points = finer @ surface.vertices
    links = (triangles.length_graph(Surface(points, faces)) > 0).astype(float)
    degree = np.maximum(links.sum(axis=1), 1)[:, None]
    # Taubin's two steps smooth without shrinking.
    for step in (0.6, -0.62) * 6:
        points = points + step * (links @ points / degree - points)
    return Surface(points, faces), finer
