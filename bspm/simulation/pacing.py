"""Conduction velocity and action-potential duration, measured on a paced strip."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bspm.simulation.activation import Activations
from bspm.simulation.membrane import Monodomain, Tissue
from bspm.simulation.settings import among_choices, within_limits
from bspm.simulation.substrate import diffusion, time_constants
from geometry import triangles
from geometry.remesh import remesh
from geometry.surface import Surface

LENGTH, WIDTH = 70.0, 16.0
MEASURED = (20.0, 55.0)  # clear of the stimulus and of the far end
SECONDS, SAMPLE_MS = 0.45, 0.5


@dataclass(frozen=True)
class Conduction:
    """Result of `measure_conduction`: ``velocity`` in m/s, and ``apd90_ms``."""

    velocity: float
    apd90_ms: float


def measure_conduction(
    frequency: float = 7.0,
    *,
    spacing: float = 1.25,
    time_step_ms: float = 0.25,
    engine: str = "auto",
) -> Conduction:
    """Send one plane wave along a rested strip, meshed and stepped as the atria are.

    The strip has healthy coupling and the membrane that surrounds a rotor of ``frequency`` Hz.
    The other arguments are those of `simulate`.

    Returns
    -------
    Conduction
        The wave's speed, and the duration of its action potential.
    """
    tau_in, tau_out, tau_close = time_constants(1000 / within_limits("frequency", frequency))
    time_step_ms = within_limits("time_step_ms", time_step_ms)
    corners = np.array([(0, 0, 0), (LENGTH, 0, 0), (LENGTH, WIDTH, 0), (0, WIDTH, 0)])
    strip = remesh(
        Surface(corners, np.array([(0, 1, 2), (0, 2, 3)])), within_limits("spacing", spacing)
    )
    x = strip.vertices[:, 0]
    times = (np.full(len(x), tau) for tau in (tau_in, tau_out, tau_close, tau_close))
    tissue = Tissue(*diffusion(strip, *triangles.cotangent_weights(strip)), *times)
    steps = tissue.steps_in(SAMPLE_MS, time_step_ms)
    model = Monodomain(tissue, SAMPLE_MS / steps, among_choices("engine", engine))
    model.v[x < 4] = 1

    middle = np.flatnonzero((x > MEASURED[0]) & (x < MEASURED[1]))
    fs = 1000 / SAMPLE_MS
    voltage = np.empty((round(SECONDS * fs), len(middle)), dtype=np.float32)
    for row in voltage:
        model.advance(steps)
        row[:] = model.v[middle]
    activations = Activations(voltage[0], fs)
    activations.add(voltage)
    arrival = np.array([activations.times(vertex)[0] for vertex in range(len(middle))])
    recovered = len(voltage) - (voltage > 0.1 * voltage.max(axis=0))[::-1].argmax(axis=0) - 0.5
    return Conduction(
        velocity=float(1e-3 / np.polyfit(x[middle], arrival, 1)[0]),
        apd90_ms=float(1000 * np.mean(recovered / fs - arrival)),
    )
