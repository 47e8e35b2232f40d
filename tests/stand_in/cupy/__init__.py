"""A stand-in for CuPy that runs on NumPy; put ``tests/stand_in`` on the path to use it.

It has two devices, refuses to mix them or to mix either with the host, and counts transfers
and waits. `card` holds the counts and the faults. It says nothing of a GPU's speed or rounding.
"""

import builtins
from types import SimpleNamespace

import numpy

from cupy import arrays, card, cuda, fft, linalg  # noqa: F401
from cupy.arrays import ndarray

__version__ = "14.0.0+standin"
# CuPy lacks these, so array-api-compat builds its own versions of some.
_ABSENT = {"vecdot", "unstack", "nanpercentile", "nanquantile", "matvec", "vecmat", "insert"}
_HOST_ONLY = {"isdtype", "issubdtype", "broadcast_shapes", "promote_types"}
_OF_DTYPES = {"result_type", "can_cast"}
_VIEWS = {"transpose", "swapaxes", "moveaxis", "expand_dims", "squeeze", "broadcast_to", "flip"}
# The size of their result depends on the data.
_WAITING = {"nonzero", "flatnonzero", "argwhere", "unique", "compress", "bincount"}
_LIBRARIES = {"matmul": "cublas", "tensordot": "cublas", "dot": "cublas", "empty": None}


def _adopted(name, item):
    if name in _HOST_ONLY or isinstance(item, type) or not callable(item):
        return item
    if name in _OF_DTYPES:
        return lambda *given: item(*(x.dtype if isinstance(x, ndarray) else x for x in given))
    if name in _VIEWS:
        return arrays.view(item)
    return arrays.kernel(item, _LIBRARIES.get(name, "nvrtc"), name in _WAITING)


for _name in set(numpy.__all__) - _ABSENT - {"ndarray", "fft", "linalg", "__version__"}:
    if _name in vars(numpy) and not _name.startswith("_"):
        globals()[_name] = _adopted(_name, vars(numpy)[_name])


def asarray(given, dtype=None):
    if not isinstance(given, ndarray):
        values = numpy.array(given, dtype=dtype)
        if values.dtype.kind not in "biufc" or not values.dtype.isnative:
            raise ValueError(f"Unsupported dtype {values.dtype}")
        card.upload(values)
        return ndarray(values, card.current())
    if given._device != card.current():
        given = ndarray(given._values.copy(), card.current())
    return given if dtype is None else given.astype(dtype, copy=False)


def array(given, dtype=None, copy=True):
    found = asarray(given, dtype)
    return found.copy() if copy and found is given else found


def arange(start, stop=None, step=1, dtype=None):
    bounds = (0, start) if stop is None else (start, stop)
    return arrays.run(numpy.arange, "nvrtc", (*bounds, step), {"dtype": dtype})


def reshape(given, shape):
    return given.reshape(shape)


def repeat(given, repeats, axis=None):
    if not isinstance(repeats, builtins.int):
        card.wait()
    return arrays.run(numpy.repeat, "nvrtc", (given, repeats, axis), {})


def get_default_memory_pool():
    return SimpleNamespace(free_bytes=lambda: 0, free_all_blocks=lambda: None)
