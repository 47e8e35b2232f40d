import numpy as np
import pytest
from scipy.sparse import csgraph
from simulation_helpers import rectangle, sphere

import bspm
from bspm.forward.atria import generic_atria, prepare_atria
from bspm.forward.boundary_elements import encloses
from bspm.forward.meshes import tidy_mesh
from bspm.simulation.sites import site_vertex
from geometry import triangles
from geometry.atria import BRIDGES, SITES
from geometry.remesh import remesh


def pieces(edges, size):
    graph = triangles.edge_graph(edges, np.ones(len(edges)), size)
    return csgraph.connected_components(graph)[1]


def test_the_atria_are_one_wall_with_eight_openings_inside_the_torso():
    wall = generic_atria(2.0).surface
    size, rims = len(wall.vertices), triangles.border_edges(wall.faces)
    assert pieces(triangles.unique_edges(wall.faces), size).max() == 0
    assert len(set(pieces(rims, size)[rims[:, 0]])) == 8
    assert encloses(bspm.torso_surface(), wall.vertices[::40]).all()


def test_the_generic_atria_come_back_from_the_cache_unchanged(monkeypatch):
    wall = generic_atria(2.0).surface
    monkeypatch.delattr("bspm.forward.atria.remesh")
    again = generic_atria.__wrapped__(2.0).surface
    np.testing.assert_array_equal(again.vertices[again.faces], wall.vertices[wall.faces])


def test_the_chambers_meet_at_three_bridges_only():
    atria = generic_atria(2.0)
    edges = triangles.unique_edges(atria.surface.faces)
    crossings = atria.surface.vertices[edges[atria.left[edges].sum(axis=1) == 1]].mean(axis=1)
    middles = np.array([np.add(start, end) / 2 for start, end, _ in BRIDGES.values()])
    gaps = np.linalg.norm(crossings[:, None] - middles, axis=2)
    assert set(gaps.argmin(axis=1)) == {0, 1, 2}
    assert gaps.min(axis=1).max() < 10


@pytest.mark.parametrize("name", SITES)
def test_named_sites_lie_in_their_chamber(name, rng):
    atria = generic_atria(2.0)
    assert atria.chamber(site_vertex(atria, name, rng))[0] == name[0]


def test_remeshing_keeps_the_shape_and_evens_the_edges():
    even = remesh(sphere(400, 20), 2)
    edges = triangles.unique_edges(even.faces)
    lengths = triangles.edge_lengths(even.vertices, edges)
    assert len(even.vertices) - len(edges) + len(even.faces) == 2
    assert triangles.vertex_areas(even).sum() == pytest.approx(4 * np.pi * 400, rel=0.02)
    assert lengths.mean() == pytest.approx(2, rel=0.1)
    assert lengths.std() < 0.4


def test_a_soup_of_triangles_in_cm_is_welded_wound_and_scaled(rng):
    ball = sphere(200, 3)
    faces = np.where(rng.random((len(ball.faces), 1)) < 0.5, ball.faces, ball.faces[:, ::-1])
    soup = bspm.Surface(ball.vertices[faces.ravel()], np.arange(faces.size).reshape(-1, 3))
    with pytest.warns(bspm.BspmWarning, match="taken as cm"):
        tidy, factor = tidy_mesh(soup, "atria", (30, 250))
    assert (factor, len(tidy.vertices)) == (10, 200)
    assert (np.sum(triangles.vertex_normals(tidy) * tidy.vertices, axis=1) > 29).all()


def test_holes_are_closed():
    ball = sphere(200)
    open_ended = ball.faces[np.abs(ball.vertices[ball.faces, 2]).max(axis=1) < 0.8]
    shut = triangles.closed(triangles.without_unused_vertices(ball.vertices, open_ended))
    assert not len(triangles.border_edges(shut.faces))
    assert encloses(shut, np.array([(0, 0, 0.5), (0, 0, 0.95)])).tolist() == [True, False]


def test_the_nearest_place_on_a_rectangle_is_the_point_clipped_to_it(rng):
    sheet, points = rectangle(4, 3), rng.uniform(-2, 6, (60, 3))
    weights = triangles.nearest_on_surface(sheet, points)
    np.testing.assert_allclose(weights @ sheet.vertices, points.clip(0, (4, 3, 0)), atol=1e-12)
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert weights.min() >= 0


@pytest.mark.parametrize(
    ("mesh", "message"),
    [
        (sphere(50, 200), "400 across|39. across"),
        (sphere(50, 110), "cm² of wall"),
        (np.zeros((5, 3)), "give a mesh file"),
    ],
)
def test_unfit_atria_are_refused(mesh, message):
    with pytest.raises(bspm.InputError, match=message):
        prepare_atria(mesh, 2)
