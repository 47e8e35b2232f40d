"""Count what would cross the bus, or launch on the card, if the stand-in device were a GPU."""

from collections import Counter
from contextlib import contextmanager

import array_api_strict
import pytest

from gpu_kernels.backend import backend_of

_PROBE = array_api_strict.zeros(1, device=array_api_strict.Device("device1"))
STAND_IN = backend_of(_PROBE)
_Array = type(_PROBE)
_TO_HOST = ("to_device", "__bool__", "__int__", "__float__", "__complex__", "__index__")


@contextmanager
def counted_traffic():
    """Yields counts of "uploads", "downloads" (scalars too) and "operations"."""
    counts = Counter()

    def counting(kind, function, applies=lambda *arguments: True):
        def wrapper(*arguments, **options):
            counts[kind] += applies(*arguments)
            return function(*arguments, **options)

        return wrapper

    def from_host(value):
        return not isinstance(value, _Array)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(STAND_IN.xp, "asarray", counting("uploads", STAND_IN.xp.asarray, from_host))
        patch.setattr(_Array, "_new", staticmethod(counting("operations", _Array._new)))
        for name in _TO_HOST:
            patch.setattr(_Array, name, counting("downloads", getattr(_Array, name)))
        yield counts
