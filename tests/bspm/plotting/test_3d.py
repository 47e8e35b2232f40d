import subprocess
import sys

import numpy as np
import pytest
from figure_cases import FAST, SLOW, left_front_chest, patch_recording, pixels, place_of_patch, vest

import bspm
from bspm.plotting import plot_3d, plot_map
from bspm.plotting.torso import fields, opengl, skin, window
from geometry.meshing import chained, drawable
from geometry.triangles import area_vectors
from optional import missing, needs

VIEWS = ("front", "left", "back", "right")


def needs_opengl():
    needs("pyvista")
    if opengl.opengl_problem():
        missing("OpenGL")


@pytest.fixture(params=["matplotlib", "pyvista"])
def renderer(request):
    if request.param == "pyvista":
        needs_opengl()
    return request.param


@pytest.fixture(scope="module")
def ours():
    return bspm.df_map(vest(200), "welch")


@pytest.fixture(scope="module")
def dalhousie(data):
    """The patch is chosen in the file's own axes, on the side where its heart lies."""
    folder = data / "dalhousie-torso"
    nodes, heart = (np.loadtxt(folder / name) for name in ("daltorso.pts", "dalepi.pts"))
    assert heart[:, 0].mean() > np.median(nodes[:, 0])
    assert heart[:, 2].mean() < (nodes[:, 2].min() + nodes[:, 2].max()) / 2
    raw = nodes[np.loadtxt(folder / "daltorso.leadlinks", skiprows=1, dtype=int)[:, 1] - 1]
    patch = left_front_chest(raw[:, 0], raw[:, 2], -raw[:, 1])
    mesh = bspm.read_mesh(folder / "daltorso.pts", "LIP")
    return bspm.df_map(patch_recording(bspm.to_lps(raw, "LIP"), patch, mesh=mesh), "welch")


@pytest.fixture(params=["ours", "dalhousie"])
def patched(request):
    return request.getfixturevalue(request.param)


def separate_views(figure):
    picture = pixels(figure)
    bodies = picture[: int(0.75 * len(picture))]
    filled = (bodies.min(axis=2) < 245).any(axis=0)
    edges = np.flatnonzero(np.diff(filled, prepend=False, append=False)).reshape(-1, 2)
    return [picture[:, start:stop] for start, stop in edges]


def assert_patch_on_left_front_chest(result, renderer):
    bare = {"title": "", "colorbar": False, "electrodes": False, "limits": (SLOW, FAST)}
    figure = result.plot_3d(views=VIEWS, renderer=renderer, **bare)
    front, left, back, right = map(place_of_patch, separate_views(figure))
    # Facing someone, their left is on one's right; from their left side, their chest is leftmost.
    assert front[0] > 0.05 and 0.6 < front[1] < 0.9 and front[2] > 0.5
    assert left[0] > 0.02 and left[1] < 0.35 and left[2] > 0.5
    assert back[0] < 0.002 and right[0] < 0.02
    assert [text.get_text() for text in figure.axes[0].texts][:3] == ["Front", "R", "L"]


def test_a_patch_on_the_left_front_chest_shows_there_in_every_view(patched, renderer):
    assert_patch_on_left_front_chest(patched, renderer)


def test_and_between_front_and_left_on_the_unwrapped_map(patched):
    figure = plot_map(patched, colorbar=False, electrodes=False, limits=(SLOW, FAST))
    share, across, up = place_of_patch(pixels(figure))
    labels = [label.get_text().split()[0] for label in figure.axes[0].get_xticklabels()]
    assert labels == ["Right", "Front", "Left", "Back", "Right"]
    assert 0.02 < share < 0.15 and 0.27 < across < 0.48 and up > 0.5


def test_a_flat_layout_is_wrapped_on_the_generic_torso():
    rows, columns = np.indices((8, 16)).reshape(2, -1)
    positions = bspm.flat_layout(rows, columns, left_column=8)
    patch = np.isin(rows, (1, 2, 3)) & np.isin(columns, (5, 6, 7))
    result = bspm.df_map(patch_recording(positions, patch), "welch")
    assert_patch_on_left_front_chest(result, "matplotlib")


def test_skin_with_no_electrodes_is_grey():
    recording = vest(200)
    front = bspm.df_map(recording.pick(recording.positions[:, 1] < -40), "welch")
    figure = front.plot_3d(views=("front", "back"), renderer="matplotlib", title="", colorbar=False)
    front, back = (np.ptp(view, axis=2) > 45 for view in separate_views(figure))
    assert front.mean() > 0.25
    assert back[: int(0.85 * len(back))].mean() < 0.005


def test_the_outline_follows_the_patch_and_electrodes_lie_on_the_skin(ours):
    scene = skin.scene_for(ours.positions, None, 4)
    rim = scene.outline(ours.hdf_region).reshape(-1, 3)
    inside = scene.electrodes[ours.lead_df > 7]
    assert np.abs(rim.min(axis=0) - inside.min(axis=0)).max() < 0.07
    assert np.abs(rim.max(axis=0) - inside.max(axis=0)).max() < 0.07
    gaps = np.linalg.norm(scene.electrodes[:, None] - scene.skin.vertices, axis=2).min(axis=1)
    assert gaps.max() < 0.015


def test_a_mesh_of_mixed_winding_is_turned_outward(rng):
    corners = np.vstack([np.eye(3), -np.eye(3)])
    faces = np.array([[x, y, z] for x in (0, 3) for y in (1, 4) for z in (2, 5)])
    ball = drawable(bspm.Surface(corners, rng.permuted(faces, axis=1)), 600)
    assert 150 <= len(ball.faces) <= 600
    assert (np.sum(area_vectors(ball) * ball.vertices[ball.faces[:, 0]], axis=1) > 0).all()


def test_pieces_are_joined_into_an_open_line_and_a_ring(rng):
    turns = np.linspace(0, 2 * np.pi, 9)
    ring, line = np.column_stack([np.cos(turns), np.sin(turns)]), np.arange(5.0, 15).reshape(5, 2)
    pieces = np.vstack([np.stack([part[:-1], part[1:]], axis=1) for part in (ring, line)])
    pieces[::2] = pieces[::2, ::-1]
    first, second = chained(rng.permutation(pieces))
    assert first.tolist() in (line.tolist(), line[::-1].tolist())
    assert len(second) == 9 and np.allclose(second[0], second[-1])


def test_a_mesh_in_another_unit_is_not_drawn_on(ours):
    torso = bspm.torso_surface()
    with pytest.warns(bspm.BspmWarning, match="not on the mesh"):
        skin.scene_for(ours.positions, bspm.Surface(torso.vertices / 1000, torso.faces), 2)


@pytest.fixture
def probe(monkeypatch):
    """Put other code in the probe's place."""
    monkeypatch.setattr(opengl, "find_spec", lambda name: object())
    monkeypatch.setattr(opengl, "_window_class", opengl._window_class.__wrapped__)
    return lambda code: monkeypatch.setattr(opengl, "_PROBE", code)


def test_a_probe_that_dies_leads_to_matplotlib_and_says_what_to_install(ours, probe):
    probe("import os; os._exit(139)")
    with pytest.warns(bspm.BspmWarning, match="Matplotlib.*libegl1 libgl1-mesa-dri"):
        figure = ours.plot_3d(views="front")
    assert not figure.axes[0].images and figure.axes[0].collections
    with pytest.raises(bspm.InputError, match="libegl1"):
        ours.plot_3d(renderer="pyvista")


def test_without_pyvista_the_cure_is_pip(monkeypatch):
    monkeypatch.setattr(opengl, "find_spec", lambda name: None)
    assert "pip install" in opengl.opengl_problem()


def test_without_a_screen_no_window_is_tried(ours, probe):
    probe("print('vtkEGLRenderWindow')")
    with pytest.raises(bspm.InputError, match="no screen"):
        ours.plot_3d(interactive=True)


def test_the_probe_runs_once(monkeypatch):
    needs_opengl()
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: pytest.fail("probed again"))
    assert opengl.opengl_problem() is None


def test_the_window_shows_the_patch_on_the_same_side(ours):
    needs_opengl()
    colours = fields.df_colours([ours], (SLOW, FAST))
    torso = skin.PaintedTorso(
        skin.scene_for(ours.positions, None, 3), fields.map_field(ours), colours
    )
    with window.lit_plotter(off_screen=True, window_size=[300, 300]) as plotter:
        window.fill_window(plotter, torso, -90, "DF (Hz)", "", True)
        picture = np.array(plotter.screenshot(return_img=True))
    share, across, up = place_of_patch(picture[:240, 60:240])
    assert share > 0.05 and across > 0.6 and up > 0.5


def test_importing_the_3d_figure_leaves_vtk_alone():
    code = "import sys, bspm.plotting.torso.torso3d; sys.exit('vtkmodules' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"views": "top"}, "front, left, back"),
        ({"renderer": "blender"}, "pyvista or matplotlib"),
        ({"values": np.ones(5)}, r"each lead \(200\)"),
        ({"mesh": "torso.pts"}, "read_mesh"),
        ({"limits": (8, 5)}, "a low and a higher"),
    ],
)
def test_bad_arguments_are_named(ours, options, message):
    with pytest.raises(bspm.InputError, match=message):
        plot_3d(ours, **options)


def test_leads_with_no_positions_have_no_3d_view():
    with pytest.raises(bspm.InputError, match="--electrodes"):
        bspm.df_map(vest(8).replace(positions=None)).plot_3d()
