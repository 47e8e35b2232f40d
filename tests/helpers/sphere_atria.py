"""Waves on two spheres in a torso, which share no code with the location's model."""

import functools

import numpy as np
from simulation_helpers import sphere

import bspm
from bspm.forward.boundary_elements import monopole_transfer
from geometry.torso import torso_lead_vertices

CENTRES = {"left": np.array([15.0, 10, 35]), "right": np.array([-30.0, -20, 15])}
RADIUS, RATE = 25.0, 7.0
TIMES = np.arange(1000) / 250


@functools.cache
def body(shift=(0, 0, 0)):
    """A torso, 64 of its vertices, and their dipole fields at points of both spheres."""
    skin = bspm.torso_surface()
    skin = bspm.Surface(skin.vertices * (1.05, 1.1, 1), skin.faces)
    leads = torso_lead_vertices()[bspm.spread_subset(bspm.torso_leads(), 64)]
    normals = sphere(300).vertices
    points = [c + (RADIUS + side) * normals for c in CENTRES.values() for side in (0.5, -0.5)]
    poles = monopole_transfer(skin, np.vstack(points) + shift, np.eye(len(skin.vertices))[leads])
    poles = poles.reshape(64, 2, 2, -1)
    return (
        skin,
        skin.vertices[leads],
        dict(zip(CENTRES, (poles[:, :, 0] - poles[:, :, 1]).swapaxes(0, 1), strict=True)),
    )


def wave(axis, rate, spin):
    """The double layer of a wave that leaves the end of ``axis`` at 0.55 m/s."""
    normals = sphere(300).vertices
    first = np.cross(axis, (0.3, 0.5, 0.8))
    angle = np.arctan2(normals @ np.cross(axis, first), normals @ first)
    delay = RADIUS * np.arccos(normals @ axis) / 550
    phase = 2 * np.pi * rate * (TIMES - delay[:, None]) - spin * angle[:, None]
    return np.cos(phase) + 0.3 * np.cos(2 * phase)


def case(chamber="left", axis=(0, 0.8, 0.6), spin=1, shift=(0, 0, 0)):
    _, positions, fields = body(shift)
    other = "right" if chamber == "left" else "left"
    signals = fields[chamber] @ wave(np.array(axis), RATE, spin)
    for rate, way in ((4.3, (0.6, 0, 0.8)), (5.2, (0, -1, 0))):
        signals += 0.5 * fields[other] @ wave(np.array(way), rate, 1)
    site = CENTRES[chamber] + shift + RADIUS * np.array(axis)
    return bspm.Recording(30 * signals, 250, positions), site


def spheres(scale=1.0):
    ball = sphere(300, RADIUS)
    vertices = np.vstack([ball.vertices + centre for centre in CENTRES.values()])
    return bspm.Surface(scale * vertices, np.vstack([ball.faces, ball.faces + 300]))
