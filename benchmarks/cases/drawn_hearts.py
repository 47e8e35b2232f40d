"""Atria of many shapes, each with the moments that its currents give through blood and lungs."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.cases.atlas import atlas_atria, envelope
from bspm.forward.atria import generic_atria
from bspm.forward.blood import blood_in
from bspm.forward.boundary_elements import Organ, lead_field
from bspm.forward.lungs import lungs_in
from bspm.methods.location import multipoles
from bspm.methods.location.evidence import FITTED_ORDER, LeadBasis
from bspm.methods.location.sources import USUAL_PLACE, usual_torso
from bspm.simulation.substrate import random_field
from geometry import triangles
from geometry.chambers import VALVES, Ellipsoid
from geometry.surface import Surface

BALL = triangles.unit_sphere(900)
RAYS = BALL.vertices
LEFT = np.repeat([True, False], len(RAYS))
ORDER = 4
# The way to each vein from its atrium's centre, and its radius in mm.
VEINS = (
    [((0.8, 0.4, 0.5), 6), ((0.8, 0.6, -0.2), 6), ((-0.7, 0.45, 0.6), 6), ((-0.7, 0.7, -0.15), 6)],
    [((0, 0.1, 1), 9), ((-0.1, 0.35, -0.9), 9)],
)
PLAIN_SHARE = 0.12  # of hearts, which are little more than ellipsoids


class DrawnHeart(NamedTuple):
    """``wall`` is about its own centre, and lacks the faces of its openings.

    ``uniform`` and ``with_organs`` are the (vertices, k) moments of a unit current.
    """

    wall: Surface
    uniform: np.ndarray
    with_organs: np.ndarray


def drawn_heart(data, family, rng):
    """A distant relative of an atlas heart, or of the simulator's if ``family`` is "own"."""
    oddness, plain = rng.uniform(0.3, 1.2), rng.random() < PLAIN_SHARE
    chambers = zip(_template(data, family), VALVES, VEINS, strict=True)
    (left, right), openings = zip(
        *(
            _chamber(*shape, [valve, *veins], oddness, plain, rng)
            for shape, valve, veins in chambers
        ),
        strict=True,
    )
    turn = Rotation.from_rotvec(rng.normal(0, 0.15, 3))
    size = np.exp(rng.normal(0.02, 0.08))
    points = size * turn.apply(np.vstack([_clear_of(left, right), right]))
    faces = np.vstack([BALL.faces, BALL.faces + len(RAYS)])
    points -= np.average(points, axis=0, weights=triangles.vertex_areas(Surface(points, faces)))
    wall = Surface(points, faces[~np.concatenate(openings)[faces].any(axis=1)])
    return DrawnHeart(wall, multipoles.harmonics(points, ORDER), _through_organs(points, rng))


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@cache
def _template(data, family):
    """Each chamber's ellipsoid; and along each ray the wall's log radius, and the angle to it."""
    own = generic_atria(2.0)
    walls = [own.surface.vertices[side] for side in (own.left, ~own.left)]
    chambers = []
    for points in walls if family == "own" else atlas_atria(data, family):
        points = points[np.unique((points / 1.5).round(), axis=0, return_index=True)[1]]
        shape = envelope(points)
        offsets = shape.unplaced(points)
        cosines = RAYS @ unit(offsets).T
        nearest = cosines.max(axis=1, keepdims=True).clip(max=1)
        weights = np.exp((cosines - nearest) / (0.006 + 1.5 * (1 - nearest)))
        radii = weights @ np.linalg.norm(offsets, axis=1) / weights.sum(axis=1)
        chambers.append((shape, np.log(radii), np.arccos(nearest[:, 0])))
    return chambers


def _chamber(shape, log_radii, gaps, holes, oddness, plain, rng):
    """Its points, and which of them are in an opening."""
    strain = rng.normal(0, 0.09 * oddness, (3, 3))
    strain = np.exp(rng.normal(0, 0.06)) * np.eye(3) + (strain + strain.T) / 2
    shape = Ellipsoid(shape.centre + rng.normal(0, 3, 3), shape.axes @ strain)
    relief = 0.07 * oddness * random_field(RAYS, 0.55, rng)
    if not plain:
        relief += rng.uniform(0.5, 1.2) * log_radii + 0.05 * oddness * random_field(RAYS, 0.25, rng)
        for towards in unit(rng.normal(size=(rng.integers(3), 3))):
            relief += rng.uniform(-0.3, 0.45) * np.exp(
                (RAYS @ towards - 1) / rng.uniform(0.03, 0.1)
            )
    rays = Rotation.from_rotvec(rng.normal(0, 0.15, 3)).apply(RAYS)
    points = shape.placed(rays * np.exp(relief)[:, None])
    is_open = (gaps > rng.uniform(0.09, 0.2)) & (rng.random() > 0.15 + 0.4 * plain)
    for towards, radius in holes:
        if rng.random() < 0.3:
            middle = points[np.argmax(RAYS @ (towards + rng.normal(0, 0.25, 3)))]
            is_open |= np.linalg.norm(points - middle, axis=1) < radius * rng.uniform(0.5, 1.1)
    return points, is_open


def _clear_of(left, right):
    """The left atrium, moved until it overlaps the right a little, and then dented by it."""
    centre = right.mean(axis=0)
    radii, rays = np.linalg.norm(right - centre, axis=1), unit(right - centre)
    offsets = left - centre
    while True:
        depths = radii[(offsets @ rays.T).argmax(axis=1)] + 2 - np.linalg.norm(offsets, axis=1)
        if (depths > 0).mean() < 0.13 and depths.max() < 9:
            return centre + offsets + unit(offsets) * np.logaddexp(0, depths)[:, None]
        offsets += 2 * unit(offsets.mean(axis=0))


def _through_organs(wall, rng):
    torso, uniform = usual_torso()
    origin = USUAL_PLACE + rng.normal(0, (7, 7, 12))
    points = origin + wall
    blood = blood_in(points, LEFT)
    heart = np.vstack([points[::6], blood.vertices[::2]])
    lungs = lungs_in(torso, heart, height=origin[2] + rng.normal(0, 20))
    organs = [Organ(lungs, rng.uniform(0.1, 0.3))], [Organ(blood, rng.uniform(2.5, 4))]
    leads = lead_field(torso.surface, torso.leads.toarray(), *organs)(points)
    vectors, triangle, scale = LeadBasis.about(origin, uniform)
    ridge = np.diag(np.where(multipoles.orders(FITTED_ORDER) < ORDER, 1e-5, 2e-4))
    reading = np.linalg.solve(triangle.T @ triangle + ridge, triangle.T @ vectors.T)
    return (reading[: len(multipoles.orders(ORDER))] @ leads / scale).T
