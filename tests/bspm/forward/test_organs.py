"""Blood and lungs against layered spheres, and the chambers of meshes as users have them."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.special import eval_legendre
from simulation_helpers import QUICK, sphere

import bspm
from bspm.forward.atria import generic_atria
from bspm.forward.blood import cavity
from bspm.forward.boundary_elements import Organ, encloses, lead_field
from bspm.forward.chambers import chambers_of
from bspm.forward.torso import prepare_torso
from geometry import triangles


def layered_gain(order, radii, conductivities, source):
    """The outermost sphere's potential for unit current spread as P_n over radius ``source``.

    By reciprocity it is the potential at that radius for such a current through the skin.
    """
    n, a, b = order, 1.0, 0.0
    for radius, inner, outer in zip(
        radii, conductivities, [*conductivities[1:], None], strict=True
    ):
        if source is not None and source <= radius:
            at_source, source = a * source**n + b / source ** (n + 1), None
        rising, falling = a * radius**n, b / radius ** (n + 1)
        flux = inner * (n * rising - (n + 1) * falling)
        if outer is None:
            return at_source / (4 * np.pi * radius * flux)
        new = ((n + 1) * (rising + falling) + flux / outer) / (2 * n + 1)
        a, b = new / radius**n, (rising + falling - new) * radius ** (n + 1)


def layered_errors(count):
    skin, wall = sphere(count, 120), sphere(1000, 30).vertices
    # A shell of lung is a ball of it, with a ball within that takes the difference back.
    shell = [Organ(sphere(count, 85), 0.25), Organ(sphere(count, 50), 1.75)]
    field = lead_field(skin, np.eye(count) - 1 / count, shell, [Organ(sphere(count, 27), 3)])(wall)
    for order in (1, 2, 3):
        found = field @ eval_legendre(order, wall[:, 2] / 30) / 1000
        wanted = eval_legendre(order, skin.vertices[:, 2] / 120)
        wanted *= layered_gain(order, [27, 50, 85, 120], [3, 1, 0.25, 1], 30)
        yield np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


def test_a_wall_between_blood_and_lung_converges_to_the_closed_form():
    # Without the layers, the potentials would be 67 to 87 % too large.
    coarse, fine = (np.array(list(layered_errors(count))) for count in (150, 600))
    assert (fine < 0.05).all() and (fine < coarse / 3).all()


def test_the_blood_fills_an_open_chamber_and_stays_within_it():
    wall = sphere(600).vertices * (30, 22, 36)
    blood = cavity(wall[wall[:, 2] < 31])
    reach = np.linalg.norm(blood.vertices / (30, 22, 36), axis=1)
    assert reach.min() > 0.8 and reach.max() < 1 and np.median(reach) > 0.92


@pytest.mark.slow
def test_blood_weakens_a_simulated_cases_leads_and_leaves_its_episode():
    plain, filled = (bspm.simulate(1, blood=blood, **QUICK) for blood in (False, True))
    np.testing.assert_array_equal(filled.voltage, plain.voltage)
    assert 0.4 < filled.recording.signals.std() / plain.recording.signals.std() < 0.9
    assert filled.parameters["blood"] and "blood" not in plain.parameters


def test_a_large_torso_is_simplified():
    fine = bspm.torso_surface(3)
    torso = prepare_torso(fine, bspm.torso_leads()[::20])
    assert len(torso.surface.vertices) < 1500 < 4000 < len(fine.vertices)
    assert np.linalg.norm(torso.positions - bspm.torso_leads()[::20], axis=1).max() < 4
    assert encloses(torso.surface, 0.9 * fine.vertices[::30]).all()


def offset(surface, distance):
    points = surface.vertices + distance * triangles.vertex_normals(surface)
    return bspm.Surface(points, surface.faces)


def solid(surface, thickness):
    """Both sides of a thick wall, joined at its openings."""
    count, (a, b) = len(surface.vertices), triangles.border_edges(surface.faces).T
    both = triangles.joined([offset(surface, thickness / 2), offset(surface, -thickness / 2)])
    rims = np.c_[a, b, b + count], np.c_[a, b + count, a + count]
    return triangles.wound_alike(bspm.Surface(both.vertices, np.vstack([both.faces, *rims])))


@pytest.mark.parametrize("kind", ["one layer", "two layers", "solid"])
def test_the_chambers_are_named_whatever_the_walls_layers(kind):
    atria = generic_atria(2.0)
    mesh = {
        "one layer": atria.surface,
        "two layers": triangles.joined([atria.surface, offset(atria.surface, -0.3)]),
        "solid": solid(atria.surface, 2.5),
    }[kind]
    found = chambers_of(mesh)
    nearest = KDTree(atria.surface.vertices).query(found.surface.vertices)[1]
    assert np.mean(found.left == atria.left[nearest]) > 0.95
    share = (
        triangles.vertex_areas(found.surface).sum() / triangles.vertex_areas(atria.surface).sum()
    )
    assert 0.65 < share < 1.1 and found.layered == (kind != "one layer")


@pytest.mark.parametrize("left", [True, False])
def test_one_chamber_is_not_cut_in_two(left):
    atria = generic_atria(2.0)
    faces = atria.surface.faces[(atria.left[atria.surface.faces] == left).all(axis=1)]
    chamber = triangles.without_unused_vertices(1.3 * atria.surface.vertices, faces)
    assert chambers_of(chamber).left is None
