"""What the Array API lacks: transfers, free memory, and cosine and sine transforms.

Each transform has a generic version made of standard calls, and faster ones for NumPy: the
compiled loops, else SciPy's. They keep to one thread, as the chunks already run side by side.
With ``w = pi * k / n``, a signal mirrored at both ends is a sum of ``cos(w * (t + 1/2))``.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import array_api_compat
import numpy as np

from gpu_kernels.backend import Array, Backend, backend_of
from gpu_kernels.compiled import library, transforms

# The kernels' integers are counts and indices, far below 2**53.
_EXACT_IN_FLOAT64 = ("bool", "int32", "int64", "float32", "float64")
_SMALL = 2**20


def to_host(array: Array) -> np.ndarray:
    """The array as NumPy's, copied only if it lives elsewhere."""
    if isinstance(array, np.ndarray):
        return array
    if array_api_compat.is_cupy_array(array):
        return array.get()
    if array_api_compat.is_torch_array(array):
        half = array.is_floating_point() and array.itemsize < 4  # NumPy has no bfloat16
        return (array.float() if half else array).numpy(force=True)
    if array_api_compat.is_array_api_strict_namespace(array_api_compat.array_namespace(array)):
        info = array.__array_namespace__().__array_namespace_info__()
        array = array.to_device(info.default_device())
    return np.from_dlpack(array)


def to_backend(array: Array, backend: Backend) -> Array:
    """The array on ``backend``, copied only if it lives elsewhere."""
    if backend_of(array) == backend:
        return array
    host = to_host(array)
    if backend.name == "torch":
        # A tensor would share the memory, which must not be read-only or run backwards.
        host = np.array(host, host.dtype.newbyteorder("="), order="C")
    return backend.xp.asarray(host, device=backend.device)


def all_to_backend(arrays: Sequence[Array], backend: Backend) -> list[Array]:
    """As `to_backend` of each. Small ones come to the host in one copy, as each copy is a wait."""
    home = backend_of(arrays[0])
    moved: dict[int, Array] = {}
    if backend.is_numpy and not home.is_numpy:
        xp = home.xp
        types = {getattr(xp, name): name for name in _EXACT_IN_FLOAT64}
        exact = {i: a for i, a in enumerate(arrays) if a.dtype in list(types)}
        small = {i: a for i, a in exact.items() if math.prod(a.shape) <= _SMALL}
        if len(small) > 1:
            flat = [xp.astype(xp.reshape(a, (-1,)), xp.float64, copy=False) for a in small.values()]
            ends = np.cumsum([a.shape[0] for a in flat])
            parts = np.split(to_host(xp.concat(flat)), ends[:-1])
            for (index, array), part in zip(small.items(), parts, strict=True):
                name = next(name for kind, name in types.items() if array.dtype == kind)
                moved[index] = part.astype(name).reshape(array.shape)
    return [moved[i] if i in moved else to_backend(a, backend) for i, a in enumerate(arrays)]


def free_bytes(backend: Backend) -> int | None:
    """Memory that a GPU can still give, CuPy's idle pool included; None for other devices."""
    if backend.name != "cupy":
        return None
    import cupy

    with backend.activated():
        return int(backend.device.mem_info[0] + cupy.get_default_memory_pool().free_bytes())


def dct(signals: Array, overwrite: bool = False) -> Array:
    """Unnormalised DCT-II along the last axis; ``overwrite`` lets it reuse the input's memory."""
    if library.takes(signals) and transforms.can_transform(n := signals.shape[-1]):
        return transforms.dct(library.Rows(signals), n, n).reshape(signals.shape)
    if isinstance(signals, np.ndarray):
        import scipy.fft

        return scipy.fft.dct(signals, type=2, overwrite_x=overwrite, workers=1)
    return generic_dct(signals)


def low_terms(signals: Array, count: int, dtype: str = "float32") -> Array:
    """The first ``count`` terms of `dct`, in ``dtype``, of each row less its middle sample."""
    xp, n = backend_of(signals).xp, signals.shape[-1]
    if xp is np and dtype == "float32" and transforms.can_transform(n):
        terms = transforms.dct(library.Rows(signals, level=True), n, min(count, n))
        return terms.reshape(*signals.shape[:-1], -1)
    if signals.dtype != getattr(xp, dtype):
        signals = xp.astype(signals, xp.float64)
    levelled = xp.astype(
        signals - signals[..., n // 2 : n // 2 + 1], getattr(xp, dtype), copy=False
    )
    return dct(levelled, overwrite=True)[..., : min(count, n)]


def cosine_series(coefficients: Array, n: int) -> Array:
    """Inverse of `dct` for ``n`` samples; coefficients left off the end are zero."""
    if library.takes(coefficients) and transforms.can_transform(n):
        return transforms.series(coefficients, n, sine=False)
    if isinstance(coefficients, np.ndarray):
        import scipy.fft

        return scipy.fft.idct(coefficients, type=2, n=n, workers=1)
    return generic_cosine_series(coefficients, n)


def sine_series(coefficients: Array, n: int, gains: Array = 1) -> Array:
    """As `cosine_series` of ``coefficients * gains``, with sines in place of the cosines."""
    if not isinstance(coefficients, np.ndarray):
        return generic_sine_series(coefficients * gains, n)
    if library.takes(coefficients) and transforms.can_transform(n):
        return transforms.series(coefficients, n, sine=True, gains=np.asarray(gains, np.float32))
    import scipy.fft

    coefficients, gains = np.broadcast_arrays(coefficients, np.asarray(gains, coefficients.dtype))
    terms = coefficients.shape[-1] - 1
    out = np.empty((*coefficients.shape[:-1], n), coefficients.dtype)
    np.multiply(coefficients[..., 1:], gains[..., 1:], out=out[..., :terms])
    out[..., terms:] = 0
    return scipy.fft.idst(out, type=2, overwrite_x=True, workers=1)


def rfft(signals: Array) -> Array:
    """The standard's ``fft.rfft`` along the last axis."""
    n = signals.shape[-1]
    if library.takes(signals) and n % 2 == 0 and transforms.can_transform(n):
        return transforms.rfft(signals)
    return backend_of(signals).xp.fft.rfft(signals)


def irfft(spectra: Array, n: int) -> Array:
    """The standard's ``fft.irfft`` along the last axis."""
    single = isinstance(spectra, np.ndarray) and spectra.dtype == np.complex64
    if single and n % 2 == 0 and transforms.can_transform(n):
        return transforms.irfft(spectra, n)
    return backend_of(spectra).xp.fft.irfft(spectra, n=n)


def cosines_and_sines(angles: Array) -> Array:
    """From ``(cases, k, n)`` to ``(cases, 2 * k, n)``: all cosines, and then all sines."""
    if library.takes(angles):
        cases, k, n = angles.shape
        out = np.empty((cases, 2 * k, n), np.float32)
        library.call("cosines_and_sines", np.ascontiguousarray(angles), cases, k * n, out)
        return out
    xp = backend_of(angles).xp
    return xp.concat([xp.cos(angles), xp.sin(angles)], axis=1)


def atan2(y: Array, x: Array) -> Array:
    """The standard's, for finite arrays of one shape."""
    if library.takes(y) and library.takes(x):
        assert y.shape == x.shape
        out = np.empty(y.shape, np.float32)
        library.call("angles_of", np.ascontiguousarray(y), np.ascontiguousarray(x), out.size, out)
        return out
    return backend_of(y).xp.atan2(y, x)


def generic_dct(signals: Array) -> Array:
    xp, n = backend_of(signals).xp, signals.shape[-1]
    mirrored = xp.concat([signals, xp.flip(signals, axis=-1)], axis=-1)
    return xp.real(xp.fft.rfft(mirrored)[..., :n] * xp.conj(_half_sample_shift(signals, n, 1)))


def generic_cosine_series(coefficients: Array, n: int) -> Array:
    return _series(coefficients, n, 1)


def generic_sine_series(coefficients: Array, n: int) -> Array:
    return _series(coefficients, n, -1j)


def _series(coefficients: Array, n: int, phase: complex) -> Array:
    xp = backend_of(coefficients).xp
    shift = _half_sample_shift(coefficients, n, phase)[: coefficients.shape[-1]]
    return xp.fft.irfft(coefficients * shift, n=2 * n)[..., :n]


def _half_sample_shift(like: Array, n: int, phase: complex) -> Array:
    backend = backend_of(like)
    return _cached_shift(backend, n, phase, like.dtype == backend.xp.float32)


@lru_cache(maxsize=8)
def _cached_shift(backend: Backend, n: int, phase: complex, single: bool) -> Array:
    shift = phase * np.exp(0.5j * np.pi * np.arange(n) / n)
    shift[0] = shift[0].real  # cuFFT's result is undefined if the constant term is not real
    return to_backend(shift.astype(np.complex64 if single else np.complex128), backend)
