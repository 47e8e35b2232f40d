"""One run of the atria under a driver, watched so that a driver that dies is noticed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from bspm.core.errors import InputError
from bspm.forward.atria import Atria
from bspm.simulation.activation import PHASE_DELAY_MS, Activations, phase_charges
from bspm.simulation.membrane import FLOOR, Monodomain
from bspm.simulation.settings import SimulationSettings
from bspm.simulation.substrate import Remodelling, build_tissue
from geometry import triangles

WARM_UP_SECONDS = 1.5
BLOCK_SECONDS = 0.5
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


class Episode:
    """A drawn tissue with a driver in it. Run `blocks` to its end, then ask for `truth`."""

    def __init__(
        self, atria: Atria, settings: SimulationSettings, rng: np.random.Generator
    ) -> None:
        self.atria, self.settings = atria, settings
        self._rotor = settings.driver == "rotor"
        self.site = atria.site_vertex(settings.site, rng)
        self.distance = triangles.distances_from(atria.graph, [self.site])
        self.remodelling = settings.fixed(Remodelling.drawn(rng))
        self.tissue, self.fibrotic = build_tissue(
            atria.surface,
            self.distance,
            1000 / settings.frequency,
            settings.driver,
            self.remodelling,
            rng,
        )
        self._chirality = int(rng.choice([-1, 1]))
        self._wander = rng.uniform(*WANDER_BAND, 6), rng.uniform(0, 2 * np.pi, 6)
        self._trend = settings.drift * rng.choice([-1, 1])
        cycles = math.ceil((WARM_UP_SECONDS + settings.duration) * settings.frequency) + 1
        self._jitter = settings.irregularity * np.clip(rng.normal(size=cycles), -2, 2)
        self._steps = self.tissue.steps_in(1000 / settings.fs, settings.time_step_ms)
        self.time_step_ms = 1000 / settings.fs / self._steps
        self._model = Monodomain(self.tissue, self.time_step_ms, settings.engine)
        self._sample, self._focus_phase = 0, 1.0
        self._tips: list[np.ndarray] = []

    def blocks(self, progress: Callable[[float], object]) -> Iterator[np.ndarray]:
        """``(samples, vertices)`` of voltage after the warm-up, block by block."""
        fs, total = self.settings.fs, self.settings.n_samples
        size, delay = round(BLOCK_SECONDS * fs), round(PHASE_DELAY_MS * fs / 1000)
        warm_up = size * round(WARM_UP_SECONDS / BLOCK_SECONDS)
        if self._rotor:
            self._start_spiral()
        earlier = np.empty(0)
        for start in range(-warm_up, total, size):
            if start == 0:
                self.activations = Activations(earlier[-1], fs)
            block = self._run(min(size, total - start))
            # The last block of the warm-up is watched too, to give up early.
            if self._rotor and start >= -size:
                self._tips.append(self._find_tip(block, earlier, size))
            if start >= 0:
                self.activations.add(block)
                yield block
            earlier = block[-delay:]
            progress(self._sample / (warm_up + total))

    @property
    def rotor_path(self) -> np.ndarray | None:
        return np.vstack(self._tips[1:]) if self._tips else None

    def truth(self) -> tuple[float, np.ndarray, np.ndarray]:
        """The driver's rate and activation times, and every vertex's rate."""
        rates = self.activations.rates()
        low, high = COUNTING_RING
        ring = np.flatnonzero((self.distance > low) & (self.distance < high) & (rates > 0))
        if not ring.size:
            raise DriverLostError("the wall around the driver was not activated")
        vertex = ring[np.argsort(rates[ring], kind="stable")[len(ring) // 2]]
        rate, times = float(rates[vertex]), self.activations.times(vertex)
        longest = LONGEST_PAUSE + self.settings.drift + 4 * self.settings.irregularity
        if np.diff([0, *times, self.settings.duration]).max() * rate > longest:
            raise DriverLostError("the driver missed a beat")
        if np.nanpercentile(rates, 99) > (1 + RATE_TOLERANCE) * rate:
            raise DriverLostError("another part of the atria ran faster than the driver")
        if self.settings.driver == "focal":
            self._require_capture(rate)
        return rate, times, rates

    def _require_capture(self, rate: float) -> None:
        seconds = WARM_UP_SECONDS + np.linspace(0, self.settings.duration, 200)
        fired = self.settings.frequency * np.mean([1 / self._drift(t) for t in seconds])
        if abs(rate / fired - 1) > RATE_TOLERANCE / 2:
            raise DriverLostError("the wall around the focus did not follow it")

    def _start_spiral(self) -> None:
        """Lay the states of one cycle around the site, so that a wave turns about it."""
        vertices, normal = self.atria.surface.vertices, self.atria.normals[self.site]
        first = np.cross(normal, np.eye(3)[np.abs(normal).argmin()])
        offsets = vertices - vertices[self.site]
        angle = np.arctan2(offsets @ np.cross(normal, first), offsets @ first)
        reached = np.isfinite(self.distance)
        turns = self._chirality * angle[reached] / (2 * np.pi)
        phase = (turns - self.distance[reached] / SPIRAL_PITCH) % 1
        self._model.v[reached] = np.where(phase < 0.45, 0.85, FLOOR)
        self._model.h[reached] = np.interp(phase, [0, 0.2, 0.45, 1], [0.7, 0.43, 0.22, 0.7])

    def _drift(self, seconds: float) -> float:
        frequencies, phases = self._wander
        waves = np.cos(2 * np.pi * frequencies * seconds + phases)
        settings, wander = self.settings, WANDER * math.sqrt(2 / len(waves)) * float(waves.sum())
        elapsed = max(0.0, seconds - WARM_UP_SECONDS) / settings.duration
        cycle = 1 + self._trend * (elapsed - 0.5) + self._jitter[int(seconds * settings.frequency)]
        return round((1 + wander) * float(cycle) ** (GATE_PER_CYCLE if self._rotor else 1), 4)

    def _run(self, samples: int) -> np.ndarray:
        model, fs = self._model, self.settings.fs
        block = np.empty((samples, len(model.v)), dtype=np.float32)
        for row in block:
            drift = self._drift(self._sample / fs)
            model.slow_gate(drift)
            if self.settings.driver == "focal":
                self._focus_phase += self.settings.frequency / drift / fs
                if self._focus_phase >= 1:
                    self._focus_phase -= 1
                    model.v[self.distance < FOCUS_RADIUS] = 1
            model.advance(self._steps)
            row[:] = model.v
            self._sample += 1
        return block

    def _find_tip(self, block: np.ndarray, earlier: np.ndarray, size: int) -> np.ndarray:
        """``(samples, 3)`` places of the phase singularity nearest the site; NaN where none."""
        surface = self.atria.surface
        reach = self.distance[surface.faces].mean(axis=1)
        faces = surface.faces[np.argsort(reach, kind="stable")[: np.sum(reach < TIP_RANGE)]]
        near, corners = np.unique(faces, return_inverse=True)
        voltage = np.vstack([earlier[:, near], block[:, near]])
        charges = phase_charges(block[:, near], voltage[: len(block)], corners.reshape(-1, 3))
        singular = charges == self._chirality
        absent = ~singular.any(axis=1)
        if absent.sum() > (1 - TIP_PRESENCE) * size:
            raise DriverLostError("the rotor died or left its site")
        tips = surface.vertices[faces[singular.argmax(axis=1)]].mean(axis=1)
        return np.where(absent[:, None], np.nan, tips)
