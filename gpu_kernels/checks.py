"""Argument checks that the kernels share."""

from __future__ import annotations

import math
from typing import Any

import array_api_compat
import numpy as np

from gpu_kernels.backend import Array, backend_of

MIN_RATE, MAX_RATE = 100.0, 1e6


def positive(name: str, value: Any, unit: str) -> float:
    """``value`` as a finite float above zero."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 < number < math.inf:
        raise ValueError(f"{name}={value!r} is not allowed; give a positive number of {unit}.")
    return number


def sampling_rate(fs: Any) -> float:
    if fs is None:
        raise ValueError("The sampling rate is missing; give fs in Hz.")
    rate = positive("fs", fs, "Hz")
    if rate < MIN_RATE:
        raise ValueError(
            f"fs={rate:g} Hz is too low; the methods need at least {MIN_RATE:g} Hz. "
            "Give the rate in Hz, not in kHz or as a sampling interval. If it is from times "
            f"that are in ms, give --fs {1000 * rate:g}."
        )
    if rate > MAX_RATE:
        raise ValueError(
            f"fs={rate:g} Hz is over the rate limit of {MAX_RATE:.0f} Hz; give it in Hz."
        )
    return rate


def frequency_band(band: Any, fs: float) -> tuple[float, float]:
    try:
        low, high = (float(edge) for edge in band)
    except (TypeError, ValueError):
        low = high = math.nan
    if not 0 < low < high <= fs / 2:
        raise ValueError(
            f"band={band!r} is not allowed; give (low, high) in Hz with "
            f"0 < low < high <= {fs / 2:g}, half the sampling rate."
        )
    return low, high


def cutoff_frequency(name: str, value: Any, fs: float) -> float:
    cutoff = positive(name, value, "Hz")
    if cutoff >= fs / 2:
        raise ValueError(f"{name}={cutoff:g} Hz is too high; it must be below {fs / 2:g} Hz.")
    return cutoff


def count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise ValueError(f"{name}={value!r} is not allowed; give a whole number from 1.")
    return int(value)


def precision(dtype: Any) -> str:
    """``dtype`` as the name of a float type that the kernels compute in."""
    try:
        name = "float32" if dtype is None else np.dtype(dtype).name
    except TypeError:
        name = ""
    if name not in ("float32", "float64"):
        raise ValueError(f"dtype={dtype!r} is not allowed; use 'float32' or 'float64'.")
    return name


def real_signals(signals: Any) -> Array:
    """``signals`` as a non-empty real array; masked samples become NaN."""
    # Asking first for the type spares importing np.ma.
    masked = type(signals) is not np.ndarray and isinstance(signals, np.ma.MaskedArray)
    if masked and signals.dtype.kind in "iuf":
        signals = np.ma.filled(signals.astype(np.float64), np.nan)
    if isinstance(signals, np.ndarray) or not array_api_compat.is_array_api_obj(signals):
        try:
            signals = np.asarray(signals)
        except ValueError:
            raise ValueError("signals has leads of unequal length; crop them to one.") from None
        real = signals.dtype.kind in "iuf"
    else:
        if array_api_compat.is_torch_array(signals):
            signals = signals.detach()  # the kernels write in place, so they have no gradient
        real = backend_of(signals).xp.isdtype(signals.dtype, ("integral", "real floating"))
    if not real:
        raise ValueError(f"signals has dtype {signals.dtype}; give an array of real numbers.")
    if signals.ndim == 0 or 0 in signals.shape:
        raise ValueError(
            f"signals has shape {tuple(signals.shape)}, which holds no signal; "
            "give an array of (..., samples)."
        )
    return signals
