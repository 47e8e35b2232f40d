"""Short FIR filters, with or without a change of rate, as matrix products on frames."""

from __future__ import annotations

import math

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.compiled import library
from gpu_kernels.compiled.products import PANEL, Ends, PanelTable, framed_product
from gpu_kernels.padding import mirrored, zero_padded
from gpu_kernels.primitives import to_backend


class BlockFilter:
    """``y[m] = sum(taps[m * down + shift - i * up] * x[i])``, for ``block`` outputs at a time.

    Past its ends ``x`` is mirrored (half-sample symmetric), or zero if ``mirror`` is false.
    """

    def __init__(
        self,
        taps: np.ndarray,
        shift: int,
        dtype: str,
        backend: Backend,
        *,
        up: int = 1,
        down: int = 1,
        block: int = 32,
        mirror: bool = True,
    ) -> None:
        self.backend, self.block, self.mirror = backend, block, mirror
        self.hop = block * down // up
        self.before = (len(taps) - 1 - shift) // up

        def matrix(outputs: int) -> np.ndarray:
            inputs = np.arange(-self.before, ((outputs - 1) * down + shift) // up + 1)
            index = np.arange(outputs) * down + shift - inputs[:, None] * up
            return np.where((index >= 0) & (index < len(taps)), taps[index % len(taps)], 0.0)

        self.matrix = to_backend(matrix(block).astype(dtype), backend)
        # Frames overlap, but those of one phase do not, so each phase is a view and not a copy.
        self.phases = math.ceil(self.matrix.shape[0] / self.hop)
        # The compiled loop is as quick on the shortest frames, which multiply the fewest zeros.
        self.table = PanelTable(matrix(math.lcm(up, PANEL)))
        self.table_hop = self.table.outputs * down // up

    def __call__(self, signals: Array, count: int) -> Array:
        """The first ``count`` outputs."""
        if library.takes(signals) and len(signals) >= library.FEWEST_ROWS:
            ends: Ends = "mirrored" if self.mirror else "zeros"
            hop, start = self.table_hop, -self.before
            return framed_product(signals, self.table, hop, count, start=start, ends=ends)
        return self._of_padded(self._padded(signals, count), count)

    def _padded(self, signals: Array, count: int) -> Array:
        """The input extended at both ends."""
        total = (self._groups(count) * self.phases + self.phases - 1) * self.hop
        after = max(0, total - self.before - signals.shape[1])
        return (mirrored if self.mirror else zero_padded)(signals, self.before, after)

    def _of_padded(self, padded: Array, count: int) -> Array:
        xp, leads, groups = self.backend.xp, padded.shape[0], self._groups(count)
        span, width = self.phases * self.hop, self.matrix.shape[0]
        shape = (leads, groups, self.phases, self.block)
        out = xp.empty(shape, dtype=padded.dtype, device=self.backend.device)
        for phase in range(self.phases):
            part = padded[:, phase * self.hop : phase * self.hop + groups * span]
            frames = xp.reshape(part, (leads, groups, span))[:, :, :width]
            if self.backend.is_numpy:
                np.matmul(frames, self.matrix, out=out[:, :, phase, :])
            else:
                out[:, :, phase, :] = frames @ self.matrix
        return xp.reshape(out, (leads, -1))[:, :count]

    def _groups(self, count: int) -> int:
        return math.ceil(count / (self.block * self.phases))


def gaussian_taps(sigma: float) -> np.ndarray:
    """``exp(-t² / 2σ²)`` out to 4 σ, with ``sigma`` in samples."""
    reach = int(4 * sigma + 0.5)
    return np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
