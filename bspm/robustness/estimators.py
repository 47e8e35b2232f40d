"""The methods that a sweep compares: ours by name, and the user's as functions."""

from __future__ import annotations

import hashlib
import inspect
import math
import pkgutil
import runpy
import secrets
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from bspm.core.errors import InputError, listed
from bspm.core.recording import Recording
from bspm.methods.catalogue import rate_methods
from bspm.methods.df.mapping import highest_df

Method: TypeAlias = str | Callable[[Recording], Any]
Methods: TypeAlias = Method | Iterable[Method] | Mapping[str, Method]


def named_methods(given: Methods) -> dict[str, Method]:
    """By the name that the tables give it, each built-in method's name or the user's function."""
    if isinstance(given, Mapping):
        pairs = [(str(name), method) for name, method in given.items()]
    else:
        several = [given] if isinstance(given, str) or callable(given) else given
        pairs = [(method_name(method), method) for method in several]
    methods: dict[str, Method] = {}
    for name, method in pairs:
        _check(name, method)
        if methods.setdefault(name, method) != method:
            raise InputError(
                f"Two methods are called {name!r}; name them: methods={{'mine': function, ...}}."
            )
    if not methods:
        raise InputError(f"methods is empty; give any of {listed(rate_methods())}, or a function.")
    return methods


def method_name(method: Method) -> str:
    if isinstance(method, str):
        return method
    function = getattr(method, "func", method)
    return getattr(function, "__name__", type(function).__name__).strip("<>")


def load_estimator(reference: str) -> Callable[[Recording], Any]:
    """The function that ``FILE.py:FUNCTION`` or ``MODULE:FUNCTION`` names."""
    place, _, name = reference.rpartition(":")
    if not place or not name.isidentifier():
        raise InputError(f"{reference!r} names no function; give FILE.py:NAME or MODULE:NAME.")
    try:
        if place.endswith(".py"):
            return runpy.run_path(place)[name]
        return pkgutil.resolve_name(reference)
    except Exception as error:
        raise InputError(f"Cannot load {reference} ({type(error).__name__}: {error}).") from error


def own_estimate(name: str, function: Callable[..., Any], trial: Recording, share: float) -> float:
    """The HDF from a user's function; of several values, the percentile ``share``."""
    try:
        answer = function(trial)
    except Exception as error:
        raise InputError(f"The method {name!r} raised {type(error).__name__}: {error}") from error
    value = getattr(answer, "hdf", getattr(answer, "df", answer))
    rates = np.asarray(math.nan if value is None else value)
    if rates.dtype.kind not in "iuf":
        raise InputError(
            f"The method {name!r} returned a {type(answer).__name__}; return the HDF in Hz, "
            "a DF per lead, or a result with .hdf or .df."
        )
    return highest_df(rates.astype(float).ravel(), share)


def method_identity(method: Method) -> str:
    """Text that changes with a function's code, and with the values that it refers to."""
    if isinstance(method, str):
        return method
    import cloudpickle

    try:
        digest = hashlib.sha256(cloudpickle.dumps(method))
    except Exception:
        return secrets.token_hex(32)  # nothing is known of it, so no trial of it is reused
    # A function from a module is pickled by its name alone.
    function = getattr(method, "func", method)
    module = inspect.getmodule(function)
    if module is not None and module.__name__ != "__main__":
        with suppress(TypeError, OSError):
            digest.update(Path(inspect.getfile(module)).read_bytes())
    return digest.hexdigest()


def _check(name: str, method: Any) -> None:
    if not callable(method):
        if method not in rate_methods():
            known = listed(rate_methods())
            raise InputError(f"{method!r} is not a method with a rate; use {known}, or a function.")
        return
    try:
        inspect.signature(method).bind(None)
    except TypeError:
        raise InputError(
            f"The method {name!r} must take one argument, a Recording. Wrap it: "
            f"lambda rec: {name}(rec.signals, rec.fs)."
        ) from None
    except ValueError:
        pass  # compiled functions have no signature to check
