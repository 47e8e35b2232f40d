"""A rotor or a focus in the wall, watched so that one that dies is noticed."""

from __future__ import annotations

import math

import numpy as np

from bspm.core.errors import InputError
from bspm.forward.atria import Atria
from bspm.simulation.activation import Activations, phase_charges
from bspm.simulation.membrane import Monodomain
from bspm.simulation.settings import SimulationSettings
from bspm.simulation.substrate import Origin

WARM_UP_SECONDS = 1.5
SPIRAL_PITCH = 90.0  # mm between the arms of the first spiral
FOCUS_RADIUS = 4.0
# The rotor's tip must stay this near its site, in mm, for this share of every block.
TIP_RANGE, TIP_PRESENCE = 10.0, 0.9
# The driver's rate is counted between these distances from its site: outside a rotor's core.
COUNTING_RING = (8.0, 14.0)
RATE_TOLERANCE = 0.04
LONGEST_PAUSE = 1.4  # cycles
# The driver's cycle wanders: the standard deviation of the gate's times, and its band in Hz.
WANDER, WANDER_BAND = 0.035, (0.1, 1.0)
# A rotor's cycle follows the gate's times about as their cube root.
GATE_PER_CYCLE = 3.0


class DriverLostError(InputError):
    """The driver died, left its site or was overtaken, so there is no truth to give."""


class PlacedDriver:
    """One driver, with its own drawn wander."""

    def __init__(
        self, atria: Atria, origin: Origin, settings: SimulationSettings, rng: np.random.Generator
    ) -> None:
        self.atria, self.origin, self.settings = atria, origin, settings
        self.is_rotor = origin.kind == "rotor"
        self._chirality = int(rng.choice([-1, 1]))
        self._wander = rng.uniform(*WANDER_BAND, 6), rng.uniform(0, 2 * np.pi, 6)
        self._trend = settings.drift * rng.choice([-1, 1])
        cycles = math.ceil((WARM_UP_SECONDS + settings.duration) * origin.frequency) + 1
        self._jitter = settings.irregularity * np.clip(rng.normal(size=cycles), -2, 2)
        self._focus_phase = 1.0
        self.tips: list[np.ndarray] = []

    def spiral(self, reached: np.ndarray) -> np.ndarray:
        """The phase in turns, at the ``reached`` vertices, of a wave that turns about the site."""
        vertices, normal = self.atria.surface.vertices, self.atria.normals[self.origin.site]
        first = np.cross(normal, np.eye(3)[np.abs(normal).argmin()])
        offsets = vertices - vertices[self.origin.site]
        angle = np.arctan2(offsets @ np.cross(normal, first), offsets @ first)
        turns = self._chirality * angle[reached] / (2 * np.pi)
        return (turns - self.origin.distance[reached] / SPIRAL_PITCH) % 1

    def drift(self, seconds: float) -> float:
        """How many times their usual length the gate's times are, and a focus's cycle."""
        frequencies, phases = self._wander
        waves = np.cos(2 * np.pi * frequencies * seconds + phases)
        wander = WANDER * math.sqrt(2 / len(waves)) * float(waves.sum())
        elapsed = max(0.0, seconds - WARM_UP_SECONDS) / self.settings.duration
        beat = int(seconds * self.origin.frequency)
        cycle = 1 + self._trend * (elapsed - 0.5) + self._jitter[beat]
        return round((1 + wander) * float(cycle) ** (GATE_PER_CYCLE if self.is_rotor else 1), 4)

    def fire(self, model: Monodomain, drift: float) -> None:
        """Let one sample pass, and stimulate if a focus is due."""
        if not self.is_rotor:
            self._focus_phase += self.origin.frequency / drift / self.settings.fs
            if self._focus_phase >= 1:
                self._focus_phase -= 1
                model.v[self.origin.distance < FOCUS_RADIUS] = 1

    def watch(self, block: np.ndarray, earlier: np.ndarray, size: int) -> None:
        """Add to `tips` the ``(samples, 3)`` places of a rotor's singularity; NaN where none."""
        if not self.is_rotor:
            return
        surface = self.atria.surface
        reach = self.origin.distance[surface.faces].mean(axis=1)
        faces = surface.faces[np.argsort(reach, kind="stable")[: np.sum(reach < TIP_RANGE)]]
        near, corners = np.unique(faces, return_inverse=True)
        voltage = np.vstack([earlier[:, near], block[:, near]])
        charges = phase_charges(block[:, near], voltage[: len(block)], corners.reshape(-1, 3))
        singular = charges == self._chirality
        absent = ~singular.any(axis=1)
        if absent.sum() > (1 - TIP_PRESENCE) * size:
            raise DriverLostError("the rotor died or left its site")
        tips = surface.vertices[faces[singular.argmax(axis=1)]].mean(axis=1)
        self.tips.append(np.where(absent[:, None], np.nan, tips))

    def beats(self, activations: Activations, rates: np.ndarray) -> tuple[float, np.ndarray]:
        """Its rate and its activation times, given every vertex's rate."""
        settings, distance, (low, high) = self.settings, self.origin.distance, COUNTING_RING
        ring = np.flatnonzero((distance > low) & (distance < high) & (rates > 0))
        if not ring.size:
            raise DriverLostError("the wall around the driver was not activated")
        vertex = ring[np.argsort(rates[ring], kind="stable")[len(ring) // 2]]
        rate, times = float(rates[vertex]), activations.times(vertex)
        longest = LONGEST_PAUSE + settings.drift + 4 * settings.irregularity
        if np.diff([0, *times, settings.duration]).max() * rate > longest:
            raise DriverLostError("the driver missed a beat")
        if not self.is_rotor:
            seconds = WARM_UP_SECONDS + np.linspace(0, settings.duration, 200)
            fired = self.origin.frequency * np.mean([1 / self.drift(t) for t in seconds])
            if abs(rate / fired - 1) > RATE_TOLERANCE / 2:
                raise DriverLostError("the wall around the focus did not follow it")
        return rate, times
