"""``python docs/gallery/own_simulations.py``: voltages on a wall, and what the torso gets."""

from pathlib import Path

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

import bspm
from bspm.forward.atria import generic_atria
from geometry.spline import grid_operator
from geometry.triangles import distances_from

FRAME = 282


def wall_and_torso() -> Figure:
    atria = generic_atria(2.0)
    wall, times = atria.surface, np.arange(500) / 500
    delays = distances_from(atria.graph, [wall.vertices[:, 1].argmax()])[:, None] / 600
    phase = 6 * (times - delays) % 1
    vm = -80 + 100 * np.minimum(phase / 0.04, 1) * np.exp(-((phase / 0.45) ** 3))
    recording = bspm.torso_signals(vm, 500, wall)

    figure = Figure(figsize=(8, 2.4), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(1, 1.7))
    faces = wall.faces[wall.vertices[wall.faces, 1].mean(axis=1).argsort()]
    corners, voltages = wall.vertices[faces][..., [0, 2]] * (-1, 1), vm[faces, FRAME].mean(axis=1)
    cells = left.add_collection(PolyCollection(corners, array=voltages, antialiased=False))
    left.autoscale()
    left.set(title="The atria, from behind", aspect=1)
    left.axis("off")
    figure.colorbar(cells, label="Transmembrane (mV)")
    grid = grid_operator(recording.positions).interpolate(recording.signals[:, FRAME])
    limit = np.nanmax(abs(grid))
    skin = right.imshow(grid, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    right.set(title="The torso, unrolled", yticks=[])
    right.set_xticks([0, 16, 32, 48], ["right", "front", "left", "back"])
    figure.colorbar(skin, label="Potential (mV)")
    return figure


if __name__ == "__main__":
    wall_and_torso().savefig(Path(__file__).parents[1] / "images/own-simulations.png", dpi=90)
