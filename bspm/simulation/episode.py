"""One run of the atria, under two drivers, one or none."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bspm.forward.atria import Atria
from bspm.simulation.activation import PHASE_DELAY_MS, Activations
from bspm.simulation.drivers import RATE_TOLERANCE, WARM_UP_SECONDS, DriverLostError, PlacedDriver
from bspm.simulation.membrane import FLOOR, Monodomain
from bspm.simulation.settings import LEAST_GAP_HZ, SimulationSettings
from bspm.simulation.sites import site_vertex
from bspm.simulation.substrate import Origin, Remodelling, Substrate, wavelet_phases
from geometry import triangles

__all__ = ["DriverLostError", "Episode"]

BLOCK_SECONDS = 0.5
FLUCTUATION_STEP_SECONDS = 0.016
LEAST_DISTANCE = 45.0  # between two drivers, in mm along the wall
# Without a driver, the cycle varies by more than this share in all but this share of the wall.
STEADY_VARIATION, MOST_STEADY = 0.06, 0.05
DOMINANT_PERCENTILE = 95


class EpisodeTruth(NamedTuple):
    rate: float  # the first driver's, or without one that of the fastest twentieth of the wall
    activations: list[np.ndarray]  # of each driver
    vertex_rates: np.ndarray


class Episode:
    """A drawn tissue with its drivers. Run `blocks` to its end, then ask for `truth`."""

    def __init__(
        self, atria: Atria, settings: SimulationSettings, rng: np.random.Generator
    ) -> None:
        self.atria, self.settings = atria, settings
        origins = _origins(atria, settings, rng)
        self.remodelling = settings.fixed(Remodelling.drawn(rng))
        breakup = settings.frequency if settings.breakup or not origins else None
        self._substrate = Substrate(atria.surface, origins, self.remodelling, rng, breakup)
        self.tissue, self.fibrotic = self._substrate.tissue, self._substrate.fibrotic
        self.drivers = [PlacedDriver(atria, origin, settings, rng) for origin in origins]
        self._steps = self.tissue.steps_in(1000 / settings.fs, settings.time_step_ms)
        self.time_step_ms = 1000 / settings.fs / self._steps
        self._model = Monodomain(self.tissue, self.time_step_ms, settings.engine)
        self._sample = 0
        self._fluctuation: np.ndarray | float = 1.0
        if not origins:
            self._start_waves(slice(None), wavelet_phases(atria.surface.vertices, rng))
        for index, driver in enumerate(self.drivers):
            if driver.is_rotor:
                own = np.isfinite(driver.origin.distance) & (self._substrate.nearest == index)
                self._start_waves(own, driver.spiral(own))

    def blocks(self, progress: Callable[[float], object]) -> Iterator[np.ndarray]:
        """``(samples, vertices)`` of voltage after the warm-up, block by block."""
        fs, total = self.settings.fs, self.settings.n_samples
        size, delay = round(BLOCK_SECONDS * fs), round(PHASE_DELAY_MS * fs / 1000)
        warm_up = size * round(WARM_UP_SECONDS / BLOCK_SECONDS)
        earlier = np.empty(0)
        for start in range(-warm_up, total, size):
            if start == 0:
                self.activations = Activations(earlier[-1], fs)
            block = self._run(min(size, total - start))
            # The last block of the warm-up is watched too, to give up early.
            for driver in self.drivers if start >= -size else ():
                driver.watch(block, earlier, size)
            if not self.drivers and block[-1].max() < 0.1:
                raise DriverLostError("the wavelets died out")
            if start >= 0:
                self.activations.add(block)
                yield block
            earlier = block[-delay:]
            progress(self._sample / (warm_up + total))

    @property
    def site(self) -> int:
        """The first driver's vertex."""
        return self.drivers[0].origin.site

    @property
    def rotor_path(self) -> np.ndarray | None:
        tips = self.drivers[0].tips if self.drivers else []
        return np.vstack(tips[1:]) if tips else None

    def truth(self) -> EpisodeTruth:
        rates = self.activations.rates()
        if not self.drivers:
            if np.mean(self.activations.variations() < STEADY_VARIATION) > MOST_STEADY:
                raise DriverLostError("a wave settled into a steady circuit")
            return EpisodeTruth(float(np.nanpercentile(rates, DOMINANT_PERCENTILE)), [], rates)
        (rate, times), *others = (driver.beats(self.activations, rates) for driver in self.drivers)
        if np.nanpercentile(rates, 99) > (1 + RATE_TOLERANCE) * rate:
            raise DriverLostError("another part of the atria ran faster than the driver")
        if any(rate - other < LEAST_GAP_HZ / 2 for other, _ in others):
            raise DriverLostError("the second driver followed the first")
        return EpisodeTruth(rate, [times, *(other for _, other in others)], rates)

    def _start_waves(self, vertices: np.ndarray | slice, phase: np.ndarray) -> None:
        """Lay the states of one cycle on the wall, by their ``phase`` in turns."""
        self._model.v[vertices] = np.where(phase < 0.45, 0.85, FLOOR)
        self._model.h[vertices] = np.interp(phase, [0, 0.2, 0.45, 1], [0.7, 0.43, 0.22, 0.7])

    def _run(self, samples: int) -> np.ndarray:
        model, fs, substrate = self._model, self.settings.fs, self._substrate
        block = np.empty((samples, len(model.v)), dtype=np.float32)
        for row in block:
            seconds = self._sample / fs
            if self._sample % round(FLUCTUATION_STEP_SECONDS * fs) == 0:
                self._fluctuation = substrate.fluctuation(seconds)
            drifts = [driver.drift(seconds) for driver in self.drivers]
            model.slow_gate(self._fluctuation * substrate.of_nearest(drifts or [1.0]))
            for driver, drift in zip(self.drivers, drifts, strict=True):
                driver.fire(model, drift)
            model.advance(self._steps)
            row[:] = model.v
            self._sample += 1
        return block


def _origins(atria: Atria, settings: SimulationSettings, rng: np.random.Generator) -> list[Origin]:
    def origin(kind: str, site: str | np.ndarray, frequency: float) -> Origin:
        vertex = site_vertex(atria, site, rng)
        return Origin(kind, frequency, vertex, triangles.distances_from(atria.graph, [vertex]))

    if settings.driver == "none":
        return []
    first = origin(settings.driver, settings.site, settings.frequency)
    if settings.second_driver is None or settings.second_frequency is None:
        return [first]
    opposite = "right" if atria.left[first.site] else "left"
    site = opposite if settings.second_site is None else settings.second_site
    second = origin(settings.second_driver, site, settings.second_frequency)
    if first.distance[second.site] < LEAST_DISTANCE:
        raise DriverLostError(f"the two sites were under {LEAST_DISTANCE:g} mm apart")
    return [first, second]
