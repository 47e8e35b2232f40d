"""Episodes of AF on a drawn heart by a cellular automaton, which makes dozens of them a second.

A vertex fires when a wave reaches it after its refractory period. Sources are imposed: a driver,
and slower rotors that come and go. No wave may return to where it has been, because re-entry on
so coarse a mesh is far too tight. Times are in ms, and lengths in mm.
"""

from typing import NamedTuple

import numba
import numpy as np
import scipy.fft
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from benchmarks.cases.drawn_hearts import LEFT, unit
from bspm.simulation.substrate import ramp, random_field
from geometry import triangles

CYCLE, DURATION, FRAME_MS, FS = 140.0, 4608, 4, 125.0
SETTLED = slice(70, -6)  # of the samples
MOST_EVENTS = 200_000
# Shares of episodes: with a second driver, and in which all of the wall follows the driver.
TWO_DRIVERS, ORGANISED = 0.2, 0.06


class AutomatonEpisode(NamedTuple):
    """``moments`` is (k, samples) at `FS`; the driver's cycle is `CYCLE`."""

    moments: np.ndarray
    site: np.ndarray
    left: bool


class Automaton:
    """One heart with its fibres, its wall's thickness and the bridges between its atria."""

    def __init__(self, heart, rng):
        wall, size = heart.wall, len(LEFT)
        self.rng, self.points, self.areas = rng, wall.vertices, triangles.vertex_areas(wall)
        self.graph, self.normals = triangles.length_graph(wall), triangles.vertex_normals(wall)
        self.fields = np.array(
            [random_field(self.points, s, rng) for s in [28] * 3 + [9, 13, 18] * 7]
        )
        self.room = KDTree(self.points[self.areas == 0]).query(self.points)[0]
        self.spots = rng.choice(np.flatnonzero(self.areas), 60)
        self.around_spots = csgraph.dijkstra(self.graph, indices=self.spots, limit=10)

        fibres, anisotropy = unit(self.fields[:3].T), rng.uniform(0, 0.7) * (rng.random() < 0.4)

        def along_fibres(edges):
            ways = unit(self.points[edges[:, 0]] - self.points[edges[:, 1]])
            return np.exp(anisotropy * ((ways * fibres[edges[:, 0]]).sum(axis=1) ** 2 - 1 / 3))

        # Steps over two edges make the fronts round.
        steps = np.transpose(sparse.triu(self.graph @ self.graph + self.graph, 1).nonzero())
        steps = np.vstack([steps, self._bridges()])
        lengths = triangles.edge_lengths(self.points, steps) / along_fibres(steps)
        self.steps = triangles.edge_graph(steps, lengths.astype("f4"), size)
        edges, weights = triangles.cotangent_weights(wall)
        thickness = self._scatter(0.7) * np.exp(rng.normal(0, 0.25) * LEFT)
        weights = weights * thickness[edges].mean(axis=1) * along_fibres(edges)
        coupling = csgraph.laplacian(triangles.edge_graph(edges, weights, size))
        self.uniform, self.with_organs = coupling @ heart.uniform, coupling @ heart.with_organs

    def episode(self):
        """None if the driver does not hold the wall around it."""
        rng, self.stimuli = self.rng, []
        left, spin = rng.random() < 0.5, rng.choice([1, -1, 0], p=[0.28, 0.28, 0.44])
        site, distance = self._site(left, spin)
        beats = self._source(site, distance, spin, CYCLE, rng.uniform(0, 0.05 if spin else 0.025))
        speed, refractory, outside = self._substrate(left, distance)
        if spin and speed > 0.45:
            speed = speed / (1 + rng.uniform(0, 0.8) * (1 - ramp(distance, 3, 24)))
        slowness = self._scatter(0.2) * np.exp(outside * rng.normal(0, 0.15)) / speed
        # Beyond the driver's region the refractory period also wanders in time.
        wander = 0.7 * outside[:, None] * self.fields[rng.choice(24, 2)].T.clip(-2, 2)
        courses = rng.uniform(0.02, 0.15) * self._waves(2, np.arange(0, DURATION, 16))
        vertices = np.concatenate([np.tile(core, len(times)) for core, times in self.stimuli])
        times = np.concatenate([times.ravel() for _, times in self.stimuli])
        counts = np.concatenate([[len(core)] * len(times) for core, times in self.stimuli])
        fired = _propagate(
            (self.steps.indptr, self.steps.indices, self.steps.data),
            *(x.astype("f4", order="C") for x in (slowness, CYCLE * refractory, wander, courses)),
            (vertices, times.astype("f4"), np.repeat(np.arange(len(counts)), counts)),
            (rng.uniform(0.1, 0.6), rng.uniform(0, 0.15)),
        )
        ring = (distance > 10) & (distance < 17)
        vertex, time, _ = (x[ring[fired[0]]] for x in fired)
        turns = np.exp(2j * np.pi * np.interp(time, beats, np.arange(len(beats))))
        locked = np.hypot(np.bincount(vertex, turns.real), np.bincount(vertex, turns.imag))
        if not locked.sum() > 0.6 * len(beats) * ring.sum():
            return None
        return AutomatonEpisode(self._moments(*fired, distance, spin), self.points[site], left)

    def _substrate(self, left, distance):
        """Its speed, its refractory periods in cycles, and where it is beyond the driver's region.

        That region is ragged and off centre, or a network would learn to name its middle.
        """
        rng, shortest = self.rng, self.rng.uniform(0.72, 0.85)
        if rng.random() < ORGANISED:
            return 0.3 * 5 ** rng.random(), np.full(len(LEFT), shortest * 0.8), 0 * distance
        radius = rng.uniform(12, 45)
        gaps = np.abs(distance - rng.uniform(0, 0.9) * radius) + rng.uniform(0, 4, len(LEFT))
        from_middle = self._distances(gaps.argmin()) * self._scatter(0.35)
        outside = ramp(from_middle, radius, radius + rng.uniform(8, 60))
        outside = np.minimum(outside, ramp(distance, 10, 22))
        own = rng.uniform(1.08, 1.6) if rng.random() < 0.7 else rng.uniform(0.8, 1.1)
        longest = np.where(left == LEFT, own, rng.uniform(0.9, 1.15) * max(own, 1.15))
        refractory = shortest + outside * (longest - shortest) * self._scatter(0.35)
        if rng.random() < TWO_DRIVERS:
            spin, ratio = rng.integers(-1, 2), rng.uniform(1.08, 1.4) ** rng.choice([1, -1])
            site, other = self._site(not left, spin)
            self._source(site, other, spin, CYCLE * ratio, 0.02)
            refractory += (1 - ramp(other, 30, 50)) * (shortest * ratio - refractory)
        free = np.flatnonzero((distance[self.spots] > 30) & (refractory[self.spots] > 0.9))
        for _ in range(rng.integers(6) if len(free) else 0):
            start, life = 0, rng.uniform(400, 3000)
            while start < DURATION:
                k, stop = rng.choice(free), start + life * rng.uniform(0.5, 1.5)
                cycle = CYCLE * max(1.12, refractory[self.spots[k]] * rng.uniform(1.1, 1.3))
                spot = self.spots[k], self.around_spots[k], rng.choice([1, -1])
                self._source(*spot, cycle, 0.06, (start, stop))
                start = stop
        return 0.27 * 3 ** rng.random(), refractory, outside

    def _source(self, site, distance, spin, cycle, jitter, span=(0, DURATION)):
        """Add the stimuli of a rotor's core, or without ``spin`` of a focus; return its beats."""
        rng, nominal = self.rng, np.arange(span[0], span[1] + 2 * cycle, cycle)
        wavering, *meander = self._waves(3, nominal).T
        beats = nominal + cycle * (jitter * wavering.cumsum() - rng.random())
        core = np.flatnonzero(distance < (9 if spin else 3))
        normal, first = self.normals[site], rng.normal(size=3)
        first = unit(first - normal * (normal @ first))
        plane = (self.points[core] - self.points[site]) @ (first + 1j * np.cross(normal, first))
        angles = np.angle(plane - rng.uniform(0, 2.5) * (meander[0] + 1j * meander[1])[:, None])
        self.stimuli.append((core, beats[:, None] + cycle * spin * angles / (2 * np.pi)))
        return beats

    def _moments(self, vertex, time, refractory, distance, spin):
        """The sum of the action potentials, which is formed from their spectra."""
        rng = self.rng
        organs = rng.uniform(0.7, 1.35) if rng.random() < 0.75 else max(0, rng.uniform(-0.7, 0.7))
        height = self._scatter(0.1) * (1 - abs(spin) * rng.uniform(0, 0.5) * ramp(distance, 12, 2))
        each = height[:, None] * (self.uniform + organs * (self.with_organs - self.uniform))
        plateau = rng.uniform(0.5, 0.95) * self._scatter(0.15)
        plateau *= 1 - (rng.random() < 0.3) * rng.uniform(0, 0.55) * ramp(distance, 12, 24)
        turns = 2 * np.pi * np.arange(1, DURATION // 16 + 1)[:, None] / DURATION
        rise, fall = (
            scipy.fft.rfft(_impulses(vertex, at / FRAME_MS, each.astype("f4")), axis=0)
            for at in (time, time + refractory * plateau[vertex])
        )
        sag, upstroke, downstroke = rng.uniform([0, 1.5, 5], [0.6, 4, 16])
        up = np.exp(-0.5 * (turns * upstroke) ** 2) - sag / (1 + 35j * turns)
        down = (1 - sag) * np.exp(-0.5 * (turns * downstroke) ** 2)
        kept = slice(1, len(turns) + 1)
        spectrum = np.pad((rise[kept] * up - fall[kept] * down) / (1j * turns), ((1, 0), (0, 0)))
        return scipy.fft.irfft(spectrum, axis=0)[SETTLED].T

    def _bridges(self):
        left, right = (np.flatnonzero(side & (self.areas > 0)) for side in (LEFT, ~LEFT))
        gaps, nearest = KDTree(self.points[right]).query(self.points[left])
        close = np.flatnonzero(gaps < gaps.min() + 6)
        chosen = np.unique(self.rng.choice(close, self.rng.integers(1, 5)))
        return np.column_stack([left[chosen], right[nearest[chosen]]])

    def _site(self, left, spin):
        odds = self.areas * (left == LEFT) * (self.room > (8 if spin else 3))
        site = self.rng.choice(len(odds), p=odds / odds.sum())
        return site, self._distances(site)

    def _distances(self, vertex):
        return np.minimum(triangles.distances_from(self.graph, [vertex]), 150)

    def _scatter(self, most):
        """A smooth factor about 1, whose logarithm has an SD of up to ``most``."""
        return np.exp(self.rng.uniform(0, most) * self.fields[self.rng.integers(24)])

    def _waves(self, count, times):
        """``(times, count)`` slow random courses of unit variance."""
        hertz, phases = self.rng.uniform(0.1, 1.2, (count, 2)), self.rng.random((count, 2))
        return np.cos(2 * np.pi * (hertz * times[:, None, None] / 1000 + phases)).sum(axis=2)


@numba.njit(cache=True, error_model="numpy")
def _propagate(steps, slowness, periods, wander, courses, stimuli, restitution):
    """The vertex, time and refractory period of each firing. Arrivals wait in a list for each ms.

    ``restitution`` is by how much the earliest wave is slower, and its period shorter.
    """
    (starts, neighbours, lengths), count = steps, len(stimuli[0])
    vertex, wave, following = np.empty((3, MOST_EVENTS), np.int32)
    time, period = np.zeros((2, MOST_EVENTS), np.float32)
    vertex[:count], time[:count], wave[:count] = stimuli
    first, visited = np.full(DURATION, -1), np.zeros((stimuli[2][-1] + 1, len(periods)), np.bool_)
    ready, due = np.full(len(periods), -50, np.float32), np.full(len(periods), np.inf, np.float32)
    for k in range(count):
        if 0 <= time[k] < DURATION:
            following[k], first[int(time[k])] = first[int(time[k])], k
    for now in range(DURATION):
        event, course = first[now], courses[now // 16]
        while event >= 0 and count < MOST_EVENTS - 100:
            i, t, w = vertex[event], time[event], wave[event]
            if t >= ready[i]:
                early = 1 / (1 + (t - ready[i]) / 25)
                drift = 1 + wander[i, 0] * course[0] + wander[i, 1] * course[1]
                period[event] = periods[i] * (1 + restitution[1] * (0.5 - early)) * drift
                ready[i], due[i], visited[w, i] = t + period[event], np.inf, True
                pace = slowness[i] * (1 + restitution[0] * early)
                for k in range(starts[i], starts[i + 1]):
                    j, at = neighbours[k], np.float32(t + max(1.0, pace * lengths[k]))
                    if ready[j] <= at < min(due[j] - 0.01, DURATION) and not visited[w, j]:
                        vertex[count], time[count], wave[count], due[j] = j, at, w, at
                        following[count], first[int(at)] = first[int(at)], count
                        count += 1
            event = following[event]
    fired = np.flatnonzero(period[:count])
    return vertex[fired], time[fired], period[fired]


@numba.njit(cache=True, fastmath=True)
def _impulses(vertices, frames, moments):
    """``(frames, k)``: each vertex's ``moments``, shared between the frames about its time."""
    total = np.zeros((DURATION // FRAME_MS + 1, moments.shape[1]), np.float32)
    for event in range(len(frames)):
        frame, share = int(frames[event]), np.float32(frames[event] % 1)
        for k in range(moments.shape[1] if frame < len(total) - 1 else 0):
            total[frame, k] += (1 - share) * moments[vertices[event], k]
            total[frame + 1, k] += share * moments[vertices[event], k]
    return total[:-1]
