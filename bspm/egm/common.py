"""What the electrogram methods share: the base of their results, and argument checks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from bspm.core.errors import InputError, warn
from bspm.core.figures import draw
from bspm.core.keywords import FigureOptions, LeadFigureOptions
from bspm.core.options import Choice, Number
from bspm.core.results import Result
from gpu_kernels import checks
from gpu_kernels.backend import Array
from gpu_kernels.batch import Batch
from gpu_kernels.primitives import to_host

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PASSBAND: tuple[float, float] = (40.0, 250.0)
HIGHEST_EDGE_SHARE = 0.45


class TooShortError(InputError):
    """The signal is shorter than a method needs."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ArrayResult(Result):
    """The settings used, the back end that ran, and the version of bspm."""

    parameters: dict[str, Any]
    backend: str

    def _describe(self, per_lead: Array, detail: str = "") -> str:
        leads = tuple(per_lead.shape)
        return f"<{type(self).__name__} of {leads} leads, {detail}{self.backend}>"


class LeadResult(ArrayResult):
    def plot(self, lead: int | None = None, **options: Unpack[LeadFigureOptions]) -> Figure:
        """The paper's figure for one lead, by default the HDF's site or the clearest lead."""
        return draw(self, lead, **options)


class Drawn:
    def plot(self, **options: Unpack[FigureOptions]) -> Figure:
        """The result's figure."""
        return draw(self, **options)


class CheckedBatch(Batch):
    """A batch that keeps the arguments it has checked, for its result's ``parameters``."""

    @cached_property
    def _kept(self) -> dict[str, object]:
        return {}

    def number(self, name: str, value: Any, low: float, high: float, unit: str = "") -> float:
        self._kept[name] = number = number_between(name, value, low, high, unit)
        return number

    def optional(self, name: str, value: Any, low: float, high: float, unit: str = "") -> Any:
        self._kept[name] = None
        return None if value is None else self.number(name, value, low, high, unit)

    def fields(self, **parameters: object) -> dict[str, Any]:
        """Those of `ArrayResult`."""
        everything = {"fs": self.fs, **self._kept, **parameters, "dtype": self.dtype}
        return {"parameters": everything, "backend": self.backend.name}

    def require_duration(self, seconds: float, method: str) -> None:
        if self.n_samples < round(seconds * self.fs):
            raise TooShortError(
                f"The signal is too short for {method}: {self.n_samples / self.fs:.4g} s "
                f"({self.n_samples} samples at {self.fs:g} Hz), but it needs {seconds:g} s. "
                "Give a longer one, with time along the last axis."
            )


def number_between(name: str, value: Any, low: float, high: float, unit: str = "") -> float:
    return Number(name, default=low, least=low, most=high, unit=unit).checked(value)


def range_between(name: str, value: Any, low: float, high: float, unit: str) -> tuple[float, float]:
    """``value`` as a rising pair within the limits."""
    try:
        start, stop = (float(edge) for edge in value)
    except (TypeError, ValueError):
        start = stop = math.nan
    if not low <= start < stop <= high:
        raise InputError(
            f"{name}={value!r} is not allowed; give (low, high) in {unit} with "
            f"{low:g} <= low < high <= {high:g}."
        )
    return start, stop


def one_of(name: str, value: Any, choices: tuple[str, ...]) -> str:
    return Choice(name, default=choices[0], choices=choices).checked(value)


def usable_passband(passband: Any, fs: float) -> tuple[float, float]:
    """The band-pass edges, the upper one lowered with a warning if ``fs`` cannot carry it."""
    low, high = range_between("passband", passband, 1, math.inf, "Hz")
    highest = HIGHEST_EDGE_SHARE * checks.sampling_rate(fs)
    if high <= highest:
        return low, high
    if highest < 1.5 * low:
        raise InputError(
            f"fs={fs:g} Hz is too low for an electrogram's {low:g}-{high:g} Hz band. Check the "
            "rate, or export the recording at 500 Hz or more."
        )
    warn(f"At {fs:g} Hz the band-pass ends at {highest:g} Hz instead of {high:g} Hz.")
    return low, highest


def lead_of(values: Array, lead: int, own_axes: int = 0) -> np.ndarray:
    """One lead's part of an array whose last ``own_axes`` belong to each lead, on the host."""
    values = np.asarray(values) if np.isscalar(values) else to_host(values)
    rows = values.reshape(-1, *values.shape[values.ndim - own_axes :])
    whole = isinstance(lead, int | np.integer) and not isinstance(lead, bool)
    if not whole or not -len(rows) <= lead < len(rows):
        raise InputError(f"There is no lead {lead!r}; give an index from 0 to {len(rows) - 1}.")
    return rows[lead]


def lead_quality(result: Any) -> Array:
    """One value per lead; a profile's ``quality`` is by window."""
    return getattr(result, "lead_quality", result.quality)


def best_lead(quality: Array) -> int:
    """The flat index of the lead of the highest quality."""
    return int(np.nan_to_num(to_host(quality), nan=-1).argmax())


def known_median(values: Array) -> np.ndarray:
    """Median of what is not NaN along the last axis, on the host; NaN where nothing is."""
    ordered = np.sort(to_host(values), axis=-1)
    count = np.isfinite(ordered).sum(axis=-1, keepdims=True)
    middle = np.concatenate([np.maximum(count - 1, 0) // 2, count // 2], axis=-1)
    return np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1)


def known_mean(values: Array) -> np.ndarray:
    """As `known_median`, for the mean."""
    values = to_host(values)
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.where(known, values, 0).sum(axis=-1) / known.sum(axis=-1)
