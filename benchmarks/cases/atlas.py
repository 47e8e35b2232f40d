"""Proportions of the chest and the atria, in the Human Reference Atlas and in our bodies."""

import json
import os
import struct
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull

from bspm.forward.atria import generic_atria
from bspm.forward.torso import prepare_torso
from bspm.methods.location.model import Heart
from bspm.simulation.anatomy import assemble
from geometry import triangles
from geometry.chambers import Ellipsoid
from geometry.surface import Surface

DATA = Path(os.environ.get("BSPM_TEST_DATA", "../shared/data"))
HEARTS = ("male", "female")


def measures(skin, atria):
    """The chest's depth at the atria, how far back in it they lie in %, and their extents."""
    middle = (atria.min(axis=0) + atria.max(axis=0)) / 2
    ring = skin[(abs(skin[:, 2] - middle[2]) < 15) & (abs(skin[:, 0]) < 130), 1]
    return np.ptp(ring), 100 * (middle[1] - ring.min()) / np.ptp(ring), *np.ptp(atria, axis=0)


def drawn_proportions(seed):
    """Those of a seed's body, or with None of the generic one."""
    atria = generic_atria(2.0)
    anatomy = assemble(prepare_torso(None, None), atria, seed, lungs=False)
    return measures(anatomy.torso.surface.vertices, anatomy.placed(atria.surface.vertices))


def atlas_proportions(data):
    rows = {}
    for name, heart in zip(("atlas man", "atlas woman"), HEARTS, strict=True):
        rows[name] = measures(_skin(data, heart), np.vstack(atlas_atria(data, heart)))
    return rows | {"generic": drawn_proportions(None)}


def atlas_atria(data, heart):
    """The points of its left atrium's wall, and of its right's."""
    meshes = _points(_file(data, heart, "Heart"))
    return [meshes[f"VH_{heart[0].upper()}_{side}_cardiac_atrium"] for side in ("left", "right")]


def typical_heart(data, hearts):
    """The mean of these hearts' atria. Their depth is averaged with that of our generic body."""
    shapes, depths = [], []
    for name in hearts:
        atria = atlas_atria(data, name)
        left, right = map(envelope, atria)
        middle = (left.centre + right.centre) / 2
        shapes.append([np.r_[e.centre - middle, e.axes.ravel()] for e in (left, right)])
        depths.append(measures(_skin(data, name), np.vstack(atria))[1])
    left, right = (tuple(row) for row in np.mean(shapes, axis=0).round(1).tolist())
    return Heart(left, right, round(float(np.mean(depths) + drawn_proportions(None)[1]) / 200, 2))


def envelope(points):
    """The ellipsoid of their convex hull. The middles of a face's sides integrate it exactly."""
    hull = Surface(points, ConvexHull(points).simplices)
    corners, areas = points[hull.faces], np.linalg.norm(triangles.area_vectors(hull), axis=1)
    middles = (corners + np.roll(corners, 1, axis=1)) / 2
    return Ellipsoid.through(middles.reshape(-1, 3), areas.repeat(3))


def _skin(data, heart):
    return np.vstack(list(_points(_file(data, heart, "Skin")).values()))


def _file(data, heart, part):
    return data / "hra-anatomy" / f"VH_{heart[0].upper()}_{part}.glb"


def _points(path):
    """Each mesh's vertices in LPS mm, from a binary glTF in metres with y up and z to the front."""
    content = path.read_bytes()
    (size,) = struct.unpack("<I", content[12:16])
    scene, meshes = json.loads(content[20 : 20 + size]), {}
    for node in (node for node in scene["nodes"] if "mesh" in node):
        index = scene["meshes"][node["mesh"]]["primitives"][0]["attributes"]["POSITION"]
        array = scene["accessors"][index]
        view = scene["bufferViews"][array["bufferView"]]
        start = 28 + size + view.get("byteOffset", 0) + array.get("byteOffset", 0)
        points = np.frombuffer(content, "<f4", 3 * array["count"], start).reshape(-1, 3)
        meshes[node["name"]] = points[:, [0, 2, 1]] * (1000, -1000, 1000)
    return meshes
