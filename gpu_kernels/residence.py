"""Keep host arrays on the device between kernels, so that each crosses the bus once."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.primitives import free_bytes, to_backend

# Of a card's free memory. Larger recordings go up chunk by chunk, for each kernel.
RESIDENT_SHARE = 0.25


class Residents:
    """``(leads, samples)`` arrays of one shape and type, which go up together on first use."""

    def __init__(self, arrays: Sequence[np.ndarray]) -> None:
        self.arrays = arrays
        self.kept: tuple[int, dict[Hashable, Array]] = 0, {}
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


_groups: ContextVar[tuple[Residents, ...]] = ContextVar("resident", default=())


@contextmanager
def resident(*arrays: np.ndarray) -> Iterator[None]:
    """In this block the arrays must not change. Kernels find them, and views of them, on the card.

    Nothing is uploaded until a kernel asks, so this costs nothing on the CPU.
    """
    alike: dict[Hashable, list[np.ndarray]] = {}
    for array in arrays:
        if array.ndim == 2 and _is_dense(array) and find(array) is None:
            alike.setdefault((array.shape, array.dtype), []).append(array)
    token = _groups.set((*_groups.get(), *map(Residents, alike.values())))
    try:
        yield
    finally:
        _groups.reset(token)


class View:
    """Where a host array lies in a member of a group, in rows and columns of that member."""

    def __init__(self, group: Residents, member: int, array: np.ndarray) -> None:
        self.group, self.member, self._array = group, member, array
        whole = group.arrays[member]
        self._offset = _address(array) - _address(whole)
        self._strides = whole.strides
        self.is_whole = (array.shape, array.strides) == (whole.shape, whole.strides)

    def kept(self, key: Hashable, work: Callable[[], Array]) -> Array:
        """The result of ``work``, which is kept until another member has its turn."""
        member, known = self.group.kept
        if member != self.member:
            self.group.kept = self.member, (known := {})
        if key not in known:
            known[key] = work()
        return known[key]

    def with_companions(self, backend: Backend) -> Array | None:
        """The group's copy, if this is all of one member of several."""
        return self.group.on(backend) if self.is_whole and len(self.group.arrays) > 1 else None

    def rows(self, rows: slice, backend: Backend) -> Array | None:
        """These rows of the array, its leading axes made one, cut out on the device."""
        if (copy := self.group.on(backend)) is None:
            return None
        xp, n, signals = backend.xp, self._array.shape[-1], copy[self.member, ...]
        if self.is_whole:
            return signals[rows, :]
        leading = np.unravel_index(np.arange(rows.start, rows.stop), self._array.shape[:-1] or (1,))
        offsets = self._offset + sum(map(np.multiply, leading, self._array.strides))
        major, minor = divmod(offsets, max(self._strides))
        minor //= self._array.itemsize
        lead, sample = (major, minor) if self._strides[0] > self._strides[1] else (minor, major)
        starts = to_backend(lead * signals.shape[1] + sample, backend)
        places = xp.reshape(starts[:, None] + xp.arange(n, device=backend.device), (-1,))
        return xp.reshape(xp.take(xp.reshape(signals, (-1,)), places), (-1, n))


def find(array: Any) -> View | None:
    if isinstance(array, np.ndarray):
        for group in _groups.get():
            for member, whole in enumerate(group.arrays):
                inside = 0 <= _address(array) - _address(whole) < whole.nbytes
                if inside and (array.dtype, array.strides[-1]) == (whole.dtype, whole.strides[1]):
                    return View(group, member, array)
    return None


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


def _address(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]


def _is_dense(array: np.ndarray) -> bool:
    return min(array.shape) > 1 and (array.flags.c_contiguous or array.flags.f_contiguous)
