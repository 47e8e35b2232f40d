"""Figures of simulated atria, and of what is found in their torso signals."""

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

import bspm
from bspm.forward.atria import generic_atria
from docs.gallery.pictures import picture
from geometry.spline import grid_operator
from geometry.triangles import distances_from

FRAME = 282


@picture("simulation")
def simulation():
    return bspm.simulate(seed=7).plot()


@picture("site")
def site():
    case = bspm.simulate(1, site="ra-lateral", vary_body=True, blood=True, snr=20, spacing=2)
    leads = bspm.spread_subset(case.recording.positions, 128)
    return bspm.locate_driver(case.recording.pick(leads).replace(mesh=None)).plot()


@picture("two-drivers")
def two_sites():
    case = bspm.simulate(2, second_driver="focal", breakup=True, snr=20, spacing=1.7)
    return bspm.locate_driver(case.recording).plot()


@picture("gallery/sweep")
def sweep():
    return bspm.sweep([bspm.simulate(seed, spacing=1.7).recording for seed in range(6)]).plot()


@picture("gallery/sweep-location")
def sweep_location():
    """Without a true site, errors are against the clean estimate."""
    cases = [bspm.demo_recording(rate, seed) for seed, rate in enumerate((6.0, 7.0, 8.0))]
    levels = {"white_snr": [30, 10, 1], "harmonic_snr": None, "layouts": [127, 32]}
    return bspm.sweep(cases, methods="welch", locate=True, **levels).plot_location()


@picture("gallery/layouts")
def layouts():
    return bspm.plotting.plot_layouts(bspm.torso_leads())


@picture("own-simulations")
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
