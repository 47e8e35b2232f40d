"""An array that NumPy computes, under CuPy's rules or stricter ones."""

import functools
import operator

import numpy as np

from cupy import card
from cupy.cuda import Device


class ndarray:
    __array_ufunc__ = None  # so that a NumPy array on the left cannot take the operation over

    def __init__(self, values, device):
        self._values, self._device = values, device

    shape = property(lambda self: self._values.shape)
    dtype = property(lambda self: self._values.dtype)
    ndim = property(lambda self: self._values.ndim)
    size = property(lambda self: self._values.size)
    nbytes = property(lambda self: self._values.nbytes)
    device = property(lambda self: Device(self._device))
    T = property(lambda self: ndarray(self._values.T, self._device))
    mT = property(lambda self: ndarray(self._values.mT, self._device))

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Use `.get()`.")

    def __len__(self):
        return len(self._values)

    def __iter__(self):
        return (self[index] for index in range(len(self)))

    def get(self):
        card.wait()
        card.counts["downloaded_bytes"] += self.nbytes
        return self._values.copy()

    def __getitem__(self, key):
        if not (indices := list(operands(key))):
            view = self._values[*(key if isinstance(key, tuple) else (key,))]
            return ndarray(np.asarray(view), self._device)
        _wait_for_masks(indices)
        return run(operator.getitem, "nvrtc", (self, key), {})

    def __setitem__(self, key, value):
        if not np.isscalar(value):
            _wait_for_masks(operands(key))
        run(operator.setitem, "nvrtc", (self, key, value), {})

    def astype(self, dtype, copy=True):
        if not copy and dtype == self.dtype:
            return self
        return run(np.ndarray.astype, "nvrtc", (self, dtype), {})

    def copy(self):
        return run(np.copy, None, (self,), {})

    def reshape(self, *shape):
        values = self._values.reshape(*shape)
        if not np.may_share_memory(values, self._values):
            self.copy()
        return ndarray(values, self._device)


def operands(value):
    """The device arrays in an argument. A host array among them is refused."""
    if isinstance(value, np.ndarray):
        raise TypeError(f"Unsupported type {type(value)}")
    if isinstance(value, ndarray):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from operands(item)


def run(function, library, arguments, options, launches=1):
    if "device" in options:
        raise TypeError("got an unexpected keyword argument 'device'")
    for array in operands([*arguments, *options.values()]):
        if array._device != card.current():
            raise ValueError(
                f"The device where the array resides ({array._device}) is different from the "
                f"current device ({card.current()})."
            )
    card.launch(library, launches) if library else card.call_driver()
    with np.errstate(all="ignore"):
        found = function(*_unwrapped(arguments), **{k: _unwrapped(v) for k, v in options.items()})
    return _wrapped(found)


def kernel(function, library="nvrtc", waits=False):
    @functools.wraps(function)
    def on_device(*arguments, **options):
        found = run(function, library, arguments, options)
        if waits:
            card.wait()
        return found

    return on_device


def view(function):
    """These run nothing, so they work whichever device is current."""

    @functools.wraps(function)
    def on_device(array, *arguments, **options):
        (array,) = operands(array)
        return ndarray(function(array._values, *arguments, **options), array._device)

    return on_device


def _wait_for_masks(indices):
    if any(index.dtype == bool for index in indices):
        card.wait()  # for the number of elements


def _unwrapped(value):
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(_unwrapped, value))
    return value._values if isinstance(value, ndarray) else value


def _wrapped(value):
    if isinstance(value, list | tuple):
        return tuple(map(_wrapped, value))
    if isinstance(value, np.ndarray | np.generic):
        return ndarray(np.asarray(value), card.current())
    return value


def _method(name):
    return kernel(getattr(np.ndarray, name), "cublas" if "matmul" in name else "nvrtc")


for _name in "add sub mul truediv floordiv mod pow matmul and or xor lshift rshift".split():  # noqa: SIM905
    for _form in (f"__{_name}__", f"__r{_name}__", f"__i{_name}__"):
        setattr(ndarray, _form, _method(_form))
for _name in ("lt", "le", "gt", "ge", "eq", "ne", "neg", "pos", "abs", "invert"):
    setattr(ndarray, f"__{_name}__", _method(f"__{_name}__"))
for _kind in (bool, int, float, complex):
    setattr(ndarray, f"__{_kind.__name__}__", lambda self, kind=_kind: kind(self.get()))
