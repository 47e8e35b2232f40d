"""Shapes and quick cases that the simulation's tests share."""

import functools

import numpy as np
from scipy.spatial import ConvexHull

import bspm
from geometry.triangles import wound_alike

QUICK = {"spacing": 2, "duration": 1}
QUICK_FLAGS = ("--spacing", 2, "--duration", 1)


@functools.cache
def rotor_case():
    [case] = bspm.simulation.simulate_cohort(1, seed=1, spacing=2, duration=2)
    return case


def sphere(count, radius=1.0):
    z = np.linspace(-1, 1, 2 * count + 1)[1::2]
    around = np.sqrt(1 - z**2) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(count))
    points = radius * np.column_stack([around.real, around.imag, z])
    return wound_alike(bspm.Surface(points, ConvexHull(points).simplices))


def rectangle(length, width):
    corners = [(0, 0, 0), (length, 0, 0), (length, width, 0), (0, width, 0)]
    return bspm.Surface(corners, [(0, 1, 2), (0, 2, 3)])
