"""Activations and phase singularities, read from the membrane voltage."""

from __future__ import annotations

import numpy as np

THRESHOLD = 0.5
PHASE_ORIGIN = 0.4
PHASE_DELAY_MS = 12.0


class Activations:
    """Upward crossings of the threshold at every vertex, gathered block by block."""

    def __init__(self, before: np.ndarray, fs: float) -> None:
        self._last, self._fs, self._samples = before.copy(), fs, 0
        self._vertices: list[np.ndarray] = []
        self._times: list[np.ndarray] = []

    def add(self, block: np.ndarray) -> None:
        """Take the next ``(samples, vertices)`` of voltage."""
        voltage = np.vstack([self._last, block])
        excited = voltage > THRESHOLD
        sample, vertex = np.nonzero(excited[1:] > excited[:-1])
        low, high = voltage[sample, vertex], voltage[sample + 1, vertex]
        self._times.append((self._samples + sample - (high - THRESHOLD) / (high - low)) / self._fs)
        self._vertices.append(vertex)
        self._last, self._samples = block[-1].copy(), self._samples + len(block)

    def times(self, vertex: int) -> np.ndarray:
        """One vertex's activations in s from the first sample."""
        return np.concatenate(self._times)[np.concatenate(self._vertices) == vertex]

    def rates(self) -> np.ndarray:
        """Each vertex's cycles per second; NaN with fewer than three activations."""
        vertices, times = np.concatenate(self._vertices), np.concatenate(self._times)
        first, last = np.full(len(self._last), np.inf), np.full(len(self._last), -np.inf)
        np.minimum.at(first, vertices, times)
        np.maximum.at(last, vertices, times)
        cycles = np.bincount(vertices, minlength=len(first)) - 1
        return cycles / np.where(cycles >= 2, last - first, np.nan)

    def phasors(self, frequency: float) -> np.ndarray:
        """The mean of each vertex's activations on the unit circle; a later phase is larger."""
        vertices, size = np.concatenate(self._vertices), len(self._last)
        angles = 2 * np.pi * frequency * np.concatenate(self._times)
        real, imaginary = (np.bincount(vertices, part(angles), size) for part in (np.cos, np.sin))
        return (real + 1j * imaginary) / np.maximum(np.bincount(vertices, minlength=size), 1)

    def variations(self) -> np.ndarray:
        """The SD of each vertex's cycle over its mean; NaN with fewer than three activations."""
        vertices, times = np.concatenate(self._vertices), np.concatenate(self._times)
        order = np.lexsort((times, vertices))
        same = np.diff(vertices[order]) == 0
        owners, cycles = vertices[order][1:][same], np.diff(times[order])[same]
        count, total, squares = (np.bincount(owners, cycles**k, len(self._last)) for k in range(3))
        return np.sqrt(np.abs(count * squares / np.where(count >= 2, total, np.nan) ** 2 - 1))


def phase_charges(now: np.ndarray, earlier: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """``(samples, faces)`` turns of the phase around each face; ±1 marks a singularity.

    The phase is the angle of the voltage against itself `PHASE_DELAY_MS` earlier.
    """
    phase = np.arctan2(earlier - PHASE_ORIGIN, now - PHASE_ORIGIN)[:, faces] / (2 * np.pi)
    return -np.rint(np.roll(phase, -1, axis=2) - phase).sum(axis=2)
