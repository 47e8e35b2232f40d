"""Handles that keep host arrays on the device between kernels, so that each goes up once."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.primitives import free_bytes, to_backend

# Of a card's free memory. Larger recordings go up chunk by chunk, for each kernel.
RESIDENT_SHARE = 0.25


class Companions:
    """``(leads, samples)`` arrays of one shape and type, which go up together on first use."""

    def __init__(self) -> None:
        self.arrays: list[np.ndarray] = []
        self.features: dict[Hashable, np.ndarray] = {}  # by member and method, for the CPU
        self._copies: dict[Backend, Array | None] = {}
        self._answers: dict[Hashable, tuple[int, tuple[np.ndarray, ...]]] = {}

    def on(self, backend: Backend) -> Array | None:
        """``(arrays, leads, samples)`` on the device; None if there is too little room."""
        if backend not in self._copies:
            free, self._copies[backend] = free_bytes(backend), None
            if free is None or len(self.arrays) * self.arrays[0].nbytes <= RESIDENT_SHARE * free:
                together = self.arrays[0][None] if len(self.arrays) == 1 else np.stack(self.arrays)
                self._copies[backend] = to_backend(together, backend)
        return self._copies[backend]

    def answer(
        self, key: Hashable, member: int, work: Callable[[int], tuple[np.ndarray, ...]]
    ) -> tuple[np.ndarray, ...]:
        """One member's part of ``work(first)``, which is done once for it and all later ones."""
        if key not in self._answers or member < self._answers[key][0]:
            self._answers[key] = member, work(member)
        first, outputs = self._answers[key]
        return tuple(output[member - first].copy() for output in outputs)


class Resident(NamedTuple):
    """Host signals with their place on the card. A kernel takes this as it takes an array.

    With no ``group`` the signals go up chunk by chunk. ``starts`` are the samples of the group's
    ``member`` at which the rows of each lead begin; None if ``host`` is all of it.
    """

    host: np.ndarray
    group: Companions | None = None
    member: int = 0
    starts: np.ndarray | None = None

    def part(self, samples: slice) -> Resident:
        """A span of ``(leads, samples)`` signals."""
        return self._cut(self.host[:, samples], np.array([samples.start]))

    def windows(self, starts: np.ndarray, length: int) -> Resident:
        """``(leads, windows, length)`` of them. Evenly spaced windows are not copied."""
        every = np.lib.stride_tricks.sliding_window_view(self.host, length, axis=1)
        step = starts[1] - starts[0] if len(starts) > 1 else 1
        even = step > 0 and (np.diff(starts) == step).all()
        return self._cut(
            every[:, slice(starts[0], starts[-1] + 1, step) if even else starts], starts
        )

    def _cut(self, host: np.ndarray, starts: np.ndarray) -> Resident:
        return self._replace(host=host, starts=starts + (0 if self.starts is None else self.starts))

    def rows(self, rows: slice, backend: Backend) -> Array | None:
        """These rows of the signals, their leading axes made one, cut out on the device."""
        if self.group is None or (copy := self.group.on(backend)) is None:
            return None
        xp, n, signals = backend.xp, self.host.shape[-1], copy[self.member, ...]
        if self.starts is None:
            return signals[rows, :]
        lead, window = np.divmod(np.arange(rows.start, rows.stop), len(self.starts))
        starts = to_backend(lead * signals.shape[1] + self.starts[window], backend)
        places = xp.reshape(starts[:, None] + xp.arange(n, device=backend.device), (-1,))
        return xp.reshape(xp.take(xp.reshape(signals, (-1,)), places), (-1, n))


def resident(*arrays: np.ndarray) -> list[Resident]:
    """A handle for each ``(leads, samples)`` array, which must not change while that is in use.

    Nothing is uploaded until a kernel asks, so this costs nothing on the CPU.
    """
    groups: dict[Hashable, Companions] = {}
    handles = []
    for array in arrays:
        group = groups.setdefault((array.shape, array.dtype), Companions())
        handles.append(Resident(array, group, len(group.arrays)))
        group.arrays.append(array)
    return handles


def constant_on(array: Array, dtype: str, backend: Backend) -> Array:
    """``array`` as ``dtype`` on the device. A read-only one, such as a spline, stays there."""
    if not isinstance(array, np.ndarray):
        xp = backend.xp
        return xp.astype(to_backend(array, backend), getattr(xp, dtype), copy=False)
    if array.flags.writeable or not array.flags.owndata:
        return to_backend(array.astype(dtype, copy=False), backend)
    return _kept(_ByIdentity(array), dtype, backend)


class _ByIdentity:
    def __init__(self, array: np.ndarray) -> None:
        self.array = array

    def __hash__(self) -> int:
        return id(self.array)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and other.array is self.array


@lru_cache(maxsize=4)
def _kept(key: _ByIdentity, dtype: str, backend: Backend) -> Array:
    return to_backend(key.array.astype(dtype, copy=False), backend)
