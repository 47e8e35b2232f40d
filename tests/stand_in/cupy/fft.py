"""CuPy's transforms, with its cache of the plans last used by each thread on each device."""

import threading as _threading
from types import SimpleNamespace as _Namespace

import numpy as _numpy

from cupy import card as _card
from cupy.arrays import kernel as _kernel

_thread = _threading.local()


class _PlanCache:
    def __init__(self):
        self._size, self._work_areas = 16, {}

    def get_size(self):
        return self._size

    def set_size(self, size):
        self._size = size
        while 0 <= size < len(self._work_areas):
            del self._work_areas[next(iter(self._work_areas))]

    def get_curr_memsize(self):
        return sum(self._work_areas.values())

    def clear(self):
        self._work_areas.clear()

    def use(self, key, work_area):
        _card.counts["plans"] += self._work_areas.pop(key, None) is None
        self._work_areas[key] = work_area
        self.set_size(self._size)


def _plan_cache():
    return vars(_thread).setdefault(f"device {_card.current()}", _PlanCache())


def _planned(name):
    """A plan serves one length, type and number of rows. Its work area is guessed as the data's."""

    def transform(values, n=None, axis=-1, norm=None):
        found = getattr(_numpy.fft, name)(values, n, axis, norm)
        length = found.shape[axis] if name == "irfft" else n or values.shape[axis]
        kind = name.replace("ifft", "fft"), found.dtype
        _plan_cache().use((length, kind, found.size // found.shape[axis]), found.nbytes)
        return found

    return transform


for _name in _numpy.fft.__all__:
    _is_planned = _name in ("fft", "ifft", "rfft", "irfft")
    _function = _planned(_name) if _is_planned else getattr(_numpy.fft, _name)
    globals()[_name] = _kernel(_function, "cufft")

config = _Namespace(get_plan_cache=_plan_cache)
